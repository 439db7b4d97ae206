//! Goes through the reached units once. It resolves their names, and lists what they read and write.

use std::collections::HashSet;

use super::usage::{Argument, Event};
use super::{Callee, Linker, implicit_type};
use crate::dialect::fortran::parse::grammar::{self, Form};
use crate::dialect::fortran::parse::program::{
    Action, Assignment, Class, FORMULA, Role, SymbolId, UnitId,
};
use crate::dialect::fortran::parse::type_names::TypeName;
use crate::dialect::scopes::declared_twice;
use crate::error::Result;
use crate::limits;
use crate::syntax::{Node, NodeId, TokenKind};

/// Where the walk is.
struct Walk {
    unit: UnitId,
    events: Vec<Event>,
    /// The dummies of a statement function and the counters of implied loops, which are no variables.
    bound: Vec<SymbolId>,
}

impl Walk {
    fn new(unit: UnitId) -> Walk {
        Walk { unit, events: Vec::new(), bound: Vec::new() }
    }
}

impl Linker<'_, '_> {
    pub(super) fn walk_all(&mut self) -> Result<()> {
        self.walk_waiting()?;
        let units = self.links.units.iter().map(|&id| &self.program.units[id]);
        let blocks: HashSet<String> =
            units.flat_map(|unit| &unit.common).map(|it| it.0.clone()).collect();
        for id in 0..self.program.units.len() {
            if !self.is_reached[id] && self.has_data_for(id, &blocks) {
                self.program.units[id].fault.clone().map_or(Ok(()), Err)?;
                self.is_reached[id] = true;
                self.declarations(id)?;
            }
        }
        self.walk_waiting()
    }

    fn walk_waiting(&mut self) -> Result<()> {
        while let Some(id) = self.waiting.pop_front() {
            if let Some(host) = self.program.units[id].host {
                self.reach(host)?;
            }
            self.declarations(id)?;
            self.statements(id)?;
            self.specify_needed()?;
        }
        Ok(())
    }

    /// Whether a unit gives first values to some variable of these `COMMON` blocks.
    fn has_data_for(&self, id: UnitId, blocks: &HashSet<String>) -> bool {
        let (tree, unit) = (&self.program.tree, &self.program.units[id]);
        let shared = unit.common.iter().filter(|(block, _)| blocks.contains(block));
        let shared: HashSet<SymbolId> = shared.map(|&(_, member)| member).collect();
        let mut targets = Vec::from_iter(unit.data.iter().flat_map(|data| data.targets.clone()));
        while let Some(target) = targets.pop() {
            let name = grammar::root_name(tree, target).and_then(|name| tree.name(name));
            match (&tree[target], name.and_then(|name| unit.names.get(name))) {
                (Node::Form(Form::ImpliedLoop(items, _)), _) => targets.extend(items),
                (_, Some(symbol)) if shared.contains(symbol) => return true,
                _ => {}
            }
        }
        unit.role == Role::BlockData && !shared.is_empty()
    }

    // Declarations.

    fn declarations(&mut self, id: UnitId) -> Result<()> {
        self.links.units.push(id);
        let unit = &self.program.units[id];
        // A formula's declarations are all checked. Elsewhere only those count that are needed.
        let all = unit.names.iter().map(|(_, &symbol)| symbol).filter(|_| id == FORMULA);
        let needed = all.chain(unit.dummies.iter().copied()).chain(unit.result);
        let needed = Vec::from_iter(needed.chain(unit.common.iter().map(|&(_, member)| member)));
        let (shared, mut operands, mut targets) =
            (unit.equivalences.concat(), Vec::new(), Vec::new());
        for data in &unit.data {
            targets.extend(&data.targets);
            operands.extend(
                data.values.iter().flat_map(|&(repeats, value)| [repeats, Some(value)]).flatten(),
            );
        }

        let mut walk = Walk::new(id);
        needed.into_iter().try_for_each(|symbol| self.need(symbol))?;
        operands.into_iter().try_for_each(|node| self.read(&mut walk, node))?;
        shared.into_iter().try_for_each(|node| self.designator(&mut walk, node).map(|_| ()))?;
        targets.into_iter().try_for_each(|node| self.data_target(&mut walk, node))?;
        self.specify_needed()?;
        self.links.events[id][0].extend(walk.events);
        Ok(())
    }

