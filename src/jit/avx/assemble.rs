//! The function around the vector instructions, and its bytes.
//!
//! | Register | Holds |
//! |---|---|
//! | `rdi` | the addresses of the columns |
//! | `rdx` | the number of rows |
//! | `rcx` | the current row |
//! | `rsi`, `r8` to `r11` | the addresses of five columns |
//! | `rax` | the address of whichever other column was used last, or an index |
//! | vector 0 | the alarms so far |
//! | `r12`, `r13` | the addresses of the tables and of local memory, if it has more than arithmetic |
//! | `r14`, `rbx` | then also the steps that each turn may take, and those that this one has left |
//! | `r15` | the address of the constants, if it looks among them for a math function's rows |
//!
//! The buffer for calls and the spill slots are on the stack, and the constants follow the code.

use std::collections::HashSet;

use super::Width;
use super::encode::{ALARM, Base, Instruction, MASKS, Operand, Register};
use super::opcodes::{TEST, TEST_MASK, XOR};
use super::steps::{BUFFER_PART, Memory};
use crate::ir::Ty;
use crate::jit::{PLACE_IN_LANE, vector_math};
use crate::math::Function;

const OWN_BASES: [Base; 5] =
    [Base("rsi", 6), Base("r8", 8), Base("r9", 9), Base("r10", 10), Base("r11", 11)];
pub(super) const SHARED_BASE: Base = Base("rax", 0);
pub(super) const TABLES: Base = Base("r12", 12);
pub(super) const LOCALS: Base = Base("r13", 13);
pub(super) const CONSTANTS: Base = Base("r15", 15);

/// The labels of the next turn, and of the way out. Those of loops follow.
const TOP: usize = 0;
const OUT_OF_STEPS: usize = 1;

/// A CPU foresees the next rows of about this many columns. With more, the loop has to ask for them.
const FOLLOWED_COLUMNS: usize = 12;

/// A line of the function.
#[derive(Clone, Copy)]
pub(super) enum Line {
    /// With the base of its column, if it has one.
    Vector(Instruction, Base),
    /// Loads the address of a column.
    Address(Base, usize),
    AddressOfConstants,
    /// Starts to load the line at `base + scale * rcx + offset` into the second-level cache.
    Prefetch {
        base: Base,
        scale: usize,
        offset: usize,
    },
    /// Loads one byte of a spill slot into `rax`.
    SpilledByte {
        slot: usize,
        byte: usize,
    },
    /// Instructions with no variable part: their text and their bytes.
    Fixed(&'static str, &'static [u8]),
    /// One that ends in a 32-bit number, which stands for the `#` in its text.
    Numbered(&'static str, &'static [u8], i32),
    /// Calls [`vector_math`].
    Call(Function, Ty),
    Label(usize),
    Jump(Test, usize),
}

/// The condition of a jump, as the last byte of its opcode.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Test {
    Below = 0x82,
    Zero = 0x84,
    NotZero = 0x85,
}

/// A compiled loop over columns.
pub(in crate::jit) struct Loop {
    pub(super) width: Width,
    pub(super) constants: Vec<Vec<u8>>,
    pub(super) spills: usize,
    pub(super) before: Vec<Line>,
    pub(super) turn: Vec<Line>,
    /// The column that is local memory, if the kernel has more than arithmetic.
    pub(super) locals: Option<usize>,
    /// The columns that are summed.
    pub(super) summed: Vec<usize>,
    rows_per_turn: usize,
    loops: usize,
}

impl Loop {
    pub(super) fn new(width: Width, rows_per_turn: usize, constants: Vec<Vec<u8>>) -> Loop {
        let (before, turn, summed) = Default::default();
        Loop {
            width,
            constants,
            spills: 0,
            before,
            turn,
            locals: None,
            summed,
            rows_per_turn,
            loops: 0,
        }
    }

    pub(super) fn push(&mut self, instruction: Instruction) {
        self.turn.push(Line::Vector(instruction, SHARED_BASE));
    }

    pub(super) fn new_loop(&mut self) -> usize {
        self.loops += 1;
        self.loops
    }

