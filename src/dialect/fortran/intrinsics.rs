//! Calls of the intrinsic functions that `library` lists.

use super::complex::{self, Pair};
use super::grammar::{Form, Op};
use super::library::{Intrinsic, Rule};
use super::lower::Lowerer;
use super::types::{Constancy, Kind, Term};
use super::{constants, numeric};
use crate::dialect::context::check_arity;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Sign, Ty, Unary, Val};
use crate::math::Function;
use crate::runtime::Routine;
use crate::syntax::{Node, NodeId};

impl Lowerer<'_, '_> {
    pub fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        nodes: &[NodeId],
        span: Span,
    ) -> Result<Term> {
        let (least, most) = intrinsic.arity().into_inner();
        let takes_kind = intrinsic.takes_kind();
        check_arity(intrinsic.name, nodes.len(), least..=most + usize::from(takes_kind), span)?;
        if let (Rule::Merge, &[yes, no, mask]) = (intrinsic.rule, nodes) {
            return self.merge(yes, no, mask, span);
        }
        let (nodes, kind) =
            match nodes.split_last().map(|(&last, rest)| (rest, last, &self.tree[last])) {
                Some((rest, _, &Node::Form(Form::Kind(kind)))) if takes_kind => (rest, Some(kind)),
                Some((rest, last, _)) if rest.len() == most => (rest, Some(last)),
                _ => (nodes, None),
            };
        let read = if ["LEN", "KIND"].contains(&intrinsic.name) {
            Self::inquired
        } else {
            Self::expression
        };
        let args: Vec<Term> = nodes.iter().map(|&node| read(self, node)).collect::<Result<_>>()?;
        check_argument(intrinsic, args[0])?;
        let result = self.apply(intrinsic, &args, kind, span)?;

        let can_overflow = !matches!(
            intrinsic.rule,
            Rule::Analytic(Function::Log, _) | Rule::Math(Function::Log10 | Function::Atanh)
        );
        constants::check_call(&self.cx.ir, &args, result, can_overflow)?;
        Ok(result)
    }

    fn apply(
        &mut self,
        intrinsic: Intrinsic,
        args: &[Term],
        kind: Option<NodeId>,
        span: Span,
    ) -> Result<Term> {
        let constancy = args.iter().map(|arg| arg.constancy).fold(Constancy::Constant, Ord::min);
        // The first argument lends the result its type, and whatever a rule does not replace.
        let x = Term { span, constancy, doubt: None, ..args[0] };
        let ir = &mut self.cx.ir;
        let value = match (intrinsic.rule, x.pair()) {
            (Rule::ToInteger(prepare), _) => {
                let x = Term { value: prepare(ir, x.value), ..x };
                return self.convert_to_kind(x, Kind::Integer, kind);
            }
            (Rule::Whole(round), _) => {
                let x = x.with(x.kind, round(ir, x.value));
                return self.convert_to_kind(x, x.kind, kind);
            }
            (Rule::ToReal, _) => {
                return self.convert_to_kind(
                    x,
                    Kind::Real.sized(x.kind == Kind::DoubleComplex),
                    kind,
                );
            }
            (Rule::ToDouble, _) => return self.convert(x, Kind::Double),
            (Rule::ToComplex(default), _) => {
                let to = self.selected_kind(default, kind)?;
                return self.make_complex(x, args.get(1).copied(), to);
            }
            (Rule::KindOf, _) => {
                let number =
                    if x.kind == Kind::Character { 1 } else { 4 << u8::from(x.kind.is_wide()) };
                let number = x.with(Kind::Integer, ir.int(Ty::I32, number));
                return Ok(Term { constancy: Constancy::Constant, ..number });
            }

            (Rule::Imaginary, Some(z)) => z.im,
            (Rule::Conjugate, Some(z)) => {
                return Ok(x.with_pair(x.kind, Pair { im: ir.neg(z.im), ..z }));
            }
            (Rule::Abs, Some(z)) => ir.math(Function::Hypot, &[z.re, z.im]),
            (Rule::Sqrt, Some(z)) => {
                return Ok(x.with_pair(x.kind, complex::apply(ir, complex::sqrt, z)));
            }
            (Rule::Analytic(_, function), Some(z)) => {
                return Ok(x.with_pair(x.kind, complex::apply(ir, function, z)));
            }
            (Rule::Imaginary | Rule::Conjugate | Rule::Merge, _) => {
                unreachable!("the caller has checked the argument, and has dealt with MERGE")
            }

            (Rule::Abs, None) => ir.abs(x.value),
            (Rule::Sqrt, None) => ir.unary(Unary::Sqrt, x.value),
            (Rule::Not, _) => ir.not(x.value),
            (Rule::Math(function) | Rule::Analytic(function, _), _) => {
                let values: Vec<Val> =
                    args.iter().map(|arg| arg.exactly(x.kind)).collect::<Result<_>>()?;
                if function == Function::Atan2
                    && args.iter().all(|&arg| constants::is_zero(ir, arg))
                {
                    return Err(ErrorKind::Domain.at(span, "the origin has no angle"));
                }
                ir.math(function, &values)
            }
            (Rule::Binary(recipe), _) => recipe(ir, x.value, args[1].exactly(x.kind)?),
            (Rule::DoubleProduct, _) => {
                let factors = [x.value, args[1].exactly(x.kind)?];
                let [a, b] = factors.map(|factor| ir.convert(Sign::Signed, factor, Ty::F64));
                return Ok(x.with(Kind::Double, ir.mul(a, b)));
            }
            (Rule::Remainder(recipe), _) => {
                let (kind, values) = self.widened(intrinsic, args)?;
                constants::check_operation(&self.cx.ir, Op::Divide, args[0], args[1], span)?;
                return Ok(x.with(kind, recipe(&mut self.cx.ir, values[0], values[1], span)));
            }
            (Rule::Excess, _) => {
                let (kind, values) = self.widened(intrinsic, args)?;
                return Ok(x.with(kind, numeric::excess(&mut self.cx.ir, values[0], values[1])));
            }
            (Rule::Extreme(relation, to), _) => {
                let (kind, values) = self.widened(intrinsic, args)?;
                let step = |best, &next| numeric::extreme(&mut self.cx.ir, relation, best, next);
                let best = values[1..].iter().fold(values[0], step);
                return self.convert(x.with(kind, best), to.unwrap_or(kind));
            }
            (Rule::Bits(_, recipe), _) => {
                if let Some(count) = args.iter().find(|arg| !arg.kind.is_integer()) {
                    return Err(count.mismatch(Kind::Integer));
                }
                let value = recipe(ir, &Vec::from_iter(args.iter().map(|arg| arg.value)), span);
                return Ok(
                    x.with(if ir.ty(value) == Ty::Bool { Kind::Logical } else { x.kind }, value)
                );
            }
            (Rule::Text(routine), _) => return self.call_routine(routine, args, x),
            (Rule::Lexical(relation), _) => {
                return Ok(x.with(Kind::Logical, self.compare(relation, args[0], args[1], span)?));
            }
        };
        Ok(x.with(x.kind.part(), value))
    }

    /// `default`, or the same type of the kind that an argument gives.
    fn selected_kind(&mut self, default: Kind, kind: Option<NodeId>) -> Result<Kind> {
        let Some(node) = kind else { return Ok(default) };
        default.numbered(self.constant_integer(node)?, self.tree.span(node))
    }

    fn convert_to_kind(&mut self, x: Term, default: Kind, kind: Option<NodeId>) -> Result<Term> {
        let to = self.selected_kind(default, kind)?;
        self.convert(x, to)
    }

    /// A complex number of type `to` from one number, or from two that are not complex.
    pub fn make_complex(&mut self, x: Term, y: Option<Term>, to: Kind) -> Result<Term> {
        let Some(y) = y else { return self.convert(x, to) };
        if let Some(whole) = [x, y].iter().find(|part| part.kind.is_complex()) {
            return Err(whole.mismatch("an integer or a real"));
        }
        let (re, im) = (self.convert(x, to.part())?.value, self.convert(y, to.part())?.value);
        Ok(x.with_pair(to, Pair { re, im }))
    }

    /// Arguments of one type, in the widest of their kinds.
    fn widened(&mut self, intrinsic: Intrinsic, args: &[Term]) -> Result<(Kind, Vec<Val>)> {
        let kind = args[0].kind.sized(args.iter().any(|arg| arg.kind.is_wide()));
        let mut values = Vec::new();
        for &arg in args {
            check_argument(intrinsic, arg)?;
            if arg.kind.sized(kind.is_wide()) != kind {
                return Err(arg
                    .mismatch(args[0].kind)
                    .with_hint("the arguments must have one type"));
            }
        }
        for &arg in args {
            values.push(self.coerce(arg, kind)?.value);
        }
        Ok((kind, values))
    }

    /// Only the arm that the mask takes can fail.
    fn merge(&mut self, yes: NodeId, no: NodeId, mask: NodeId, span: Span) -> Result<Term> {
        let mask = self.expression(mask)?;
        let holds = mask.exactly(Kind::Logical)?;
        let fails = self.cx.ir.not(holds);
        let (yes, no) = (self.guarded(holds, yes)?, self.guarded(fails, no)?);
        let ir = &mut self.cx.ir;
        let value = ir.choose(holds, yes.value, no.exactly(yes.kind)?);
        let imaginary = yes.imaginary.zip(no.imaginary).map(|(a, b)| ir.choose(holds, a, b));
        let constancy = mask.constancy.min(yes.constancy).min(no.constancy);
        Ok(Term { value, imaginary, span, constancy, doubt: yes.doubt.or(no.doubt), ..yes })
    }

    fn call_routine(
        &mut self,
        routine: &'static Routine,
        args: &[Term],
        result: Term,
    ) -> Result<Term> {
        let mut values = Vec::new();
        for (&arg, &param) in args.iter().zip(routine.params) {
            values.push(if param == Ty::Text {
                arg.exactly(Kind::Character)
            } else {
                self.position(arg)
            }?);
        }
        let ir = &mut self.cx.ir;
        let value = ir.call(routine, &values, result.span);
        Ok(match routine.result {
            Ty::Text => result.with(Kind::Character, value),
            _ => result.with(Kind::Integer, ir.convert(Sign::Signed, value, Ty::I32)),
        })
    }
}

fn check_argument(intrinsic: Intrinsic, arg: Term) -> Result<()> {
    if intrinsic.takes.contains(&arg.kind) {
        return Ok(());
    }
    let kinds = Vec::from_iter(intrinsic.takes.iter().map(Kind::to_string)).join(" or ");
    let error = ErrorKind::Type
        .at(arg.span, format!("`{}` takes {kinds}, not {}", intrinsic.name, arg.kind));
    Err(match arg.kind.is_numeric() && intrinsic.takes[0].is_numeric() {
        true => {
            error.with_hint("arguments are not converted: use `INT`, `REAL`, `DBLE` or `CMPLX`")
        }
        false => error,
    })
}