    fn data_target(&mut self, walk: &mut Walk, node: NodeId) -> Result<()> {
        let Node::Form(Form::ImpliedLoop(items, counting)) = &self.program.tree[node] else {
            let target = self.designator(walk, node)?;
            self.links.initialized.insert(target.symbol);
            return Ok(());
        };
        let (items, counting) = (items.clone(), *counting);
        counting.operands().try_for_each(|node| self.read(walk, node))?;
        walk.bound.push(self.name(walk, counting.counter)?);
        for item in items {
            limits::with_stack(|| self.data_target(walk, item))?;
        }
        walk.bound.pop();
        Ok(())
    }

    fn specify_needed(&mut self) -> Result<()> {
        while let Some(id) = self.unspecified.pop_front() {
            let symbol = &self.program.symbols[id];
            let types = [symbol.ty, implicit_type(self.program, symbol)].into_iter().flatten();
            let others = Vec::from_iter(types.filter_map(TypeName::size_node).chain(symbol.value));
            let bounds = Vec::from_iter(symbol.dims.iter().flat_map(|dim| dim.bounds()));
            let is_variable = symbol.class == Class::Variable;
            if is_variable && symbol.value.is_some() {
                self.links.initialized.insert(id);
            }

            let mut walk = Walk::new(symbol.unit);
            bounds.into_iter().try_for_each(|node| self.read(&mut walk, node))?;
            let is_dummy = |event: &Event| {
                event.symbol().is_some_and(|read| self.program.symbols[read].class == Class::Dummy)
            };
            if is_variable && walk.events.iter().any(is_dummy) {
                self.links.automatic.entry(walk.unit).or_default().push(id);
            }
            others.into_iter().try_for_each(|node| self.read(&mut walk, node))?;
            self.links.events[walk.unit][0].extend(walk.events);
        }
        Ok(())
    }

    // Statements.

    fn statements(&mut self, id: UnitId) -> Result<()> {
        let mut body = std::mem::take(&mut self.program.units[id].body);
        let value = self.program.units[id].value;
        // A statement function cannot close a formula, so that line assigns an element.
        let candidates = body.len().saturating_sub(usize::from(id == FORMULA && value.is_none()));
        let mut functions = 0;
        while let Some(&Action::Assign(line)) =
            body[..candidates].get(functions).map(|it| &it.action)
            && self.define_function(id, line)?
        {
            functions += 1;
        }
        body.drain(..functions);

        let mut walk = Walk::new(id);
        for statement in &body {
            self.action(&mut walk, &statement.action)?;
            let (targets, goes_on) = statement.action.exits();
            walk.events.extend(targets.into_iter().map(Event::Jump));
            walk.events.extend((!goes_on).then_some(Event::Halt));
        }
        value.into_iter().try_for_each(|value| self.read(&mut walk, value))?;
        self.links.events[id][1] = walk.events;
        self.program.units[id].body = body;
        Ok(())
    }

    /// Takes note of `line` if it is a statement function, and says whether it is.
    fn define_function(&mut self, unit: UnitId, line: Assignment) -> Result<bool> {
        let tree = &self.program.tree;
        let Node::Call(name, dummies) = &tree[line.target] else { return Ok(false) };
        if ![*name].iter().chain(dummies).all(|&node| tree.name(node).is_some()) {
            return Ok(false);
        }
        let (name, dummies, mut walk) = (*name, dummies.clone(), Walk::new(unit));
        let id = self.name(&walk, name)?;
        if self.is_array(id) {
            return Ok(false);
        }
        let mut seen = HashSet::new();
        for node in [name].into_iter().chain(dummies) {
            let named = self.name(&walk, node)?;
            let symbol = &self.program.symbols[named];
            let is_taken =
                node == name && (symbol.class != Class::Variable || symbol.value.is_some());
            if is_taken || node != name && !seen.insert(named) {
                return Err(declared_twice(symbol.name, self.program.tree.span(node)));
            }
            walk.bound.extend((node != name).then_some(named));
        }
        self.program.symbols[id].class = Class::StatementFunction(line);
        self.read(&mut walk, line.value)?;
        let mut seen = HashSet::new();
        walk.events.retain(|event| seen.insert(event.clone()));
        self.expansions.insert(id, walk.events);
        Ok(true)
    }