    pub(super) fn count_steps(&mut self, steps: u32) {
        self.turn.push(Line::Numbered("sub rbx, #", &[0x48, 0x81, 0xeb], steps as i32));
        self.turn.push(Line::Jump(Test::Below, OUT_OF_STEPS));
    }

    /// A mask register can have garbage above its `rows` bits.
    pub(super) fn test(&mut self, mask: Register, rows: usize) {
        let opcode = if MASKS.contains(&mask) { TEST_MASK[rows / 16] } else { TEST };
        self.push(Instruction::new(
            opcode,
            self.width.bytes(),
            mask,
            None,
            Operand::Register(mask),
        ));
    }

    /// The eight registers that are pushed keep the stack aligned.
    pub(super) fn call(&mut self, function: Function, ty: Ty) {
        self.turn.extend([
            Line::Fixed(
                "push rdi; push rsi; push rdx; push rcx; push r8; push r9; push r10; push r11",
                &[0x57, 0x56, 0x52, 0x51, 0x41, 0x50, 0x41, 0x51, 0x41, 0x52, 0x41, 0x53],
            ),
            Line::Numbered("mov edi, #", &[0xbf], function as i32),
            Line::Fixed("lea rsi, [rsp + 64]", &[0x48, 0x8d, 0x74, 0x24, 0x40]),
            Line::Numbered("mov edx, #", &[0xba], self.rows_per_turn as i32),
            Line::Fixed("vzeroupper", &[0xc5, 0xf8, 0x77]),
            Line::Call(function, ty),
            Line::Fixed(
                "pop r11; pop r10; pop r9; pop r8; pop rcx; pop rdx; pop rsi; pop rdi",
                &[0x41, 0x5b, 0x41, 0x5a, 0x41, 0x59, 0x41, 0x58, 0x59, 0x5a, 0x5e, 0x5f],
            ),
        ]);
    }

    pub(super) fn frame_bytes(&self) -> usize {
        self.spill_offset(self.spills)
    }

    pub(super) fn spill_offset(&self, slot: usize) -> usize {
        self.first_spill() + slot * self.width.bytes()
    }

    fn indexes_constants(&self) -> bool {
        self.turn.iter().any(|line| matches!(line, Line::SpilledByte { .. }))
    }

    fn first_spill(&self) -> usize {
        if self.locals.is_some() { 4 * BUFFER_PART } else { 0 }
    }

    pub(super) fn lines(&self) -> Vec<Line> {
        let mut lines = self.prologue();
        let mut owners = Vec::new();
        for column in self.turn.iter().filter_map(Line::column) {
            let needs_base = !owners.contains(&column) && !self.summed.contains(&column);
            if needs_base && owners.len() < OWN_BASES.len() {
                lines.push(Line::Address(OWN_BASES[owners.len()], column));
                owners.push(column);
            }
        }
        let clear =
            Instruction::new(XOR, self.width.bytes(), ALARM, Some(ALARM), Operand::Register(ALARM));
        lines.push(Line::Vector(clear, SHARED_BASE));
        self.push_with_bases(&self.before, &owners, &mut lines);
        lines.push(Line::Label(TOP));
        lines.extend(self.locals.map(|_| Line::Fixed("mov rbx, r14", &[0x4c, 0x89, 0xf3])));
        let mut turn = Vec::new();
        self.push_with_bases(&self.turn, &owners, &mut turn);
        let columns: HashSet<usize> = self.turn.iter().filter_map(Line::column).collect();
        for line in turn {
            lines.extend(line.prefetch().filter(|_| columns.len() > FOLLOWED_COLUMNS));
            lines.push(line);
        }
        lines.extend([
            Line::Numbered("add rcx, #", &[0x48, 0x81, 0xc1], self.rows_per_turn as i32),
            Line::Fixed("cmp rcx, rdx", &[0x48, 0x39, 0xd1]),
            Line::Jump(Test::Below, TOP),
        ]);
        lines.extend(self.epilogue());
        lines
    }

