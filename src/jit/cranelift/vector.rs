//! Loops over columns. One turn takes a [`Group`] of rows.
//!
//! A loop of the formula runs while any row of the group is active. Its carries change in all rows, since
//! nothing reads those of a finished one. Only a value that escapes is kept as it was.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64, I64X2};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable;

use super::group::{Forms, Group};
use super::loops::OpenLoop;
use super::ops::{Lowering, PRESENT, scalar, vector};
use crate::ir::{Loop, Op, Ty, Val};
use crate::jit::Streams;

/// A body of up to this many instructions is unrolled twice as far.
const SHORT_BODY: usize = 24;

/// The rows of a group that calls math functions, which have no vector code for fewer.
const ROWS_FOR_CALLS: usize = 16;

/// The bytes in a lane of the masks that loops keep.
const MASK_WIDTH: usize = 8;

pub(super) fn over_columns(lowering: &mut Lowering, streams: &Streams) {
    let body = lowering.body;
    let &[columns, tables, end, steps] = &lowering.enter(&[I64; 4], &[I8])[..] else {
        unreachable!()
    };
    let mut base = |column: usize| lowering.ins().load(I64, PRESENT, columns, 8 * column as i32);
    let sources: Vec<_> =
        streams.params.iter().map(|stream| (base(stream.column), stream.is_uniform)).collect();
    let destinations: Vec<Value> = streams.results.iter().map(|&column| base(column)).collect();
    let locals = if body.locals > 0 { base(streams.locals) } else { tables };

    // The row, and the alarms so far from vectors and from lanes.
    let [first_row, vector_alarm, lane_alarm] = [I64, I64X2, I8].map(|ty| {
        let zero = lowering.constant(ty, 0);
        lowering.variable(zero)
    });
    let [turn, exit] = [(); 2].map(|()| lowering.builder.create_block());
    lowering.ins().jump(turn, &[]);
    lowering.builder.switch_to_block(turn);
    let (row, steps) = (lowering.builder.use_var(first_row), lowering.variable(steps));
    let out_of_steps = body.counts_steps().then(|| lowering.cold_block());

    let rows = match body.insts.iter().any(|inst| matches!(inst.op, Op::Math(_))) {
        true => ROWS_FOR_CALLS,
        false if body.insts.len() <= SHORT_BODY => 8,
        false => 4,
    };
    let forms = vec![Forms::default(); body.insts.len()];
    let mut group = Group { lowering, rows, row, sources, tables, locals, forms };
    let (mut loops, mut open) = (body.loops().into_iter(), Vec::new());
    for (value, inst) in body.iter().filter(|(_, inst)| !inst.op.is_leaf()) {
        match inst.op {
            Op::Loop { .. } => open.extend(loops.next().map(|own| group.begin(own))),
            Op::Carry => {}
            Op::Repeat => {
                open.pop().into_iter().for_each(|own| group.end(own, steps, out_of_steps))
            }
            op if op.is_check() => {
                let Forms { vectors, lanes } = group.compute(inst);
                vectors.into_iter().for_each(|alarm| gather(group.lowering, vector_alarm, alarm));
                lanes.into_iter().for_each(|alarm| gather(group.lowering, lane_alarm, alarm));
            }
            _ => group.forms[value.index()] = group.compute(inst),
        }
    }
    for (&result, base) in body.results.iter().zip(destinations) {
        if streams.are_summed { group.add_to_sum(result, base) } else { group.store(result, base) }
    }

    let next = lowering.ins().iadd_imm_u(row, rows as i64);
    lowering.builder.def_var(first_row, next);
    let goes_on = lowering.ins().icmp(IntCC::UnsignedLessThan, next, end);
    lowering.ins().brif(goes_on, turn, &[], exit, &[]);
    lowering.builder.switch_to_block(exit);
    let alarms = lowering.read(&[vector_alarm, lane_alarm]);
    let any = lowering.ins().vany_true(alarms[0]);
    let alarm = lowering.ins().bor(any, alarms[1]);
    lowering.ins().return_(&[alarm]);

    if let Some(block) = out_of_steps {
        lowering.builder.switch_to_block(block);
        let raised = lowering.constant(I8, 1);
        lowering.ins().return_(&[raised]);
    }
}

