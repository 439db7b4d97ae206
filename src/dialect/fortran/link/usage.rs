//! Which variables are read before they are assigned, on some path through the jumps and the calls.
//! Those are the inputs.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::{Budget, Links};
use crate::dialect::Environment;
use crate::dialect::fortran::parse::program::{
    Class, FORMULA, Program, Role, SymbolId, Target, UnitId,
};
use crate::error::{Result, Span};
use crate::limits;

/// One thing that a unit does, as far as it bears on its variables.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Event {
    Read(SymbolId, Span),
    /// Asks for a variable's type or size, as `KIND` does.
    Inquire(SymbolId, Span),
    Write {
        symbol: SymbolId,
        is_whole: bool,
    },
    /// Has the variables that are passed, each with its dummy. If it is not sure, it may not happen.
    Call {
        procedure: UnitId,
        arguments: Vec<(SymbolId, Argument)>,
        is_sure: bool,
    },
    Place(Target),
    /// May go to a target.
    Jump(Target),
    /// Does not go on.
    Halt,
}

impl Event {
    pub fn symbol(&self) -> Option<SymbolId> {
        if let Event::Read(id, _) | Event::Inquire(id, _) = *self { Some(id) } else { None }
    }
}

/// A variable, or a part of one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Argument {
    pub symbol: SymbolId,
    pub span: Span,
    pub is_whole: bool,
}

/// A read that can see the value which its variable had at the start.
#[derive(Clone, Copy)]
pub struct Read {
    pub symbol: SymbolId,
    pub span: Span,
    /// Whether no assignment comes before it on any path, so that it can see nothing else.
    pub is_sure: bool,
}

/// The names that `COMMON` and `EQUIVALENCE` give to the same storage.
#[derive(Default)]
pub struct Aliases {
    /// For each such name, the first that has just the same storage, and the first that it overlaps.
    pub firsts: HashMap<SymbolId, (SymbolId, SymbolId)>,
}

impl Aliases {
    pub fn same(&self, id: SymbolId) -> SymbolId {
        self.firsts.get(&id).map_or(id, |&(same, _)| same)
    }

    pub fn overlapping(&self, id: SymbolId) -> SymbolId {
        self.firsts.get(&id).map_or(id, |&(_, overlapping)| overlapping)
    }
}

#[derive(Default)]
pub struct Usage {
    /// In order: the entry's dummies, and the variables of the formula, of `COMMON` and of modules.
    /// One that is not sure may be left out, and then starts as zero.
    pub inputs: Vec<Read>,
    written: HashSet<SymbolId>,
    /// The storage that something writes or initializes.
    set: HashSet<SymbolId>,
    pub aliases: Aliases,
}

impl Usage {
    pub fn is_written(&self, id: SymbolId) -> bool {
        self.written.contains(&id)
    }

    pub fn is_set(&self, id: SymbolId) -> bool {
        self.set.contains(&self.aliases.overlapping(id))
    }
}

pub fn trace(
    program: &Program,
    links: &Links,
    aliases: Aliases,
    environment: &Environment,
    source_bytes: usize,
) -> Result<Usage> {
    let units = links.units.iter().map(|&id| &program.units[id]);
    let common = units.flat_map(|unit| &unit.common).map(|&(_, member)| member);
    let mut tracer = Tracer {
        program,
        links,
        common: common.map(|member| aliases.overlapping(member)).collect(),
        aliases: &aliases,
        summaries: HashMap::new(),
        written: HashSet::new(),
        budget: Budget::new(source_bytes),
    };
    let summary = tracer.summary(links.root)?;
    let Tracer { written, common, .. } = tracer;
    let initialized: HashSet<_> =
        links.initialized.iter().map(|&id| aliases.overlapping(id)).collect();
    let set = written
        .iter()
        .map(|&id| aliases.overlapping(id))
        .chain(initialized.iter().copied())
        .collect();
    let mut usage = Usage { inputs: Vec::new(), written, set, aliases };

    // What is given out without being assigned on every path is given out as it came in.
    let root = &program.units[links.root];
    let last = program.last_assignment().filter(|_| links.root == FORMULA && root.value.is_none());
    let mut outputs = Vec::from_iter(last.and_then(|line| links.symbol_at.get(&line.target)));
    outputs.extend(environment.outputs.iter().filter_map(|name| root.names.get(name)));
    let is_kept = |id: SymbolId| !summary.assigned.contains(&usage.aliases.same(id));
    let unsure =
        |symbol: SymbolId| Read { symbol, span: program.symbols[symbol].span, is_sure: false };

    let reads: HashMap<SymbolId, Read> =
        summary.reads.iter().map(|read| (read.symbol, *read)).collect();
    let mut inputs = Vec::from_iter(root.dummies.iter().filter_map(|&id| {
        let symbol = &program.symbols[id];
        let read = reads
            .get(&id)
            .map(|&read| Read { is_sure: read.is_sure && !symbol.is_optional, ..read });
        let is_listed = root.role == Role::Function || is_kept(id) && !symbol.is_intent_out;
        read.filter(|_| !symbol.is_intent_out).or(is_listed.then(|| unsure(id)))
    }));
    let kept = outputs.into_iter().copied().filter(|&id| is_kept(id) && !reads.contains_key(&id));
    for read in summary.reads.iter().copied().chain(kept.map(unsure)) {
        let (symbol, storage) =
            (&program.symbols[read.symbol], usage.aliases.overlapping(read.symbol));
        let is_global =
            common.contains(&storage) || program.units[symbol.unit].role == Role::Module;
        if symbol.class == Class::Variable && !initialized.contains(&storage) {
            match is_global {
                true => inputs.push(Read { is_sure: !usage.is_set(read.symbol), ..read }),
                false if symbol.unit == FORMULA => inputs.push(read),
                false => {}
            }
        }
    }
    usage.inputs = inputs;
    Ok(usage)
}

