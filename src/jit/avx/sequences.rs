//! The operations that may take more than one instruction.

use super::Width;
use super::opcodes::*;
use super::steps::{Steps, Virtual};
use crate::ir::{Binary, Compare, Sign, Ty, Unary, Word};
use crate::jit::ALIGNER;
use crate::runtime::Bits;

fn sign_bit(ty: Ty) -> Word {
    1 << (8 * ty.bytes() - 1)
}

/// The `known` divisor, if it has a reciprocal that is worth multiplying by.
pub(super) fn reciprocable(ty: Ty, known: Option<Word>) -> Option<i64> {
    known.map(|word| ty.signed(word)).filter(|divisor| divisor.unsigned_abs() > 1)
}

impl Steps {
    pub fn unary(&mut self, op: Unary, ty: Ty, a: Virtual) -> Virtual {
        let mode = match op {
            Unary::Neg if ty.is_int() => {
                let zero = self.constant(ty, 0);
                return self.two(sized(INT_SUB, ty), ty, zero, a);
            }
            Unary::Abs if ty.is_int() => {
                let sign = self.sign_mask(ty, a);
                return self.negate_where(ty, sign, a);
            }
            Unary::Neg => {
                let negated = self.with(XOR, ty, a, sign_bit(ty));
                self.negations.insert(negated, a);
                return negated;
            }
            Unary::Abs => return self.with(AND, ty, a, !sign_bit(ty)),
            Unary::Not => return self.with(XOR, ty, a, Word::MAX),
            Unary::Sqrt => return self.one(sized(SQRT, ty), ty, a),
            Unary::Floor => DOWN,
            Unary::Ceil => UP,
            Unary::Trunc => TOWARD_ZERO,
            Unary::Nearest => TO_NEAREST,
        };
        self.push(sized(ROUND, ty), ty, [None, Some(a), None], Some(mode))
    }

    /// The instruction can negate its operands for nothing.
    pub fn mul_add(&mut self, ty: Ty, operands: [Virtual; 3]) -> Virtual {
        let [a, b, c] = operands.map(|operand| self.negations.get(&operand).copied());
        let pair = MUL_ADD[usize::from(a.is_some() != b.is_some())][usize::from(c.is_some())];
        let sources = [a.or(Some(operands[0])), b.or(Some(operands[1])), c.or(Some(operands[2]))];
        self.push(sized(pair, ty), ty, sources, None)
    }

    pub fn copy_sign(&mut self, ty: Ty, a: Virtual, b: Virtual) -> Virtual {
        let (magnitude, sign) =
            (self.unary(Unary::Abs, ty, a), self.with(AND, ty, b, sign_bit(ty)));
        self.two(OR, ty, magnitude, sign)
    }

    pub fn shift(
        &mut self,
        op: Binary,
        ty: Ty,
        a: Virtual,
        count: Virtual,
        known: Option<Word>,
    ) -> Virtual {
        let most = 8 * ty.bytes() as Word - 1;
        let count = match known {
            Some(count) => self.constant(ty, count & most),
            None => self.with(AND, ty, count, most),
        };
        match (op, ty) {
            (Binary::Shl, _) => self.two(sized(SHIFT_LEFT, ty), ty, a, count),
            (Binary::Shr(Sign::Signed), _) if self.has_native(ty) => {
                self.two(sized(SHIFT_RIGHT_SIGNED, ty), ty, a, count)
            }
            (Binary::Shr(Sign::Signed), _) => {
                // A negative number is inverted around a logical shift.
                let sign = self.sign_mask(ty, a);
                let positive = self.two(XOR, ty, a, sign);
                let shifted = self.two(SHIFT_RIGHT[1], ty, positive, count);
                self.two(XOR, ty, shifted, sign)
            }
            _ => self.two(sized(SHIFT_RIGHT, ty), ty, a, count),
        }
    }

    /// Whether integers of this type have a multiplication and an arithmetic shift.
    fn has_native(&self, ty: Ty) -> bool {
        ty == Ty::I32 || self.width == Width::Zmm
    }

