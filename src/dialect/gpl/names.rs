//! What names mean, and the declarations that give them meaning.
//!
//! A *global* is declared outside every procedure and block. Procedures see all globals, wherever
//! they stand. The formula's own statements see a plain `Dim` or `Const` only from there on.

use std::collections::HashMap;

use super::ast::{Declaration, Own, Owner};
use super::lower::Lowerer;
use super::types::{Kind, Term};
use super::variables::{self, Array, Elements, Home, Place};
use super::{builtins, grammar};
use crate::dialect::Datum;
use crate::dialect::basic::ast::Statement;
use crate::dialect::basic::flow::Jumps;
use crate::dialect::basic::{lints, storage};
use crate::dialect::context::Binding;
use crate::dialect::scopes::{Scopes, declared_twice};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Word;
use crate::names::Case;
use crate::runtime::Host;

#[derive(Clone)]
pub(super) enum Symbol<'a> {
    Variable(Place),
    Array(Array),
    Constant(Kind, Word),
    /// A `Const` of the formula whose value depends on the row.
    ReadOnly(Place),
    /// Overloads, by their numbers among the procedures.
    Procedures(Vec<usize>),
    Host(&'a Host),
}

/// The formula's own statements, one expansion of a procedure, or the declaration of a global.
#[derive(Default)]
pub(super) struct Frame<'a> {
    pub names: Scopes<'a, Symbol<'a>>,
    /// By the places of their names, the variables that are made on entry, since no block is a scope.
    pub hoisted: HashMap<Span, Symbol<'a>>,
    pub module: Option<usize>,
    pub is_formula: bool,
    /// The name of the function, and the variable for its result.
    pub result: Option<(&'a str, Place)>,
    pub jumps: Jumps,
}

#[derive(Default)]
pub(super) struct Globals<'l, 'a> {
    all: Vec<Global<'l, 'a>>,
    by_name: HashMap<String, Vec<usize>>,
}

struct Global<'l, 'a> {
    name: &'a str,
    owner: Owner,
    /// Whether it is declared in the course of the formula's statements, and not before them.
    is_in_place: bool,
    meaning: Meaning<'l, 'a>,
}

enum Meaning<'l, 'a> {
    Procedure(usize),
    /// A constant or a fixed array has no symbol until its declaration has been lowered.
    Declared(&'l Declaration, Option<Symbol<'a>>),
    /// A constant whose value is being worked out.
    Pending,
}

impl<'l, 'a> Lowerer<'l, 'a> {
    // Declaring.

    /// Adds a global. A variable gets its storage, which is zero.
    pub fn add_global(&mut self, own: &'l Own, owner: Owner, is_in_place: bool) -> Result<()> {
        let (span, meaning) = match own {
            Own::Declare(declared) => {
                let is_made = !declared.is_constant && !self.is_in_memory(declared);
                let symbol = if is_made { self.storage_for(declared) } else { None };
                (declared.name, Meaning::Declared(declared, symbol))
            }
            Own::Procedure(procedure) => {
                self.procedures.push((procedure, owner.module));
                (procedure.name, Meaning::Procedure(self.procedures.len() - 1))
            }
            _ => return Ok(()),
        };
        let (name, Globals { all, by_name }) = (self.tree.text(span), &mut self.globals);
        let namesakes = by_name.entry(Case::Ignored.key(name).into_owned()).or_default();
        let last = namesakes.last().map(|&last| &all[last]);
        if let Some(last) = last.filter(|last| last.owner.module == owner.module)
            && !matches!((&last.meaning, &meaning), (Meaning::Procedure(_), Meaning::Procedure(_)))
        {
            return Err(declared_twice(name, span));
        }
        namesakes.push(all.len());
        all.push(Global { name, owner, is_in_place, meaning });
        Ok(())
    }

