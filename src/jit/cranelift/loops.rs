//! The blocks and variables of a loop, for one row or for a group of them.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable;

use super::ops::Lowering;
use crate::ir::{Loop, Op};

/// A loop whose end is still to come. Each of its values has a variable for each piece.
pub(super) struct OpenLoop {
    pub own: Loop,
    pub steps: u32,
    pub carries: Vec<Vec<Variable>>,
    pub escaping: Vec<Vec<Variable>>,
    head: Block,
    exit: Block,
}

impl Lowering<'_> {
    /// Enters a loop if `is_entered`, given the first values of what it carries and of what escapes it.
    pub fn begin_loop(
        &mut self,
        own: Loop,
        is_entered: Value,
        firsts: [Vec<Vec<Value>>; 2],
    ) -> OpenLoop {
        let [carries, escaping] = firsts.map(|values| {
            let mut declare =
                |pieces: Vec<Value>| pieces.into_iter().map(|piece| self.variable(piece)).collect();
            values.into_iter().map(&mut declare).collect()
        });
        let (head, exit) = (self.builder.create_block(), self.builder.create_block());
        self.ins().brif(is_entered, head, &[], exit, &[]);
        self.builder.switch_to_block(head);
        let steps = if let Op::Loop { steps } = self.body[own.start].op { steps } else { 0 };
        OpenLoop { own, steps, carries, escaping, head, exit }
    }

    /// Takes a trip's steps from those `left`, and goes to `out_of_steps` if there were too few.
    pub fn count_trip(&mut self, open: &OpenLoop, left: Variable, out_of_steps: Block) {
        let before = self.builder.use_var(left);
        let after = self.ins().iadd_imm_s(before, -i64::from(open.steps));
        self.builder.def_var(left, after);
        let (is_over, next) =
            (self.ins().icmp_imm_u(IntCC::SignedLessThan, after, 0), self.builder.create_block());
        self.ins().brif(is_over, out_of_steps, &[], next, &[]);
        self.builder.switch_to_block(next);
    }

    /// Ends a trip, given the next values of the carries and the values that escape.
    pub fn end_loop(
        &mut self,
        open: &OpenLoop,
        again: Value,
        [nexts, escaping]: [Vec<Vec<Value>>; 2],
    ) {
        let variables = open.carries.iter().chain(&open.escaping).flatten();
        for (&variable, value) in variables.zip(nexts.into_iter().chain(escaping).flatten()) {
            self.builder.def_var(variable, value);
        }
        match open.steps {
            0 => self.ins().jump(open.exit, &[]),
            _ => self.ins().brif(again, open.head, &[], open.exit, &[]),
        };
        self.builder.switch_to_block(open.exit);
    }

    pub fn variable(&mut self, first: Value) -> Variable {
        let variable = self.builder.declare_var(self.type_of(first));
        self.builder.def_var(variable, first);
        variable
    }

    pub fn read(&mut self, variables: &[Variable]) -> Vec<Value> {
        variables.iter().map(|&variable| self.builder.use_var(variable)).collect()
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }
}
