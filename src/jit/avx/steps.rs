//! Instructions over virtual registers, for one vector of rows.
//!
//! If the kernel has any 64-bit value, its 32-bit values fill half a register.

use std::collections::HashMap;

use super::Width;
use super::encode::Operand;
use super::opcodes::Opcode;
use crate::ir::{Ty, Word};
pub(super) use crate::jit::vector_math::PART as BUFFER_PART;
use crate::jit::{Stream, Streams};
use crate::math::Function;

/// A virtual register: an index into [`Steps::homes`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Virtual(pub usize);

/// Memory that a vector can be read from or written to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Memory {
    Constant(usize),
    /// The current rows of a column, `row_offset` rows on. Of a uniform one, always the first.
    Column {
        stream: Stream,
        ty: Ty,
        row_offset: usize,
    },
    /// A part of the buffer for calls, `row_offset` rows on.
    Buffer {
        part: usize,
        ty: Ty,
        row_offset: usize,
    },
    Spill(usize),
}

pub(super) enum Item {
    Step(Step),
    /// Loads two rows of a table into a register.
    Rows(Virtual, Rows),
    /// Begins a loop, unless no lane of the guard is set.
    Begin {
        guard: Option<Virtual>,
        variables: Vec<Variable>,
    },
    /// Ends a trip, and makes another if any lane of `again` is set.
    End {
        again: Option<Virtual>,
        steps: u32,
        nexts: Vec<Virtual>,
    },
    /// Computes the result in the buffer from the operands there.
    Call(Function, Ty),
}

/// Rows of 16 bytes, from the table that starts at this constant. The lowest byte of each lane of `offsets`
/// says where one is. They are those of `lane`, and of the lane that is two further.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Rows {
    pub table: usize,
    pub offsets: Virtual,
    pub lane: usize,
}

impl Item {
    pub fn each_source(&self, mut take: impl FnMut(Virtual)) {
        match self {
            Item::Rows(_, rows) => take(rows.offsets),
            Item::Step(step) => step.sources.into_iter().flatten().for_each(take),
            Item::Begin { guard, variables } => {
                variables.iter().map(|variable| variable.first).chain(*guard).for_each(take)
            }
            Item::End { again, nexts, .. } => nexts.iter().copied().chain(*again).for_each(take),
            Item::Call(..) => {}
        }
    }

    /// The value that it is for, unless it has an effect.
    pub fn result(&self) -> Option<Virtual> {
        match *self {
            Item::Step(Step { target: Target::Register(result), .. }) | Item::Rows(result, _) => {
                Some(result)
            }
            _ => None,
        }
    }

    pub fn as_step(&self) -> Option<&Step> {
        if let Item::Step(step) = self { Some(step) } else { None }
    }
}

/// A place that a loop keeps a value in. It starts as `first`, and is `inside` during a trip. Each trip
/// ends by making it `next`, and then it is `after`.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub first: Virtual,
    pub inside: Virtual,
    pub next: Virtual,
    pub after: Virtual,
    pub is_mask: bool,
}

/// The words of the tables, or of local memory, that a step indexes with its second source.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub is_local: bool,
    pub start: u32,
    pub len: u32,
    /// Whether all lanes have one index.
    pub is_uniform: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub opcode: Opcode,
    /// The length of its vectors.
    pub bytes: usize,
    pub target: Target,
    /// The operand in `vvvv`, the one that may be memory, and the third that some forms have.
    pub sources: [Option<Virtual>; 3],
    pub immediate: Option<u8>,
    pub access: Option<Access>,
}

impl Step {
    pub fn new(
        opcode: Opcode,
        bytes: usize,
        target: Target,
        sources: [Option<Virtual>; 3],
    ) -> Step {
        Step { opcode, bytes, target, sources, immediate: None, access: None }
    }
}

/// What makes two steps give the same value.
type Key = (Opcode, usize, [Option<Virtual>; 3], Option<u8>);

#[derive(Clone, Copy)]
pub(super) enum Target {
    Register(Virtual),
    Memory(Memory),
    /// The memory of its [`Access`].
    Indexed,
    /// The register that gathers alarms, which is also the first operand.
    Alarm,
}

pub(super) struct Steps {
    pub width: Width,
    /// The integer type with the widest lanes, which a Boolean has too.
    pub mask_ty: Ty,
    /// The words of local memory for each row.
    pub locals: usize,
    /// See [`Streams::may_give_up`].
    pub may_give_up: bool,
    /// The columns that [are summed](Streams::are_summed).
    pub summed: Vec<usize>,
    /// The lanes that are making the trip, inside a loop.
    pub active: Option<Virtual>,
    pub list: Vec<Item>,
    /// For each virtual register, the memory that has its value from the start.
    pub homes: Vec<Option<Memory>>,
    pub constants: Vec<Vec<u8>>,
    pooled: HashMap<Vec<u8>, Virtual>,
    shared: HashMap<Key, Virtual>,
    shared_rows: HashMap<Rows, Virtual>,
    /// What each negated float is the negation of.
    pub negations: HashMap<Virtual, Virtual>,
}

