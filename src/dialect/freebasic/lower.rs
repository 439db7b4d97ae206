//! The lowerer, and FreeBASIC's statements.

use super::ast::{Block, Op, Statement};
use super::functions::Functions;
use super::grammar::Tree;
use super::names::{Frame, Globals, Symbol};
use super::parser;
use super::places::{Operand, Place, Variable};
use super::types::{Kind, Types};
use crate::builder::Relation;
use crate::dialect::{Context, Datum, lints};
use crate::error::{ErrorKind, Result, Span};
use crate::ir::Val;
use crate::syntax::{Link, NodeId};

pub(super) struct Lowerer<'l, 'a> {
    pub cx: &'l mut Context<'a>,
    pub tree: &'l Tree<'a>,
    pub types: Types<'a>,
    pub globals: Globals<'a>,
    pub frame: Frame<'a>,
    pub functions: Functions<'l>,
    pub variables: Vec<Variable>,
    /// The variables of the open scopes, which are ended with them.
    pub locals: Vec<usize>,
    /// Counts the variables read and the functions called. A constant expression leaves it alone.
    pub reads: usize,
}

pub(super) fn lower(cx: &mut Context) -> Result<Vec<Datum>> {
    let (tree, statements) = parser::parse(cx.source, cx.is_condition())?;
    if statements.is_empty() {
        return Err(ErrorKind::Syntax.at(Span::default(), "the formula is empty"));
    }
    let mut lowerer = Lowerer {
        cx,
        tree: &tree,
        types: Types::default(),
        globals: Globals::default(),
        frame: Frame::default(),
        functions: Functions::default(),
        variables: Vec::new(),
        locals: Vec::new(),
        reads: 0,
    };
    statements[..statements.len() - 1].iter().try_for_each(|early| lowerer.discard(early))?;
    let last = statements.iter().try_fold(None, |_, statement| lowerer.statement(statement))?;
    let results = match lowerer.cx.outputs() {
        [] => vec![lowerer.result(last)?],
        names => names.iter().map(|name| lowerer.output(name)).collect::<Result<_>>()?,
    };
    lowerer.finish_functions().map(|()| results)
}