    pub fn multiply(&mut self, ty: Ty, a: Virtual, b: Virtual) -> Virtual {
        if self.has_native(ty) {
            return self.two(sized(INT_MUL, ty), ty, a, b);
        }
        let [a_high, b_high] = [a, b].map(|factor| self.with(SHIFT_RIGHT[1], ty, factor, 32));
        let [low, first, second] =
            [(a, b), (a_high, b), (b_high, a)].map(|(x, y)| self.two(MUL_HALVES, ty, x, y));
        let cross = self.two(INT_ADD[1], ty, first, second);
        let high = self.with(SHIFT_LEFT[1], ty, cross, 32);
        self.two(INT_ADD[1], ty, low, high)
    }

    /// A signed quotient or remainder. `known` is the divisor, if that is a constant.
    pub fn divide(
        &mut self,
        op: Binary,
        ty: Ty,
        a: Virtual,
        b: Virtual,
        known: Option<Word>,
    ) -> Option<Virtual> {
        let mut result = match (reciprocable(ty, known), ty) {
            (Some(divisor), _) => self.quotient_by_constant(ty, a, divisor),
            (None, Ty::I32) => self.quotient_as_doubles(a, b),
            (None, _) if self.may_give_up => self.quotient_of_small(a, b),
            (None, _) => return None,
        };
        if let Binary::Remainder(_) = op {
            let multiple = self.multiply(ty, result, b);
            result = self.two(sized(INT_SUB, ty), ty, a, multiple);
        }
        if known.is_none_or(|divisor| divisor == 0) {
            let is_zero = self.with(sized(EQUAL, ty), ty, b, 0);
            result = self.blend(ty, is_zero, None, Some(result));
        }
        Some(result)
    }

    /// A double has digits enough for a quotient of 32-bit integers to truncate to the right one. That of
    /// the minimum and -1 is out of range, which converts to the minimum, as wrapping would have it.
    fn quotient_as_doubles(&mut self, a: Virtual, b: Virtual) -> Virtual {
        let [dividend, divisor] = [a, b].map(|int| self.one(I32_TO_F64, Ty::F64, int));
        let ratio = self.two(DIV[1], Ty::F64, dividend, divisor);
        self.one(F64_TO_I32, Ty::F64, ratio)
    }

    /// The same for 64-bit integers under 2^51, which an addition turns into doubles. It gives up on others.
    fn quotient_of_small(&mut self, a: Virtual, b: Virtual) -> Virtual {
        let (ty, aligner) = (Ty::I64, ALIGNER.word());
        let [a, b] = [a, b].map(|int| self.with(INT_ADD[1], ty, int, aligner));
        let [a_change, b_change] = [a, b].map(|bits| self.with(XOR, ty, bits, aligner));
        let change = self.two(OR, ty, a_change, b_change);
        let of_exponents = self.with(SHIFT_RIGHT[1], ty, change, 52);
        let is_large = self.with(GREATER[1], ty, of_exponents, 0);
        self.give_up_where(is_large);

        let [dividend, divisor] = [a, b].map(|bits| self.with(SUB[1], ty, bits, aligner));
        let ratio = self.two(DIV[1], ty, dividend, divisor);
        let whole = self.unary(Unary::Trunc, Ty::F64, ratio);
        let bits = self.with(ADD[1], ty, whole, aligner);
        self.with(INT_SUB[1], ty, bits, aligner)
    }

    /// Multiplies the magnitude by a reciprocal that is rounded up, as Granlund and Montgomery do.
    fn quotient_by_constant(&mut self, ty: Ty, a: Virtual, divisor: i64) -> Virtual {
        let (bits, magnitude) = (8 * ty.bytes() as u32, divisor.unsigned_abs());
        let shift = (magnitude - 1).ilog2();
        let reciprocal = ((1u128 << (bits + shift)) / u128::from(magnitude)) as Word + 1;
        let mut sign = self.sign_mask(ty, a);
        let dividend = self.negate_where(ty, sign, a);
        let product = match ty {
            Ty::I32 => self.high_product_32(dividend, reciprocal),
            _ => self.high_product_64(dividend, reciprocal),
        };
        let quotient = self.with(sized(SHIFT_RIGHT, ty), ty, product, shift.into());
        if divisor < 0 {
            sign = self.unary(Unary::Not, ty, sign);
        }
        self.negate_where(ty, sign, quotient)
    }

