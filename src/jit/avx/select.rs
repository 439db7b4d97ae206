//! Instruction selection.

use super::Width;
use super::opcodes::*;
use super::steps::{Memory, Step, Steps, Target, Virtual};
use crate::ir::{Binary, Body, Inst, Op, Sign, Ty, Unary, Word};
use crate::jit::Stream;

pub(super) fn select(
    body: &Body,
    params: &[Stream],
    results: &[usize],
    width: Width,
) -> Option<Steps> {
    // Integers of 32 bits are divided as doubles.
    let is_wide =
        body.insts.iter().any(|inst| inst.ty.bytes() == 8 || inst.op.is_integer_division());
    let mut steps = Steps::new(width, if is_wide { Ty::I64 } else { Ty::I32 });
    let mut values = Vec::new();
    for (value, inst) in body.iter() {
        values.push(match inst.op {
            Op::Param => steps.load(params[value.index()], inst.ty),
            _ => steps.instruction(body, inst, &values)?,
        });
    }
    for (&result, &column) in body.results.iter().zip(results) {
        steps.store(values[result.index()], body[result].ty, column);
    }
    Some(steps)
}

impl Steps {
    fn instruction(&mut self, body: &Body, inst: &Inst, values: &[Virtual]) -> Option<Virtual> {
        let args: Vec<Virtual> = inst.args.iter().map(|arg| values[arg.index()]).collect();
        let (ty, from) =
            (if inst.ty == Ty::Bool { self.mask_ty } else { inst.ty }, body.operand_ty(inst));
        let known = |index: usize| body.constant(inst.args[index]);
        // The operand of an `op`, if that is what the instruction's own operand `index` is.
        let under = |op: Unary, index: usize| {
            let inner = &body[inst.args[index]];
            (inner.op == Op::Unary(op)).then(|| values[inner.args[0].index()])
        };
        // The operands of `b and not c`, which AVX-512 can `or` into something in the same instruction.
        let has_logic = self.width == Width::Zmm;
        let difference = |index: usize| match &body[inst.args[index]] {
            Inst { op: Op::Binary(Binary::And), args, .. }
                if has_logic && body[args[1]].op == Op::Unary(Unary::Not) =>
            {
                Some([args[0], body[args[1]].args[0]].map(|value| values[value.index()]))
            }
            _ => None,
        };
        Some(match (inst.op, &args[..]) {
            (Op::Const(word), _) if inst.ty == Ty::Bool => self.constant(ty, word.wrapping_neg()),
            (Op::Const(word), _) => self.constant(ty, word),
            (Op::Unary(op), &[a]) => self.unary(op, ty, a),
            (Op::Binary(Binary::And), &[a, _]) if let Some(b) = under(Unary::Not, 1) => {
                self.two(AND_NOT, ty, b, a)
            }
            (Op::Binary(Binary::Or), &[a, _]) if let Some([b, c]) = difference(1) => {
                self.push(LOGIC, ty, [Some(b), Some(c), Some(a)], Some(OR_AND_NOT))
            }
            (Op::Binary(op), &[a, b]) => self.binary(op, ty, a, b, known(1))?,
            (Op::Compare(op), &[a, b]) => {
                let mask = self.compare(op, from, a, b);
                if from.bytes() == ty.bytes() { mask } else { self.one(I32_TO_I64, ty, mask) }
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
                match (known(1), known(2), self.width) {
                    (Some(0), ..) => self.two(AND_NOT, ty, mask, b),
                    (_, Some(0), _) => self.two(AND, ty, mask, a),
                    (.., Width::Ymm) => {
                        self.push(sized(BLEND, ty), ty, [Some(b), Some(a), Some(mask)], None)
                    }
                    (.., Width::Zmm) => {
                        self.push(LOGIC, ty, [Some(a), Some(b), Some(mask)], Some(IF_THEN_ELSE))
                    }
                }
            }
            (Op::Check(..), &[mask]) => self.alarm(mask),
            (Op::CheckFinite, &[guard, value]) => {
                // Zero if the value is finite, and otherwise NaN. Any set bit is an alarm.
                let ty = body[inst.args[1]].ty;
                let mut residue = self.two(sized(SUB, ty), ty, value, value);
                if known(0) != Some(1) {
                    let guard = self.mask_for(ty, guard);
                    residue = self.two(AND, ty, guard, residue);
                }
                self.alarm(residue)
            }
            _ => return None,
        })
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
            Binary::Mul if ty.is_int() => return Some(self.multiply(ty, a, b)),
            Binary::Mul => sized(MUL, ty),
            Binary::Div => sized(DIV, ty),
            Binary::And => AND,
            Binary::Or => OR,
            Binary::Xor => XOR,
            Binary::CopySign => return Some(self.copy_sign(ty, a, b)),
            Binary::Shl | Binary::Shr(_) => return Some(self.shift(op, ty, a, b, known)),
            Binary::Quotient(Sign::Signed) | Binary::Remainder(Sign::Signed) => {
                return self.divide(op, ty, a, b, known);
            }
            _ => return None,
        };
        Some(self.two(opcode, ty, a, b))
    }

    /// A Boolean as a mask with the lanes of `ty`.
    fn mask_for(&mut self, ty: Ty, mask: Virtual) -> Virtual {
        if ty.bytes() == self.mask_ty.bytes() { mask } else { self.low_halves(mask) }
    }

    fn load(&mut self, stream: Stream, ty: Ty) -> Virtual {
        let (column, mask_ty) =
            (self.register(Some(Memory::Column { stream, ty, row_offset: 0 })), self.mask_ty);
        if ty != Ty::Bool {
            return column;
        }
        // Nothing else reads the bytes, so they are always a memory operand, of the right length.
        let (bits, zero) =
            (self.one(sized(FROM_BYTES, mask_ty), mask_ty, column), self.constant(mask_ty, 0));
        self.two(sized(INT_SUB, mask_ty), mask_ty, zero, bits)
    }

    fn store(&mut self, value: Virtual, ty: Ty, column: usize) {
        let mask_ty = self.mask_ty;
        let (opcode, lane, value) = match (ty, self.width) {
            (Ty::Bool, Width::Ymm) => {
                (sized([STORE_8_BYTES, STORE_4_BYTES], mask_ty), ty, self.mask_to_bytes(value))
            }
            (Ty::Bool, Width::Zmm) => {
                (sized(STORE_LOW_BYTES, mask_ty), mask_ty, self.with(AND, mask_ty, value, 1))
            }
            _ => (STORE, ty, value),
        };
        let stream = Stream { column, is_uniform: false };
        let target = Target::Memory(Memory::Column { stream, ty, row_offset: 0 });
        let (bytes, sources) = (self.bytes(lane), [Some(value), None, None]);
        self.list.push(Step { opcode, bytes, target, sources, immediate: None });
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

    /// An instruction clears whatever part of its register it does not fill, so any length will do.
    fn alarm(&mut self, bits: Virtual) -> Virtual {
        let (bytes, sources) = (self.width.bytes(), [None, Some(bits), None]);
        self.list.push(Step { opcode: OR, bytes, target: Target::Alarm, sources, immediate: None });
        bits
    }
}
