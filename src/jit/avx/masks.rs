//! Booleans. In AVX2 a mask is a vector whose lanes are all ones or all zeros, so it has to have the
//! lanes of what it masks. In AVX-512 it is a bit for each lane, in a register of its own kind.

use super::Width;
use super::opcodes::*;
use super::steps::{Steps, Virtual};
use crate::ir::{Compare, Ty, Word};

/// An instruction of logic, for vectors and for mask registers.
#[derive(Clone, Copy)]
pub(super) struct Logic(pub Opcode, pub Opcode);

impl Steps {
    pub fn truth(&mut self, holds: bool) -> Virtual {
        let zero = self.constant(self.mask_ty, 0);
        self.two(sized(if holds { EQUAL } else { GREATER }, self.mask_ty), self.mask_ty, zero, zero)
    }

    pub fn logic(
        &mut self,
        Logic(on_vectors, on_masks): Logic,
        ty: Ty,
        a: Virtual,
        b: Virtual,
    ) -> Virtual {
        match (ty, self.width) {
            (Ty::Bool, Width::Zmm) => self.two(on_masks, ty, a, b),
            (Ty::Bool, Width::Ymm) => self.two(on_vectors, self.mask_ty, a, b),
            _ => self.two(on_vectors, ty, a, b),
        }
    }

    /// The opposite of a mask with the lanes of `lane`.
    pub fn opposite(&mut self, lane: Ty, mask: Virtual) -> Virtual {
        match self.width {
            Width::Ymm => self.with(XOR, lane, mask, Word::MAX),
            Width::Zmm => self.one(MASK_NOT, Ty::Bool, mask),
        }
    }

    /// A mask with the lanes of `lane` as a Boolean.
    pub fn boolean_of(&mut self, lane: Ty, mask: Virtual) -> Virtual {
        if self.suits(lane) { mask } else { self.one(I32_TO_I64, self.mask_ty, mask) }
    }

    /// A Boolean as a mask with the lanes of `lane`.
    pub fn mask_for(&mut self, lane: Ty, boolean: Virtual) -> Virtual {
        if self.suits(lane) { boolean } else { self.low_halves(boolean) }
    }

    fn suits(&self, lane: Ty) -> bool {
        self.width == Width::Zmm || lane.bytes() == self.mask_ty.bytes()
    }

    /// `a` where the mask is set, and `b` elsewhere. `None` stands for zero.
    pub fn blend(
        &mut self,
        lane: Ty,
        mask: Virtual,
        a: Option<Virtual>,
        b: Option<Virtual>,
    ) -> Virtual {
        let opcodes = match (self.width, a, b) {
            (Width::Ymm, Some(a), None) => return self.two(AND, lane, mask, a),
            (Width::Ymm, None, Some(b)) => return self.two(AND_NOT, lane, mask, b),
            (Width::Ymm, ..) => BLEND,
            (Width::Zmm, ..) => BLEND_BY_MASK,
        };
        let [a, b] = [a, b].map(|value| value.unwrap_or_else(|| self.constant(lane, 0)));
        self.push(sized(opcodes, lane), lane, [Some(b), Some(a), Some(mask)], None)
    }

    /// Nothing else reads the `bytes`, so they are always a memory operand, of the right length.
    pub fn unpack_booleans(&mut self, bytes: Virtual) -> Virtual {
        let lane = self.mask_ty;
        let bits = self.one(sized(FROM_BYTES, lane), lane, bytes);
        let one = self.constant(lane, 1);
        self.compare(Compare::Eq, lane, bits, one)
    }

    /// A byte of 0 or 1 for each row, and the instruction that stores them.
    pub fn pack_booleans(&mut self, mask: Virtual) -> (Virtual, Opcode) {
        let bytes = match self.width {
            Width::Ymm => self.narrow_to_bytes(mask),
            Width::Zmm => {
                let [no, yes] = [0, 1].map(|byte| Some(self.constant(Ty::Bool, byte)));
                self.push(BLEND_BYTES, Ty::Bool, [no, yes, Some(mask)], None)
            }
        };
        let store = match self.rows() {
            4 => STORE_4_BYTES,
            8 => STORE_8_BYTES,
            _ => STORE,
        };
        (bytes, store)
    }

    fn narrow_to_bytes(&mut self, mask: Virtual) -> Virtual {
        const UPPER_HALF: u8 = 0b1110_1110;
        let (first, second) = if self.mask_ty == Ty::I64 {
            [self.low_halves(mask); 2].into()
        } else {
            (mask, self.push(PERMUTE_64, self.mask_ty, [None, Some(mask), None], Some(UPPER_HALF)))
        };
        let halves = self.two(PACK_32, Ty::Bool, first, second);
        let bytes = self.two(PACK_16, Ty::Bool, halves, halves);
        self.one(ABS_8, Ty::Bool, bytes)
    }
}