    /// The upper 32 bits of an unsigned product. Only even lanes multiply, so the odd ones move there.
    fn high_product_32(&mut self, a: Virtual, factor: Word) -> Virtual {
        let ty = Ty::I32;
        let [half, upper] = [32, Word::MAX << 32].map(|word| self.constant(Ty::I64, word));
        let moved = self.two(SHIFT_RIGHT[1], ty, a, half);
        let [even, odd] = [a, moved].map(|lanes| self.with(MUL_HALVES, ty, lanes, factor));
        let (even, odd) = (self.two(SHIFT_RIGHT[1], ty, even, half), self.two(AND, ty, odd, upper));
        self.two(OR, ty, even, odd)
    }

    /// The upper 64 bits of an unsigned product, by long multiplication in 32-bit digits.
    fn high_product_64(&mut self, a: Virtual, factor: Word) -> Virtual {
        let ty = Ty::I64;
        let carry = |steps: &mut Steps, sum| steps.with(SHIFT_RIGHT[1], ty, sum, 32);
        let a_high = carry(self, a);
        let term = |steps: &mut Steps, digit, by: Word, carried| {
            let product = steps.with(MUL_HALVES, ty, digit, by);
            steps.two(INT_ADD[1], ty, product, carried)
        };
        let lowest = self.with(MUL_HALVES, ty, a, factor);
        let carried = carry(self, lowest);
        let first = term(self, a_high, factor, carried);
        let kept = self.with(AND, ty, first, u32::MAX.into());
        let second = term(self, a, factor >> 32, kept);
        let [first, second] = [first, second].map(|sum| carry(self, sum));
        let highest = term(self, a_high, factor >> 32, first);
        self.two(INT_ADD[1], ty, highest, second)
    }

    /// A mask with the lanes of `ty`.
    pub fn compare(&mut self, op: Compare, ty: Ty, mut a: Virtual, mut b: Virtual) -> Virtual {
        if ty.is_float() {
            let predicate = match op {
                Compare::Eq => IS_EQUAL,
                Compare::Ne => IS_NOT_EQUAL,
                Compare::Lt(_) => IS_LESS,
                Compare::Le(_) => IS_AT_MOST,
            };
            return self.push(sized(COMPARE, ty), ty, [Some(a), Some(b), None], Some(predicate));
        }
        if let Compare::Lt(Sign::Unsigned) | Compare::Le(Sign::Unsigned) = op {
            [a, b] = [a, b].map(|int| self.with(XOR, ty, int, sign_bit(ty)));
        }
        let (mask, is_opposite) = match op {
            Compare::Eq | Compare::Ne => (self.two(sized(EQUAL, ty), ty, a, b), op == Compare::Ne),
            Compare::Lt(_) => (self.two(sized(GREATER, ty), ty, b, a), false),
            Compare::Le(_) => (self.two(sized(GREATER, ty), ty, a, b), true),
        };
        if is_opposite { self.opposite(ty, mask) } else { mask }
    }

    pub fn convert(&mut self, sign: Sign, from: Ty, to: Ty, a: Virtual) -> Option<Virtual> {
        Some(match (from, to, sign) {
            (Ty::F32, Ty::F64, _) => self.one(F32_TO_F64, Ty::F64, a),
            (Ty::F64, Ty::F32, _) => self.one(F64_TO_F32, Ty::F64, a),
            (Ty::I32, Ty::I64, Sign::Signed) => self.one(I32_TO_I64, to, a),
            (Ty::I32, Ty::I64, Sign::Unsigned) => self.one(U32_TO_I64, to, a),
            (Ty::I64, Ty::I32, _) => self.low_halves(a),
            (Ty::I32, Ty::F32, Sign::Signed) => self.one(I32_TO_F32, to, a),
            (Ty::I32, Ty::F64, Sign::Signed) => self.one(I32_TO_F64, to, a),
            (Ty::I32 | Ty::I64, Ty::F64, _) => {
                let wide = if from == Ty::I32 { self.one(U32_TO_I64, to, a) } else { a };
                self.i64_to_f64(sign, wide)
            }
            (Ty::F32, Ty::I32, Sign::Signed) => {
                // Out of range the instruction gives the minimum.
                let (number, end) =
                    (self.zero_for_nan(from, a), self.constant(from, 2f32.powi(31).word()));
                let is_above = self.compare(Compare::Le(sign), from, end, number);
                let (int, most) =
                    (self.one(F32_TO_I32, from, number), self.constant(to, i32::MAX.word()));
                self.blend(to, is_above, Some(most), Some(int))
            }
            (Ty::F64, Ty::I32, Sign::Signed) => {
                let number = self.zero_for_nan(from, a);
                let capped = self.with(MIN[1], from, number, f64::from(i32::MAX).word());
                self.one(F64_TO_I32, from, capped)
            }
            (Ty::F32 | Ty::F64, Ty::I64, Sign::Signed) => {
                let double = if from == Ty::F32 { self.one(F32_TO_F64, Ty::F64, a) } else { a };
                self.f64_to_i64(double)
            }
            _ => return None,
        })
    }

