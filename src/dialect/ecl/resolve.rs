//! Finds the definition that each name stands for, and what the text as a whole is to give.
//!
//! A *unit* is a definition that is in no function, and is not a module. Units are lowered in order.

use std::collections::{HashMap, HashSet};
use std::iter::Peekable;

use super::grammar::{Form, Tree};
use super::script::{Base, Body, Script, Symbol, TypeName};
use crate::dialect::Environment;
use crate::dialect::entry::{Procedure, choose_entry};
use crate::dialect::scopes::Scopes;
use crate::error::{ErrorKind, Result, Span};
use crate::limits;
use crate::names::Case;
use crate::syntax::{Node, NodeId};

/// What gives a text its value.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    Expression(NodeId),
    /// The last definition.
    Last(Symbol),
    /// A definition whose parameters are the inputs.
    Entry(Symbol),
}

pub(super) struct Resolution {
    pub goal: Goal,
    /// Those that need lowering.
    pub units: Vec<Symbol>,
    /// The names that the host must supply. They may repeat.
    pub free: Vec<Span>,
    /// By where a name starts in the text.
    symbols: HashMap<usize, Symbol>,
}

impl Resolution {
    /// The definition of the name at `span`, if the text has one.
    pub fn symbol(&self, span: Span) -> Option<Symbol> {
        self.symbols.get(&span.range().start).copied()
    }
}

/// The names in one unit.
#[derive(Default)]
struct Mentions {
    defined: Vec<Symbol>,
    free: Vec<Span>,
}

struct Unit {
    symbol: Symbol,
    module: Option<Symbol>,
    mentions: Mentions,
}

struct Resolver<'r, 's, Nodes: Iterator> {
    tree: &'r Tree<'s>,
    script: &'r Script,
    /// Those still to be visited. Expressions are met in the order that they were parsed.
    nodes: Peekable<Nodes>,
    names: Scopes<'s, Symbol>,
    /// The functions among them. A call looks here first, so that no value hides a function.
    functions: Scopes<'s, Symbol>,
    /// By module and [`Case::key`].
    members: HashMap<(Symbol, String), Symbol>,
    symbols: HashMap<usize, Symbol>,
    units: Vec<Unit>,
    mentions: Mentions,
}

pub(super) fn resolve(tree: &Tree, script: &Script, host: &Environment) -> Result<Resolution> {
    let has_entry = host.entry.is_some() || is_library(tree, script, &host.outputs);
    if let Some(fault) = script.first_fault.as_ref().filter(|_| !has_entry) {
        return Err(fault.clone());
    }
    let mut resolver = Resolver {
        tree,
        script,
        nodes: tree.ids().peekable(),
        names: Scopes::default(),
        functions: Scopes::default(),
        members: HashMap::new(),
        symbols: HashMap::new(),
        units: Vec::new(),
        mentions: Mentions::default(),
    };
    resolver.units(&script.outermost, None)?;
    let mut free = Vec::new();
    let goal = match (script.result, script.outermost.last()) {
        _ if has_entry => {
            let entry = resolver.choose_entry(host.entry.as_deref())?;
            let is_output = |unit: &&Unit| is_among(tree, script, unit.symbol, &host.outputs);
            let outputs = resolver.units.iter().filter(is_output).map(|unit| unit.symbol);
            resolver.keep_reached(outputs.chain([entry]).collect());
            free.extend(script[entry].params.iter().flatten().map(|&param| script[param].name));
            Goal::Entry(entry)
        }
        (Some(result), _) => {
            resolver.expression(result);
            Goal::Expression(result)
        }
        (None, Some(&last)) => Goal::Last(last),
        (None, None) => return Err(ErrorKind::Syntax.at(Span::default(), "the formula is empty")),
    };
    let Resolver { units, mentions, symbols, .. } = resolver;
    free.extend(units.iter().flat_map(|unit| &unit.mentions.free).chain(&mentions.free));
    Ok(Resolution { goal, units: units.iter().map(|unit| unit.symbol).collect(), free, symbols })
}

fn is_among(tree: &Tree, script: &Script, symbol: Symbol, names: &[String]) -> bool {
    names.iter().any(|name| Case::Ignored.is_same(name, tree.text(script[symbol].name)))
}

/// Whether the text is definitions alone, ends with functions, and is not asked for one of its values.
fn is_library(tree: &Tree, script: &Script, outputs: &[String]) -> bool {
    let is_value = |&symbol: &Symbol| {
        script[symbol].params.is_none() && !matches!(script[symbol].body, Body::Module(_))
    };
    let mut values = script.outermost.iter().copied().filter(is_value);
    script.result.is_none()
        && !script.has_stray_statement
        && script.outermost.last().is_some_and(|last| !is_value(last))
        && !values.any(|value| is_among(tree, script, value, outputs))
}

impl<Nodes: Iterator<Item = NodeId>> Resolver<'_, '_, Nodes> {
    fn units(&mut self, symbols: &[Symbol], module: Option<Symbol>) -> Result<()> {
        for &symbol in symbols {
            self.definition(symbol)?;
            if !matches!(self.script[symbol].body, Body::Module(_)) {
                self.units.push(Unit {
                    symbol,
                    module,
                    mentions: std::mem::take(&mut self.mentions),
                });
            }
            if let Some(module) = module {
                let key = Case::Ignored.key(self.tree.text(self.script[symbol].name));
                self.members.insert((module, key.into_owned()), symbol);
            }
        }
        Ok(())
    }