/// What a call of a unit does to the variables that its caller can know of.
#[derive(Default)]
struct Summary {
    reads: Vec<Read>,
    /// What it may write.
    writes: HashSet<SymbolId>,
    /// What it has assigned whenever it returns.
    assigned: HashSet<SymbolId>,
}

struct Tracer<'t> {
    program: &'t Program<'t>,
    links: &'t Links,
    aliases: &'t Aliases,
    common: HashSet<SymbolId>,
    summaries: HashMap<UnitId, Rc<Summary>>,
    written: HashSet<SymbolId>,
    budget: Budget,
}

impl Tracer<'_> {
    fn summary(&mut self, id: UnitId) -> Result<Rc<Summary>> {
        if let Some(known) = self.summaries.get(&id) {
            return Ok(Rc::clone(known));
        }
        // Recursion finds this, and is refused when it is lowered.
        self.summaries.insert(id, Rc::default());
        let mut sweep =
            Sweep { arrivals: vec![None; self.program.units[id].targets], ..Sweep::default() };
        loop {
            (sweep.here, sweep.is_stale) = (Some(Assigned::default()), false);
            sweep.passed.clear();
            for event in self.links.events[id].iter().flatten() {
                let work = limits::with_stack(|| self.apply(&mut sweep, event))?;
                self.budget.spend(work, self.program.units[id].span)?;
            }
            if !sweep.is_stale {
                break;
            }
        }

        let is_seen = |symbol: &SymbolId| {
            let own = &self.program.symbols[*symbol];
            own.unit != id
                || id == FORMULA
                || own.class == Class::Dummy
                || self.common.contains(&self.aliases.overlapping(*symbol))
        };
        let assigned = sweep
            .numbers
            .iter()
            .filter(|(_, number)| sweep.here.as_ref().is_none_or(|end| end.always.has(**number)));
        let summary = Rc::new(Summary {
            assigned: assigned
                .map(|(&symbol, _)| symbol)
                .filter(|it| sweep.writes.contains(it))
                .filter(is_seen)
                .collect(),
            reads: sweep.reads.into_iter().filter(|read| is_seen(&read.symbol)).collect(),
            writes: sweep.writes.into_iter().filter(is_seen).collect(),
        });
        self.summaries.insert(id, Rc::clone(&summary));
        Ok(summary)
    }

    /// Gives the work that it has taken.
    fn apply(&mut self, sweep: &mut Sweep, event: &Event) -> Result<usize> {
        match *event {
            Event::Read(symbol, span) => {
                sweep.read(self.aliases, Read { symbol, span, is_sure: true })
            }
            Event::Inquire(symbol, span) if self.program.symbols[symbol].unit == FORMULA => {
                let is_sure = !self.program.symbols[symbol].is_declared;
                sweep.read(self.aliases, Read { symbol, span, is_sure });
            }
            Event::Inquire(..) => {}
            Event::Write { symbol, is_whole } => self.write(sweep, symbol, is_whole),
            Event::Call { procedure, ref arguments, is_sure } => {
                return self.call(sweep, procedure, arguments, is_sure);
            }
            Event::Place(target) => {
                sweep.arrive(target);
                sweep.here.clone_from(&sweep.arrivals[target]);
                sweep.passed.insert(target);
                return Ok(1 + sweep.numbers.len() / 16);
            }
            Event::Jump(target) => {
                sweep.arrive(target);
                return Ok(1 + sweep.numbers.len() / 16);
            }
            Event::Halt => sweep.here = None,
        }
        Ok(1)
    }

    fn call(
        &mut self,
        sweep: &mut Sweep,
        procedure: UnitId,
        arguments: &[(SymbolId, Argument)],
        is_sure: bool,
    ) -> Result<usize> {
        let (summary, symbols) = (self.summary(procedure)?, &self.program.symbols);
        let passed: HashMap<SymbolId, Argument> = arguments.iter().copied().collect();
        // What one of the callee's variables is here, unless it is only an expression's value.
        let actual = |symbol: SymbolId, span| match symbols[symbol].unit == procedure
            && symbols[symbol].class == Class::Dummy
        {
            true => passed.get(&symbol).copied(),
            false => Some(Argument { symbol, span, is_whole: true }),
        };
        for read in &summary.reads {
            if let Some(Argument { symbol, span, .. }) = actual(read.symbol, read.span) {
                sweep.read(self.aliases, Read { symbol, span, ..*read });
            }
        }
        for &(_, Argument { symbol, span, .. }) in
            arguments.iter().filter(|(dummy, _)| !summary.writes.contains(dummy))
        {
            // It is passed to be read, even where only its size is.
            sweep.read(
                self.aliases,
                Read { symbol, span, is_sure: symbols[symbol].unit == FORMULA },
            );
        }
        for &written in summary.writes.iter().filter(|&&id| !symbols[id].is_by_value) {
            if let Some(Argument { symbol, is_whole, .. }) = actual(written, Span::default()) {
                self.write(
                    sweep,
                    symbol,
                    is_sure && is_whole && summary.assigned.contains(&written),
                );
            }
        }
        Ok(1 + 4 * (summary.reads.len() + summary.writes.len() + arguments.len()))
    }

    fn write(&mut self, sweep: &mut Sweep, symbol: SymbolId, is_whole: bool) {
        let same = self.aliases.same(symbol);
        self.written.insert(symbol);
        sweep.writes.insert(same);
        let number = sweep.number(same);
        if let Some(here) = &mut sweep.here {
            here.ever.insert(number);
            if is_whole {
                here.always.insert(number);
            }
        }
    }
}

