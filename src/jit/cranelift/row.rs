//! Functions of one row.

use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::ops::{Lowering, PRESENT, scalar};
use crate::ir::{Inst, Op, Ty, Word};
use crate::jit::ALARM_WORD;

pub(super) fn in_registers(lowering: &mut Lowering, tables: usize) {
    let body = lowering.body;
    let passed = |ty: Ty| if ty.is_float() { scalar(ty) } else { I64 };
    let params = &body.insts[..body.params];
    let types: Vec<Type> = params.iter().map(|param| passed(param.ty)).collect();
    let result_ty = body[body.results[0]].ty;
    let entry = lowering.enter(&types, passed(result_ty));

    let args = params.iter().zip(entry).map(|(param, arg)| match scalar(param.ty) {
        ty if ty == passed(param.ty) => arg,
        ty => lowering.ins().ireduce(ty, arg),
    });
    let args = args.collect();
    let tables = lowering.constant(I64, tables as Word);
    let (results, alarms) = compute(lowering, args, tables);
    leave_on_alarm(lowering, &alarms, passed(result_ty), ALARM_WORD);
    let result = if result_ty.is_float() { results[0] } else { word(lowering, results[0]) };
    lowering.ins().return_(&[result]);
}

pub(super) fn in_frame(lowering: &mut Lowering, params: &[usize], results: &[usize]) {
    let entry = lowering.enter(&[I64, I64], I8);
    let (body, frame) = (lowering.body, entry[0]);
    let offset = |place: usize| (place * size_of::<Word>()) as i32;

    let load = |(param, &place): (&Inst, _)| {
        lowering.ins().load(scalar(param.ty), PRESENT, frame, offset(place))
    };
    let args = body.insts.iter().zip(params).map(load).collect();
    let (values, alarms) = compute(lowering, args, entry[1]);
    for (value, &place) in values.into_iter().zip(results) {
        let word = word(lowering, value);
        lowering.ins().store(PRESENT, word, frame, offset(place));
    }
    leave_on_alarm(lowering, &alarms, I8, 1);
    let quiet = lowering.constant(I8, 0);
    lowering.ins().return_(&[quiet]);
}

/// Returns `signal` if any alarm has gone off. A branch is the cheapest test, so a few have one each.
fn leave_on_alarm(lowering: &mut Lowering, alarms: &[Value], ty: Type, signal: Word) {
    const MOST_BRANCHES: usize = 4;
    if alarms.is_empty() {
        return;
    }
    let exit = lowering.builder.create_block();
    lowering.builder.set_cold_block(exit);
    for group in alarms.chunks(alarms.len().div_ceil(MOST_BRANCHES)) {
        let any = group[1..].iter().fold(group[0], |any, &alarm| lowering.ins().bor(any, alarm));
        let next = lowering.builder.create_block();
        lowering.ins().brif(any, exit, &[], next, &[]);
        lowering.builder.switch_to_block(next);
    }
    let onward = lowering.builder.create_block();
    lowering.ins().jump(onward, &[]);
    lowering.builder.switch_to_block(exit);
    let signal = lowering.constant(ty, signal);
    lowering.ins().return_(&[signal]);
    lowering.builder.switch_to_block(onward);
}

/// The results for the given parameters, and the alarm of each check.
fn compute(
    lowering: &mut Lowering,
    mut values: Vec<Value>,
    tables: Value,
) -> (Vec<Value>, Vec<Value>) {
    let body = lowering.body;
    let mut alarms = Vec::new();
    for inst in &body.insts[body.params..] {
        let args: Vec<Value> = inst.args.iter().map(|arg| values[arg.index()]).collect();
        let value = match inst.op {
            Op::Const(word) => lowering.constant(scalar(inst.ty), word),
            _ => lowering.operation(inst, &args, tables),
        };
        alarms.extend(inst.op.is_check().then_some(value));
        values.push(value);
    }
    (body.results.iter().map(|result| values[result.index()]).collect(), alarms)
}

fn word(lowering: &mut Lowering, value: Value) -> Value {
    let bits = lowering.bitcast(lowering.type_of(value).as_int(), value);
    if lowering.type_of(bits) == I64 { bits } else { lowering.ins().uextend(I64, bits) }
}
