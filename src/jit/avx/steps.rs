//! Instructions over virtual registers, for one vector of rows.
//!
//! If the kernel has any 64-bit value, its 32-bit values fill half a register.

use std::collections::HashMap;

use super::Width;
use super::opcodes::Opcode;
use crate::ir::{Ty, Word};
use crate::jit::Stream;

/// A virtual register: an index into [`Steps::homes`].
#[derive(Clone, Copy, PartialEq)]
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
    Spill(usize),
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
}

#[derive(Clone, Copy)]
pub(super) enum Target {
    Register(Virtual),
    Memory(Memory),
    /// The register that gathers alarms, which is also the first operand.
    Alarm,
}

pub(super) struct Steps {
    pub width: Width,
    /// The integer type with the widest lanes, which a Boolean has too.
    pub mask_ty: Ty,
    pub list: Vec<Step>,
    /// For each virtual register, the memory that has its value from the start.
    pub homes: Vec<Option<Memory>>,
    pub constants: Vec<Vec<u8>>,
    pooled: HashMap<Vec<u8>, Virtual>,
}

impl Steps {
    pub fn new(width: Width, mask_ty: Ty) -> Steps {
        let (list, homes, constants, pooled) = Default::default();
        Steps { width, mask_ty, list, homes, constants, pooled }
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

    /// Adds an instruction on vectors of `lane`.
    pub fn push(
        &mut self,
        opcode: Opcode,
        lane: Ty,
        sources: [Option<Virtual>; 3],
        immediate: Option<u8>,
    ) -> Virtual {
        let result = self.register(None);
        let (bytes, target) = (self.bytes(lane), Target::Register(result));
        self.list.push(Step { opcode, bytes, target, sources, immediate });
        result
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
