//! Instruction selection, for one vector of rows.
//!
//! That is eight rows, or four if the kernel has any 64-bit value; its 32-bit values then fill half a
//! register. Booleans are masks that fill a whole one.

use std::collections::HashMap;

use super::opcodes::*;
use crate::ir::{Binary, Body, Compare, Inst, Op, Sign, Ty, Unary, Val, Word};
use crate::jit::{ALIGNER, Stream};
use crate::runtime::Bits;

/// A virtual register: an index into [`Selection::homes`].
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

/// An instruction over virtual registers.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub opcode: Opcode,
    /// Whether it works on 256 bits, not 128.
    pub is_full: bool,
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

#[derive(Default)]
pub(super) struct Selection {
    pub steps: Vec<Step>,
    /// For each virtual register: the memory that has its value from the start, and whether that is
    /// 256 bits long.
    pub homes: Vec<Option<(Memory, bool)>>,
    pub constants: Vec<[u8; 32]>,
    pub rows: usize,
}

pub(super) fn select(body: &Body, params: &[Stream], results: &[usize]) -> Option<Selection> {
    let divides =
        |inst: &Inst| matches!(inst.op, Op::Binary(Binary::Quotient(_) | Binary::Remainder(_)));
    let is_wide = body.insts.iter().any(|inst| inst.ty.bytes() == 8 || divides(inst));
    let mut selector = Selector {
        body,
        out: Selection { rows: if is_wide { 4 } else { 8 }, ..Selection::default() },
        mask_ty: if is_wide { Ty::I64 } else { Ty::I32 },
        values: Vec::new(),
        constants: HashMap::new(),
    };
    for (value, inst) in body.iter() {
        let register = match inst.op {
            Op::Param => selector.load(params[value.index()], inst.ty),
            _ => selector.instruction(inst)?,
        };
        selector.values.push(register);
    }
    for (&result, &column) in body.results.iter().zip(results) {
        selector.store(result, column);
    }
    Some(selector.out)
}

struct Selector<'a> {
    body: &'a Body,
    out: Selection,
    /// The integer type with the lanes of a mask.
    mask_ty: Ty,
    values: Vec<Virtual>,
    constants: HashMap<[u8; 32], Virtual>,
}

fn sign_bit(ty: Ty) -> Word {
    1 << (8 * ty.bytes() - 1)
}

fn sized(pair: Pair, ty: Ty) -> Opcode {
    pair[usize::from(ty.bytes() == 8)]
}