    /// Each half of the integer becomes the low bits of a float that is 2^84 or 2^52 too large. The
    /// excess is taken off exactly, so that only the final sum rounds.
    fn i64_to_f64(&mut self, sign: Sign, a: Virtual) -> Virtual {
        let ty = Ty::F64;
        let (high_excess, low_excess) = ((1u128 << 84) as f64, (1u64 << 52) as f64);
        let high_excess =
            high_excess + if sign == Sign::Signed { (1u64 << 63) as f64 } else { 0.0 };
        let (high, low) =
            (self.with(SHIFT_RIGHT[1], ty, a, 32), self.with(AND, ty, a, u32::MAX.into()));
        let (high, low) = (
            self.with(XOR, ty, high, high_excess.word()),
            self.with(OR, ty, low, low_excess.word()),
        );
        let high = self.with(SUB[1], ty, high, (high_excess + low_excess).word());
        self.two(ADD[1], ty, high, low)
    }

    /// The number is cut into two halves, and an addition brings each to the low bits of a float.
    fn f64_to_i64(&mut self, a: Virtual) -> Virtual {
        let (ty, half, end) = (Ty::F64, (1u64 << 32) as f64, (1u64 << 63) as f64);
        let number = self.zero_for_nan(ty, a);
        let raised = self.with(MAX[1], ty, number, (-end).word());
        let clamped = self.with(MIN[1], ty, raised, end.word());
        let whole = self.unary(Unary::Trunc, ty, clamped);
        let scaled = self.with(MUL[1], ty, whole, half.recip().word());
        let high = self.unary(Unary::Floor, ty, scaled);
        let taken = self.with(MUL[1], ty, high, half.word());
        let low = self.two(SUB[1], ty, whole, taken);
        let [high, low] = [high, low].map(|part| self.with(ADD[1], ty, part, ALIGNER.word()));
        let (high, low) =
            (self.with(SHIFT_LEFT[1], ty, high, 32), self.with(AND, ty, low, u32::MAX.into()));
        // 2^63 has wrapped to the minimum.
        let (int, end) = (self.two(OR, ty, high, low), self.constant(ty, end.word()));
        let is_above = self.compare(Compare::Eq, ty, clamped, end);
        let most = self.constant(ty, i64::MAX.word());
        self.blend(ty, is_above, Some(most), Some(int))
    }

    fn zero_for_nan(&mut self, ty: Ty, a: Virtual) -> Virtual {
        let is_number = self.compare(Compare::Eq, ty, a, a);
        self.blend(ty, is_number, Some(a), None)
    }

    fn sign_mask(&mut self, ty: Ty, a: Virtual) -> Virtual {
        if self.has_native(ty) {
            return self.with(sized(SHIFT_RIGHT_SIGNED, ty), ty, a, 8 * ty.bytes() as Word - 1);
        }
        let zero = self.constant(ty, 0);
        self.two(sized(GREATER, ty), ty, zero, a)
    }

    fn negate_where(&mut self, ty: Ty, mask: Virtual, a: Virtual) -> Virtual {
        let inverted = self.two(XOR, ty, a, mask);
        self.two(sized(INT_SUB, ty), ty, inverted, mask)
    }

    pub fn low_halves(&mut self, a: Virtual) -> Virtual {
        let evens = (0..self.rows() as u32).flat_map(|lane| (2 * lane).to_le_bytes());
        let picks = self.pool(evens.collect::<Vec<u8>>().repeat(2));
        self.two(PERMUTE_32, Ty::I64, picks, a)
    }
}
