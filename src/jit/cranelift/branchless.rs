//! On x86-64 Cranelift chooses between floats with a branch, which data can make unpredictable. Between
//! vectors it uses a mask, so a choice is made there.

use cranelift_codegen::ir::{InstBuilder, InstructionData, Value};

use super::ops::{Lowering, vector};

impl Lowering<'_> {
    pub fn select_without_branch(&mut self, condition: Value, arms: [Value; 2]) -> Value {
        let lane = self.type_of(arms[0]);
        let mask = match self.definition(condition) {
            Some(InstructionData::FloatCompare { cond, args, .. })
                if self.type_of(args[0]) == lane =>
            {
                let [left, right] = args.map(|arg| self.spread(arg));
                self.ins().fcmp(cond, left, right)
            }
            _ => {
                let bit = self.ins().uextend(lane.as_int(), condition);
                let bits = self.ins().ineg(bit);
                self.spread(bits)
            }
        };
        let mask = self.bitcast(vector(lane), mask);
        let [a, b] = arms.map(|arm| self.spread(arm));
        let chosen = match arms.map(|arm| self.is_zero(arm)) {
            [true, _] => self.ins().band_not(b, mask),
            [_, true] => self.ins().band(a, mask),
            _ => self.ins().bitselect(mask, a, b),
        };
        self.ins().extractlane(chosen, 0)
    }

    fn spread(&mut self, value: Value) -> Value {
        let ty = vector(self.type_of(value));
        if self.is_zero(value) { self.constant(ty, 0) } else { self.ins().splat(ty, value) }
    }

    fn is_zero(&self, float: Value) -> bool {
        match self.definition(float) {
            Some(InstructionData::UnaryIeee32 { imm, .. }) => imm.bits() == 0,
            Some(InstructionData::UnaryIeee64 { imm, .. }) => imm.bits() == 0,
            _ => false,
        }
    }

    fn definition(&self, value: Value) -> Option<InstructionData> {
        let dfg = &self.builder.func.dfg;
        dfg.value_def(value).inst().map(|inst| dfg.insts[inst])
    }
}