    /// `owners` are the columns that have bases of their own.
    fn push_with_bases(&self, from: &[Line], owners: &[usize], lines: &mut Vec<Line>) {
        let mut sharer = None;
        for &line in from {
            let own = owners.iter().position(|&owner| Some(owner) == line.column());
            match (line, own, line.column()) {
                (Line::Vector(instruction, _), Some(own), _) => {
                    lines.push(Line::Vector(instruction, OWN_BASES[own]));
                    continue;
                }
                (_, _, Some(column)) if sharer != Some(column) => {
                    sharer = Some(column);
                    self.push_shared_base(column, lines);
                }
                (Line::Vector(Instruction { operand, .. }, _), ..)
                    if !matches!(operand, Operand::Indexed { .. }) => {}
                // Anything else may change `rax`, or be reached from elsewhere.
                _ => sharer = None,
            }
            lines.push(line);
        }
    }

    /// The base of a sum is moved back, so that the current row falls on its lane.
    fn push_shared_base(&self, column: usize, lines: &mut Vec<Line>) {
        if !self.summed.contains(&column) {
            return lines.push(Line::Address(SHARED_BASE, column));
        }
        lines.extend([
            Line::Fixed("mov eax, ecx", &[0x89, 0xc8]),
            Line::Numbered("and eax, #", &[0x25], PLACE_IN_LANE as i32),
            Line::Numbered("imul rax, rax, #", &[0x48, 0x69, 0xc0], -8),
            Line::Numbered("add rax, [rdi + #]", &[0x48, 0x03, 0x87], 8 * column as i32),
        ]);
    }

    fn prologue(&self) -> Vec<Line> {
        const PAGE: usize = 4096;
        let mut lines = Vec::new();
        if let Some(locals) = self.locals {
            let pushes = &[0x53, 0x41, 0x54, 0x41, 0x55, 0x41, 0x56];
            lines.push(Line::Fixed("push rbx; push r12; push r13; push r14", pushes));
            lines.push(Line::Fixed(
                "mov r12, rsi; mov r14, rcx",
                &[0x49, 0x89, 0xf4, 0x49, 0x89, 0xce],
            ));
            lines.push(Line::Address(LOCALS, locals));
        }
        if self.indexes_constants() {
            lines.extend([Line::Fixed("push r15", &[0x41, 0x57]), Line::AddressOfConstants]);
        }
        lines.push(Line::Fixed("push rbp; mov rbp, rsp", &[0x55, 0x48, 0x89, 0xe5]));
        // Touching each page in turn keeps a large frame from skipping the stack's guard.
        let grow = |bytes: usize| Line::Numbered("sub rsp, #", &[0x48, 0x81, 0xec], bytes as i32);
        let stride = PAGE - 256;
        for _ in 0..self.frame_bytes() / stride {
            lines.extend([grow(stride), Line::Fixed("mov [rsp], rsp", &[0x48, 0x89, 0x24, 0x24])]);
        }
        lines.extend([
            grow(self.frame_bytes() % stride),
            Line::Numbered("and rsp, #", &[0x48, 0x81, 0xe4], -(self.width.bytes() as i32)),
            Line::Fixed("xor ecx, ecx", &[0x31, 0xc9]),
        ]);
        lines
    }

    /// A jump for lack of steps comes with the zero flag clear, which reads as an alarm.
    fn epilogue(&self) -> Vec<Line> {
        let mut lines = vec![match self.width {
            Width::Ymm => Line::Fixed("vptest ymm0, ymm0", &[0xc4, 0xe2, 0x7d, 0x17, 0xc0]),
            Width::Zmm => Line::Fixed(
                "vptestmd k1, zmm0, zmm0; kortestw k1, k1",
                &[0x62, 0xf2, 0x7d, 0x48, 0x27, 0xc8, 0xc5, 0xf8, 0x98, 0xc9],
            ),
        }];
        lines.extend(self.locals.map(|_| Line::Label(OUT_OF_STEPS)));
        lines.push(Line::Fixed(
            "setnz al; vzeroupper; leave",
            &[0x0f, 0x95, 0xc0, 0xc5, 0xf8, 0x77, 0xc9],
        ));
        lines.extend(self.indexes_constants().then_some(Line::Fixed("pop r15", &[0x41, 0x5f])));
        let pops = &[0x41, 0x5e, 0x41, 0x5d, 0x41, 0x5c, 0x5b];
        lines.extend(self.locals.map(|_| Line::Fixed("pop r14; pop r13; pop r12; pop rbx", pops)));
        lines.push(Line::Fixed("ret", &[0xc3]));
        lines
    }

