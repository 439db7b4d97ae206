//! Instruction selection.

use super::Width;
use super::control::{OpenLoop, Uniformity};
use super::inline::trace_of;
use super::masks::Logic;
use super::opcodes::*;
use super::sequences::reciprocable;
use super::steps::{Access, Memory, Steps, Target, Virtual};
use crate::ir::{Binary, Body, Inst, Op, Sign, Ty, Unary, Val, Word};
use crate::jit::{Stream, Streams};

pub(super) fn select(body: &Body, streams: &Streams, width: Width) -> Option<Steps> {
    let inlined = |inst: &Inst| trace_of(inst).filter(|_| streams.may_give_up);
    let works_on_doubles = |inst: &Inst| match inst.op.is_integer_division() {
        true => reciprocable(inst.ty, body.constant(inst.args[1])).is_none(),
        false => inlined(inst).is_some(),
    };
    let is_wide = body.insts.iter().any(|inst| inst.ty.bytes() == 8 || works_on_doubles(inst));
    let mask_ty = if is_wide { Ty::I64 } else { Ty::I32 };
    let mut steps = Steps::new(width, mask_ty, body.locals, streams);
    let loops = body.loops();
    let uniformity = Uniformity::new(body, &streams.params, &loops);
    let (mut loops, mut open) = (loops.into_iter(), Vec::<OpenLoop>::new());
    let (mut values, mut last_end) = (Vec::new(), Val::new(0));
    for (value, inst) in body.iter() {
        let args: Vec<Virtual> = inst.args.iter().map(|arg| values[arg.index()]).collect();
        let access = |is_local, start, len, index: usize| Access {
            is_local,
            start,
            len,
            is_uniform: uniformity.holds(inst.args[index], value),
        };
        let result = match inst.op {
            Op::Param => steps.load(streams.params[value.index()], inst.ty),
            Op::Loop { .. } => {
                open.push(steps.begin(body, loops.next()?, &mut values));
                continue;
            }
            Op::Carry => continue,
            Op::Repeat => {
                steps.end(body, open.pop()?, &mut values);
                last_end = value;
                args[0]
            }
            Op::Math(function) => match inlined(inst) {
                Some(trace) => steps.inline(trace, inst.ty, &args),
                None => steps.call(function, inst.ty, &args),
            },
            Op::Element { start, len } => {
                steps.read(inst.ty, access(false, start, len, 0), args[0])
            }
            Op::Load { start, len } => steps.read(inst.ty, access(true, start, len, 0), args[0]),
            Op::Store { start, len } => {
                let ty = body[inst.args[2]].ty;
                steps.write(ty, access(true, start, len, 1), [args[0], args[1], args[2]])?;
                args[0]
            }
            _ => steps.instruction(body, inst, &values, last_end)?,
        };
        values.push(result);
    }
    for (&result, &column) in body.results.iter().zip(&streams.results) {
        steps.store(values[result.index()], body[result].ty, column);
    }
    Some(steps)
}

