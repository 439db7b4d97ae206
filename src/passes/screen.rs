//! Turns a body into one that is fit for vector lanes and for native code.
//!
//! Fast code never works out *how* a row fails. It computes the results as if nothing did, and says
//! which rows the interpreter has to look at. That also lets it leave a rare hard case, a remainder
//! with a huge quotient, to the interpreter.
//!
//! What comes out has no [`Op::Choose`], no [`Op::IsNull`], no [`Op::Select`] of Booleans and no [`Binary::Mod`].

use super::{finiteness, remove_dead_code};
use crate::builder::{Builder, Relation};
use crate::error::ErrorKind;
use crate::ir::{Args, Binary, Body, Inst, Op, Sign, Ty, Unary, Val};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Screening {
    /// Keeps as few checks as it can, as alarms: if none goes off, the results are right. An input
    /// that is not finite can set one off too. What is left of [`Op::CheckFinite`] has no operands.
    Alarm,
    /// Keeps no checks, and adds two Boolean results. The first is that the row fails, and then the
    /// other results are blank. The second is that the row is in doubt, and then nothing else about it can
    /// be trusted.
    Verdict,
}

pub(crate) fn screen(body: &Body, screening: Screening) -> Body {
    let mut ir = Builder::new(&body.param_types());
    let (last_chances, merged) = match screening {
        Screening::Alarm => (finiteness::last_chances(body), Default::default()),
        Screening::Verdict => (Vec::new(), finiteness::merged_checks(body)),
    };
    let never = ir.bool(false);
    // What has been found in the current trip, and for each open loop what was found before it.
    let (mut found, mut outside) = (Findings::new(never), Vec::new());

    let mut renamed: Vec<Val> = Vec::with_capacity(body.insts.len());
    for (value, inst @ &Inst { op, ty, span, .. }) in body.iter() {
        let rename = |values: &[Val]| values.iter().map(|v| renamed[v.index()]).collect::<Args>();
        let mut args = rename(&inst.args);
        renamed.push(match (op, screening) {
            (Op::Param, _) => value,
            (Op::IsNull, _) => never,
            (Op::Select | Op::Choose, _) => select(&mut ir, args[0], args[1], args[2]),
            (Op::Binary(Binary::Mod), _) => {
                let (remainder, is_hard) = remainder(&mut ir, args[0], args[1]);
                let is_hard =
                    outside.last().map_or(is_hard, |&(_, active)| ir.and(active, is_hard));
                match screening {
                    Screening::Alarm => {
                        ir.fail_if(is_hard, ErrorKind::Limit, "huge quotient", span)
                    }
                    Screening::Verdict => found.in_doubt = ir.or(found.in_doubt, is_hard),
                }
                remainder
            }
            (Op::Loop { steps }, _) => {
                if steps > 0 {
                    args[0] = found.excluded_from(&mut ir, args[0]);
                }
                let active = ir.emit(op, ty, &args, span);
                outside.push((std::mem::replace(&mut found, Findings::new(never)), active));
                active
            }
            (Op::Repeat, _) => {
                args[1] = found.excluded_from(&mut ir, args[1]);
                let end = ir.emit(op, ty, &args, span);
                let (before, active) = outside.pop().expect("a loop ends after it begins");
                let (inside, is_entered) =
                    (std::mem::replace(&mut found, before), ir.body()[active].args[0]);
                let [fails, in_doubt] =
                    [inside.fails, inside.in_doubt].map(|last| ir.and(is_entered, last));
                found.fails = ir.or(found.fails, fails);
                found.in_doubt = ir.or(found.in_doubt, in_doubt);
                end
            }
            (Op::CheckFinite, Screening::Alarm) if !last_chances[value.index()] => never,
            (Op::CheckFinite, Screening::Alarm) => ir.emit(op, ty, &args[..2], span),
            (Op::CheckFinite, Screening::Verdict) => {
                if let Some(origins) = merged.get(&value) {
                    found.marks.add(&mut ir, args[0], args[1], &rename(origins));
                }
                never
            }
            (Op::Check(..), Screening::Verdict) => {
                found.fails = ir.or(found.fails, args[0]);
                never
            }
            _ => ir.emit(op, ty, &args, span),
        });
    }

    let mut results: Vec<Val> = body.results.iter().map(|result| renamed[result.index()]).collect();
    if screening == Screening::Verdict {
        let fails = found.marks.or(&mut ir, found.fails);
        for result in &mut results {
            let ty = ir.ty(*result);
            let blank = ir.constant(ty, ty.blank());
            *result = select(&mut ir, fails, blank, *result);
        }
        results.extend([fails, found.in_doubt]);
    }
    remove_dead_code(Body { locals: body.locals, ..ir.finish(results).main })
}

