//! The loop around the vector instructions, and its bytes.
//!
//! | Register | Holds |
//! |---|---|
//! | `rdi` | the addresses of the columns |
//! | `rdx` | the number of rows |
//! | `rcx` | the current row |
//! | `rsi`, `r8` to `r11` | the addresses of five columns |
//! | `rax` | the address of whichever other column was used last |
//! | vector 0 | the alarms so far |
//!
//! Spill slots are on the stack, and the constants follow the code.

use std::ops::Range;

use super::Width;
use super::opcodes::{Form, Opcode, W, XOR};
use super::steps::Memory;

/// The number of a vector register, or 32 more than that of a mask register.
pub(super) type Register = u8;

pub(super) const ALARM: Register = 0;
/// `k0` is left out, since an instruction that names it as its mask has none.
pub(super) const MASKS: Range<Register> = 33..40;

/// A general register that holds the address of a column: its name and its number.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Base(pub &'static str, pub u8);

const OWN_BASES: [Base; 5] =
    [Base("rsi", 6), Base("r8", 8), Base("r9", 9), Base("r10", 10), Base("r11", 11)];
const SHARED_BASE: Base = Base("rax", 0);

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(Register),
    Memory(Memory),
}

/// A vector instruction over real registers.
#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub opcode: Opcode,
    pub bytes: usize,
    pub register: Register,
    pub first: Option<Register>,
    pub operand: Operand,
    pub mask: Option<Register>,
    pub immediate: Option<u8>,
}

/// A line of the loop.
pub(super) enum Line {
    /// With the base of its column, if it has one.
    Vector(Instruction, Base),
    /// Loads the address of a column.
    Address(Base, usize),
    /// An instruction with no variable part: its text and its bytes.
    Fixed(&'static str, &'static [u8]),
    /// One that ends in a 32-bit number, which stands for the `#` in its text.
    Numbered(&'static str, &'static [u8], i32),
    Top,
    JumpToTop,
}

/// A compiled loop.
pub(in crate::jit) struct Loop {
    pub(super) width: Width,
    pub(super) constants: Vec<Vec<u8>>,
    pub(super) spills: usize,
    pub(super) before: Vec<Instruction>,
    pub(super) turn: Vec<Instruction>,
    rows_per_turn: usize,
}

impl Loop {
    pub(super) fn new(width: Width, rows_per_turn: usize, constants: Vec<Vec<u8>>) -> Loop {
        Loop { width, constants, spills: 0, before: Vec::new(), turn: Vec::new(), rows_per_turn }
    }

