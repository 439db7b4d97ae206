//! Random tangles of statements, run as they stand and after they are structured.

use super::{Array, Label, Variable};
use crate::builder::{Builder, Relation};
use crate::error::{ErrorKind, Span};
use crate::interp::{Env, Machine};
use crate::ir::{Op, Program, Ty, Val, Word};
use crate::passes::{hoist_invariants, remove_dead_code};

const VARIABLES: usize = 4;
const LENGTHS: [usize; 2] = [3, 20];

#[derive(Clone, Copy, Debug)]
enum Operand {
    Number(i64),
    Variable(usize),
}

#[derive(Clone, Copy, Debug)]
enum Line {
    /// `variable = 3 * a + b`, repeated so as to be cheap or costly.
    Compute(usize, Operand, Operand, usize),
    Load(usize, usize, Operand),
    Store(usize, Operand, Operand),
    Clear(usize),
    FailIfEqual(Operand, i64),
    /// Taken if the low bits of the operand are below the number. Backward, it is taken only a few times.
    Jump(Operand, i64, usize),
}

fn random_lines(seed: u64) -> Vec<Line> {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    let mut below = move |bound: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % bound
    };
    let len = 3 + below(20);
    let line = |_| {
        let [a, b] = [(); 2].map(|()| match below(3) {
            0 => Operand::Number(below(8) as i64),
            _ => Operand::Variable(below(VARIABLES)),
        });
        match below(16) {
            0..5 => Line::Compute(below(VARIABLES), a, b, [1, 1, 12][below(3)]),
            5 | 6 => Line::Load(below(VARIABLES), below(2), a),
            7 | 8 => Line::Store(below(2), a, b),
            9 if below(2) == 0 => Line::Clear(below(2)),
            9 => Line::FailIfEqual(a, below(8) as i64),
            _ => Line::Jump(a, below(10) as i64, below(len + 1)),
        }
    };
    (0..len).map(line).collect()
}

const BACKWARD_JUMPS: i64 = 5;

/// The final variables, or the line that fails.
fn run_directly(lines: &[Line], inputs: [i64; 2]) -> Result<Vec<Word>, usize> {
    let mut variables = [inputs[0], inputs[1], 0, 0];
    let (mut arrays, mut jumps) = (LENGTHS.map(|len| vec![0; len]), vec![0; lines.len()]);
    let mut next = 0;
    while let Some(&line) = lines.get(next) {
        let (here, now) = (next, variables);
        let value = |operand| match operand {
            Operand::Number(number) => number,
            Operand::Variable(index) => now[index],
        };
        let position = |array: usize, index| (value(index) as usize & 31).min(LENGTHS[array] - 1);
        next += 1;
        match line {
            Line::Compute(to, a, b, times) => {
                let step = |a: i64, _| a.wrapping_mul(3).wrapping_add(value(b));
                variables[to] = (0..times).fold(value(a), step);
            }
            Line::Load(to, array, index) => variables[to] = arrays[array][position(array, index)],
            Line::Store(array, index, a) => arrays[array][position(array, index)] = value(a),
            Line::Clear(array) => arrays[array].fill(0),
            Line::FailIfEqual(a, number) if value(a) == number => return Err(here),
            Line::FailIfEqual(..) => {}
            Line::Jump(a, bound, target) => {
                jumps[here] += i64::from(target <= here);
                if value(a) & 7 < bound && jumps[here] <= BACKWARD_JUMPS {
                    next = target;
                }
            }
        }
    }
    Ok(variables.map(|value| value as Word).to_vec())
}