fn gather(lowering: &mut Lowering, alarms: Variable, alarm: Value) {
    let so_far = lowering.builder.use_var(alarms);
    let alarm = lowering.bitcast(lowering.type_of(so_far), alarm);
    let all = lowering.ins().bor(so_far, alarm);
    lowering.builder.def_var(alarms, all);
}

/// An open loop, and the forms that values had before it. Those made since do not outlive it.
type Open = (OpenLoop, Vec<Forms>);

impl Group<'_, '_> {
    /// The active rows are carried too, ahead of the rest.
    fn begin(&mut self, own: Loop) -> Open {
        let (body, start) = (self.lowering.body, own.start);
        let carried = || [start].into_iter().chain(body.carries(start));
        let first =
            |value: Val| self.vectors(body[value].args[body[value].args.len() - 1], MASK_WIDTH);
        let firsts: Vec<Vec<Value>> = carried().map(first).collect();
        let zeros = own.escaping.iter().map(|&value| self.zeros(body[value].ty)).collect();
        let (is_entered, before) = (self.any(&firsts[0]), self.forms[..start.index()].to_vec());
        let open = self.lowering.begin_loop(own, is_entered, [firsts, zeros]);
        for (value, variables) in carried().zip(&open.carries) {
            self.forms[value.index()].vectors = self.lowering.read(variables);
        }
        (open, before)
    }

    fn end(&mut self, (open, before): Open, steps: Variable, out_of_steps: Option<Block>) {
        let (body, &Loop { start, end, ref escaping }) = (self.lowering.body, &open.own);
        let mut nexts: Vec<Vec<Value>> =
            body[end].args[1..].iter().map(|&next| self.vectors(next, MASK_WIDTH)).collect();
        for (again, active) in nexts[0].iter_mut().zip(self.vectors(start, MASK_WIDTH)) {
            *again = self.lowering.ins().band(*again, active);
        }
        let mut kept: Vec<Vec<Value>> =
            escaping.iter().map(|&value| self.vectors(value, MASK_WIDTH)).collect();
        if let Some(out_of_steps) = out_of_steps.filter(|_| open.steps > 0) {
            for ((pieces, &value), variables) in kept.iter_mut().zip(escaping).zip(&open.escaping) {
                let width =
                    if body[value].ty == Ty::Bool { MASK_WIDTH } else { body[value].ty.bytes() };
                let (masks, old) = (self.vectors(start, width), self.lowering.read(variables));
                for ((piece, mask), old) in pieces.iter_mut().zip(masks).zip(old) {
                    *piece = self.lowering.select(mask, *piece, old);
                }
            }
            self.lowering.count_trip(&open, steps, out_of_steps);
        }
        let again = self.any(&nexts[0]);
        self.lowering.end_loop(&open, again, [nexts, kept]);
        self.forms.splice(..before.len(), before);
        self.forms[open.own.range()].fill(Forms::default());
        for (value, variables) in escaping.iter().zip(&open.escaping) {
            self.forms[value.index()].vectors = self.lowering.read(variables);
        }
    }

    fn zeros(&mut self, ty: Ty) -> Vec<Value> {
        let ty = if ty == Ty::Bool { I64X2 } else { vector(scalar(ty)) };
        vec![self.lowering.constant(ty, 0); self.rows / ty.lane_count() as usize]
    }

    fn any(&mut self, masks: &[Value]) -> Value {
        let all = masks[1..].iter().fold(masks[0], |all, &mask| self.lowering.ins().bor(all, mask));
        self.lowering.ins().vany_true(all)
    }
}