    /// A name is defined from the end of its definition on, so nothing can be recursive.
    fn definition(&mut self, symbol: Symbol) -> Result<()> {
        let definition = &self.script[symbol];
        let params = definition.params.as_deref().unwrap_or_default();
        definition.declared.iter().for_each(|ty| self.type_name(ty));
        for &param in params {
            self.script[param].declared.iter().for_each(|ty| self.type_name(ty));
            if let Body::Parameter { default: Some(default) } = self.script[param].body {
                self.expression(default);
            }
        }
        self.names.open();
        self.functions.open();
        params.iter().try_for_each(|&param| self.declare(param))?;
        limits::with_stack(|| self.body(symbol))?;
        self.functions.close();
        self.names.close();
        self.declare(symbol)
    }

    fn body(&mut self, symbol: Symbol) -> Result<()> {
        match &self.script[symbol].body {
            Body::Value { locals, result } => {
                locals.iter().try_for_each(|&local| self.definition(local))?;
                self.expression(*result);
            }
            Body::Alias(ty) => self.type_name(ty),
            Body::Module(members) => self.units(members, Some(symbol))?,
            Body::Unreadable { words, .. } => {
                words.iter().for_each(|&word| _ = self.mention(self.tree.text(word), word));
            }
            Body::Parameter { .. } => {}
        }
        Ok(())
    }

    fn declare(&mut self, symbol: Symbol) -> Result<()> {
        let definition = &self.script[symbol];
        let name = self.tree.text(definition.name);
        self.names.declare(name, definition.name, symbol)?;
        match definition.params {
            Some(_) => self.functions.declare(name, definition.name, symbol),
            None => Ok(()),
        }
    }

    fn expression(&mut self, root: NodeId) {
        let (tree, start) = (self.tree, self.tree.span(root).range().start);
        let end = tree.span(root).range().end;
        while let Some(id) = self.nodes.next_if(|&id| tree.span(id).range().end <= end) {
            let span = tree.span(id);
            match &tree[id] {
                // It is left over from a statement that was passed over.
                _ if span.range().start < start => {}
                Node::Name if !self.mention(tree.text(span), span) => self.mentions.free.push(span),
                Node::Form(Form::Member(path)) => _ = self.mention(&path.text, path.span),
                Node::Form(Form::Cast(ty, _)) => self.type_name(ty),
                Node::Form(Form::Call(call)) => match self.functions.get(&call.name.text) {
                    Some(&function) => self.record(function, call.name.span),
                    None => _ = self.mention(&call.name.text, call.name.span),
                },
                _ => {}
            }
        }
    }

    fn type_name(&mut self, ty: &TypeName) {
        if let Base::Alias(path) = &ty.base {
            self.mention(&path.text, path.span);
        }
    }

    /// Says whether the text defines a name, which may be qualified.
    fn mention(&mut self, path: &str, span: Span) -> bool {
        let mut names = path.split('.');
        let outermost = names.next().and_then(|name| self.names.get(name)).copied();
        let member =
            |module, name| self.members.get(&(module, Case::Ignored.key(name).into_owned()));
        let symbol = outermost.and_then(|first| {
            names.try_fold(first, |outer, name| match self.script[outer].body {
                Body::Unreadable { .. } => Some(outer),
                _ => member(outer, name).copied(),
            })
        });
        symbol.inspect(|&symbol| self.record(symbol, span)).is_some()
    }

    fn record(&mut self, symbol: Symbol, span: Span) {
        self.symbols.insert(span.range().start, symbol);
        self.mentions.defined.push(symbol);
    }

    /// `named` may be qualified by a module.
    fn choose_entry(&self, named: Option<&str>) -> Result<Symbol> {
        let name_of = |symbol: Symbol| self.tree.text(self.script[symbol].name);
        let mut parts = named.into_iter().flat_map(|named| named.rsplit('.'));
        let (name, qualifier) = (parts.next(), parts.next());
        let is_in_module = |unit: &&Unit| {
            let is_named =
                |module| qualifier.is_some_and(|it| Case::Ignored.is_same(it, name_of(module)));
            qualifier.is_none() || unit.module.is_some_and(is_named)
        };
        let units: Vec<&Unit> = self.units.iter().filter(is_in_module).collect();
        let symbols: HashSet<Symbol> = units.iter().map(|unit| unit.symbol).collect();
        let procedure = |&&Unit { symbol, ref mentions, .. }: &&Unit| {
            let definition = &self.script[symbol];
            let is_named_value = name.is_some_and(|it| Case::Ignored.is_same(it, name_of(symbol)));
            let used = mentions.defined.iter().filter(|used| symbols.contains(used));
            Procedure {
                name: name_of(symbol),
                span: definition.name,
                mentions: used.map(|&used| name_of(used)).collect(),
                can_be_entry: definition.params.is_some() || is_named_value,
            }
        };
        let procedures: Vec<_> = units.iter().map(procedure).collect();
        Ok(units[choose_entry(&procedures, name, Case::Ignored)?].symbol)
    }

    /// Drops the units that none of `wanted` needs. A unit needs only earlier ones.
    fn keep_reached(&mut self, mut wanted: HashSet<Symbol>) {
        for unit in self.units.iter().rev() {
            if wanted.contains(&unit.symbol) {
                wanted.extend(&unit.mentions.defined);
            }
        }
        self.units.retain(|unit| wanted.contains(&unit.symbol));
    }
}