fn build(lines: &[Line]) -> Program {
    let ir = &mut Builder::new(&[Ty::I64; 2]);
    let variables: [Variable; VARIABLES] = [(); _].map(|()| ir.variable(Ty::I64));
    let arrays: [Array; 2] = LENGTHS.map(|len| ir.array(Ty::I64, len as u32));
    let labels: Vec<Label> = (0..=lines.len()).map(|_| ir.label()).collect();
    (0..2).for_each(|input| ir.set(variables[input], Val::new(input)));
    let value = |ir: &mut Builder, operand| match operand {
        Operand::Number(number) => ir.int(Ty::I64, number),
        Operand::Variable(index) => ir.get(variables[index]),
    };
    let low_bits = |ir: &mut Builder, operand, mask| {
        let (value, mask) = (value(ir, operand), ir.int(Ty::I64, mask));
        ir.and(value, mask)
    };
    for (here, &line) in lines.iter().enumerate() {
        if lines.iter().any(|line| matches!(*line, Line::Jump(.., target) if target == here)) {
            ir.place(labels[here]);
        }
        let span = Span::new(here..here);
        match line {
            Line::Compute(to, a, b, times) => {
                let (a, b, three) = (value(ir, a), value(ir, b), ir.int(Ty::I64, 3));
                let result = (0..times).fold(a, |a, _| {
                    let tripled = ir.mul(a, three);
                    ir.add(tripled, b)
                });
                ir.set(variables[to], result);
            }
            Line::Load(to, array, index) => {
                let index = low_bits(ir, index, 31);
                let element = ir.load(arrays[array], index);
                ir.set(variables[to], element);
            }
            Line::Store(array, index, a) => {
                let (index, a) = (low_bits(ir, index, 31), value(ir, a));
                ir.store(arrays[array], index, a);
            }
            Line::Clear(array) => {
                let count = ir.int(Ty::I64, LENGTHS[array] as i64);
                ir.clear(arrays[array], count);
            }
            Line::FailIfEqual(a, number) => {
                let a = value(ir, a);
                let fails = ir.compare_with(Relation::Eq, a, number as f64);
                ir.fail_if(fails, ErrorKind::Domain, "equal", span);
            }
            Line::Jump(a, bound, target) => {
                let mut is_allowed = ir.bool(true);
                if target <= here {
                    let (jumps, one) = (ir.variable(Ty::I64), ir.int(Ty::I64, 1));
                    let before = ir.get(jumps);
                    let count = ir.add(before, one);
                    ir.set(jumps, count);
                    is_allowed = ir.compare_with(Relation::Le, count, BACKWARD_JUMPS as f64);
                }
                let bits = low_bits(ir, a, 7);
                let holds = ir.compare_with(Relation::Lt, bits, bound as f64);
                let outer = ir.enter(is_allowed);
                ir.jump_if(holds, labels[target], span);
                ir.leave(outer);
            }
        }
    }
    ir.place(labels[lines.len()]);
    let mut results = variables.map(|variable| ir.get(variable));
    ir.structure(&mut results, 1 << 22).unwrap();
    let mut program = std::mem::replace(ir, Builder::new(&[])).finish(results.to_vec());
    assert_eq!(program.verify(), Ok(()));
    program.main = hoist_invariants(remove_dead_code(program.main));
    program
}

/// A program with two `I64` parameters and four such results, for the tests of other modules.
pub(crate) fn random_program(seed: u64) -> Program {
    build(&random_lines(seed))
}

#[test]
fn any_tangle_of_jumps_keeps_its_meaning() {
    let (mut loops, mut regions, mut memories) = (0, 0, 0);
    for seed in 0..1500 {
        let (lines, program) = (random_lines(seed), random_program(seed));
        let (body, mut machine) = (&program.main, Machine::default());
        loops += usize::from(body.counts_steps());
        regions += usize::from(body.insts.iter().any(|inst| inst.op == Op::Loop { steps: 0 }));
        memories += usize::from(body.locals > 0);
        for inputs in (0..24).map(|number| [number % 8, number * 5 % 23]) {
            machine.load(&program);
            machine.frame[..2].copy_from_slice(&inputs.map(|input| input as Word));
            let env = Env { program: &program, tables: &program.tables };
            let outcome = match machine.run(env, 2..body.insts.len()) {
                Ok(()) => Ok(body.results.iter().map(|at| machine.frame[at.index()]).collect()),
                Err(error) => Err(error.span().unwrap().range().start),
            };
            assert_eq!(outcome, run_directly(&lines, inputs), "{inputs:?}\n{lines:?}\n{program}");
        }
    }
    assert!(loops > 200 && regions > 200 && memories > 200, "{loops}, {regions}, {memories}");
}
