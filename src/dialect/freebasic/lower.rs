//! The lowerer, and the course of a whole text.

use std::collections::HashSet;

use super::ast::{Definition, Own, Program};
use super::functions::Functions;
use super::grammar::{self, Tree};
use super::names::{Frame, Globals, Symbol};
use super::places::Operand;
use super::types::Types;
use super::variables::Variables;
use super::{keywords, parser};
use crate::builder::flow::Label;
use crate::dialect::basic::conditionals::OnNulls;
use crate::dialect::basic::flow;
use crate::dialect::basic::items::Item;
use crate::dialect::basic::lints::Unassigned;
use crate::dialect::basic::plan::{self, Plan};
use crate::dialect::basic::storage::Addressed;
use crate::dialect::calls::Calls;
use crate::dialect::{Context, Datum, Environment};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::Val;
use crate::names::Case;
use crate::syntax::{Node, NodeId};

pub(super) struct Lowerer<'l, 'a> {
    pub cx: &'l mut Context<'a>,
    pub program: &'l Program<'a>,
    pub tree: &'l Tree<'a>,
    pub plan: &'l Plan,
    pub types: Types<'a>,
    pub globals: Globals<'a>,
    pub calls: Calls<Frame<'a>>,
    pub functions: Functions<'l, 'a>,
    pub variables: Variables,
    pub addressed: &'l mut Addressed,
    pub unassigned: Unassigned,
    /// Where the next piece goes of the code that runs before all statements.
    prologue: Label,
    /// Whether the operand of `SizeOf` is being lowered, which never runs.
    pub is_measuring: bool,
    /// Counts the variables read and the functions called. A constant expression leaves it alone.
    pub reads: usize,
}

pub(super) fn lower(cx: &mut Context) -> Result<Vec<Datum>> {
    let program = parser::parse(cx.source, cx.is_condition())?;
    let plan = Plan::new(&program.tree, &program.items, cx.environment, true)?;
    cx.notes.pass_over(&program.macros);
    Addressed::settle(cx, |cx, addressed| {
        let mut lowerer = Lowerer {
            prologue: cx.ir.label(),
            cx,
            program: &program,
            tree: &program.tree,
            plan: &plan,
            types: Types::default(),
            globals: Globals::default(),
            calls: Calls::new(Frame::default()),
            functions: Functions::new(&program, &plan),
            variables: Variables::default(),
            addressed,
            unassigned: Unassigned::default(),
            is_measuring: false,
            reads: 0,
        };
        lowerer.program()
    })
}

pub(super) fn free_names<'s>(source: &'s str, environment: &Environment) -> Result<Vec<&'s str>> {
    let Program { tree, items, .. } = parser::parse(source, false)?;
    let plan = Plan::new(&tree, &items, environment, false)?;
    if let Some(entry) = plan.entry.and_then(|entry| definition_of(&items[entry])) {
        return Ok(entry.header.params.iter().filter_map(|it| Some(tree.text(it.name?))).collect());
    }
    let types = items.iter().flat_map(Item::own).filter_map(|own| match own {
        Own::Record { name, .. } | Own::Alias { name, .. } => {
            Some(Case::Ignored.key(tree.text(*name)))
        }
        _ => None,
    });
    let types: HashSet<_> = types.collect();
    let is_type =
        |&id: &NodeId| tree.name(id).is_some_and(|it| types.contains(&Case::Ignored.key(it)));
    // `IsNull` is built in where it is called, and the name in `SizeOf(T)` may be a type's.
    let taken = tree.ids().filter_map(|id| match &tree[id] {
        &Node::Call(callee, _) if OnNulls::named(tree.name(callee)?).is_some() => Some(callee),
        Node::Call(callee, args) if grammar::is_measure(tree.name(*callee)?) => {
            args.first().copied().filter(is_type)
        }
        _ => None,
    });
    let taken: HashSet<NodeId> = taken.collect();
    let free =
        plan.needed(&items).flat_map(|(_, item)| &item.free).filter(|id| !taken.contains(id));
    Ok(free.filter_map(|&id| tree.name(id)).filter(|name| !keywords::is_reserved(name)).collect())
}

pub(super) fn definition_of<'i>(item: &'i Item<Own>) -> Option<&'i Definition> {
    item.own().find_map(|own| if let Own::Procedure(it) = own { Some(it) } else { None })
}

impl<'a> Lowerer<'_, 'a> {
    fn program(&mut self) -> Result<Vec<Datum>> {
        let (Program { items, has_lasting, .. }, plan, outputs) =
            (self.program, self.plan, self.cx.outputs());
        let start = self.cx.ir.label();
        if *has_lasting {
            self.cx.ir.jump(self.prologue, Span::default());
            self.cx.ir.place(start);
        }
        let free =
            plan.needed(items).flat_map(|(_, item)| &item.free).filter(|_| plan.entry.is_none());
        for span in free.map(|&id| self.tree.span(id)) {
            self.bind_input(self.tree.text(span), span)?;
        }
        let mut value = None;
        for (index, item) in plan.needed(items) {
            self.calls.frame.item = index;
            value =
                flow::statements(self, item.statements(), plan.closing == Some(index))?.or(value);
        }
        flow::finish(self)?;
        if let Some(entry) = plan.entry {
            value = Some(self.call_entry(entry)?);
        }
        let results = match (outputs, value) {
            ([], Some(value)) => vec![self.export(value)?],
            _ if outputs.is_empty() || items.is_empty() => return Err(plan::no_value(items)),
            _ => outputs.iter().map(|name| self.output(name)).collect::<Result<_>>()?,
        };
        if *has_lasting {
            let (ir, end) = (&mut self.cx.ir, Span::default());
            let after = ir.label();
            for (target, label) in [(after, self.prologue), (start, after)] {
                ir.jump(target, end);
                ir.place(label);
            }
        }
        self.finish_functions()?;
        self.unassigned.warn(self.cx);
        Ok(results)
    }

    /// Lowers a part that runs once, before the first statement of the formula.
    pub fn at_start<T>(&mut self, part: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (ir, span) = (&mut self.cx.ir, Span::default());
        let (after, next) = (ir.label(), ir.label());
        ir.jump(after, span);
        ir.place(std::mem::replace(&mut self.prologue, next));
        let outcome = self.scoped(part)?;
        self.cx.ir.jump(next, span);
        self.cx.ir.place(after);
        Ok(outcome)
    }

    fn output(&mut self, name: &'a str) -> Result<Datum> {
        let span = Span::default();
        self.bind_input(name, span)?;
        let operand: Operand =
            match self.symbol_named(name, span)?.ok_or_else(|| self.unknown(name))? {
                Symbol::Function(_) | Symbol::Host(_) => {
                    return Err(ErrorKind::Type.error(format!("the output `{name}` is a function")));
                }
                symbol => self.mention(symbol, span)?,
            };
        self.value(operand).and_then(|term| self.export(term))
    }

    /// Runs one level of any recursion, within the limits on depth and work.
    pub fn descend<T>(
        &mut self,
        span: Span,
        part: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        Context::descend(self, |lowerer| lowerer.cx, span, part)
    }

    /// Lowers a part that runs only where `condition` holds.
    pub fn under<T>(&mut self, condition: Val, part: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.cx.ir.enter(condition);
        let outcome = part(self);
        self.cx.ir.leave(outer);
        outcome
    }
}