    pub(super) fn lines(&self) -> Vec<Line> {
        let vector = self.width.bytes();
        let mut lines = vec![
            Line::Fixed("push rbp", &[0x55]),
            Line::Fixed("mov rbp, rsp", &[0x48, 0x89, 0xe5]),
            Line::Numbered("sub rsp, #", &[0x48, 0x81, 0xec], (self.spills * vector) as i32),
            Line::Numbered("and rsp, #", &[0x48, 0x81, 0xe4], -(vector as i32)),
            Line::Fixed("xor ecx, ecx", &[0x31, 0xc9]),
        ];
        let mut owners = Vec::new();
        for column in self.turn.iter().filter_map(Instruction::column) {
            if owners.len() < OWN_BASES.len() && !owners.contains(&column) {
                lines.push(Line::Address(OWN_BASES[owners.len()], column));
                owners.push(column);
            }
        }
        let clear = Instruction::new(XOR, vector, ALARM, Some(ALARM), Operand::Register(ALARM));
        lines.push(Line::Vector(clear, SHARED_BASE));
        push_with_bases(&self.before, &owners, &mut lines);
        lines.push(Line::Top);
        push_with_bases(&self.turn, &owners, &mut lines);
        lines.extend([
            Line::Numbered("add rcx, #", &[0x48, 0x81, 0xc1], self.rows_per_turn as i32),
            Line::Fixed("cmp rcx, rdx", &[0x48, 0x39, 0xd1]),
            Line::JumpToTop,
        ]);
        match self.width {
            Width::Ymm => {
                lines.push(Line::Fixed("vptest ymm0, ymm0", &[0xc4, 0xe2, 0x7d, 0x17, 0xc0]))
            }
            Width::Zmm => lines.extend([
                Line::Fixed("vptestmd k1, zmm0, zmm0", &[0x62, 0xf2, 0x7d, 0x48, 0x27, 0xc8]),
                Line::Fixed("kortestw k1, k1", &[0xc5, 0xf8, 0x98, 0xc9]),
            ]),
        }
        lines.extend([
            Line::Fixed("setnz al", &[0x0f, 0x95, 0xc0]),
            Line::Fixed("vzeroupper", &[0xc5, 0xf8, 0x77]),
            Line::Fixed("leave", &[0xc9]),
            Line::Fixed("ret", &[0xc3]),
        ]);
        lines
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut code = Vec::new();
        let mut top = 0;
        // For each use of a constant: where its offset goes, where its instruction ends, and which it is.
        let mut references = Vec::new();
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
                Line::Top => {
                    const NO_OP: u8 = 0x90;
                    top = code.len().next_multiple_of(32);
                    code.resize(top, NO_OP);
                }
                Line::JumpToTop => {
                    let distance = top as i32 - (code.len() + 6) as i32;
                    code.extend([0x0f, 0x82].into_iter().chain(distance.to_le_bytes()));
                }
                Line::Vector(instruction, base) => {
                    let after_offset = instruction.encode(self.width, base, &mut code);
                    if let Operand::Memory(Memory::Constant(index)) = instruction.operand {
                        references.push((after_offset - 4..after_offset, code.len(), index));
                    }
                }
            }
        }
        let vector = self.width.bytes();
        let pool = code.len().next_multiple_of(vector);
        code.resize(pool, 0xcc);
        code.extend(self.constants.iter().flatten());
        for (offset, end, index) in references {
            code[offset].copy_from_slice(&((pool + index * vector - end) as u32).to_le_bytes());
        }
        code
    }
}

/// `owners` are the columns that have bases of their own.
fn push_with_bases(instructions: &[Instruction], owners: &[usize], lines: &mut Vec<Line>) {
    let mut sharer = None;
    for &instruction in instructions {
        let own = owners.iter().position(|&owner| Some(owner) == instruction.column());
        if let (None, Some(column)) = (own, instruction.column())
            && sharer.replace(column) != Some(column)
        {
            lines.push(Line::Address(SHARED_BASE, column));
        }
        lines.push(Line::Vector(instruction, own.map_or(SHARED_BASE, |index| OWN_BASES[index])));
    }
}

impl Instruction {
    pub fn new(
        opcode: Opcode,
        bytes: usize,
        register: Register,
        first: Option<Register>,
        operand: Operand,
    ) -> Self {
        Instruction { opcode, bytes, register, first, operand, mask: None, immediate: None }
    }

    fn column(&self) -> Option<usize> {
        match self.operand {
            Operand::Memory(Memory::Column { stream, .. }) => Some(stream.column),
            _ => None,
        }
    }

    /// Gives the place where its operands end.
    fn encode(&self, width: Width, Base(_, base): Base, code: &mut Vec<u8>) -> usize {
        self.encode_prefix(width, base, code);
        code.push(self.opcode.code);
        self.encode_operands(width, base & 7, code);
        let end = code.len();
        code.extend(self.mask.filter(|_| width == Width::Ymm).map(|mask| mask << 4));
        code.extend(self.immediate);
        end
    }

