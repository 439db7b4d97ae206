//! The operations that a loop does faster if it may give up on rare operands.

use super::{edges, interpret, run};
use crate::builder::Builder;
use crate::ir::{Binary, Body, Program, Sign, Ty, Val, Word};
use crate::jit::{TILE, Target};
use crate::math::Function;
use crate::runtime::Bits;

/// It must not give up on a tile of `ordinary` operands, and must be right wherever it does not.
fn check(body: &Body, edges: &[Word], ordinary: impl Fn(usize) -> Word) {
    let ty = body[body.results[0]].ty;
    let mut columns =
        [0, TILE].map(|first| (first..first + TILE).map(&ordinary).collect::<Vec<_>>());
    // Each pair of edges gets a tile of its own, in which it takes the place of one ordinary row.
    let pairs = edges.iter().flat_map(|&a| edges.iter().step_by(5).map(move |&b| [a, b]));
    let places: Vec<usize> = (1..)
        .zip(pairs)
        .map(|(tile, pair)| {
            let place = tile * TILE + tile % TILE;
            for (column, edge) in columns.iter_mut().zip(pair) {
                column.extend_from_within(..TILE);
                column[place] = edge;
            }
            place
        })
        .collect();
    for target in Target::variants().iter().filter(|target| target.wide_loops.is_some()) {
        let [in_loop, _] = run(body, &columns, target, true);
        for row in (0..TILE).chain(places.iter().copied()) {
            let (operands, (got, has_given_up)) =
                ([columns[0][row], columns[1][row]], in_loop[row]);
            let wanted = interpret(body, operands.into_iter()).unwrap();
            let is_nan = |word| ty.is_float() && ty.real(word).is_nan();
            assert!(
                if has_given_up {
                    row >= TILE
                } else {
                    got == wanted || is_nan(got) && is_nan(wanted)
                },
                "{got:x} and {has_given_up}, not {wanted:x}, for {operands:x?} with {:?}:\n{}",
                target.wide_loops,
                Program { main: body.clone(), ..Program::default() },
            );
        }
    }
}

fn check_math(ty: Ty, functions: &[Function]) {
    let mut ir = Builder::new(&[ty, ty]);
    let args = [Val::new(0), Val::new(1)];
    let values: Vec<Val> =
        functions.iter().map(|&own| ir.math(own, &args[..own.arity()])).collect();
    let sum = values.into_iter().rev().reduce(|a, b| ir.add(a, b)).unwrap();
    let (start, width) = match functions {
        [Function::Acosh] => (1.5, 30.0),
        [Function::Asin | Function::Acos | Function::Atanh] => (-0.9, 1.8),
        _ => (0.1, 30.0),
    };
    check(&ir.finish(vec![sum]).main, &edges(ty), |row| {
        let x = start + width * (row as f64 * 0.618_033).fract();
        if ty == Ty::F32 { (x as f32).word() } else { x.word() }
    });
}

#[test]
fn math_has_the_same_bits_when_it_is_built_in() {
    use Function::*;
    for ty in [Ty::F32, Ty::F64] {
        Function::ALL.iter().for_each(|&function| check_math(ty, &[function]));
        // Together they share steps and tables, and run short of registers.
        check_math(ty, &[Sin, Exp, Log, Pow, Cos, Tan, Tanh, Erf, Atan2, Gamma, Log10]);
    }
}

#[test]
fn small_64_bit_integers_are_divided_as_doubles() {
    const LIMIT: i64 = 1 << 51;
    let around_limit = [LIMIT - 1, LIMIT, -LIMIT, -LIMIT - 1].map(Bits::word);
    let edges = [&[(-1i64).word()], &around_limit[..], &edges(Ty::I64)].concat();
    for op in [Binary::Quotient(Sign::Signed), Binary::Remainder(Sign::Signed)] {
        let mut ir = Builder::new(&[Ty::I64; 2]);
        let result = ir.binary(op, Val::new(0), Val::new(1));
        let scattered =
            |row: usize| (row as i64).wrapping_mul(0x1234_5678_9abc_def1) >> (13 + row % 51);
        check(&ir.finish(vec![result]).main, &edges, |row| scattered(row).word());
    }
}
