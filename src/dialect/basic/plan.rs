//! Which items of a text are needed, and what gives its value.
//!
//! A text is a *formula*, whose statements run and whose last gives the value, or else it stands for
//! one of its functions, the *entry*. Either way, items are needed by way of the names that they use.

use std::borrow::Cow;
use std::collections::HashMap;

use super::items::{Item, Role};
use crate::dialect::Environment;
use crate::dialect::entry::{Procedure, choose_entry};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::names::Case;
use crate::syntax::{Grammar, Tree};

pub(crate) struct Plan {
    /// For each item. Every one that is needed could be read.
    pub is_needed: Vec<bool>,
    pub entry: Option<usize>,
    /// The item whose value is the formula's, if the host wants that.
    pub closing: Option<usize>,
}

impl Plan {
    /// With `checks_unused`, a formula also needs each procedure that can be read, with all it uses.
    pub fn new<G: Grammar, Own>(
        tree: &Tree<G>,
        items: &[Item<Own>],
        environment: &Environment,
        checks_unused: bool,
    ) -> Result<Plan> {
        let Environment { entry: named, outputs, .. } = environment;
        let mut search = Search::new(tree, items);
        let mut plan = Plan { is_needed: Vec::new(), entry: None, closing: None };
        if named.is_some() || is_definitions_alone(tree, items, !outputs.is_empty()) {
            let entry = find_entry(tree, items, named.as_deref())?;
            let callers = search.users_of([entry]);
            let calls = |&index: &usize| callers[index] && !items[index].role.is_procedure();
            search.first_call = (0..items.len()).find(calls).unwrap_or(items.len());
            search.need(entry);
            plan.entry = Some(entry);
        } else {
            (0..items.len()).filter(|&at| !items[at].is_optional).for_each(|at| search.need(at));
            outputs.iter().for_each(|name| search.need_name(name, Role::Statement));
            if checks_unused {
                let faulty =
                    search.users_of((0..items.len()).filter(|&at| items[at].content.is_err()));
                let is_sound = |&at: &usize| items[at].role.is_procedure() && !faulty[at];
                (0..items.len()).filter(is_sound).for_each(|at| search.need(at));
            }
            plan.closing = closing(items).filter(|_| outputs.is_empty());
        }
        plan.is_needed = search.finish();

        for (item, _) in items.iter().zip(&plan.is_needed).filter(|(_, is_needed)| **is_needed) {
            match (&item.content, item.role, plan.entry) {
                (Ok(_), ..) => {}
                (Err(error), Role::Statement, Some(_)) => {
                    let hint = "the main program must run this far, to set what the entry uses";
                    return Err(error.clone().with_hint(hint));
                }
                (Err(error), ..) => return Err(error.clone()),
            }
        }
        Ok(plan)
    }

    /// The items that are needed, each with its index.
    pub fn needed<'i, 's, Own>(
        &self,
        items: &'i [Item<'s, Own>],
    ) -> impl Iterator<Item = (usize, &'i Item<'s, Own>)> {
        items.iter().enumerate().filter(|&(index, _)| self.is_needed[index])
    }
}

/// Refuses a formula that gives nothing.
pub(crate) fn no_value<Own>(items: &[Item<Own>]) -> Error {
    match items.last() {
        Some(last) => super::flow::no_value(last.span),
        None => ErrorKind::Syntax.at(Span::default(), "the formula is empty"),
    }
}

fn gives_value<Own>(item: &Item<Own>) -> bool {
    let is_variable = matches!(item.role, Role::Local | Role::Global) && !item.is_optional;
    item.role == Role::Statement || (is_variable && item.has_value)
}

fn is_definitions_alone<G: Grammar, Own>(
    tree: &Tree<G>,
    items: &[Item<Own>],
    has_outputs: bool,
) -> bool {
    let is_used = |&name: &Span| {
        let mut mentions = items.iter().flat_map(|item| &item.mentions);
        mentions.any(|mention| Case::Ignored.is_same(mention, tree.text(name)))
    };
    let is_closing_constant = |item: &Item<Own>| {
        item.has_value && !item.is_optional && !item.names.last().is_some_and(is_used)
    };
    let last = if has_outputs { items } else { &items[items.len().saturating_sub(1)..] };
    items.iter().any(|item| item.role.is_procedure())
        && items.iter().all(|item| item.role != Role::Statement)
        && !last.iter().any(gives_value)
        && !items.last().is_some_and(is_closing_constant)
}

/// The last item, unless procedures and their declarations follow the statements that use them.
fn closing<Own>(items: &[Item<Own>]) -> Option<usize> {
    let last = items.iter().rposition(gives_value).unwrap_or(0);
    match items[last..].iter().any(|item| item.is_optional) && gives_value(&items[last]) {
        true => Some(last),
        false => items.iter().rposition(|item| !item.is_optional),
    }
}