/// The verdicts so far.
struct Findings {
    fails: Val,
    in_doubt: Val,
    /// More rows that fail.
    marks: Marks,
}

impl Findings {
    fn new(never: Val) -> Findings {
        Findings { fails: never, in_doubt: never, marks: Marks::default() }
    }

    /// Takes the rows that have a verdict out of a loop, which their garbage could keep going for ever.
    fn excluded_from(&mut self, ir: &mut Builder, condition: Val) -> Val {
        self.fails = std::mem::take(&mut self.marks).or(ir, self.fails);
        let has_verdict = ir.or(self.fails, self.in_doubt);
        let is_sound = ir.not(has_verdict);
        ir.and(condition, is_sound)
    }
}

/// Gathers the rows where finite origins have given a value that is not, for `f32` and for `f64`.
///
/// `x - x` has no bit set if `x` is finite, and otherwise the whole exponent. So bitwise logic can do
/// the work, and only one comparison is needed at the end.
#[derive(Default)]
struct Marks([Option<Val>; 2]);

impl Marks {
    fn add(&mut self, ir: &mut Builder, guard: Val, value: Val, origins: &[Val]) {
        let float = ir.ty(value);
        let int = if float == Ty::F32 { Ty::I32 } else { Ty::I64 };
        let residue = |ir: &mut Builder, x: Val| {
            let difference = ir.sub(x, x);
            let difference = ir.convert(Sign::Signed, difference, float);
            ir.reinterpret(difference, int)
        };
        let mark = origins.iter().fold(residue(ir, value), |mark, &origin| {
            let excuse = residue(ir, origin);
            let has_none = ir.not(excuse);
            ir.and(mark, has_none)
        });
        let none = ir.zero(int);
        let (mark, so_far) =
            (ir.select(guard, mark, none), &mut self.0[usize::from(float == Ty::F64)]);
        *so_far = Some(ir.or(so_far.unwrap_or(none), mark));
    }

    /// Whether a row is marked, or else `fails`.
    fn or(self, ir: &mut Builder, fails: Val) -> Val {
        self.0.into_iter().flatten().fold(fails, |fails, marks| {
            let ty = ir.ty(marks);
            let exponent_bit = ir.constant(ty, 1 << (8 * ty.bytes() - 2));
            let bit = ir.and(marks, exponent_bit);
            let is_marked = ir.compare(Relation::Eq, bit, exponent_bit);
            ir.or(fails, is_marked)
        })
    }
}

/// Between Booleans a selection is logic, and usually a single `and` or `or`.
fn select(ir: &mut Builder, condition: Val, a: Val, b: Val) -> Val {
    if ir.ty(a) != Ty::Bool {
        return ir.select(condition, a, b);
    }
    let otherwise = ir.not(condition);
    if b == condition {
        ir.and(condition, a)
    } else if b == otherwise {
        ir.or(otherwise, a)
    } else {
        let (first, second) = (ir.and(condition, a), ir.and(otherwise, b));
        ir.or(first, second)
    }
}

/// `fmod(a, b)`, and whether the quotient is too large for this way of finding it.
///
/// The rounded quotient truncates to the true one or to one more. Either way what is left over is
/// representable, so the fused multiply-add finds it exactly.
fn remainder(ir: &mut Builder, a: Val, b: Val) -> (Val, Val) {
    let (dividend, divisor) = (ir.abs(a), ir.abs(b));
    let quotient = ir.div(dividend, divisor);
    let (whole, step_down) = (ir.unary(Unary::Trunc, quotient), ir.neg(divisor));
    let rest = ir.mul_add(whole, step_down, dividend);
    let (went_past, mended) = (ir.compare_with(Relation::Lt, rest, 0.0), ir.add(rest, divisor));
    let mut magnitude = ir.select(went_past, mended, rest);
    if !ir.known_real(divisor).is_some_and(f64::is_finite) {
        // An infinite divisor has made a NaN of the dividend, which should stay as it is.
        let is_smaller = ir.compare(Relation::Lt, dividend, divisor);
        magnitude = ir.select(is_smaller, dividend, magnitude);
    }

    let digits = if ir.ty(a) == Ty::F32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
    let is_huge = ir.compare_with(Relation::Ge, quotient, (1u64 << digits) as f64);
    let divides = ir.is_nonzero(divisor);
    (ir.binary(Binary::CopySign, magnitude, a), ir.and(is_huge, divides))
}
