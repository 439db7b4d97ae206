//! Every operation at every type, in every back end that this machine can run, against its definition.

mod giving_up;
mod loops;
mod sums;

use super::{Code, Cpu, Kernel, Shape, Stream, Streams, TILE, Target};
use crate::builder::{Builder, Relation};
use crate::error::{ErrorKind, Span};
use crate::interp::{Env, Machine, block};
use crate::ir::{Binary, Body, Compare, Op, Program, Sign, Ty, Unary, Val, Word};
use crate::math::Function;
use crate::passes::{Screening, screen};
use crate::runtime::Bits;

const TYPES: [Ty; 5] = [Ty::Bool, Ty::I32, Ty::I64, Ty::F32, Ty::F64];

fn edges(ty: Ty) -> Vec<Word> {
    let wholes = [
        0i64,
        1,
        2,
        7,
        31,
        32,
        63,
        64,
        (1 << 24) + 1,
        (1 << 31) - 1,
        1 << 31,
        (1 << 53) + 1,
        0x1234_5678_9abc_def1,
        i64::MAX,
        i64::MIN,
    ];
    let reals = [
        0.0,
        5e-324,
        1e-40,
        0.5,
        1.0,
        2.5,
        3.5,
        2147483647.5,
        2147483648.0,
        4294967296.0,
        6.02e17,
        1e19,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ];
    let reals = reals.into_iter().flat_map(|x| [x, -x]);
    match ty {
        Ty::F32 => reals.map(|x| (x as f32).word()).collect(),
        Ty::F64 => reals.map(Bits::word).collect(),
        _ => wholes
            .into_iter()
            .flat_map(|n| [n, n.wrapping_neg()])
            .map(|n| n.word() & ty.mask())
            .collect(),
    }
}

fn operations() -> Vec<Op> {
    use Binary::*;
    use Unary::*;
    let mut ops = vec![
        Op::Reinterpret,
        Op::MulAdd,
        Op::Select,
        Op::Compare(Compare::Eq),
        Op::Compare(Compare::Ne),
    ];
    ops.extend([Neg, Abs, Not, Sqrt, Floor, Ceil, Trunc, Nearest].map(Op::Unary));
    ops.extend([Add, Sub, Mul, Div, Mod, CopySign, And, Or, Xor, Shl].map(Op::Binary));
    for sign in [Sign::Signed, Sign::Unsigned] {
        ops.extend([Quotient(sign), Remainder(sign), Shr(sign)].map(Op::Binary));
        ops.extend([
            Op::Convert(sign),
            Op::Compare(Compare::Lt(sign)),
            Op::Compare(Compare::Le(sign)),
        ]);
    }
    ops
}

/// Every well-typed body of one operation, and for two operands also with a constant as the second.
fn bodies() -> Vec<Body> {
    let mut bodies = Vec::new();
    for (op, from, ty) in operations()
        .into_iter()
        .flat_map(|op| TYPES.into_iter().flat_map(move |from| TYPES.map(|ty| (op, from, ty))))
    {
        for params in [&[from][..], &[from, from], &[from, ty, ty]] {
            let build = |constant: Option<Word>| {
                let mut ir = Builder::new(params);
                let mut args: Vec<Val> = (0..params.len()).map(Val::new).collect();
                constant.into_iter().for_each(|word| args[1] = ir.constant(from, word));
                let result = ir.emit(op, ty, &args, Span::default());
                ir.finish(vec![result]).main
            };
            if build(None).verify().is_ok() {
                let constants = edges(from).into_iter().filter(|_| params.len() == 2);
                let divides = matches!(op, Op::Binary(Binary::Quotient(_) | Binary::Remainder(_)));
                let constants = constants.step_by(if divides { 1 } else { 5 });
                bodies.extend([None].into_iter().chain(constants.map(Some)).map(build));
            }
        }
    }
    bodies
}

/// Each parameter's column, such that every pair of edges meets.
fn columns(body: &Body) -> Vec<Vec<Word>> {
    let count = edges(Ty::F64).len();
    let column = |param: usize| {
        let edges = edges(body.insts[param].ty);
        let pick = |row: usize| [row, row / count, row / count + 5 * row][param % 3] % count;
        (0..(count * count).next_multiple_of(TILE)).map(|row| edges[pick(row)]).collect()
    };
    (0..body.params).map(column).collect()
}