    /// Gives their values to the globals that are declared before the formula's statements.
    pub fn initialise_globals(&mut self) -> Result<()> {
        for index in 0..self.globals.all.len() {
            if let Global { is_in_place: false, meaning: Meaning::Declared(declared, _), .. } =
                self.globals.all[index]
            {
                self.initialise_global(index, declared)?;
            }
        }
        Ok(())
    }

    fn initialise_global(&mut self, index: usize, declared: &'l Declaration) -> Result<Symbol<'a>> {
        let frame = Frame { module: self.globals.all[index].owner.module, ..Frame::default() };
        let outer = std::mem::replace(&mut self.calls.frame, frame);
        let symbol = self.descend(declared.name, |lowerer| lowerer.reach_global(index, declared));
        self.calls.frame = outer;
        symbol
    }

    fn reach_global(&mut self, index: usize, declared: &'l Declaration) -> Result<Symbol<'a>> {
        let existing = match &self.globals.all[index].meaning {
            _ if self.is_in_memory(declared) => Some(self.lasting(index, declared)),
            Meaning::Declared(_, symbol) => symbol.clone(),
            _ => None,
        };
        if declared.is_constant {
            self.globals.all[index].meaning = Meaning::Pending;
        }
        let symbol = self.reach(declared, existing)?;
        self.globals.all[index].meaning = Meaning::Declared(declared, Some(symbol.clone()));
        Ok(symbol)
    }

    /// Makes the variables that are declared anywhere in some statements.
    pub fn hoist(&mut self, block: &'l [Statement<Own>]) {
        for own in Statement::all_own(block) {
            if let Own::Declare(declared) = own
                && !declared.is_constant
                && let Some(symbol) = self.storage_for(declared)
            {
                self.calls.frame.hoisted.insert(declared.name, symbol);
            }
        }
    }

    fn is_in_memory(&self, declared: &Declaration) -> bool {
        self.addressed.contains(declared.name) || declared.rank > declared.bounds.len()
    }

    /// A fixed array is made only when its declaration is reached, and its bounds are known.
    fn storage_for(&mut self, declared: &Declaration) -> Option<Symbol<'a>> {
        let &Declaration { name, kind, rank, .. } = declared;
        match rank {
            0 => Some(Symbol::Variable(self.variable(kind, name))),
            _ => self
                .is_in_memory(declared)
                .then(|| Symbol::Array(self.empty_array(kind, rank, name))),
        }
    }

    /// Lowers a declaration that stands among statements.
    pub fn declare(&mut self, declared: &'l Declaration) -> Result<Symbol<'a>> {
        let (name, is_formula) = (self.tree.text(declared.name), self.calls.frame.is_formula);
        let is_this = |&index: &usize| matches!(self.globals.all[index].meaning, Meaning::Declared(it, _) if it.name == declared.name);
        let symbol = match self.namesakes(name).iter().copied().find(is_this) {
            Some(index) => self.reach_global(index, declared)?,
            None => self.reach(declared, self.calls.frame.hoisted.get(&declared.name).cloned())?,
        };
        if is_formula && self.plan.entry.is_none() {
            if let Some(Binding::Input(_) | Binding::Array(_)) = self.cx.lookup(name) {
                lints::hidden_input(&mut self.cx.notes, name, declared.name);
            } else if declared.rank == 0 && declared.value.is_none() {
                self.unassigned.watch(declared.name);
            }
        }
        self.calls.frame.names.declare(name, declared.name, symbol.clone()).map(|()| symbol)
    }

    /// Does what a declaration does when it is reached, to the storage that it may have already.
    fn reach(
        &mut self,
        declared: &Declaration,
        existing: Option<Symbol<'a>>,
    ) -> Result<Symbol<'a>> {
        let (&Declaration { name, kind, .. }, reads) = (declared, self.reads);
        let value = declared.value.map(|node| self.expression(node)).transpose()?;
        Ok(match (existing, value) {
            (existing, Some(term)) if declared.is_constant => {
                let term = Term { kind, value: self.coerce(term, kind)?, ..term };
                if let Some(word) = self.cx.ir.known(term.value).filter(|_| self.reads == reads) {
                    return Ok(Symbol::Constant(kind, word));
                } else if !self.calls.frame.is_formula {
                    return Err(ErrorKind::Syntax
                        .at(term.span, "this must be a constant")
                        .with_hint("a `Const` uses only literals, other constants and built-ins"));
                }
                let place = match existing {
                    Some(Symbol::ReadOnly(place)) => place,
                    _ => self.variable(kind, name),
                };
                self.assign(place, term).map(|_| Symbol::ReadOnly(place))?
            }
            (Some(Symbol::Variable(place)), Some(term)) => {
                self.assign(place, term).map(|_| Symbol::Variable(place))?
            }
            (Some(symbol), _) if declared.bounds.is_empty() => symbol,
            (Some(Symbol::Array(array)), _) => {
                Symbol::Array(self.dimension(declared, Some(array))?)
            }
            _ => Symbol::Array(self.dimension(declared, None)?),
        })
    }

    /// Makes a variable of an input that is first used at `span`, if the host has one of this name.
    pub fn bind_input(&mut self, name: &'a str, span: Span) -> Result<()> {
        let symbol = match self.cx.lookup(name).filter(|_| self.inputs.get(name).is_none()) {
            Some(Binding::Input(datum)) => {
                let term = self.import(datum, span)?;
                Symbol::Variable(self.holding(term.kind, term, span)?)
            }
            Some(Binding::Array(input)) => {
                Symbol::Array(self.input_array(&input, Kind::of(input.ty, span)?, span)?)
            }
            _ => return Ok(()),
        };
        self.inputs.declare(name, span, symbol)
    }

    // Looking up.

    /// What the text, the host or the language means by a name that is used at `span`.
    pub fn symbol(&mut self, name: &str, span: Span) -> Result<Option<Symbol<'a>>> {
        let Frame { names, module, is_formula, .. } = &self.calls.frame;
        let (module, is_formula) = (*module, *is_formula);
        if let Some(symbol) = names.get(name) {
            return Ok(Some(symbol.clone()));
        }
        let is_known = |global: &Global| !(is_formula && global.is_in_place);
        let mut found = self.globals_named(name, |it| is_known(it) && it.owner.module == module);
        if found.is_empty() {
            let is_visible = |owner: Owner| owner.is_public || owner.module.is_none();
            found = self.globals_named(name, |it| is_known(it) && is_visible(it.owner));
        }
        if !found.is_empty() {
            return self.global(&found, span).map(Some);
        } else if let Some(input) = self.inputs.get(name).filter(|_| is_formula) {
            return Ok(Some(input.clone()));
        }
        let datum = match self.cx.lookup(name).filter(|_| !grammar::is_keyword(name)) {
            Some(Binding::Function(host)) => return Ok(Some(Symbol::Host(host))),
            Some(Binding::Constant(datum)) => Some(datum),
            _ => builtins::constant(&mut self.cx.ir, name),
        };
        datum.map(|datum| self.constant(datum, span)).transpose()
    }