    /// VEX or EVEX. Both hold the high bits of the register numbers, inverted.
    fn encode_prefix(&self, width: Width, base: u8, code: &mut Vec<u8>) {
        let Opcode { prefix, map, w, form, .. } = self.opcode;
        let is_on_masks = matches!(form, Form::OnMasks | Form::StoreMask);
        let is_evex = width == Width::Zmm && !is_on_masks;
        let (register, first) = (self.register, self.first.unwrap_or(0));
        let operand = if let Operand::Register(register) = self.operand { register } else { base };
        let inverted = |number: Register, bit: u8, place: u8| (!number >> bit & 1) << place;
        let extensions =
            inverted(register, 3, 7) | inverted(operand, 4, 6) | inverted(operand, 3, 5) | map;
        let has_w = w == W::Always || (w == W::UnderEvex && is_evex);
        let source = u8::from(has_w) << 7 | (!first & 15) << 3 | prefix;
        // Between masks, the bit for the length says whether there are two operands.
        let length = if is_on_masks {
            u8::from(self.first.is_some())
        } else {
            (self.bytes / 16).ilog2() as u8
        };
        if is_evex {
            let last = length << 5 | inverted(first, 4, 3) | self.mask.unwrap_or(0) & 7;
            code.extend([0x62, extensions | inverted(register, 4, 4), source | 4, last]);
        } else {
            code.extend([0xc4, extensions, source | length << 2]);
        }
    }

    fn encode_operands(&self, width: Width, base: u8, code: &mut Vec<u8>) {
        const RCX: u8 = 1;
        const RSP: u8 = 4;
        /// As a base, this means that a scale-index-base byte follows. As an index, that there is none.
        const SPECIAL: u8 = 4;
        const RIP_RELATIVE: u8 = 5;

        let mod_rm = |mode: u8, rm: u8| mode << 6 | (self.register & 7) << 3 | rm;
        // A short offset means different things in VEX and in EVEX, so only long ones are used.
        let mut indexed = |scale: usize, index: u8, base: u8, offset: usize| {
            code.extend([mod_rm(2, SPECIAL), (scale.ilog2() as u8) << 6 | index << 3 | base]);
            code.extend((offset as u32).to_le_bytes());
        };
        match self.operand {
            Operand::Memory(Memory::Spill(slot)) => indexed(1, SPECIAL, RSP, slot * width.bytes()),
            Operand::Memory(Memory::Column { stream, .. }) if stream.is_uniform => {
                code.push(mod_rm(0, base))
            }
            Operand::Memory(Memory::Column { ty, row_offset, .. }) => {
                indexed(ty.bytes(), RCX, base, row_offset * ty.bytes())
            }
            Operand::Memory(Memory::Constant(_)) => {
                code.extend([mod_rm(0, RIP_RELATIVE), 0, 0, 0, 0])
            }
            Operand::Register(register) => code.push(mod_rm(3, register & 7)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::opcodes::{ADD, BLEND, BLEND_BY_MASK, MASK_AND, MUL_ADD};
    use super::*;

    /// A CPU would also run `vaddpd` with the `W` bit set, so running it proves too little.
    #[test]
    fn instructions_have_the_bytes_that_an_assembler_gives() {
        let k = |number: Register| MASKS.start - 1 + number;
        for (width, opcode, [register, first, second], mask, bytes) in [
            (Width::Ymm, ADD[1], [1, 2, 11], None, &[0xc4, 0xc1, 0x6d, 0x58, 0xcb][..]),
            (Width::Ymm, MUL_ADD[1], [1, 2, 3], None, &[0xc4, 0xe2, 0xed, 0xb8, 0xcb]),
            (Width::Ymm, BLEND[1], [1, 2, 3], Some(4), &[0xc4, 0xe3, 0x6d, 0x4b, 0xcb, 0x40]),
            (Width::Zmm, ADD[1], [17, 18, 27], None, &[0x62, 0x81, 0xed, 0x40, 0x58, 0xcb]),
            (
                Width::Zmm,
                BLEND_BY_MASK[1],
                [1, 2, 3],
                Some(k(5)),
                &[0x62, 0xf2, 0xed, 0x4d, 0x65, 0xcb],
            ),
            (Width::Zmm, MASK_AND, [k(1), k(2), k(3)], None, &[0xc4, 0xe1, 0x6c, 0x41, 0xcb]),
        ] {
            let (operand, mut code) = (Operand::Register(second), Vec::new());
            let plain = Instruction::new(opcode, width.bytes(), register, Some(first), operand);
            Instruction { mask, ..plain }.encode(width, SHARED_BASE, &mut code);
            assert_eq!(code, bytes, "{}", opcode.name);
        }
    }
}