impl<'l> Lowerer<'l, '_> {
    /// Checks a statement whose value nothing takes.
    fn discard(&self, statement: &Statement) -> Result<()> {
        let &Statement::Expression(node) = statement else { return Ok(()) };
        lints::discarded_comparison(self.tree, node, Op::Compare(Relation::Eq))
    }

    fn result(&mut self, last: Option<Operand>) -> Result<Datum> {
        let Some(operand) = last else {
            let text = self.cx.source.trim_end();
            let line = Span::new(text.rfind('\n').map_or(0, |at| at + 1)..text.len());
            return Err(ErrorKind::Syntax
                .at(line, "the last statement has no value")
                .with_hint("end the formula with an expression"));
        };
        self.value(operand).and_then(|term| self.export(term))
    }

    fn output(&mut self, name: &str) -> Result<Datum> {
        let operand = match self.output_symbol(name)? {
            Symbol::Function(_) | Symbol::Host(_) => {
                return Err(ErrorKind::Type.error(format!("the output `{name}` is a function")));
            }
            symbol => self.mention(symbol, Span::default())?,
        };
        self.result(Some(operand))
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

    /// Gives what the statement would be worth as the last one.
    fn statement(&mut self, statement: &'l Statement) -> Result<Option<Operand>> {
        match statement {
            Statement::Expression(node) => {
                return match self.operand(*node)? {
                    Operand::Place(record) if record.kind.is_record() => Ok(Some(record.into())),
                    operand => Ok(Some(self.value(operand)?.into())),
                };
            }
            Statement::Variables(declaration) | Statement::Constants(declaration) => {
                let kind = declaration.ty.as_ref().map(|ty| self.storable(ty)).transpose()?;
                return declaration.names.iter().try_fold(None, |_, item| {
                    self.cx.spend(1, item.span)?;
                    match statement {
                        Statement::Constants(_) => self.declare_constant(kind, item).map(Some),
                        _ => self.declare_variable(kind, item).map(Some),
                    }
                });
            }
            Statement::Assign { target, op, value } => {
                return self.assignment(*target, *op, *value).map(Some);
            }
            Statement::Unpack { targets, record } => self.unpack(targets, *record)?,
            Statement::Delete { pointer, is_array, span } => {
                self.delete(*pointer, *is_array, *span)?
            }
            Statement::If { arms, otherwise } => self.branch(arms, otherwise)?,
            Statement::Result { value, exits, span } => self.give(*value, *exits, *span)?,
            Statement::Function(definition) => self.define_function(definition)?,
            Statement::Record { name, fields } => self.declare_record(*name, fields)?,
            Statement::Alias { name, ty } => {
                self.resolve(ty).and_then(|kind| self.declare_type(*name, kind))?;
            }
        }
        Ok(None)
    }

    /// Lowers a block in the current scope. What follows a `Return` runs only where that does not.
    pub fn statements(&mut self, block: &'l Block) -> Result<()> {
        let mut outers = Vec::new();
        for statement in &block.statements {
            self.discard(statement)?;
            let before = self.frame.has_returned;
            self.descend(block.span, |lowerer| lowerer.statement(statement))?;
            if let Some(has_returned) = self.frame.has_returned.filter(|&now| Some(now) != before) {
                let goes_on = self.cx.ir.not(has_returned);
                outers.push(self.cx.ir.enter(goes_on));
            }
        }
        outers.into_iter().rev().for_each(|outer| self.cx.ir.leave(outer));
        Ok(())
    }

    fn block(&mut self, block: &'l Block) -> Result<()> {
        self.frame.open_block();
        self.scoped(|lowerer| lowerer.statements(block))?;
        self.frame.close_block();
        Ok(())
    }

    fn branch(&mut self, arms: &'l [(NodeId, Block)], otherwise: &'l Block) -> Result<()> {
        let mut outers = Vec::new();
        for (condition, block) in arms {
            let holds = self.condition(*condition)?;
            self.under(holds, |lowerer| lowerer.block(block))?;
            let fails = self.cx.ir.not(holds);
            outers.push(self.cx.ir.enter(fails));
        }
        self.block(otherwise)?;
        outers.into_iter().rev().for_each(|outer| self.cx.ir.leave(outer));
        Ok(())
    }

    /// Sets the current function's result, or leaves the function, or both.
    fn give(&mut self, value: Option<NodeId>, exits: bool, span: Span) -> Result<()> {
        let Some((_, result)) = self.frame.function else {
            return Err(ErrorKind::Syntax
                .at(span, "this can only stand in a function")
                .with_hint("the value of the last line is the formula's result"));
        };
        value.map_or(Ok(()), |value| self.assign_node(result.at(span), value))?;
        if exits {
            let ir = &mut self.cx.ir;
            let (never, always) = (ir.bool(false), ir.bool(true));
            self.frame.has_returned =
                Some(ir.assigned(self.frame.has_returned.unwrap_or(never), always));
        }
        Ok(())
    }

    // Assignments.

    fn assignment(&mut self, target: NodeId, op: Option<Op>, value: NodeId) -> Result<Operand> {
        let place = self.target(target)?;
        let Some(op) = op else {
            return self.assign_node(place, value).map(|()| place.into());
        };
        if op == Op::Join && !matches!(place.kind, Kind::String | Kind::ZString) {
            return Err(self.mismatch("a String before `&=`", place.kind, place.span));
        }
        let result = self.link(place.into(), &Link { op, span: place.span, operand: value })?;
        self.assign(place, result.into()).map(|()| place.into())
    }

    /// The place that an assignment changes. In a function, its own name stands for its result.
    fn target(&mut self, node: NodeId) -> Result<Place> {
        let (name, span) = (self.tree.name(node), self.tree.span(node));
        if let Some(name) = name {
            match (self.symbol(span)?, self.frame.function) {
                (Symbol::Function(named), Some((current, result))) if named == current => {
                    return Ok(result.at(span));
                }
                (Symbol::Variable(_), _) => {}
                _ => return Err(ErrorKind::Syntax.at(span, format!("`{name}` cannot be assigned"))),
            }
        }
        match self.operand(node)? {
            Operand::Place(place) => Ok(place),
            Operand::Array(..) => Err(ErrorKind::Type.at(span, "a whole array cannot be assigned")),
            Operand::Value(_) => Err(ErrorKind::Syntax
                .at(span, "this cannot be assigned")
                .with_hint("to compare, put the whole line in parentheses")),
        }
    }

    pub fn assign_node(&mut self, place: Place, value: NodeId) -> Result<()> {
        self.operand_for(place.kind, value).and_then(|operand| self.assign(place, operand))
    }

    /// Converts a value to the type of a place, and stores it.
    pub fn assign(&mut self, place: Place, value: Operand) -> Result<()> {
        match (place.kind, value) {
            (Kind::Record(_), Operand::Place(from)) if from.kind == place.kind => {
                self.copy(place, from)
            }
            (Kind::ZString, value) if value.kind().is_ranked() => {
                self.assign(place.retyped(Kind::UByte), value)
            }
            (kind, value) => {
                let value =
                    self.converted(value, if kind == Kind::ZString { Kind::String } else { kind })?;
                self.store(place, value)
            }
        }
    }

    /// Reads an operand as a type that it converts to without being asked.
    pub fn converted(&mut self, operand: Operand, to: Kind) -> Result<Val> {
        if to.is_record() && operand.kind() != to {
            return Err(self.mismatch(self.types.show(to), operand.kind(), operand.span()));
        }
        self.value_as(operand, to.is_ranked()).and_then(|term| self.coerce(term, to))
    }

    /// `Let(a, , c) = record`.
    fn unpack(&mut self, targets: &[Option<NodeId>], node: NodeId) -> Result<()> {
        let operand = self.operand(node)?;
        let (Operand::Place(place), Some(record)) = (&operand, self.types.record(operand.kind()))
        else {
            return Err(self.mismatch("a record", operand.kind(), operand.span()));
        };
        self.cx.spend(targets.len(), place.span)?;
        if targets.len() > record.fields.len() {
            let message = format!("{} has fewer than {} fields", record.name, targets.len());
            return Err(ErrorKind::Type.at(place.span, message));
        }
        for (field, target) in record.fields.iter().zip(targets) {
            if let Some(target) = *target {
                let (target, first) = (self.target(target)?, self.field(*place, field));
                self.assign(target, Operand::shaped(first, &field.dims))?;
            }
        }
        Ok(())
    }
}