/// A pass over one unit's events, in the order of its text. It is repeated while a jump back brings news.
#[derive(Default)]
struct Sweep {
    /// None where no path leads.
    here: Option<Assigned>,
    arrivals: Vec<Option<Assigned>>,
    passed: HashSet<Target>,
    is_stale: bool,
    /// Each variable's place in the sets.
    numbers: HashMap<SymbolId, usize>,
    reads: Vec<Read>,
    /// Each variable's place among the reads.
    positions: HashMap<SymbolId, usize>,
    writes: HashSet<SymbolId>,
}

/// The variables that have been assigned on every path to some place, and on any.
#[derive(Clone, Default)]
struct Assigned {
    always: Bits,
    ever: Bits,
}

impl Sweep {
    fn number(&mut self, symbol: SymbolId) -> usize {
        let next = self.numbers.len();
        *self.numbers.entry(symbol).or_insert(next)
    }

    fn read(&mut self, aliases: &Aliases, read: Read) {
        let same = aliases.same(read.symbol);
        let number = self.number(same);
        let Some(here) = self.here.as_ref().filter(|here| !here.always.has(number)) else { return };
        let read = Read { is_sure: read.is_sure && !here.ever.has(number), ..read };
        let position = *self.positions.entry(same).or_insert(self.reads.len());
        match self.reads.get_mut(position) {
            None => self.reads.push(read),
            Some(known) if read.is_sure && !known.is_sure => *known = read,
            Some(_) => {}
        }
    }

    fn arrive(&mut self, target: Target) {
        let Some(here) = &self.here else { return };
        let is_news = match &mut self.arrivals[target] {
            Some(known) => {
                known.ever.unite(&here.ever);
                known.always.intersect(&here.always)
            }
            first => first.replace(here.clone()).is_none(),
        };
        self.is_stale |= is_news && self.passed.contains(&target);
    }
}

#[derive(Clone, Default)]
struct Bits(Vec<u64>);

impl Bits {
    fn has(&self, bit: usize) -> bool {
        self.0.get(bit / 64).is_some_and(|word| word >> (bit % 64) & 1 == 1)
    }

    fn insert(&mut self, bit: usize) {
        self.0.resize(self.0.len().max(bit / 64 + 1), 0);
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    fn unite(&mut self, other: &Bits) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word |= other);
    }

    /// Says whether any bit is lost.
    fn intersect(&mut self, other: &Bits) -> bool {
        let others = other.0.iter().chain(std::iter::repeat(&0));
        let words = self.0.iter_mut().zip(others);
        words.fold(false, |is_lost, (word, other)| {
            is_lost | (std::mem::replace(word, *word & other) != *word)
        })
    }
}
