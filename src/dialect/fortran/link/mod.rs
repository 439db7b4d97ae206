//! Finds what each name refers to, starting at the entry and going only as far as it reaches.
//!
//! Nothing here has a type or a value yet, so it serves both to list a text's inputs and to lower it.
//! `lookup` searches scopes and modules, `walk` goes through the statements, and `usage` works out
//! from what the walk has seen which variables need a value from outside.

mod entry;
mod lookup;
pub mod usage;
mod walk;

use std::collections::{HashMap, HashSet, VecDeque};

use super::library::Intrinsic;
use super::parse::program::{Program, Role, SymbolId, UnitId};
use crate::dialect::Environment;
use crate::error::{ErrorKind, Result, Span};
use crate::limits;
use crate::names::Case;
use crate::syntax::NodeId;
pub use lookup::implicit_type;
use usage::Event;

#[derive(Default)]
pub struct Links {
    /// The formula, or the entry of a text of definitions.
    pub root: UnitId,
    /// The units whose declarations count: those reached, and those with `DATA` for their `COMMON`.
    pub units: Vec<UnitId>,
    /// The symbols that those units need.
    pub symbols: Vec<SymbolId>,
    /// The symbol of each name, and that of the kind of a number such as `1_DP`.
    pub symbol_at: HashMap<NodeId, SymbolId>,
    /// What each name stands for that is called, or is passed to be called.
    pub callee_at: HashMap<NodeId, Callee>,
    /// The variables that have a first value from `DATA` or from their declaration.
    pub initialized: HashSet<SymbolId>,
    /// For each procedure, the local arrays whose sizes depend on its arguments.
    pub automatic: HashMap<UnitId, Vec<SymbolId>>,
    /// For each unit, what its declarations read, and then what its statements do.
    events: Vec<[Vec<Event>; 2]>,
}

#[derive(Clone, Copy)]
pub enum Callee {
    Unit(UnitId),
    /// One of the procedures of a generic name.
    Generic,
    StatementFunction,
    /// Whatever is passed for this dummy.
    Dummy,
    Host,
    Intrinsic(Intrinsic),
    Undefined,
}

/// Adds the undeclared names to the program's symbols, and its statement functions.
pub fn link(
    program: &mut Program,
    environment: &Environment,
    source_bytes: usize,
) -> Result<Links> {
    let root = entry::root(program, environment)?;
    let mut globals = HashMap::new();
    for (id, unit) in program.units.iter().enumerate() {
        let key = (Case::Ignored.key(unit.name).into_owned(), unit.role == Role::Module);
        globals.entry(key).or_insert_with(Vec::new).push(id);
    }
    let arrays = environment.inputs.iter().filter(|input| !input.dims.is_empty());
    let key = |name: &str| Case::Ignored.key(name).into_owned();
    let mut linker = Linker {
        links: Links {
            root,
            events: vec![Default::default(); program.units.len()],
            ..Links::default()
        },
        is_reached: vec![false; program.units.len()],
        program,
        globals,
        host_arrays: arrays.map(|input| key(&input.name)).collect(),
        host_functions: environment.functions.iter().map(|function| key(&function.name)).collect(),
        waiting: VecDeque::new(),
        needed: HashSet::new(),
        unspecified: VecDeque::new(),
        expansions: HashMap::new(),
        budget: Budget::new(source_bytes),
    };
    linker.reach(root)?;
    linker.walk_all()?;
    Ok(linker.links)
}

struct Linker<'p, 's> {
    program: &'p mut Program<'s>,
    links: Links,
    /// The units by key, and by whether they are modules.
    globals: HashMap<(String, bool), Vec<UnitId>>,
    host_arrays: HashSet<String>,
    host_functions: HashSet<String>,
    is_reached: Vec<bool>,
    /// The units that are reached, and not yet walked.
    waiting: VecDeque<UnitId>,
    needed: HashSet<SymbolId>,
    /// The needed symbols whose declarations are not yet walked.
    unspecified: VecDeque<SymbolId>,
    /// What a call of each statement function does.
    expansions: HashMap<SymbolId, Vec<Event>>,
    budget: Budget,
}

impl Linker<'_, '_> {
    fn reach(&mut self, id: UnitId) -> Result<()> {
        if let Some(fault) = &self.program.units[id].fault {
            return Err(fault.clone());
        }
        if !std::mem::replace(&mut self.is_reached[id], true) {
            self.waiting.push_back(id);
        }
        Ok(())
    }
}

/// Keeps the work of linking in step with the length of the text.
struct Budget(usize);

impl Budget {
    fn new(source_bytes: usize) -> Budget {
        Budget(8 * limits::compile_steps(source_bytes))
    }

    fn spend(&mut self, steps: usize, span: Span) -> Result<()> {
        let spent = || ErrorKind::Limit.at(span, "the formula expands to too many operations");
        self.0 = self.0.checked_sub(steps).ok_or_else(spent)?;
        Ok(())
    }
}
