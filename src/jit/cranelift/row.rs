//! Functions of one row.

use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Type, Value};

use super::Purpose;
use super::ops::{Lowering, PRESENT, scalar};
use crate::ir::{Inst, Op, Ty, Val, Word};
use crate::jit::Cpu;

pub(super) fn in_registers(lowering: &mut Lowering, tables: usize) {
    let body = lowering.body;
    let passed = |ty: Ty| if ty.is_float() { scalar(ty) } else { I64 };
    let params = &body.insts[..body.params];
    let types: Vec<Type> =
        [I64].into_iter().chain(params.iter().map(|param| passed(param.ty))).collect();
    // C gives a struct of a float and an integer in one register of each kind on x86-64 only.
    let reply =
        if lowering.target.cpu == Cpu::X86_64 { passed(body[body.results[0]].ty) } else { I64 };
    let entry = lowering.enter(&types, &[reply, I64]);

    let args = params.iter().zip(&entry[1..]).map(|(param, &arg)| match scalar(param.ty) {
        ty if ty == passed(param.ty) => arg,
        ty => lowering.ins().ireduce(ty, arg),
    });
    let args: Vec<Value> = args.collect();
    let tables = lowering.constant(I64, tables as Word);
    let is_final = |check: &Inst| {
        check.op == Op::CheckFinite
            && check.args[1] == body.results[0]
            && body.constant(check.args[0]) == Some(1)
    };
    let (results, alarms) = compute(lowering, args.clone(), tables, is_final);

    // Cranelift folds no load into anything that leads to a value with two uses. So the result is tested
    // only as a parameter of `finish`. The way out after an alarm leads there too, and passes the test.
    let (exit, finish) = (cold_block(lowering), lowering.builder.create_block());
    let ty = lowering.type_of(results[0]);
    let [result, alarm] = [ty, I64].map(|ty| lowering.builder.append_block_param(finish, ty));
    leave_on(lowering, &alarms, exit);
    let quiet = lowering.constant(I64, 0);
    lowering.ins().jump(finish, &[results[0].into(), quiet.into()]);

    lowering.builder.switch_to_block(finish);
    if body.insts.iter().any(is_final) {
        let is_not_finite = lowering.is_not_finite(result, I8);
        leave_on(lowering, &[is_not_finite], exit);
    }
    let result = if reply == I64 { word(lowering, result) } else { result };
    lowering.ins().return_(&[result, alarm]);

    lowering.builder.switch_to_block(exit);
    (0..).zip(args).for_each(|(place, arg)| store(lowering, arg, entry[0], place));
    let raised = [lowering.constant(ty, 0).into(), lowering.constant(I64, 1).into()];
    lowering.ins().jump(finish, &raised);
}

pub(super) fn in_frame(lowering: &mut Lowering, params: &[usize], results: &[usize]) {
    let entry = lowering.enter(&[I64, I64], &[I8]);
    let (body, frame) = (lowering.body, entry[0]);

    let load = |(param, &place): (&Inst, _)| {
        lowering.ins().load(scalar(param.ty), PRESENT, frame, offset(place))
    };
    let args = body.insts.iter().zip(params).map(load).collect();
    let (values, alarms) = compute(lowering, args, entry[1], |_| false);
    values
        .into_iter()
        .zip(results)
        .for_each(|(value, &place)| store(lowering, value, frame, place));
    let exit = cold_block(lowering);
    leave_on(lowering, &alarms, exit);
    let quiet = lowering.constant(I8, 0);
    lowering.ins().return_(&[quiet]);

    lowering.builder.switch_to_block(exit);
    let raised = lowering.constant(I8, 1);
    lowering.ins().return_(&[raised]);
}

fn cold_block(lowering: &mut Lowering) -> Block {
    let block = lowering.builder.create_block();
    lowering.builder.set_cold_block(block);
    block
}

/// Goes to `exit` if any alarm has gone off. A branch is the cheapest test, so a few have one each.
fn leave_on(lowering: &mut Lowering, alarms: &[Value], exit: Block) {
    const MOST_BRANCHES: usize = 4;
    for group in alarms.chunks(alarms.len().div_ceil(MOST_BRANCHES).max(1)) {
        let any = group[1..].iter().fold(group[0], |any, &alarm| lowering.ins().bor(any, alarm));
        let next = lowering.builder.create_block();
        lowering.ins().brif(any, exit, &[], next, &[]);
        lowering.builder.switch_to_block(next);
    }
}

/// The results for the given parameters, and the alarm of each check that is not put off.
fn compute(
    lowering: &mut Lowering,
    params: Vec<Value>,
    tables: Value,
    is_put_off: impl Fn(&Inst) -> bool,
) -> (Vec<Value>, Vec<Value>) {
    let body = lowering.body;
    let address = match lowering.purpose {
        Purpose::Running { pool } => pool.as_ptr().expose_provenance(),
        Purpose::Reading => 0,
    };
    // Cranelift would make a plain constant again for each load.
    let inverted = lowering.constant(I64, !address as Word);
    let pool = lowering.ins().bnot(inverted);
    // A constant is made afresh for each use, right where it can become an operand.
    let operand = |lowering: &mut Lowering, values: &[Option<Value>], value: Val| match &body[value]
    {
        &Inst { op: Op::Const(word), ty, .. } if !ty.is_float() || word == 0 => {
            lowering.constant(scalar(ty), word)
        }
        inst => values[value.index()].unwrap_or_else(|| {
            lowering.ins().load(scalar(inst.ty), PRESENT, pool, offset(value.index()))
        }),
    };
    let mut values: Vec<Option<Value>> = params.into_iter().map(Some).collect();
    let mut alarms = Vec::new();
    for inst in &body.insts[body.params..] {
        let value = (!inst.op.is_leaf() && !is_put_off(inst)).then(|| {
            let args: Vec<Value> =
                inst.args.iter().map(|&arg| operand(lowering, &values, arg)).collect();
            lowering.operation(inst, &args, tables)
        });
        alarms.extend(value.filter(|_| inst.op.is_check()));
        values.push(value);
    }
    (body.results.iter().map(|&result| operand(lowering, &values, result)).collect(), alarms)
}

fn offset(place: usize) -> i32 {
    (place * size_of::<Word>()) as i32
}

fn store(lowering: &mut Lowering, value: Value, frame: Value, place: usize) {
    let word = word(lowering, value);
    lowering.ins().store(PRESENT, word, frame, offset(place));
}

fn word(lowering: &mut Lowering, value: Value) -> Value {
    let bits = lowering.bitcast(lowering.type_of(value).as_int(), value);
    if lowering.type_of(bits) == I64 { bits } else { lowering.ins().uextend(I64, bits) }
}
