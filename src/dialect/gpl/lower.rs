//! The lowerer, and the course of a whole text.

use super::ast::{Own, Procedure, Program};
use super::grammar::{self, Tree};
use super::names::{Frame, Globals, Symbol};
use super::{builtins, parser};
use crate::dialect::basic::ast::Action;
use crate::dialect::basic::flow;
use crate::dialect::basic::items::{Item, Role};
use crate::dialect::basic::lints::Unassigned;
use crate::dialect::basic::plan::{self, Plan};
use crate::dialect::basic::procedures::Bodies;
use crate::dialect::basic::storage::Addressed;
use crate::dialect::calls::Calls;
use crate::dialect::context::Binding;
use crate::dialect::scopes::Scopes;
use crate::dialect::{Context, Datum, Environment};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::Val;
use crate::syntax::NodeId;

pub(super) struct Lowerer<'l, 'a> {
    pub cx: &'l mut Context<'a>,
    pub program: &'l Program<'a>,
    pub tree: &'l Tree<'a>,
    pub plan: &'l Plan,
    pub globals: Globals<'l, 'a>,
    /// The inputs that the formula uses, which are variables like any other.
    pub inputs: Scopes<'a, Symbol<'a>>,
    /// Each with its module.
    pub procedures: Vec<(&'l Procedure, Option<usize>)>,
    pub calls: Calls<Frame<'a>>,
    pub bodies: Bodies,
    pub addressed: &'l mut Addressed,
    /// The memory of the open calls, which is freed with them.
    pub blocks: Vec<(Val, Span)>,
    pub unassigned: Unassigned,
    /// Counts the variables read and the procedures called. A constant expression leaves it alone.
    pub reads: usize,
}

pub(super) fn lower(cx: &mut Context) -> Result<Vec<Datum>> {
    let program = parser::parse(cx.source, cx.is_condition())?;
    let plan = Plan::new(&program.tree, &program.items, cx.environment, false)?;
    Addressed::settle(cx, |cx, addressed| {
        let mut lowerer = Lowerer {
            cx,
            program: &program,
            tree: &program.tree,
            plan: &plan,
            globals: Globals::default(),
            inputs: Scopes::default(),
            procedures: Vec::new(),
            calls: Calls::new(Frame { is_formula: true, ..Frame::default() }),
            bodies: Bodies::default(),
            addressed,
            blocks: Vec::new(),
            unassigned: Unassigned::default(),
            reads: 0,
        };
        lowerer.program()
    })
}

pub(super) fn free_names<'s>(source: &'s str, environment: &Environment) -> Result<Vec<&'s str>> {
    let program = parser::parse(source, false)?;
    let plan = Plan::new(&program.tree, &program.items, environment, false)?;
    let params = plan.entry.into_iter().flat_map(|entry| procedure_of(&program.items[entry]));
    let params = params.flat_map(|entry| &entry.params).map(|param| param.declaration.name);
    let inputs = input_uses(&program, &plan).into_iter().map(|id| program.tree.span(id));
    Ok(params.chain(inputs).map(|span| program.tree.text(span)).collect())
}

fn procedure_of<'i>(item: &'i Item<Own>) -> Option<&'i Procedure> {
    match &item.statements().first()?.action {
        Action::Own(Own::Procedure(procedure)) => Some(procedure),
        _ => None,
    }
}

/// The names in the formula that are left to the host.
fn input_uses(program: &Program, plan: &Plan) -> Vec<NodeId> {
    let Program { tree, items, modules, .. } = program;
    let mut taken = Scopes::default();
    let members = items.iter().filter(|item| item.is_optional).flat_map(|item| &item.names);
    for name in members.map(|&name| tree.text(name)).chain(modules.iter().copied()) {
        _ = taken.declare(name, Span::default(), ());
    }
    let is_input = |&id: &NodeId| {
        tree.name(id).is_some_and(|name| taken.get(name).is_none())
            && !builtins::is_used_at(tree, id)
    };
    let formula = plan.needed(items).filter(|(_, item)| !item.is_optional);
    formula.flat_map(|(_, item)| &item.free).copied().filter(is_input).collect()
}

