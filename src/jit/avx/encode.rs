//! A vector instruction over real registers, and its bytes.

use std::ops::Range;

use super::Width;
use super::opcodes::{Form, Opcode, W};
use super::steps::{BUFFER_PART, Memory};

/// The number of a vector register, or 32 more than that of a mask register.
pub(super) type Register = u8;

pub(super) const ALARM: Register = 0;
/// `k0` is left out, since an instruction that names it as its mask has none.
pub(super) const MASKS: Range<Register> = 33..40;
/// For moves from memory to memory, in a kernel with loops.
pub(super) const SPARE: Register = 1;
pub(super) const SPARE_MASK: Register = 32;

/// A general register that holds an address: its name and its number.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Base(pub &'static str, pub u8);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operand {
    Register(Register),
    Memory(Memory),
    /// `[base + scale * index + offset]`. The index is a vector, or else `rax`.
    Indexed {
        base: Base,
        index: Option<Register>,
        scale: usize,
        offset: usize,
    },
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

    /// `base` is that of its column, and spill slots start at `first_spill`. Gives the place where its
    /// operands end.
    pub fn encode(
        &self,
        width: Width,
        base: Base,
        first_spill: usize,
        code: &mut Vec<u8>,
    ) -> usize {
        assert!(self.bytes <= width.bytes(), "{} is wider than a register", self.opcode.name);
        let Base(_, base) =
            if let Operand::Indexed { base, .. } = self.operand { base } else { base };
        self.encode_prefix(width, base, code);
        code.push(self.opcode.code);
        self.encode_operands(width, base & 7, first_spill, code);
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
        // A vector of indices takes the bits that a register operand and `vvvv` would have for their fifth.
        let (x, v) = match self.operand {
            Operand::Indexed { index: Some(index), .. } => (inverted(index, 3, 6), index),
            _ => (inverted(operand, 4, 6), first),
        };
        let extensions = inverted(register, 3, 7) | x | inverted(operand, 3, 5) | map;
        let has_w = w == W::Always || (w == W::UnderEvex && is_evex);
        let source = u8::from(has_w) << 7 | (!first & 15) << 3 | prefix;
        // Between masks, the bit for the length says whether there are two operands.
        let length = if is_on_masks {
            u8::from(self.first.is_some())
        } else {
            (self.bytes / 16).ilog2() as u8
        };
        if is_evex {
            let last = length << 5 | inverted(v, 4, 3) | self.mask.unwrap_or(0) & 7;
            code.extend([0x62, extensions | inverted(register, 4, 4), source | 4, last]);
        } else {
            code.extend([0xc4, extensions, source | length << 2]);
        }
    }

    fn encode_operands(&self, width: Width, base: u8, first_spill: usize, code: &mut Vec<u8>) {
        const RAX: u8 = 0;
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
            Operand::Indexed { index, scale, offset, .. } => {
                indexed(scale, index.unwrap_or(RAX) & 7, base, offset)
            }
            Operand::Memory(Memory::Spill(slot)) => {
                indexed(1, SPECIAL, RSP, first_spill + slot * width.bytes())
            }
            Operand::Memory(Memory::Buffer { part, ty, row_offset }) => {
                indexed(1, SPECIAL, RSP, part * BUFFER_PART + row_offset * ty.bytes())
            }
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
    use super::super::assemble::SHARED_BASE;
    use super::super::opcodes::{ADD, BLEND, BLEND_BY_MASK, MASK_AND, MUL_ADD};
    use super::*;

    /// A CPU would also run `vaddpd` with the `W` bit set, so running it proves too little.
    #[test]
    fn instructions_have_the_bytes_that_an_assembler_gives() {
        let k = |number: Register| MASKS.start - 1 + number;
        for (width, opcode, [register, first, second], mask, bytes) in [
            (Width::Ymm, ADD[1], [1, 2, 11], None, &[0xc4, 0xc1, 0x6d, 0x58, 0xcb][..]),
            (Width::Ymm, MUL_ADD[0][0][1], [1, 2, 3], None, &[0xc4, 0xe2, 0xed, 0xb8, 0xcb]),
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
            Instruction { mask, ..plain }.encode(width, SHARED_BASE, 0, &mut code);
            assert_eq!(code, bytes, "{}", opcode.name);
        }
    }
}
