//! Loops, tables and local memory, in every back end, against the interpreter.

use std::iter::repeat;

use crate::builder::flow::tests::random_program;
use crate::builder::flow::{Array, Variable};
use crate::builder::{Builder, Relation};
use crate::error::Span;
use crate::interp::{Env, Machine, block};
use crate::ir::{Body, Op, Program, Sign, Ty, Val, Word};
use crate::jit::{Code, Kernel, MOST_LANES, Shape, Stream, Streams, TILE, Target};
use crate::math::Function;
use crate::passes::{Screening, hoist_invariants, remove_dead_code, screen};

/// The two `I64` parameters of each row.
fn inputs(row: usize) -> [Word; 2] {
    [row % 8, row * 5 % 23].map(|input| input as Word)
}

/// The results of a row, unless it fails, and the steps that it takes.
fn interpret(program: &Program, row: usize) -> (Option<Vec<Word>>, u64) {
    let (body, mut machine) = (&program.main, Machine::default());
    machine.load(program);
    machine.frame[..2].copy_from_slice(&inputs(row));
    let outcome = machine.run(Env { program, tables: &program.tables }, 2..body.insts.len());
    let results = body.results.iter().map(|result| machine.frame[result.index()]).collect();
    (outcome.ok().map(|()| results), machine.store.steps)
}

fn kernels(body: &Body, may_give_up: bool) -> [Kernel; 2] {
    let (verdicts, outputs) = (screen(body, Screening::Verdict), 2..2 + body.results.len());
    let streams = Streams {
        params: (0..2).map(|column| Stream { column, is_uniform: false }).collect(),
        results: (2..outputs.end + 2).collect(),
        locals: outputs.end + 2,
        are_summed: false,
        may_give_up,
    };
    let shape =
        Shape::Frame { params: vec![0, 1], locals: outputs.end, results: outputs.collect() };
    [
        Kernel { body: verdicts, shape: Shape::Loop(streams) },
        Kernel { body: screen(body, Screening::Alarm), shape },
    ]
}

fn check(program: &Program) {
    let (body, tables) = (&program.main, &program.tables[..]);
    let (outputs, wanted) = (body.results.len(), (0..TILE).map(|row| interpret(program, row)));
    let wanted: Vec<_> = wanted.collect();
    // Math is built into a loop that may give up, and else called from it.
    let has_math = body.insts.iter().any(|inst| matches!(inst.op, Op::Math(_)));
    let choices = if has_math { &[false, true][..] } else { &[false] };
    let targets = Target::variants();
    for (target, &may_give_up) in targets.iter().flat_map(|own| repeat(own).zip(choices)) {
        let code = Code::for_target(&kernels(body, may_give_up), target).unwrap();
        let mut columns = vec![vec![0 as Word; TILE]; outputs + 4];
        (0..TILE).for_each(|row| [columns[0][row], columns[1][row]] = inputs(row));
        columns.push(vec![Word::MAX; MOST_LANES * body.locals]);
        let addresses: Vec<*mut u8> =
            columns.iter_mut().map(|own| own.as_mut_ptr().cast()).collect();
        // SAFETY: Each column is a tile of its own, and the last is the local memory.
        let runs_out = |steps| unsafe { code.run_loop(0, &addresses, tables, TILE, steps) };
        let most = wanted.iter().map(|&(_, steps)| steps).max().unwrap();
        assert!(
            most == 0 || wanted.iter().any(|(results, _)| results.is_none()) || runs_out(most - 1)
        );
        assert!(!runs_out(1 << 30));

        for (row, (wanted, steps)) in wanted.iter().enumerate() {
            let read =
                |column: usize, ty| block::read(bytemuck::cast_slice(&columns[column]), ty, row);
            let results = (2..).zip(&body.results).map(|(column, &at)| read(column, body[at].ty));
            let got = (read(outputs + 2, Ty::Bool) == 0).then(|| results.collect::<Vec<_>>());
            assert_eq!(
                &got, wanted,
                "row {row} of a loop with {:?}:\n{program}",
                target.wide_loops
            );

            let mut frame = [&inputs(row)[..], &vec![Word::MAX; outputs + body.locals]].concat();
            let mut left = *steps as i64;
            // SAFETY: The frame has the parameters, the results and the local memory.
            let has_failed = unsafe { code.run_frame(1, &mut frame, tables, &mut left) };
            let got = (!has_failed).then(|| frame[2..2 + outputs].to_vec());
            assert_eq!(&got, wanted, "row {row} alone:\n{program}");
            assert!(has_failed || left == 0, "{left} steps are left in row {row}:\n{program}");
        }
    }
}