impl Selector<'_> {
    fn instruction(&mut self, inst: &Inst) -> Option<Virtual> {
        let args: Vec<Virtual> = inst.args.iter().map(|arg| self.values[arg.index()]).collect();
        let (ty, from) = (self.lane(inst.ty), self.body.operand_ty(inst));
        // The operand of an `op`, if that is what the instruction's own operand `index` is.
        let under = |op: Unary, index: usize| {
            let inner = &self.body[inst.args[index]];
            (inner.op == Op::Unary(op)).then(|| self.values[inner.args[0].index()])
        };
        Some(match (inst.op, &args[..]) {
            (Op::Const(word), _) if inst.ty == Ty::Bool => self.constant(ty, word.wrapping_neg()),
            (Op::Const(word), _) => self.constant(ty, word),
            (Op::Unary(op), &[a]) => self.unary(op, ty, a),
            (Op::Binary(Binary::And), &[a, _]) if let Some(b) = under(Unary::Not, 1) => {
                self.two(AND_NOT, ty, b, a)
            }
            (Op::Binary(op), &[a, b]) => {
                self.binary(op, ty, a, b, self.body.constant(inst.args[1]))?
            }
            (Op::Compare(op), &[a, b]) => {
                let mask = self.compare(op, from, a, b);
                if self.is_full(from) { mask } else { self.one(I32_TO_I64, Ty::I64, mask) }
            }
            (Op::Convert(sign), &[a]) => self.convert(sign, from, ty, a)?,
            (Op::Reinterpret, &[a]) => a,
            (Op::MulAdd, &[a, b, c]) => {
                let (pair, c) =
                    under(Unary::Neg, 2).map_or((MUL_ADD, c), |negated| (MUL_SUB, negated));
                self.push(sized(pair, ty), ty, [Some(a), Some(b), Some(c)], None)
            }
            (Op::Select, &[mask, a, b]) => {
                let mask = self.mask_for(ty, mask);
                match [1, 2].map(|arm| self.body.constant(inst.args[arm]) == Some(0)) {
                    [true, _] => self.two(AND_NOT, ty, mask, b),
                    [_, true] => self.two(AND, ty, mask, a),
                    _ => self.blend(ty, mask, a, b),
                }
            }
            (Op::Check(..), &[mask]) => self.alarm(mask),
            (Op::CheckFinite, &[guard, value]) => {
                // Zero if the value is finite, and otherwise NaN. Any set bit is an alarm.
                let ty = self.body[inst.args[1]].ty;
                let mut residue = self.two(sized(SUB, ty), ty, value, value);
                if self.body.constant(inst.args[0]) != Some(1) {
                    let guard = self.mask_for(ty, guard);
                    residue = self.two(AND, ty, guard, residue);
                }
                self.alarm(residue)
            }
            _ => return None,
        })
    }

    fn unary(&mut self, op: Unary, ty: Ty, a: Virtual) -> Virtual {
        let mode = match op {
            Unary::Neg if ty.is_int() => {
                let zero = self.constant(ty, 0);
                return self.two(sized(INT_SUB, ty), ty, zero, a);
            }
            Unary::Abs if ty.is_int() => {
                let sign = self.sign_mask(ty, a);
                return self.negate_where(ty, sign, a);
            }
            Unary::Neg => return self.with(XOR, ty, a, sign_bit(ty)),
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

    /// `known` is the second operand, if that is a constant.
    fn binary(
        &mut self,
        op: Binary,
        ty: Ty,
        a: Virtual,
        b: Virtual,
        known: Option<Word>,
    ) -> Option<Virtual> {
        let opcode = match op {
            Binary::Add => sized(if ty.is_int() { INT_ADD } else { ADD }, ty),
            Binary::Sub => sized(if ty.is_int() { INT_SUB } else { SUB }, ty),
            Binary::Mul if ty == Ty::I64 => return Some(self.multiply_i64(a, b)),
            Binary::Mul if ty == Ty::I32 => MUL_I32,
            Binary::Mul => sized(MUL, ty),
            Binary::Div => sized(DIV, ty),
            Binary::And => AND,
            Binary::Or => OR,
            Binary::Xor => XOR,
            Binary::CopySign => {
                let (magnitude, sign) =
                    (self.unary(Unary::Abs, ty, a), self.with(AND, ty, b, sign_bit(ty)));
                return Some(self.two(OR, ty, magnitude, sign));
            }
            Binary::Shl | Binary::Shr(_) => return Some(self.shift(op, ty, a, b, known)),
            Binary::Quotient(Sign::Signed) | Binary::Remainder(Sign::Signed) if ty == Ty::I32 => {
                return Some(self.divide_i32(op, a, b));
            }
            _ => return None,
        };
        Some(self.two(opcode, ty, a, b))
    }

    fn shift(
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
            (Binary::Shr(Sign::Signed), Ty::I32) => self.two(SHIFT_RIGHT_I32, ty, a, count),
            (Binary::Shr(Sign::Signed), _) => {
                // There is no such instruction, so a negative number is inverted around a logical shift.
                let sign = self.sign_mask(ty, a);
                let positive = self.two(XOR, ty, a, sign);
                let shifted = self.two(SHIFT_RIGHT[1], ty, positive, count);
                self.two(XOR, ty, shifted, sign)
            }
            _ => self.two(sized(SHIFT_RIGHT, ty), ty, a, count),
        }
    }

    fn multiply_i64(&mut self, a: Virtual, b: Virtual) -> Virtual {
        let ty = Ty::I64;
        let [a_high, b_high] = [a, b].map(|factor| self.with(SHIFT_RIGHT[1], ty, factor, 32));
        let [low, first, second] =
            [(a, b), (a_high, b), (b_high, a)].map(|(x, y)| self.two(MUL_HALVES, ty, x, y));
        let cross = self.two(INT_ADD[1], ty, first, second);
        let high = self.with(SHIFT_LEFT[1], ty, cross, 32);
        self.two(INT_ADD[1], ty, low, high)
    }

    /// A double has digits enough for the quotient to truncate to the right integer. That of the
    /// minimum and -1 is out of range, which converts to the minimum, as wrapping would have it.
    fn divide_i32(&mut self, op: Binary, a: Virtual, b: Virtual) -> Virtual {
        let ty = Ty::I32;
        let [dividend, divisor] = [a, b].map(|int| self.one(I32_TO_F64, Ty::F64, int));
        let ratio = self.two(DIV[1], Ty::F64, dividend, divisor);
        let mut result = self.one(F64_TO_I32, Ty::F64, ratio);
        if let Binary::Remainder(_) = op {
            let multiple = self.two(MUL_I32, ty, result, b);
            result = self.two(INT_SUB[0], ty, a, multiple);
        }
        let is_zero = self.with(EQUAL[0], ty, b, 0);
        self.two(AND_NOT, ty, is_zero, result)
    }

    /// A mask with the lanes of `ty`.
    fn compare(&mut self, op: Compare, ty: Ty, mut a: Virtual, mut b: Virtual) -> Virtual {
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
        if is_opposite { self.unary(Unary::Not, ty, mask) } else { mask }
    }

    fn convert(&mut self, sign: Sign, from: Ty, to: Ty, a: Virtual) -> Option<Virtual> {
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
                // Out of range the instruction gives the minimum, whose inverse is the maximum.
                let (number, end) =
                    (self.zero_for_nan(from, a), self.constant(from, 2f32.powi(31).word()));
                let is_above = self.compare(Compare::Le(sign), from, end, number);
                let int = self.one(F32_TO_I32, from, number);
                self.two(XOR, to, int, is_above)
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
        // 2^63 has wrapped to the minimum, whose inverse is the maximum.
        let (int, end) = (self.two(OR, ty, high, low), self.constant(ty, end.word()));
        let is_above = self.compare(Compare::Eq, ty, clamped, end);
        self.two(XOR, ty, int, is_above)
    }

    fn zero_for_nan(&mut self, ty: Ty, a: Virtual) -> Virtual {
        let is_number = self.compare(Compare::Eq, ty, a, a);
        self.two(AND, ty, is_number, a)
    }

    fn sign_mask(&mut self, ty: Ty, a: Virtual) -> Virtual {
        let zero = self.constant(ty, 0);
        self.two(sized(GREATER, ty), ty, zero, a)
    }

    fn negate_where(&mut self, ty: Ty, mask: Virtual, a: Virtual) -> Virtual {
        let inverted = self.two(XOR, ty, a, mask);
        self.two(sized(INT_SUB, ty), ty, inverted, mask)
    }

    fn blend(&mut self, ty: Ty, mask: Virtual, a: Virtual, b: Virtual) -> Virtual {
        self.push(sized(BLEND, ty), ty, [Some(b), Some(a), Some(mask)], None)
    }

    /// A Boolean as a mask with the lanes of `ty`.
    fn mask_for(&mut self, ty: Ty, mask: Virtual) -> Virtual {
        if self.is_full(ty) { mask } else { self.low_halves(mask) }
    }

    fn low_halves(&mut self, a: Virtual) -> Virtual {
        let picks = self.pooled(bytemuck::cast([0u32, 2, 4, 6, 0, 2, 4, 6].map(u32::to_le)));
        self.two(PERMUTE_32, Ty::I64, picks, a)
    }

    // Columns and alarms.

    fn load(&mut self, stream: Stream, ty: Ty) -> Virtual {
        let column =
            self.register(Some((Memory::Column { stream, ty, row_offset: 0 }, self.is_full(ty))));
        if ty != Ty::Bool {
            return column;
        }
        // Nothing else reads the bytes, so they are always a memory operand, of the right length.
        let bits = self.one(sized(FROM_BYTES, self.mask_ty), self.mask_ty, column);
        self.with(sized(GREATER, self.mask_ty), self.mask_ty, bits, 0)
    }

    fn store(&mut self, result: Val, column: usize) {
        let (ty, value) = (self.body[result].ty, self.values[result.index()]);
        let (opcode, value) = match ty {
            Ty::Bool => {
                (sized([STORE_8_BYTES, STORE_4_BYTES], self.mask_ty), self.mask_to_bytes(value))
            }
            _ => (STORE, value),
        };
        let stream = Stream { column, is_uniform: false };
        let target = Target::Memory(Memory::Column { stream, ty, row_offset: 0 });
        let (is_full, sources) = (self.is_full(ty), [Some(value), None, None]);
        self.out.steps.push(Step { opcode, is_full, target, sources, immediate: None });
    }

    fn mask_to_bytes(&mut self, mask: Virtual) -> Virtual {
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

    /// `bits` must come from an instruction, which clears whatever part of the register it leaves.
    fn alarm(&mut self, bits: Virtual) -> Virtual {
        let sources = [None, Some(bits), None];
        self.out.steps.push(Step {
            opcode: OR,
            is_full: true,
            target: Target::Alarm,
            sources,
            immediate: None,
        });
        bits
    }

    // Steps.

    /// The type of a value's lanes in a register.
    fn lane(&self, ty: Ty) -> Ty {
        if ty == Ty::Bool { self.mask_ty } else { ty }
    }

    fn is_full(&self, lane: Ty) -> bool {
        lane.bytes() * self.out.rows == 32
    }

    fn register(&mut self, home: Option<(Memory, bool)>) -> Virtual {
        self.out.homes.push(home);
        Virtual(self.out.homes.len() - 1)
    }

    fn constant(&mut self, ty: Ty, word: Word) -> Virtual {
        self.pooled(std::array::from_fn(|index| word.to_le_bytes()[index % ty.bytes()]))
    }

    fn pooled(&mut self, bytes: [u8; 32]) -> Virtual {
        if !self.constants.contains_key(&bytes) {
            let register = self.register(Some((Memory::Constant(self.out.constants.len()), true)));
            self.out.constants.push(bytes);
            self.constants.insert(bytes, register);
        }
        self.constants[&bytes]
    }

    /// Adds an instruction on vectors of `lane`.
    fn push(
        &mut self,
        opcode: Opcode,
        lane: Ty,
        sources: [Option<Virtual>; 3],
        immediate: Option<u8>,
    ) -> Virtual {
        let result = self.register(None);
        let (is_full, target) = (self.is_full(lane), Target::Register(result));
        self.out.steps.push(Step { opcode, is_full, target, sources, immediate });
        result
    }

    fn one(&mut self, opcode: Opcode, lane: Ty, a: Virtual) -> Virtual {
        self.push(opcode, lane, [None, Some(a), None], None)
    }

    fn two(&mut self, opcode: Opcode, lane: Ty, a: Virtual, b: Virtual) -> Virtual {
        self.push(opcode, lane, [Some(a), Some(b), None], None)
    }

    /// Like `two`, with a constant.
    fn with(&mut self, opcode: Opcode, lane: Ty, a: Virtual, word: Word) -> Virtual {
        let b = self.constant(lane, word);
        self.two(opcode, lane, a, b)
    }
}
