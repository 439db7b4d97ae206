//! Functions of one row.

use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::ops::{Lowering, PRESENT, scalar};
use crate::ir::{Inst, Op, Ty, Word};

pub(super) fn in_registers(lowering: &mut Lowering) {
    let body = lowering.body;
    let passed = |ty: Ty| if ty.is_float() { scalar(ty) } else { I64 };
    let params = &body.insts[..body.params];
    let types: Vec<Type> =
        [I64, I64].into_iter().chain(params.iter().map(|p| passed(p.ty))).collect();
    let result_ty = body[body.results[0]].ty;
    let entry = lowering.enter(&types, passed(result_ty));

    let args = params.iter().zip(&entry[2..]).map(|(param, &arg)| match scalar(param.ty) {
        ty if ty == passed(param.ty) => arg,
        ty => lowering.ins().ireduce(ty, arg),
    });
    let args = args.collect();
    let (results, alarm) = compute(lowering, args, entry[1]);
    lowering.ins().store(PRESENT, alarm, entry[0], 0);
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
    let (values, alarm) = compute(lowering, args, entry[1]);
    for (value, &place) in values.into_iter().zip(results) {
        let word = word(lowering, value);
        lowering.ins().store(PRESENT, word, frame, offset(place));
    }
    lowering.ins().return_(&[alarm]);
}

/// The results for the given parameters, and whether an alarm went off.
fn compute(lowering: &mut Lowering, mut values: Vec<Value>, tables: Value) -> (Vec<Value>, Value) {
    let body = lowering.body;
    let mut alarm = lowering.constant(I8, 0);
    for inst in &body.insts[body.params..] {
        let args: Vec<Value> = inst.args.iter().map(|arg| values[arg.index()]).collect();
        let value = match inst.op {
            Op::Const(word) => lowering.constant(scalar(inst.ty), word),
            _ => lowering.operation(inst, &args, tables),
        };
        if inst.op.is_check() {
            alarm = lowering.ins().bor(alarm, value);
        }
        values.push(value);
    }
    (body.results.iter().map(|result| values[result.index()]).collect(), alarm)
}

fn word(lowering: &mut Lowering, value: Value) -> Value {
    let bits = lowering.bitcast(lowering.type_of(value).as_int(), value);
    if lowering.type_of(bits) == I64 { bits } else { lowering.ins().uextend(I64, bits) }
}