fn find_entry<G: Grammar, Own>(
    tree: &Tree<G>,
    items: &[Item<Own>],
    named: Option<&str>,
) -> Result<usize> {
    let (indices, procedures): (Vec<usize>, Vec<Procedure>) = (items.iter().enumerate())
        .filter(|(_, item)| item.role.is_procedure())
        .filter_map(|(index, item)| {
            let (span, mentions) = (*item.names.first()?, item.mentions.clone());
            let can_be_entry = item.role == Role::Function;
            Some((index, Procedure { name: tree.text(span), span, mentions, can_be_entry }))
        })
        .unzip();
    // A fault says more than that no function was found.
    let fault = items.iter().find_map(|item| item.content.as_ref().err());
    match (choose_entry(&procedures, named, Case::Ignored), fault) {
        (Err(_), Some(fault)) if procedures.is_empty() => Err(fault.clone()),
        (chosen, _) => chosen.map(|chosen| indices[chosen]),
    }
}

/// Items by the keys of names. Each name is taken out when it is followed, so that a search is linear.
type Index<'s> = HashMap<Cow<'s, str>, Vec<usize>>;

/// Follows names forward, to the items that declare them. From a variable it also goes backward, to
/// what may set the variable before the entry runs: an `Init`, or the start of a main program.
struct Search<'i, 's, Own> {
    items: &'i [Item<'s, Own>],
    names: Vec<Vec<&'s str>>,
    /// Those that procedures can see, and the others.
    declarers: [Index<'s>; 2],
    users: Index<'s>,
    is_needed: Vec<bool>,
    /// Needed items whose names have yet to be followed.
    pending: Vec<usize>,
    /// Needed variables, and procedures that use them, whose users have yet to be looked at.
    watched: Vec<usize>,
    /// How many items of the main program run, and where it first calls the entry.
    running: usize,
    first_call: usize,
}

impl<'i, 's, Own> Search<'i, 's, Own> {
    fn new<G: Grammar>(tree: &Tree<'s, G>, items: &'i [Item<'s, Own>]) -> Self {
        let spelled = |item: &Item<Own>| item.names.iter().map(|&name| tree.text(name)).collect();
        let names: Vec<Vec<&str>> = items.iter().map(spelled).collect();
        let (mut declarers, mut users) = ([Index::new(), Index::new()], Index::new());
        // A formula that has nothing optional is all needed, and may be very long.
        let is_plain = items.iter().all(|item| !item.is_optional);
        for (at, item) in items.iter().enumerate().filter(|_| !is_plain) {
            let declarers = &mut declarers[usize::from(item.role == Role::Local)];
            for (index, names) in [(declarers, &names[at]), (&mut users, &item.mentions)] {
                names.iter().for_each(|name| index.entry(key(name)).or_default().push(at));
            }
        }
        let (is_needed, pending, watched) = (vec![false; items.len()], Vec::new(), Vec::new());
        let (running, first_call) = (0, 0);
        Search { items, names, declarers, users, is_needed, pending, watched, running, first_call }
    }

    /// For each item, whether it is one of `used`, or uses one however indirectly.
    fn users_of(&self, used: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let (mut users, mut is_user) = (self.users.clone(), vec![false; self.items.len()]);
        let mut pending = Vec::from_iter(used);
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut is_user[index], true) {
                let names = self.names[index].iter();
                pending.extend(names.filter_map(|name| users.remove(&key(name))).flatten());
            }
        }
        is_user
    }

    fn need(&mut self, index: usize) {
        if !std::mem::replace(&mut self.is_needed[index], true) {
            self.pending.push(index);
            self.watched.extend((self.items[index].role == Role::Global).then_some(index));
        }
    }

    fn need_name(&mut self, name: &str, user: Role) {
        let key = key(name);
        self.declarers[0].remove(&*key).into_iter().flatten().for_each(|index| self.need(index));
        if matches!(user, Role::Global | Role::Definition) {
            for index in self.declarers[1].remove(&*key).into_iter().flatten() {
                self.need(index);
                self.watched.push(index);
            }
        }
    }

    fn watch(&mut self, name: &str) {
        for user in self.users.remove(&*key(name)).into_iter().flatten() {
            match self.items[user].role {
                Role::Init => self.need(user),
                Role::Function | Role::Sub => self.watched.push(user),
                Role::Statement if user < self.first_call => {
                    let runs = |role| matches!(role, Role::Statement | Role::Local);
                    let (items, start) = (self.items, self.running);
                    (start..=user).filter(|&at| runs(items[at].role)).for_each(|at| self.need(at));
                    self.running = start.max(user);
                }
                _ => {}
            }
        }
    }

    fn finish(mut self) -> Vec<bool> {
        loop {
            if let Some(item) = self.pending.pop().map(|index| &self.items[index]) {
                // One that cannot be read is the fault to report, whatever it uses.
                let mentions = item.mentions.iter().filter(|_| item.content.is_ok());
                mentions.for_each(|name| self.need_name(name, item.role));
            } else if let Some(index) = self.watched.pop() {
                std::mem::take(&mut self.names[index]).iter().for_each(|name| self.watch(name));
            } else {
                return self.is_needed;
            }
        }
    }
}

fn key(name: &str) -> Cow<'_, str> {
    Case::Ignored.key(name)
}