#[test]
fn tangles_of_jumps_run_as_they_are_interpreted() {
    (0..80).for_each(|seed| check(&random_program(seed)));
}

/// A loop of as many trips as the first input says. `trip` is given its counter.
fn with_loop(trip: impl FnOnce(&mut Builder, Val) -> Vec<Variable>) -> Program {
    let mut ir = Builder::new(&[Ty::I64; 2]);
    let (counter, [head, end], span) =
        (ir.variable(Ty::I64), [(); 2].map(|()| ir.label()), Span::default());
    ir.place(head);
    let (count, one) = (ir.get(counter), ir.int(Ty::I64, 1));
    let (goes_on, next) = (ir.compare(Relation::Lt, count, Val::new(0)), ir.add(count, one));
    ir.jump_unless(goes_on, end, span);
    let variables = trip(&mut ir, count);
    ir.set(counter, next);
    ir.jump(head, span);
    ir.place(end);
    let mut results: Vec<Val> = variables.into_iter().map(|variable| ir.get(variable)).collect();
    ir.structure(&mut results, 1 << 20).unwrap();
    let program = ir.finish(results);
    Program { main: hoist_invariants(remove_dead_code(program.main)), ..program }
}

/// A value of any type that differs from row to row and from trip to trip.
fn varied(ir: &mut Builder, ty: Ty, counter: Val) -> Val {
    let sum = ir.add(counter, Val::new(1));
    if ty == Ty::Bool {
        return ir.compare_with(Relation::Lt, sum, 11.0);
    }
    let narrow = ir.convert(Sign::Signed, sum, Ty::I32);
    ir.convert(Sign::Signed, narrow, ty)
}

#[test]
fn carries_can_trade_places_and_outnumber_the_registers() {
    for (ty, count) in super::TYPES.into_iter().flat_map(|ty| [2, 5, 40].map(|count| (ty, count))) {
        check(&with_loop(|ir, counter| {
            let variables: Vec<Variable> = (0..count).map(|_| ir.variable(ty)).collect();
            let mut values: Vec<Val> = variables.iter().map(|&variable| ir.get(variable)).collect();
            let (fresh, is_first) = (varied(ir, ty, counter), ir.is_zero(counter));
            values[0] = ir.choose(is_first, fresh, values[0]);
            values[1..].rotate_left(1);
            values.swap(0, count / 2);
            variables.iter().zip(values).for_each(|(&variable, value)| ir.set(variable, value));
            variables
        }));
    }
}

#[test]
fn values_outlive_the_calls_in_a_loop() {
    for ty in [Ty::F32, Ty::F64] {
        check(&with_loop(|ir, counter| {
            let [sum, flag] = [ty, Ty::Bool].map(|ty| ir.variable(ty));
            let (x, so_far, is_small) =
                (varied(ir, ty, counter), ir.get(sum), varied(ir, Ty::Bool, counter));
            let cosine = ir.math(Function::Cos, &[x]);
            let angle = ir.math(Function::Atan2, &[cosine, so_far]);
            let term = ir.choose(is_small, angle, x);
            let total = ir.add(so_far, term);
            ir.set(sum, total);
            ir.set(flag, is_small);
            vec![sum, flag]
        }));
    }
}

#[test]
fn arrays_of_every_type_take_one_index_or_one_for_each_row() {
    for (ty, is_shared) in super::TYPES.into_iter().flat_map(|ty| [(ty, true), (ty, false)]) {
        let mut program = with_loop(|ir, counter| {
            let start = ir.reserve_table(9);
            let (table, local): (Array, Array) =
                (ir.array_from_table(ty, 9, start), ir.array(ty, 20));
            let index = if is_shared { counter } else { varied(ir, Ty::I64, counter) };
            let (one, value) = (ir.int(Ty::I64, 1), varied(ir, ty, counter));
            let before = ir.sub(index, one);
            ir.store(local, index, value);
            let variables = [(table, index), (local, before)].map(|(array, index)| {
                let (variable, element) = (ir.variable(ty), ir.load(array, index));
                ir.set(variable, element);
                variable
            });
            variables.to_vec()
        });
        program.tables = (1..=9).map(|number| number & ty.mask()).collect();
        check(&program);
    }
}
