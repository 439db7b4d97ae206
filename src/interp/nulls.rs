//! The meaning of null.
//!
//! A value is null if an operand is, except that a conditional looks only at the arm that it takes.
//! A check or a call with a null operand is skipped. A row whose results are all null cannot fail.

use super::{Env, Machine};
use crate::error::Result;
use crate::ir::{Callee, Op};
use crate::runtime::Effect;

impl Machine {
    /// Runs the main body. `is_null` has a flag for each parameter, and gets one for every value.
    pub fn run_with_nulls(&mut self, env: Env, is_null: &mut Vec<bool>) -> Result<()> {
        let body = &env.program.main;
        is_null.resize(body.insts.len(), false);
        let mut failure = None;
        for (value, inst) in body.iter().skip(body.params) {
            let null = |index: usize| is_null[inst.args[index].index()];
            let holds = || self.frame[inst.args[0].index()] != 0;
            is_null[value.index()] = match inst.op {
                Op::Choose => null(0) || null(if holds() { 1 } else { 2 }),
                Op::Call(_) if !null(0) && !holds() => false,
                _ => (0..inst.args.len()).any(null),
            };
            match inst.op {
                // Without this call the state is unknown, and so is all that follows.
                Op::Call(callee) if is_null[value.index()] && changes_state(callee) => {
                    is_null.fill(true);
                    return Ok(());
                }
                _ if is_null[value.index()] => {}
                // After a failure the rest runs only to learn whether the row is null.
                Op::Call(_) if failure.is_some() => self.frame[value.index()] = 0,
                _ => failure = failure.or(self.step(env, body, 0, value).err()),
            }
        }
        let has_value = body.results.iter().any(|result| !is_null[result.index()]);
        failure.filter(|_| has_value).map_or(Ok(()), Err)
    }
}

fn changes_state(callee: Callee) -> bool {
    callee.effect() == Effect::Stateful && !matches!(callee, Callee::Host(_))
}
