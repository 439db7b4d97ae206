//! Builds a math function into the loop, from its [`Trace`].
//!
//! Its work then overlaps that of the divider, nothing goes through memory, and functions of one argument
//! share their first steps. An argument that is not ordinary raises the alarm.

use super::Width;
use super::masks::Logic;
use super::opcodes::*;
use super::steps::{Rows, Steps, Virtual};
use crate::ir::{Compare, Inst, Op, Sign, Ty, Unary};
use crate::math::{Operation, Trace};

/// That of the math function which an instruction is, if it can be built in.
pub(in crate::jit) fn trace_of(inst: &Inst) -> Option<&'static Trace> {
    let Op::Math(function) = inst.op else { return None };
    function.trace(inst.ty == Ty::F64)
}

impl Steps {
    pub fn inline(&mut self, trace: &Trace, ty: Ty, args: &[Virtual]) -> Virtual {
        if ty == Ty::F64 {
            return self.replay(trace, args);
        }
        let args: Vec<Virtual> =
            args.iter().map(|&arg| self.one(F32_TO_F64, Ty::F64, arg)).collect();
        let result = self.replay(trace, &args);
        self.one(F64_TO_F32, Ty::F64, result)
    }

    fn replay(&mut self, trace: &Trace, args: &[Virtual]) -> Virtual {
        const SIGN: u64 = 1 << 63;
        let (ty, mut values) = (Ty::F64, Vec::with_capacity(trace.operations.len()));
        for (operation, operands) in &trace.operations {
            let [a, b, c] = operands.map(|index| *values.get(index).unwrap_or(&args[0]));
            let value = match (operation, &trace.operations[operands[1]]) {
                (&Operation::Argument(index), _) => args[index.min(args.len() - 1)],
                (&Operation::Splat(word), _) => self.constant(ty, word),
                (Operation::Add, _) => self.two(ADD[1], ty, a, b),
                (Operation::Sub, _) => self.two(SUB[1], ty, a, b),
                (Operation::Mul, _) => self.two(MUL[1], ty, a, b),
                (Operation::Div, _) => self.two(DIV[1], ty, a, b),
                (Operation::Sqrt, _) => self.one(SQRT[1], ty, a),
                (Operation::MulAdd, _) => self.mul_add(ty, [a, b, c]),
                (Operation::Min, _) => self.two(MIN[1], ty, a, b),
                (Operation::Max, _) => self.two(MAX[1], ty, a, b),
                (Operation::AndBits, _) => self.two(AND, ty, a, b),
                (Operation::XorBits, (Operation::Splat(SIGN), _)) => self.unary(Unary::Neg, ty, a),
                (Operation::XorBits, &(Operation::AndBits, [first, second, _]))
                    if self.width == Width::Zmm =>
                {
                    let sources = [values[first], values[second], a].map(Some);
                    self.push(LOGIC, ty, sources, Some(XOR_AND))
                }
                (Operation::XorBits, _) => self.two(XOR, ty, a, b),
                (Operation::AddBits, _) => self.two(INT_ADD[1], ty, a, b),
                (Operation::SubBits, _) => self.two(INT_SUB[1], ty, a, b),
                (&Operation::ShiftLeft(count), _) => self.with(SHIFT_LEFT[1], ty, a, count.into()),
                (&Operation::ShiftRight(count), _) => {
                    self.with(SHIFT_RIGHT[1], ty, a, count.into())
                }
                (Operation::LookUp(rows, column), _) => self.look_up(rows, *column, a),
                (Operation::Less, _) => self.compare(Compare::Lt(Sign::Signed), ty, a, b),
                (Operation::Equal, _) => self.compare(Compare::Eq, ty, a, b),
                (Operation::Both, _) => self.logic(Logic(AND, MASK_AND), Ty::Bool, a, b),
                (Operation::Either, _) => self.logic(Logic(OR, MASK_OR), Ty::Bool, a, b),
                (Operation::Select, _) => self.blend(ty, a, Some(b), Some(c)),
            };
            if trace.rare.contains(&values.len()) {
                self.give_up_where(value);
            }
            values.push(value);
        }
        values[trace.result]
    }

    /// By the lowest four bits of each lane. AVX-512 holds a column in two registers. In AVX2, loading
    /// whole rows and sorting them into columns is much faster than gathering.
    fn look_up(&mut self, rows: &[[f64; 2]; 16], column: usize, index: Virtual) -> Virtual {
        let ty = Ty::F64;
        if self.width == Width::Zmm {
            let column = rows.map(|row| row[column]);
            let [low, high] = [&column[..8], &column[8..]]
                .map(|half| self.pool(bytemuck::cast_slice(half).to_vec()));
            return self.push(LOOK_UP, ty, [index, high, low].map(Some), None);
        }
        let (table, offsets) =
            (self.table(bytemuck::cast_slice(rows)), self.with(SHIFT_LEFT[1], ty, index, 4));
        let [even, odd] = [0, 1].map(|lane| self.load_rows(Rows { table, offsets, lane }));
        self.two(UNPACK[column], ty, even, odd)
    }
}