    fn action(&mut self, walk: &mut Walk, action: &Action) -> Result<()> {
        match action {
            Action::Assign(line) => self.assign(walk, *line)?,
            Action::Call(name, args) => self.call(walk, *name, args, false)?,
            Action::Place(target) => walk.events.push(Event::Place(*target)),
            Action::JumpUnless(node, _)
            | Action::JumpBySign(node, _)
            | Action::JumpByNumber(node, _) => {
                self.read(walk, *node)?;
            }
            Action::Select(value, cases, _) => {
                self.read(walk, *value)?;
                cases.iter().try_for_each(|&(case, _)| self.read(walk, case))?;
            }
            Action::BeginLoop(counting, _) => {
                counting.operands().try_for_each(|node| self.read(walk, node))?;
                let symbol = self.name(walk, counting.counter)?;
                walk.events.push(Event::Write { symbol, is_whole: true });
            }
            Action::Output(Some(unit)) => _ = self.name(walk, *unit)?,
            Action::Jump(_) | Action::EndLoop(_) | Action::Stop(_) | Action::Output(None) => {}
        }
        Ok(())
    }

    fn assign(&mut self, walk: &mut Walk, Assignment { target, value }: Assignment) -> Result<()> {
        let start = walk.events.len();
        let Argument { symbol, span, is_whole } = self.designator(walk, target)?;
        let (tree, declared) = (&self.program.tree, &self.program.symbols[symbol]);
        // Assigning a part keeps the rest, which is the host's unless the formula has made the whole.
        let is_own = match &tree[target] {
            _ if self.is_host_array(symbol) => is_whole,
            Node::Call(base, args) if tree.name(*base).is_some() && declared.dims.is_empty() => {
                declared.is_declared && grammar::substring_ends(tree, args).is_some()
            }
            _ => is_whole || !declared.dims.is_empty(),
        };
        let is_formula = declared.unit == FORMULA;
        if is_formula && !is_own {
            walk.events.insert(start, Event::Read(symbol, span));
        }
        self.read(walk, value)?;
        walk.events.push(Event::Write { symbol, is_whole: is_whole || is_formula });
        Ok(())
    }

    // Expressions.

    fn name(&mut self, walk: &Walk, node: NodeId) -> Result<SymbolId> {
        let span = self.program.tree.span(node);
        let id = self.symbol(walk.unit, self.program.tree.text(span), span)?;
        self.links.symbol_at.insert(node, id);
        Ok(id)
    }

    /// Walks a variable, an element or a substring, reading only its subscripts.
    fn designator(&mut self, walk: &mut Walk, node: NodeId) -> Result<Argument> {
        let (mut name, mut subscripts) = (node, Vec::new());
        while let Node::Call(base, args) = &self.program.tree[name] {
            subscripts.splice(..0, args.iter().copied());
            name = *base;
        }
        let symbol = self.name(walk, name)?;
        subscripts.into_iter().try_for_each(|subscript| self.read(walk, subscript))?;
        Ok(Argument { symbol, span: self.program.tree.span(name), is_whole: name == node })
    }

    fn is_variable(&self, walk: &Walk, id: SymbolId) -> bool {
        matches!(self.program.symbols[id].class, Class::Variable | Class::Dummy)
            && !walk.bound.contains(&id)
    }

    fn read(&mut self, walk: &mut Walk, node: NodeId) -> Result<()> {
        let (tree, depth) = (&self.program.tree, walk.bound.len());
        let (span, operands) = (tree.span(node), grammar::operands(tree, node));
        self.budget.spend(1 + depth, span)?;
        match &tree[node] {
            Node::Name => {
                let id = self.name(walk, node)?;
                if self.is_variable(walk, id) {
                    walk.events.push(Event::Read(id, span));
                }
            }
            Node::Literal(TokenKind::Number) => {
                let kind = tree.text(span).split_once('_').map(|(_, kind)| kind);
                if let Some(kind) = kind.filter(|kind| kind.starts_with(char::is_alphabetic)) {
                    let id = self.symbol(walk.unit, kind, span)?;
                    self.links.symbol_at.insert(node, id);
                }
            }
            &Node::Call(name, _) if tree.name(name).is_some() => {
                if !self.is_selection(walk, node)? {
                    return limits::with_stack(|| self.call(walk, name, &operands, true));
                }
                self.read(walk, name)?;
            }
            Node::Form(Form::ImpliedLoop(_, counting)) => {
                let counter = counting.counter;
                walk.bound.push(self.name(walk, counter)?);
            }
            _ => {}
        }
        operands
            .into_iter()
            .try_for_each(|operand| limits::with_stack(|| self.read(walk, operand)))?;
        walk.bound.truncate(depth);
        Ok(())
    }