impl Steps {
    /// It may take the operands of an operand, unless a loop has ended since, at `last_end`.
    fn instruction(
        &mut self,
        body: &Body,
        inst: &Inst,
        values: &[Virtual],
        last_end: Val,
    ) -> Option<Virtual> {
        let args: Vec<Virtual> = inst.args.iter().map(|arg| values[arg.index()]).collect();
        let (ty, from) = (inst.ty, body.operand_ty(inst));
        let known = |index: usize| body.constant(inst.args[index]);
        // The operand of an `op`, if that is what the instruction's own operand `index` is.
        let under = |op: Unary, index: usize| {
            let inner = &body[inst.args[index]];
            (inner.op == Op::Unary(op) && inst.args[index] > last_end)
                .then(|| values[inner.args[0].index()])
        };
        // The operands of `b and not c`, which AVX-512 can `or` into something in the same instruction.
        let has_logic = self.width == Width::Zmm && ty != Ty::Bool;
        let difference = |index: usize| match &body[inst.args[index]] {
            Inst { op: Op::Binary(Binary::And), args, .. }
                if has_logic && args[1] > last_end && body[args[1]].op == Op::Unary(Unary::Not) =>
            {
                Some([args[0], body[args[1]].args[0]].map(|value| values[value.index()]))
            }
            _ => None,
        };
        Some(match (inst.op, &args[..]) {
            (Op::Const(word), _) if ty == Ty::Bool => self.truth(word != 0),
            (Op::Const(word), _) => self.constant(ty, word),
            (Op::Unary(Unary::Not), &[a]) if ty == Ty::Bool => self.opposite(self.mask_ty, a),
            (Op::Unary(op), &[a]) => self.unary(op, ty, a),
            (Op::Binary(Binary::And), &[a, _]) if let Some(b) = under(Unary::Not, 1) => {
                self.logic(Logic(AND_NOT, MASK_AND_NOT), ty, b, a)
            }
            (Op::Binary(Binary::Or), &[a, _]) if let Some([b, c]) = difference(1) => {
                self.push(LOGIC, ty, [Some(b), Some(c), Some(a)], Some(OR_AND_NOT))
            }
            (Op::Binary(op), &[a, b]) => self.binary(op, ty, a, b, known(1))?,
            (Op::Compare(op), &[a, b]) => {
                let mask = self.compare(op, from, a, b);
                self.boolean_of(from, mask)
            }
            (Op::Convert(sign), &[a]) => self.convert(sign, from, ty, a)?,
            (Op::Reinterpret, &[a]) => a,
            (Op::MulAdd, &[a, b, c]) => self.mul_add(ty, [a, b, c]),
            (Op::Select, &[mask, a, b]) => {
                let mask = self.mask_for(ty, mask);
                let unless_zero = |value, index| Some(value).filter(|_| known(index) != Some(0));
                self.blend(ty, mask, unless_zero(a, 1), unless_zero(b, 2))
            }
            (Op::Check(..), &[mask]) => self.alarm_where(mask),
            (Op::CheckFinite, &[guard, value]) => {
                // Zero if the value is finite, and otherwise NaN. Any set bit is an alarm.
                let ty = body[inst.args[1]].ty;
                let mut residue = self.two(sized(SUB, ty), ty, value, value);
                if known(0) != Some(1) {
                    let guard = self.mask_for(ty, guard);
                    residue = self.blend(ty, guard, Some(residue), None);
                }
                self.alarm(OR, residue, None)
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
            Binary::And => return Some(self.logic(Logic(AND, MASK_AND), ty, a, b)),
            Binary::Or => return Some(self.logic(Logic(OR, MASK_OR), ty, a, b)),
            Binary::Xor => return Some(self.logic(Logic(XOR, MASK_XOR), ty, a, b)),
            Binary::CopySign => return Some(self.copy_sign(ty, a, b)),
            Binary::Shl | Binary::Shr(_) => return Some(self.shift(op, ty, a, b, known)),
            Binary::Quotient(Sign::Signed) | Binary::Remainder(Sign::Signed) => {
                return self.divide(op, ty, a, b, known);
            }
            _ => return None,
        };
        Some(self.two(opcode, ty, a, b))
    }

    fn load(&mut self, stream: Stream, ty: Ty) -> Virtual {
        let column = self.register(Some(Memory::Column { stream, ty, row_offset: 0 }));
        if ty == Ty::Bool { self.unpack_booleans(column) } else { column }
    }

    fn store(&mut self, value: Virtual, ty: Ty, column: usize) {
        let stream = Stream { column, is_uniform: false };
        let (value, opcode) = if self.summed.contains(&column) {
            let so_far = self.load(stream, ty);
            (self.two(ADD[1], ty, value, so_far), STORE)
        } else if ty == Ty::Bool {
            self.pack_booleans(value)
        } else {
            (value, STORE)
        };
        let target = Target::Memory(Memory::Column { stream, ty, row_offset: 0 });
        self.effect(opcode, self.bytes(ty), target, [Some(value), None, None]);
    }

    /// Raises the alarm for a case that is rare but no failure. A lane that has left its loop has garbage.
    pub fn give_up_where(&mut self, mask: Virtual) {
        let active = self.active;
        let counted = |active| self.logic(Logic(AND, MASK_AND), Ty::Bool, mask, active);
        let mask = active.map_or(mask, counted);
        self.alarm_where(mask);
    }

    fn alarm_where(&mut self, mask: Virtual) -> Virtual {
        if self.width == Width::Ymm {
            return self.alarm(OR, mask, None);
        }
        let ones = self.constant(self.mask_ty, Word::MAX);
        self.alarm(sized(BLEND_BY_MASK, self.mask_ty), ones, Some(mask))
    }

    /// An instruction clears whatever part of its register it does not fill, so any length will do.
    fn alarm(&mut self, opcode: Opcode, bits: Virtual, mask: Option<Virtual>) -> Virtual {
        self.effect(opcode, self.width.bytes(), Target::Alarm, [None, Some(bits), mask]);
        bits
    }
}