    fn constant(&mut self, datum: Datum, span: Span) -> Result<Symbol<'a>> {
        let term = self.import(datum, span)?;
        Ok(Symbol::Constant(term.kind, self.cx.ir.known(term.value).unwrap_or_default()))
    }

    /// The module that a name stands for, unless a variable hides it.
    pub fn module(&self, name: &str) -> Option<usize> {
        let found = self.program.modules.iter().position(|it| Case::Ignored.is_same(it, name));
        found.filter(|_| self.calls.frame.names.get(name).is_none())
    }

    pub fn member(&mut self, module: usize, name: Span) -> Result<Symbol<'a>> {
        let (text, is_inside) = (self.tree.text(name), self.calls.frame.module == Some(module));
        let is_visible =
            |owner: Owner| owner.module == Some(module) && (owner.is_public || is_inside);
        match &self.globals_named(text, |global| is_visible(global.owner))[..] {
            [] => Err(self.unknown(text).or_at(name)),
            found => self.global(found, name),
        }
    }

    fn namesakes(&self, name: &str) -> &[usize] {
        self.globals.by_name.get(&*Case::Ignored.key(name)).map_or(&[], Vec::as_slice)
    }

    fn globals_named(&self, name: &str, is_wanted: impl Fn(&Global) -> bool) -> Vec<usize> {
        self.namesakes(name)
            .iter()
            .copied()
            .filter(|&at| is_wanted(&self.globals.all[at]))
            .collect()
    }

    /// The meaning of the globals of one name that can be seen.
    fn global(&mut self, found: &[usize], span: Span) -> Result<Symbol<'a>> {
        self.cx.spend(found.len(), span)?;
        let (index, all) = (found[0], &self.globals.all);
        let Global { name, owner, meaning, .. } = &all[index];
        if found.iter().any(|&other| all[other].owner.module != owner.module) {
            return Err(ErrorKind::UnknownName
                .at(span, format!("more than one module has a `{name}`"))
                .with_hint(format!("say which, as in `Module.{name}`")));
        }
        let (declared, symbol) = match meaning {
            Meaning::Declared(declared, symbol) => (*declared, symbol.clone()),
            Meaning::Pending => {
                return Err(ErrorKind::Syntax.at(span, format!("`{name}` is defined by itself")));
            }
            Meaning::Procedure(_) => {
                let number = |&at: &usize| match all[at].meaning {
                    Meaning::Procedure(number) => Some(number),
                    _ => None,
                };
                return Ok(Symbol::Procedures(found.iter().filter_map(number).collect()));
            }
        };
        match symbol {
            Some(constant @ Symbol::Constant(..)) => Ok(constant),
            None if declared.is_constant => self.initialise_global(index, declared),
            Some(symbol) if !self.bodies.is_inside && !self.is_in_memory(declared) => Ok(symbol),
            _ => Ok(self.lasting(index, declared)),
        }
    }

    /// A global in memory.
    fn lasting(&mut self, index: usize, declared: &Declaration) -> Symbol<'a> {
        let &Declaration { name: declaration, kind, rank, .. } = declared;
        let address = match self.is_in_memory(declared) {
            true => storage::lasting_block(
                &mut self.cx.ir,
                index,
                variables::size(kind, rank),
                declaration,
            ),
            false => self.addressed.request(&mut self.cx.ir, declaration),
        };
        let place = Place { kind, declaration, home: Home::Memory(address) };
        match rank {
            0 if declared.is_constant => Symbol::ReadOnly(place),
            0 => Symbol::Variable(place),
            _ => Symbol::Array(Array {
                kind,
                rank,
                declaration,
                elements: Elements::Resizable(address),
            }),
        }
    }

    pub fn unknown(&mut self, name: &str) -> Error {
        let (plain, is) = (self.cx.unknown_name(name, []), |word| name.eq_ignore_ascii_case(word));
        let is_private = |global: &Global| global.owner.module.is_some() && !global.owner.is_public;
        let hint = if is("IIf") {
            grammar::HOW_TO_CHOOSE
        } else if is("If") {
            return grammar::misplaced_choice();
        } else if is("UBound") {
            "write `a.GetUpperBound(0)`"
        } else if builtins::function(name).is_some() {
            "as a function, it needs arguments"
        } else if !self.globals_named(name, is_private).is_empty() {
            "a module has it, but not as `Public`"
        } else if !self.calls.frame.is_formula && self.cx.lookup(name).is_some() {
            "a procedure cannot see the formula's inputs: pass it as an argument"
        } else {
            let declared =
                self.calls.frame.names.names().chain(self.globals.all.iter().map(|it| it.name));
            let known = declared.filter(|known| !Case::Ignored.is_same(known, name));
            return self.cx.unknown_name(name, known.chain(builtins::names()));
        };
        plain.with_hint(hint)
    }
}