    /// Whether `node` is a name, or selects a part of what a name holds.
    fn is_selection(&mut self, walk: &Walk, node: NodeId) -> Result<bool> {
        let tree = &self.program.tree;
        let Node::Call(base, args) = &tree[node] else { return Ok(tree.name(node).is_some()) };
        let (base, is_substring) = (*base, grammar::substring_ends(tree, args).is_some());
        if tree.name(base).is_none() {
            return self.is_selection(walk, base);
        }
        self.name(walk, base)
            .map(|id| is_substring || self.is_array(id) && !walk.bound.contains(&id))
    }

    fn call(
        &mut self,
        walk: &mut Walk,
        name: NodeId,
        args: &[NodeId],
        is_function: bool,
    ) -> Result<()> {
        let (id, span) = (self.name(walk, name)?, self.program.tree.span(name));
        let callee = self.callee(id, is_function.then_some(args.len()), span)?;
        self.links.callee_at.insert(name, callee);
        let procedures = match (callee, &self.program.symbols[id].class) {
            (Callee::Unit(procedure), _) => vec![procedure],
            (Callee::Generic, Class::Generic(specifics)) => {
                let (specifics, module) =
                    (specifics.clone(), Walk::new(self.program.symbols[id].unit));
                let found = specifics.into_iter().map(|node| self.procedure(&module, node));
                found.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect()
            }
            (Callee::Undefined, _) if !is_function || walk.unit != FORMULA => {
                walk.events.extend((!is_function).then_some(Event::Halt));
                return Ok(());
            }
            (Callee::Undefined, _) => {
                // The host may yet supply an array.
                walk.events.push(Event::Read(id, span));
                Vec::new()
            }
            (Callee::Dummy, _) => {
                walk.events.push(Event::Read(id, span));
                Vec::new()
            }
            _ => Vec::new(),
        };

        let is_inquiry = matches!(callee, Callee::Intrinsic(it) if it.is_inquiry());
        let is_by_reference = !procedures.is_empty() || matches!(callee, Callee::Dummy);
        let mut passed = Vec::new();
        for (position, &arg) in args.iter().enumerate() {
            let is_inquired = is_inquiry && position == 0 && self.program.tree.name(arg).is_some();
            match is_by_reference || is_inquired {
                true => passed.push(self.argument(walk, arg)?),
                false => self.read(walk, arg)?,
            }
        }
        for argument in passed.iter().flatten().filter(|_| procedures.is_empty()) {
            let Argument { symbol, span, .. } = *argument;
            walk.events.push(if is_inquiry {
                Event::Inquire(symbol, span)
            } else {
                Event::Read(symbol, span)
            });
            walk.events.extend((!is_function).then_some(Event::Write { symbol, is_whole: false }));
        }
        for &procedure in &procedures {
            let dummies = args
                .iter()
                .enumerate()
                .map(|(position, &arg)| self.program.dummy(procedure, position, arg));
            let arguments =
                dummies.zip(&passed).filter_map(|(dummy, &argument)| dummy.zip(argument)).collect();
            walk.events.push(Event::Call { procedure, arguments, is_sure: procedures.len() == 1 });
        }
        if let Some(events) = self.expansions.get(&id) {
            self.budget.spend(4 * events.len(), span)?;
            walk.events.extend_from_slice(events);
        }
        Ok(())
    }

    /// Walks an argument of a procedure. Gives the variable, if that is what it passes.
    fn argument(&mut self, walk: &mut Walk, mut node: NodeId) -> Result<Option<Argument>> {
        if let Node::Form(Form::Keyword(_, value)) = self.program.tree[node] {
            node = value;
        }
        let is_name = grammar::root_name(&self.program.tree, node).is_some();
        if !is_name || !self.is_selection(walk, node)? {
            return self.read(walk, node).map(|()| None);
        }
        let argument = self.designator(walk, node)?;
        let class = &self.program.symbols[argument.symbol].class;
        if argument.is_whole
            && matches!(class, Class::External | Class::Intrinsic | Class::Contained(_))
        {
            let procedure = self.procedure(walk, node)?;
            walk.events.extend(procedure.map(|procedure| Event::Call {
                procedure,
                arguments: Vec::new(),
                is_sure: false,
            }));
        }
        Ok(self.is_variable(walk, argument.symbol).then_some(argument))
    }

    /// Resolves the name of a procedure that is not called here. Gives its unit, if it has one.
    fn procedure(&mut self, walk: &Walk, name: NodeId) -> Result<Option<UnitId>> {
        let id = self.name(walk, name)?;
        let callee = self.callee(id, None, self.program.tree.span(name))?;
        self.links.callee_at.insert(name, callee);
        Ok(if let Callee::Unit(procedure) = callee { Some(procedure) } else { None })
    }
}
