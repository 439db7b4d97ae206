//! Calls of the intrinsic functions that `library` lists.

use super::complex::{self, Pair};
use super::library::{Intrinsic, Rule};
use super::lower::Lowerer;
use super::parse::grammar::{Form, Op};
use super::types::{Constancy, Kind, Term};
use super::{constants, inquiries, numeric};
use crate::builder::Builder;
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
        match (intrinsic.rule, nodes) {
            (Rule::Merge, &[yes, no, mask]) => return self.merge(yes, no, mask, span),
            (Rule::Coalesce, _) => return self.coalesce(nodes, span),
            (Rule::Selected(is_real), _) => return self.selected(is_real, nodes, span),
            (Rule::Present, _) => return self.present(nodes[0], span),
            (Rule::Extent, _) => return self.extent(intrinsic, nodes, span),
            (Rule::Reduce(_, how), _) => return self.reduce(intrinsic, how, nodes, span),
            (Rule::Reshape, _) => {
                return Err(ErrorKind::Type.at(span, "expected one value, not an array"));
            }
            _ => {}
        }
        let (nodes, kind) =
            match nodes.split_last().map(|(&last, rest)| (rest, last, &self.tree[last])) {
                Some((rest @ [_, ..], _, &Node::Form(Form::Keyword(name, kind))))
                    if takes_kind && self.tree.text(name).eq_ignore_ascii_case("KIND") =>
                {
                    (rest, Some(kind))
                }
                Some((rest, last, _)) if rest.len() == most => (rest, Some(last)),
                _ => (nodes, None),
            };
        let read = if intrinsic.is_inquiry() { Self::inquired } else { Self::expression };
        let mut args: Vec<Term> =
            nodes.iter().map(|&node| read(self, node)).collect::<Result<_>>()?;
        let converts_to = match intrinsic.rule {
            Rule::ToInteger(_) => Some(Kind::Integer),
            Rule::ToReal => Some(Kind::Real),
            Rule::ToDouble => Some(Kind::Double),
            _ => None,
        };
        if let Some(default) = converts_to {
            let to = self.selected_kind(default, kind)?;
            args[0] = self.with_bits_as(nodes[0], args[0], to)?;
        }
        check_argument(intrinsic, args[0])?;
        let result = self.apply(intrinsic, &args, kind, span)?;

        let can_overflow = !matches!(
            intrinsic.rule,
            Rule::Analytic(Function::Log | Function::Atanh, _) | Rule::Math(Function::Log10)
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
            (Rule::Inquiry(inquiry), _) => return Ok(inquiries::inquire(ir, inquiry, x)),
            (Rule::Machine(kind), _) => return Ok(inquiries::machine_constant(ir, kind, x)),
            (Rule::Test(test), _) => return Ok(x.with(Kind::Logical, test(ir, x.value))),
            (Rule::IsNull, _) => return Ok(x.with(Kind::Logical, is_null(ir, x))),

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
            (Rule::Imaginary | Rule::Conjugate, None) => unreachable!("the argument is complex"),
            (
                Rule::Merge
                | Rule::Coalesce
                | Rule::Selected(_)
                | Rule::Present
                | Rule::Extent
                | Rule::Reduce(..)
                | Rule::Reshape,
                _,
            ) => {
                unreachable!("these evaluate their own arguments")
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
                // gfortran gives `AMAX1(D, 0D0)` the type of its name, except between constants.
                let is_named = !intrinsic.is_generic && !x.is_constant();
                let own = if is_named { intrinsic.takes[0] } else { kind };
                return self.convert(x.with(kind, best), to.unwrap_or(own));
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
        no.exactly(yes.kind)?;
        let chosen = no.unless(&mut self.cx.ir, holds, yes);
        let constancy = mask.constancy.min(yes.constancy).min(no.constancy);
        Ok(Term { span, constancy, doubt: yes.doubt.or(no.doubt), ..chosen })
    }

    /// The first argument that is not null. Numbers meet as they do in a sum.
    fn coalesce(&mut self, nodes: &[NodeId], span: Span) -> Result<Term> {
        let mut best = self.expression(nodes[0])?;
        for &node in &nodes[1..] {
            let is_missing = is_null(&mut self.cx.ir, best);
            let next = self.guarded(is_missing, node)?;
            let is_number = best.kind.is_numeric() && next.kind.is_numeric();
            let kind = if is_number { best.kind.common(next.kind) } else { best.kind };
            let (first, next) = (self.coerce(best, kind)?, self.coerce(next, kind)?);
            best = first.unless(&mut self.cx.ir, is_missing, next);
        }
        Ok(Term { span, ..best.stored() })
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

fn is_null(ir: &mut Builder, x: Term) -> Val {
    let [re, im] = [x.value, x.imaginary.unwrap_or(x.value)].map(|part| ir.is_null(part));
    ir.or(re, im)
}

pub(super) fn check_argument(intrinsic: Intrinsic, arg: Term) -> Result<()> {
    let other = arg.kind.sized(!arg.kind.is_wide());
    let takes = |kind| intrinsic.takes.contains(&kind);
    if takes(arg.kind) || intrinsic.takes_either_kind() && takes(other) {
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