impl Steps {
    pub fn new(width: Width, mask_ty: Ty, locals: usize, streams: &Streams) -> Steps {
        Steps {
            width,
            mask_ty,
            locals,
            may_give_up: streams.may_give_up,
            summed: if streams.are_summed { streams.results.clone() } else { Vec::new() },
            active: None,
            list: Vec::new(),
            homes: Vec::new(),
            constants: Vec::new(),
            pooled: HashMap::new(),
            shared: HashMap::new(),
            shared_rows: HashMap::new(),
            negations: HashMap::new(),
        }
    }

    pub fn is_only_arithmetic(&self) -> bool {
        self.list
            .iter()
            .all(|item| matches!(item, Item::Step(Step { access: None, .. }) | Item::Rows(..)))
    }

    /// Whether one register can stand for this in all rows. The bytes of a Boolean must stay in memory.
    pub fn is_invariant(&self, register: Virtual) -> bool {
        match self.homes[register.0] {
            Some(Memory::Column { stream, ty, .. }) => stream.is_uniform && ty != Ty::Bool,
            home => matches!(home, Some(Memory::Constant(_))),
        }
    }

    /// The length of the vector that an operand has.
    pub fn bytes_at(&self, operand: Operand) -> usize {
        match operand {
            Operand::Memory(Memory::Column { ty, .. } | Memory::Buffer { ty, .. }) => {
                self.bytes(ty)
            }
            _ => self.width.bytes(),
        }
    }

    pub fn rows(&self) -> usize {
        self.width.bytes() / self.mask_ty.bytes()
    }

    /// The length of a vector of `lane`. None is shorter than 16 bytes.
    pub fn bytes(&self, lane: Ty) -> usize {
        (lane.bytes() * self.rows()).max(16)
    }

    pub fn register(&mut self, home: Option<Memory>) -> Virtual {
        self.homes.push(home);
        Virtual(self.homes.len() - 1)
    }

    /// `word` in every lane.
    pub fn constant(&mut self, lane: Ty, word: Word) -> Virtual {
        self.pool(word.to_le_bytes()[..lane.bytes()].repeat(self.width.bytes() / lane.bytes()))
    }

    pub fn pool(&mut self, bytes: Vec<u8>) -> Virtual {
        self.pooled.get(&bytes).copied().unwrap_or_else(|| {
            let register = self.register(Some(Memory::Constant(self.constants.len())));
            self.constants.push(bytes.clone());
            self.pooled.insert(bytes, register);
            register
        })
    }

    /// The first of a run of constants that hold `bytes`.
    pub fn table(&mut self, bytes: &[u8]) -> usize {
        let parts: Vec<Vec<u8>> = bytes.chunks(self.width.bytes()).map(Vec::from).collect();
        self.constants.windows(parts.len()).position(|run| run == parts).unwrap_or_else(|| {
            let first = self.constants.len();
            self.constants.extend(parts);
            first
        })
    }

    pub fn load_rows(&mut self, rows: Rows) -> Virtual {
        self.shared_rows.get(&rows).copied().unwrap_or_else(|| {
            let result = self.register(None);
            self.list.push(Item::Rows(result, rows));
            self.shared_rows.insert(rows, result);
            result
        })
    }

    /// Adds an instruction on vectors of `lane`, unless an earlier one gives its value.
    pub fn push(
        &mut self,
        opcode: Opcode,
        lane: Ty,
        sources: [Option<Virtual>; 3],
        immediate: Option<u8>,
    ) -> Virtual {
        let key @ (_, bytes, ..) = (opcode, self.bytes(lane), sources, immediate);
        self.shared.get(&key).copied().unwrap_or_else(|| {
            let result = self.register(None);
            let step = Step::new(opcode, bytes, Target::Register(result), sources);
            self.list.push(Item::Step(Step { immediate, ..step }));
            self.shared.insert(key, result);
            result
        })
    }

    /// Adds an instruction that is never shared.
    pub fn effect(
        &mut self,
        opcode: Opcode,
        bytes: usize,
        target: Target,
        sources: [Option<Virtual>; 3],
    ) {
        self.list.push(Item::Step(Step::new(opcode, bytes, target, sources)));
    }

    /// What was computed in a loop is gone after it.
    pub fn forget_shared(&mut self) {
        (self.shared, self.shared_rows, self.negations) = Default::default();
    }

    pub fn one(&mut self, opcode: Opcode, lane: Ty, a: Virtual) -> Virtual {
        self.push(opcode, lane, [None, Some(a), None], None)
    }

    pub fn two(&mut self, opcode: Opcode, lane: Ty, a: Virtual, b: Virtual) -> Virtual {
        self.push(opcode, lane, [Some(a), Some(b), None], None)
    }

    /// Like `two`, with a constant.
    pub fn with(&mut self, opcode: Opcode, lane: Ty, a: Virtual, word: Word) -> Virtual {
        let b = self.constant(lane, word);
        self.two(opcode, lane, a, b)
    }
}