/// The result for one row, or `None` if that fails.
fn interpret(body: &Body, params: impl Iterator<Item = Word>) -> Option<Word> {
    let program = Program::default();
    let mut machine = Machine::default();
    machine.frame.extend(params);
    machine.frame.resize(body.insts.len(), 0);
    let env = Env { program: &program, tables: &[] };
    body.iter().try_for_each(|(value, _)| machine.step(env, body, 0, value)).ok()?;
    Some(machine.frame[body.results[0].index()])
}

/// Runs a screened body in a loop, one tile at a time so that each has its own alarm, and then row by
/// row. Gives each row's result and alarm for both.
fn run(
    screened: &Body,
    columns: &[Vec<Word>],
    target: &Target,
    may_give_up: bool,
) -> [Vec<(Word, bool)>; 2] {
    let (params, rows) = (screened.params, columns[0].len());
    let streams = (0..params).map(|column| Stream { column, is_uniform: false }).collect();
    let shapes = [
        Shape::Loop(Streams {
            params: streams,
            results: vec![params],
            are_summed: false,
            locals: 0,
            may_give_up,
        }),
        Shape::Frame { params: (0..params).collect(), results: vec![params], locals: 0 },
    ];
    let code =
        Code::for_target(&shapes.map(|shape| Kernel { body: screened.clone(), shape }), target)
            .unwrap();

    let mut in_loop = Vec::new();
    for start in (0..rows).step_by(TILE) {
        let mut tiles = vec![[0 as Word; TILE]; params + 1];
        for (param, (tile, column)) in tiles.iter_mut().zip(columns).enumerate() {
            (0..TILE).for_each(|row| {
                block::write(
                    bytemuck::cast_slice_mut(tile),
                    screened.insts[param].ty,
                    row,
                    column[start + row],
                )
            });
        }
        let addresses: Vec<*mut u8> =
            tiles.iter_mut().map(|tile| tile.as_mut_ptr().cast()).collect();
        // SAFETY: Each column is a tile of its own, and there are no tables.
        let alarm = unsafe { code.run_loop(0, &addresses, &[], TILE, 0) };
        let result = |row| {
            block::read(bytemuck::cast_slice(&tiles[params]), screened[screened.results[0]].ty, row)
        };
        in_loop.extend((0..TILE).map(|row| (result(row), alarm)));
    }
    let alone = |row: usize| {
        let mut frame: Vec<Word> =
            columns.iter().map(|column| column[row]).chain([Word::MAX]).collect();
        // SAFETY: The frame has the parameters and the result.
        let alarm = unsafe { code.run_frame(1, &mut frame, &[], &mut 0) };
        (frame[params], alarm)
    };
    [in_loop, (0..rows).map(alone).collect()]
}

/// The native code must raise its alarm exactly where the screened body does, and otherwise give what
/// the original does.
fn check(body: &Body) {
    let (screened, columns) = (screen(body, Screening::Alarm), columns(body));
    let row = |row: usize| columns.iter().map(move |column| column[row]);
    let rows = 0..columns[0].len();
    let wanted: Vec<_> = rows.clone().map(|index| interpret(body, row(index))).collect();
    let alarms: Vec<bool> = rows.map(|index| interpret(&screened, row(index)).is_none()).collect();
    let ty = body[body.results[0]].ty;
    for target in Target::variants() {
        for (results, width) in run(&screened, &columns, &target, false).into_iter().zip([TILE, 1])
        {
            for (index, (got, alarm)) in results.into_iter().enumerate() {
                let is_nan = |word| ty.is_float() && ty.real(word).is_nan();
                let agrees = wanted[index]
                    .is_some_and(|wanted| got == wanted || (is_nan(got) && is_nan(wanted)));
                assert!(
                    (agrees || alarms[index])
                        && alarm == alarms[index - index % width..][..width].contains(&true),
                    "{got:x} and {alarm}, not {:x?}, for {:x?} in {width} rows with {:?}, fma {}:\n{}",
                    wanted[index],
                    row(index).collect::<Vec<_>>(),
                    target.wide_loops,
                    target.has_fma,
                    Program { main: body.clone(), ..Program::default() },
                );
            }
        }
    }
}

#[test]
fn every_operation_matches_its_definition() {
    let bodies = bodies();
    assert!(bodies.len() > 500);
    bodies.iter().for_each(check);
}

#[test]
fn division_by_a_constant_is_exact_beside_lanes_of_either_width() {
    for divisor in [2, 3, -7, 641, 65_537, 1 << 30, i32::MAX, i32::MIN] {
        for ty in [Ty::I32, Ty::I64] {
            let mut ir = Builder::new(&[Ty::I32, Ty::I32]);
            let (dividend, divisor) =
                (ir.sub(Val::new(0), Val::new(1)), ir.int(Ty::I32, divisor.into()));
            let remainder = ir.binary(Binary::Remainder(Sign::Signed), dividend, divisor);
            let result = ir.convert(Sign::Signed, remainder, ty);
            check(&ir.finish(vec![result]).main);
        }
    }
}