impl<'l> Lowerer<'l, '_> {
    fn program(&mut self) -> Result<Vec<Datum>> {
        let (Program { items, owners, .. }, plan, outputs) =
            (self.program, self.plan, self.cx.outputs());
        let is_in_place = |index: usize| {
            !items[index].is_optional && plan.closing.is_none_or(|closing| index <= closing)
        };
        let (mut inits, mut entry) = (Vec::new(), None);
        for (index, item) in plan.needed(items) {
            inits.extend((item.role == Role::Init).then_some(self.procedures.len()));
            entry = entry.or((plan.entry == Some(index)).then_some(self.procedures.len()));
            match item.role {
                Role::Statement => self.hoist(item.statements()),
                _ => item
                    .own()
                    .try_for_each(|own| self.add_global(own, owners[index], is_in_place(index)))?,
            }
        }
        self.bind_inputs()?;
        self.initialise_globals()?;

        let mut value = None;
        for (index, item) in plan.needed(items).filter(|&(index, _)| is_in_place(index)) {
            // Outside a module, the declarations that an `Init` follows come first in the text.
            let is_closing = plan.closing == Some(index);
            if !inits.is_empty()
                && (is_closing || item.role == Role::Statement || self.calls_any(item))
            {
                inits.drain(..).try_for_each(|init| self.call_init(init))?;
            }
            value = flow::statements(self, item.statements(), is_closing)?.or(value);
        }
        flow::finish(self)?;
        if let Some(entry) = entry {
            inits.into_iter().try_for_each(|init| self.call_init(init))?;
            let result = self.call_entry(entry)?;
            value = Some(self.value(&result, Span::default())?);
        }
        let results = match (outputs, value) {
            ([], Some(value)) => vec![value.export()],
            _ if outputs.is_empty() || items.is_empty() => return Err(plan::no_value(items)),
            _ => outputs.iter().map(|name| self.output(name)).collect::<Result<_>>()?,
        };
        self.build_bodies()?;
        self.unassigned.warn(self.cx);
        Ok(results)
    }

    /// Makes variables of the inputs, before any statement can have been jumped over.
    fn bind_inputs(&mut self) -> Result<()> {
        let free = self.plan.needed(&self.program.items).flat_map(|(_, item)| &item.free);
        for span in free.map(|&id| self.tree.span(id)) {
            let name = self.tree.text(span);
            if !grammar::is_keyword(name) {
                self.bind_input(name, span)?;
            }
        }
        Ok(())
    }

    fn calls_any(&mut self, item: &Item<Own>) -> bool {
        let mut symbols = item.mentions.iter().map(|name| self.symbol(name, item.span));
        symbols.any(|symbol| matches!(symbol, Ok(Some(Symbol::Procedures(_)))))
    }

    fn output(&mut self, name: &'l str) -> Result<Datum> {
        let span = Span::default();
        let symbol = match (self.symbol(name, span)?, self.cx.lookup(name)) {
            (Some(Symbol::Procedures(_)), _) => {
                return Err(ErrorKind::Type.error(format!("the output `{name}` is a procedure")));
            }
            (Some(symbol), _) => symbol,
            (None, Some(Binding::Input(datum))) => {
                return self.import(datum, span).map(|term| term.export());
            }
            _ => return Err(self.unknown(name)),
        };
        let operand = self.apply(symbol, name, None, span)?;
        Ok(self.value(&operand, span)?.export())
    }

    /// Runs one level of any recursion, within the limits on depth and work.
    pub fn descend<T>(
        &mut self,
        span: Span,
        part: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        Context::descend(self, |lowerer| lowerer.cx, span, part)
    }
}