    pub fn encode(&self) -> Vec<u8> {
        let (mut code, mut labels) = (Vec::new(), vec![0; 2 * self.loops + 2]);
        // For each jump and each use of a constant: where its offset goes, where its instruction ends,
        // and what it refers to.
        let (mut jumps, mut references) = (Vec::new(), Vec::new());
        for line in self.lines() {
            match line {
                Line::Fixed(_, bytes) => code.extend(bytes),
                Line::Numbered(_, bytes, number) => {
                    code.extend(bytes.iter().chain(&number.to_le_bytes()))
                }
                Line::Address(Base(_, base), column) => {
                    code.extend([0x48 | (base >> 3) << 2, 0x8b, 0x87 | (base & 7) << 3]);
                    code.extend((8 * column as u32).to_le_bytes());
                }
                Line::Prefetch { base: Base(_, base), scale, offset } => {
                    let indexed = (scale.ilog2() as u8) << 6 | 0x08 | base & 7;
                    code.extend([0x40 | base >> 3, 0x0f, 0x18, 0x94, indexed]);
                    code.extend((offset as u32).to_le_bytes());
                }
                Line::AddressOfConstants => {
                    code.extend([0x4c, 0x8d, 0x3d, 0, 0, 0, 0]);
                    references.push((code.len() - 4, code.len(), 0));
                }
                Line::SpilledByte { slot, byte } => {
                    code.extend([0x0f, 0xb6, 0x84, 0x24]);
                    code.extend(((self.spill_offset(slot) + byte) as u32).to_le_bytes());
                }
                Line::Call(_, ty) => {
                    let address = vector_math::entry(ty).expose_provenance() as u64;
                    code.extend(
                        [0x48, 0xb8].into_iter().chain(address.to_le_bytes()).chain([0xff, 0xd0]),
                    );
                }
                Line::Label(label) => {
                    const NO_OP: u8 = 0x90;
                    code.resize(
                        code.len().next_multiple_of(if label == TOP { 32 } else { 1 }),
                        NO_OP,
                    );
                    labels[label] = code.len();
                }
                Line::Jump(test, label) => {
                    code.extend([0x0f, test as u8, 0, 0, 0, 0]);
                    jumps.push((code.len() - 4, code.len(), label));
                }
                Line::Vector(instruction, base) => {
                    let after_offset =
                        instruction.encode(self.width, base, self.first_spill(), &mut code);
                    if let Operand::Memory(Memory::Constant(index)) = instruction.operand {
                        references.push((after_offset - 4, code.len(), index));
                    }
                }
            }
        }
        let vector = self.width.bytes();
        let pool = code.len().next_multiple_of(vector);
        code.resize(pool, 0xcc);
        code.extend(self.constants.iter().flatten());
        let jumps = jumps.into_iter().map(|(at, end, label)| (at, end, labels[label]));
        let references =
            references.into_iter().map(|(at, end, index)| (at, end, pool + index * vector));
        for (at, end, target) in jumps.chain(references) {
            code[at..at + 4].copy_from_slice(&(target as i32 - end as i32).to_le_bytes());
        }
        code
    }
}

impl Line {
    /// For one that touches a column, what asks for a later line of that. No address can make it fault.
    fn prefetch(&self) -> Option<Line> {
        const AHEAD: usize = 512;
        let &Line::Vector(Instruction { operand: Operand::Memory(memory), .. }, base) = self else {
            return None;
        };
        let Memory::Column { stream, ty, row_offset } = memory else { return None };
        let (scale, offset) = (ty.bytes(), row_offset * ty.bytes());
        (!stream.is_uniform && offset.is_multiple_of(64)).then_some(Line::Prefetch {
            base,
            scale,
            offset: offset + AHEAD,
        })
    }

    fn column(&self) -> Option<usize> {
        match self {
            Line::Vector(
                Instruction { operand: Operand::Memory(Memory::Column { stream, .. }), .. },
                _,
            ) => Some(stream.column),
            _ => None,
        }
    }
}
