//! Which function a text of definitions stands for.

use std::collections::HashMap;

use super::context::nearest;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::names::Case;

/// A procedure of the text.
pub(crate) struct Procedure<'s> {
    pub name: &'s str,
    pub span: Span,
    /// The names in its body that could be calls. Those of no procedure are ignored.
    pub mentions: Vec<&'s str>,
    /// Whether it has a result to give. What only the others call counts as uncalled.
    pub can_be_entry: bool,
}

/// The index of the procedure that the host has named or, failing that, of the one that no other calls.
pub(crate) fn choose_entry(
    procedures: &[Procedure],
    named: Option<&str>,
    case: Case,
) -> Result<usize> {
    let candidates = || (0..procedures.len()).filter(|&index| procedures[index].can_be_entry);
    let Some(name) = named else {
        let is_called = called(procedures, case);
        let uncalled: Vec<usize> = candidates().filter(|&index| !is_called[index]).collect();
        return match uncalled[..] {
            [only] => Ok(only),
            [] if candidates().next().is_none() => Err(ErrorKind::Syntax
                .at(procedures.last().map_or(Span::default(), |last| last.span), NO_FUNCTION)
                .with_hint("define a function, or end the text with an expression")),
            [] => Err(undecided("every function is called by another", procedures, candidates())),
            _ => Err(undecided("the text has several functions", procedures, uncalled)),
        };
    };
    let has_name = |&index: &usize| case.is_same(procedures[index].name, name);
    let mut found = candidates().filter(has_name);
    let (span, fault) = match (found.next(), found.next(), (0..procedures.len()).find(has_name)) {
        (Some(only), None, _) => return Ok(only),
        (_, Some(second), _) => (procedures[second].span, "is defined more than once"),
        (.., Some(other)) => (procedures[other].span, "gives no value"),
        _ => return Err(unknown(name, procedures, candidates().collect())),
    };
    Err(ErrorKind::Input.at(span, format!("`{name}` {fault}, and so cannot be the entry")))
}

const NO_FUNCTION: &str = "nothing in the text gives a value";

/// For each procedure, whether some other candidate calls it, perhaps by way of non-candidates.
fn called(procedures: &[Procedure], case: Case) -> Vec<bool> {
    let mut unmentioned: HashMap<_, Vec<usize>> = HashMap::new();
    for (index, procedure) in procedures.iter().enumerate() {
        unmentioned.entry(case.key(procedure.name)).or_default().push(index);
    }
    let mut is_called = vec![false; procedures.len()];
    let mut callers: Vec<&Procedure> = procedures.iter().filter(|it| it.can_be_entry).collect();
    while let Some(caller) = callers.pop() {
        for &name in caller.mentions.iter().filter(|name| !case.is_same(name, caller.name)) {
            for index in unmentioned.remove(&case.key(name)).into_iter().flatten() {
                is_called[index] = true;
                callers.extend(Some(&procedures[index]).filter(|callee| !callee.can_be_entry));
            }
        }
    }
    is_called
}

fn undecided(why: &str, all: &[Procedure], choices: impl IntoIterator<Item = usize>) -> Error {
    let choices = listed(all, choices.into_iter().collect());
    ErrorKind::Input
        .error(format!("{why}, so the entry must be named: {choices}"))
        .with_hint("choose one with `--entry NAME`, or with the option `entry`")
}

fn unknown(name: &str, all: &[Procedure], choices: Vec<usize>) -> Error {
    let error = ErrorKind::UnknownName.error(format!("the text defines no function `{name}`"));
    match nearest(name, choices.iter().map(|&index| all[index].name)) {
        Some(near) => error.with_hint(format!("did you mean `{near}`?")),
        None if choices.is_empty() => error,
        None => error.with_hint(format!("it defines {}", listed(all, choices))),
    }
}

fn listed(all: &[Procedure], choices: Vec<usize>) -> String {
    const MOST_LISTED: usize = 12;
    let names = choices.iter().take(MOST_LISTED).map(|&index| format!("`{}`", all[index].name));
    let names = names.collect::<Vec<_>>().join(", ");
    match choices.len().saturating_sub(MOST_LISTED) {
        0 => names,
        others => format!("{names} and {others} more"),
    }
}