#[test]
fn masks_serve_lanes_of_either_width() {
    for (tested, chosen) in
        TYPES[1..].iter().flat_map(|&tested| TYPES.map(|chosen| (tested, chosen)))
    {
        let mut ir = Builder::new(&[tested, chosen, chosen, Ty::Bool]);
        let is_zero = ir.is_zero(Val::new(0));
        let condition = ir.xor(is_zero, Val::new(3));
        let result = ir.choose(condition, Val::new(1), Val::new(2));
        check(&ir.finish(vec![result]).main);
    }
}

#[test]
fn alarms_go_off_only_under_their_guards() {
    for (ty, other) in [(Ty::F32, Ty::I32), (Ty::F32, Ty::I64), (Ty::F64, Ty::I32)] {
        let mut ir = Builder::new(&[ty, other]);
        let (x, n) = (Val::new(0), Val::new(1));
        let (is_seven, square) = (ir.compare_with(Relation::Eq, n, 7.0), ir.mul(x, x));
        let outer = ir.enter(is_seven);
        ir.check_finite(square, &[x], Span::default());
        ir.leave(outer);
        let is_last = ir.compare_with(Relation::Eq, n, 64.0);
        ir.fail_if(is_last, ErrorKind::Domain, "", Span::default());
        check(&ir.finish(vec![square]).main);
    }
}

#[test]
fn values_survive_a_shortage_of_registers() {
    for (ty, count) in [(Ty::F64, 6), (Ty::F32, 20), (Ty::F64, 60), (Ty::F64, 200)] {
        let mut ir = Builder::new(&[ty, ty]);
        let mut step = |k: i32| {
            let factor = ir.real(ty, 1.0 / f64::from(k + 3));
            ir.mul_add(Val::new(0), factor, Val::new(1))
        };
        let live: Vec<Val> = (0..count).map(&mut step).collect();
        let pairs = live.iter().zip(live.iter().rev());
        let result = pairs.fold(Val::new(0), |sum, (&a, &b)| {
            let (difference, product) = (ir.sub(a, sum), ir.mul_add(sum, sum, b));
            let is_less = ir.compare(Relation::Lt, product, a);
            ir.select(is_less, b, difference)
        });
        check(&ir.finish(vec![result]).main);
    }
}

#[test]
fn masks_survive_a_shortage_of_registers() {
    for (ty, count) in [(Ty::F32, 5), (Ty::F64, 9), (Ty::I32, 40)] {
        let mut ir = Builder::new(&[ty, ty]);
        let (x, y) = (Val::new(0), Val::new(1));
        let mut test =
            |k: i32| ir.compare_with(Relation::Lt, [x, y][k as usize % 2], f64::from(k * k - 9));
        let live: Vec<Val> = (0..count).map(&mut test).collect();
        let pairs = live.iter().zip(live.iter().cycle().skip(3));
        let result = pairs.fold(x, |so_far, (&a, &b)| {
            let (differs, next) = (ir.xor(a, b), ir.sub(y, so_far));
            let picked = ir.select(differs, next, so_far);
            ir.select(a, picked, next)
        });
        check(&ir.finish(vec![result]).main);
    }
}

#[test]
fn only_a_leaf_with_everything_in_registers_loses_its_frame() {
    const PUSH_RBP: u8 = 0x55;
    let has_frame = |params: usize, live: u32, function: Option<Function>| {
        let mut ir = Builder::new(&vec![Ty::F64; params]);
        let mut power = Val::new(params - 1);
        let mut square = |_| {
            power = ir.mul(power, power);
            power
        };
        let powers: Vec<Val> = (0..live).map(&mut square).collect();
        let sum = powers.iter().rfold(Val::new(0), |sum, &power| ir.div(sum, power));
        ir.check_finite(sum, &[], Span::default());
        let result = function.map_or(sum, |function| ir.math(function, &[sum]));
        let kernel = Kernel {
            body: ir.finish(vec![result]).main,
            shape: Shape::Registers { tables: 0, steps: 0 },
        };
        kernel.machine_code(&[], &Target::typical(Cpu::X86_64).unwrap()).unwrap()[0] == PUSH_RBP
    };
    assert!(!has_frame(8, 2, None));
    assert!(
        has_frame(9, 2, None) && has_frame(1, 30, None) && has_frame(1, 2, Some(Function::Exp))
    );
}
