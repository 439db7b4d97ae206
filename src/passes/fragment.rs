//! Cuts some instructions out of a body, to be compiled on their own.

use std::collections::HashMap;

use crate::ir::{Args, Body, Inst, Op, Val};

/// A part of a body, as a body of its own.
pub(crate) struct Fragment {
    pub body: Body,
    /// What its parameters are in the original.
    pub inputs: Vec<Val>,
    /// What its results are in the original.
    pub outputs: Vec<Val>,
}

impl Fragment {
    /// Takes `members`, which are in order and no leaves. Constants are copied, not passed in.
    pub fn new(whole: &Body, members: &[Val], is_used_outside: impl Fn(Val) -> bool) -> Fragment {
        let operands = members.iter().flat_map(|&member| &whole[member].args).copied();
        let mut outside: Vec<Val> =
            operands.filter(|arg| members.binary_search(arg).is_err()).collect();
        outside.sort_unstable();
        outside.dedup();
        let (constants, inputs): (Vec<Val>, Vec<Val>) =
            outside.into_iter().partition(|&value| whole.constant(value).is_some());

        let order = || inputs.iter().chain(&constants).chain(members);
        let renamed: HashMap<Val, Val> = order().copied().zip((0..).map(Val::new)).collect();
        let copy = |(index, &value): (usize, &Val)| match &whole[value] {
            inst if index < inputs.len() => Inst { op: Op::Param, args: Args::new(), ..*inst },
            inst => Inst { args: inst.args.iter().map(|arg| renamed[arg]).collect(), ..*inst },
        };
        let insts = order().enumerate().map(copy).collect();
        let outputs: Vec<Val> =
            members.iter().copied().filter(|&value| is_used_outside(value)).collect();
        let results = outputs.iter().map(|output| renamed[output]).collect();
        let body = Body { params: inputs.len(), insts, results, locals: whole.locals };
        debug_assert_eq!(body.verify(), Ok(()));
        Fragment { body, inputs, outputs }
    }
}
