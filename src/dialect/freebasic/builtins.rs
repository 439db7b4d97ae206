//! FreeBASIC's built-in functions.

use std::ops::RangeInclusive;

use super::ast::{Form, Op};
use super::keywords::is_among;
use super::lower::Lowerer;
use super::names::Symbol;
use super::places::Operand;
use super::types::{Kind, Term};
use super::{numeric, strings};
use crate::builder::Builder;
use crate::dialect::basic::conditionals::OnNulls;
use crate::dialect::context::check_arity;
use crate::error::{Result, Span};
use crate::ir::{Binary, Sign, Ty, Unary, Val};
use crate::math::Function;
use crate::runtime::{Routine, text};
use crate::syntax::{Node, NodeId};

pub(super) type Builtin = (&'static str, Rule);

#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// A function of the values of its arguments.
    Plain(Plain),
    IIf,
    SizeOf,
    Len,
    LBound,
    UBound,
    VarPtr,
    StrPtr,
    ProcPtr,
}

#[derive(Clone, Copy)]
pub(super) enum Plain {
    Convert(Kind),
    Resign(Sign),
    /// Takes and gives the promoted type of its argument.
    Promoted(fn(&mut Builder, Val) -> Val),
    Sgn,
    Sqr,
    Math(Function),
    /// So many bits, from this one up.
    Bits {
        count: i64,
        from: i64,
    },
    Bit,
    BitSet,
    BitReset,
    Str,
    Chr,
    Repeat,
    /// The digits of an integer in this radix.
    Digits(i64),
    /// A routine, and the type that its result is given.
    Text(&'static Routine, &'static [Param], Kind),
}

/// A parameter of a routine. Those that hold a default are optional.
#[derive(Clone, Copy)]
pub(super) enum Param {
    String,
    Integer,
    OrSpace,
    OrInteger(i64),
}

const fn convert(to: Kind) -> Rule {
    Rule::Plain(Plain::Convert(to))
}

const fn math(function: Function) -> Rule {
    Rule::Plain(Plain::Math(function))
}

const fn gives(kind: Kind, routine: &'static Routine, params: &'static [Param]) -> Rule {
    Rule::Plain(Plain::Text(routine, params, kind))
}

static FUNCTIONS: &[Builtin] = {
    use Param::{Integer, OrInteger, OrSpace, String};
    &[
        ("CBool", convert(Kind::Boolean)),
        ("CByte", convert(Kind::Byte)),
        ("CUByte", convert(Kind::UByte)),
        ("CShort", convert(Kind::Short)),
        ("CUShort", convert(Kind::UShort)),
        ("CLng", convert(Kind::Long)),
        ("CULng", convert(Kind::ULong)),
        ("CInt", convert(Kind::Integer)),
        ("CUInt", convert(Kind::UInteger)),
        ("CLngInt", convert(Kind::Integer)),
        ("CULngInt", convert(Kind::UInteger)),
        ("CSng", convert(Kind::Single)),
        ("CDbl", convert(Kind::Double)),
        ("CSign", Rule::Plain(Plain::Resign(Sign::Signed))),
        ("CUnsg", Rule::Plain(Plain::Resign(Sign::Unsigned))),
        ("Abs", Rule::Plain(Plain::Promoted(Builder::abs))),
        ("Int", Rule::Plain(Plain::Promoted(numeric::floor))),
        ("Fix", Rule::Plain(Plain::Promoted(numeric::truncate))),
        ("Frac", Rule::Plain(Plain::Promoted(numeric::fraction))),
        ("Sgn", Rule::Plain(Plain::Sgn)),
        ("Sqr", Rule::Plain(Plain::Sqr)),
        ("Sin", math(Function::Sin)),
        ("Cos", math(Function::Cos)),
        ("Tan", math(Function::Tan)),
        ("Asin", math(Function::Asin)),
        ("Acos", math(Function::Acos)),
        ("Atn", math(Function::Atan)),
        ("Atan2", math(Function::Atan2)),
        ("Exp", math(Function::Exp)),
        ("Log", math(Function::Log)),
        ("LoByte", Rule::Plain(Plain::Bits { count: 8, from: 0 })),
        ("HiByte", Rule::Plain(Plain::Bits { count: 8, from: 8 })),
        ("LoWord", Rule::Plain(Plain::Bits { count: 16, from: 0 })),
        ("HiWord", Rule::Plain(Plain::Bits { count: 16, from: 16 })),
        ("Bit", Rule::Plain(Plain::Bit)),
        ("BitSet", Rule::Plain(Plain::BitSet)),
        ("BitReset", Rule::Plain(Plain::BitReset)),
        ("IIf", Rule::IIf),
        ("SizeOf", Rule::SizeOf),
        ("Len", Rule::Len),
        ("LBound", Rule::LBound),
        ("UBound", Rule::UBound),
        ("VarPtr", Rule::VarPtr),
        ("StrPtr", Rule::StrPtr),
        ("ProcPtr", Rule::ProcPtr),
        ("Str", Rule::Plain(Plain::Str)),
        ("Chr", Rule::Plain(Plain::Chr)),
        ("String", Rule::Plain(Plain::Repeat)),
        ("Hex", Rule::Plain(Plain::Digits(16))),
        ("Oct", Rule::Plain(Plain::Digits(8))),
        ("Bin", Rule::Plain(Plain::Digits(2))),
        ("Left", gives(Kind::String, &strings::LEFT, &[String, Integer])),
        ("Right", gives(Kind::String, &strings::RIGHT, &[String, Integer])),
        ("Mid", gives(Kind::String, &strings::MID, &[String, Integer, OrInteger(-1)])),
        ("InStr", gives(Kind::Integer, &strings::INSTR, &[OrInteger(1), String, String])),
        ("InStrRev", gives(Kind::Integer, &strings::INSTR_REV, &[String, String, OrInteger(-1)])),
        ("UCase", gives(Kind::String, &text::UPPER, &[String])),
        ("LCase", gives(Kind::String, &text::LOWER, &[String])),
        ("Trim", gives(Kind::String, &strings::TRIM, &[String, OrSpace])),
        ("LTrim", gives(Kind::String, &strings::LTRIM, &[String, OrSpace])),
        ("RTrim", gives(Kind::String, &strings::RTRIM, &[String, OrSpace])),
        ("Space", gives(Kind::String, &strings::SPACE, &[Integer])),
        ("Asc", gives(Kind::ULong, &strings::ASC, &[String, OrInteger(1)])),
        ("Val", gives(Kind::Double, &strings::TO_REAL, &[String])),
        ("ValInt", gives(Kind::Long, &strings::TO_INTEGER, &[String])),
        ("ValUInt", gives(Kind::ULong, &strings::TO_INTEGER, &[String])),
        ("ValLng", gives(Kind::Integer, &strings::TO_INTEGER, &[String])),
        ("ValULng", gives(Kind::UInteger, &strings::TO_INTEGER, &[String])),
    ]
};

pub(super) fn function(name: &str) -> Option<Builtin> {
    FUNCTIONS.iter().find(|row| row.0.eq_ignore_ascii_case(name)).copied()
}

pub(super) fn names<'n>() -> impl Iterator<Item = &'n str> {
    FUNCTIONS.iter().map(|row| row.0).chain(OnNulls::ALL.map(|row| row.0))
}

impl Rule {
    fn arity(self) -> RangeInclusive<usize> {
        match self {
            Rule::IIf => 3..=3,
            Rule::LBound | Rule::UBound | Rule::Plain(Plain::Digits(_)) => 1..=2,
            Rule::Plain(Plain::Bit | Plain::BitSet | Plain::BitReset | Plain::Repeat) => 2..=2,
            Rule::Plain(Plain::Chr) => 1..=usize::MAX,
            Rule::Plain(Plain::Math(function)) => function.arity()..=function.arity(),
            Rule::Plain(Plain::Text(_, params, _)) => {
                let is_required = |param: &&Param| matches!(param, Param::String | Param::Integer);
                params.iter().filter(is_required).count()..=params.len()
            }
            _ => 1..=1,
        }
    }
}

impl Plain {
    /// Whether an argument must be a number, which decides how a ZString is read.
    fn takes_number(self, index: usize, count: usize) -> bool {
        match self {
            Plain::Convert(_) | Plain::Str => false,
            Plain::Repeat => index == 0,
            Plain::Text(_, params, _) => {
                matches!(given(params, count)[index], Param::Integer | Param::OrInteger(_))
            }
            _ => true,
        }
    }
}

/// The parameters that `count` arguments fill. An optional one is the first or the last.
fn given(params: &[Param], count: usize) -> &[Param] {
    match params[0] {
        Param::OrInteger(_) => &params[params.len() - count..],
        _ => &params[..count],
    }
}

impl Lowerer<'_, '_> {
    pub fn builtin(
        &mut self,
        (name, rule): Builtin,
        args: &[NodeId],
        span: Span,
    ) -> Result<Operand> {
        check_arity(name, args.len(), rule.arity(), span)?;
        let integer = |value| Term { kind: Kind::Integer, value, span };
        let term = match rule {
            Rule::IIf => return self.conditional(args, span),
            Rule::SizeOf | Rule::Len => integer(self.measure(rule, args[0], span)?),
            Rule::LBound | Rule::UBound => integer(self.bound(matches!(rule, Rule::UBound), args)?),
            Rule::VarPtr => self.address_of(args[0], span)?,
            Rule::StrPtr => self.string_pointer(args[0], span)?,
            Rule::ProcPtr => match self.function_pointer(args[0], span) {
                Some(pointer) => pointer,
                None => {
                    let other = self.operand(args[0])?;
                    return Err(self.mismatch("a function's name", other.kind(), other.span()));
                }
            },
            Rule::Plain(plain) => {
                let mut terms = Vec::new();
                for (index, &arg) in args.iter().enumerate() {
                    let operand = self.operand(arg)?;
                    terms.push(self.value_as(operand, plain.takes_number(index, args.len()))?);
                }
                self.plain(plain, &terms, span)?
            }
        };
        Ok(term.into())
    }

    fn plain(&mut self, plain: Plain, args: &[Term], span: Span) -> Result<Term> {
        let first = args[0];
        let (kind, value) = match plain {
            Plain::Convert(kind) => return self.cast(first, kind, span),
            Plain::Resign(sign) => {
                let kind = first.kind.with_sign(sign);
                let kind =
                    kind.ok_or_else(|| self.mismatch("an integer", first.kind, first.span))?;
                return self.cast(first, kind, span);
            }
            Plain::Promoted(recipe) => {
                let x = self.numeric(first, first.kind.promoted())?;
                (first.kind.promoted(), recipe(&mut self.cx.ir, x))
            }
            Plain::Sgn => {
                let x = self.numeric(first, first.kind.promoted())?;
                (Kind::Long, numeric::sign(&mut self.cx.ir, x))
            }
            Plain::Sqr => self.on_floats(args, |ir, x| ir.unary(Unary::Sqrt, x[0]))?,
            Plain::Math(function) => self.on_floats(args, |ir, x| ir.math(function, x))?,
            Plain::Bits { count, from } => {
                let x = self.coerce(first, Kind::UInteger)?;
                let (from, mask) = (self.integer(from), self.integer((1i64 << count) - 1));
                let lowered = self.cx.ir.binary(Binary::Shr(Sign::Unsigned), x, from);
                (Kind::UInteger, self.cx.ir.and(lowered, mask))
            }
            Plain::Bit | Plain::BitSet | Plain::BitReset => self.bit(plain, first, args[1])?,
            Plain::Str => (Kind::String, self.text_of(first, span)?),
            Plain::Chr => (Kind::String, self.characters(args, span)?),
            Plain::Repeat => {
                let count = self.coerce(first, Kind::Integer)?;
                let text = match args[1].kind {
                    Kind::String => args[1].value,
                    _ => self.characters(&args[1..], span)?,
                };
                (Kind::String, self.cx.ir.call(&strings::REPEAT, &[count, text], span))
            }
            Plain::Digits(radix) => {
                let unsigned = first.kind.with_sign(Sign::Unsigned).unwrap_or(Kind::UInteger);
                let bits = self.coerce(first, unsigned)?;
                let bits = self.cx.ir.convert(Sign::Unsigned, bits, Ty::I64);
                let count = self.argument(Param::OrInteger(0), args.get(1).copied())?;
                let args = [bits, self.integer(radix), count];
                (Kind::String, self.cx.ir.call(&strings::DIGITS, &args, span))
            }
            Plain::Text(routine, params, kind) => {
                let (mut missing, mut args) = (params.len() - args.len(), args.iter().copied());
                let mut values = Vec::new();
                for &param in params {
                    let is_omitted =
                        missing > 0 && !matches!(param, Param::String | Param::Integer);
                    missing -= usize::from(is_omitted);
                    values.push(self.argument(param, if is_omitted { None } else { args.next() })?);
                }
                let (value, ir) = (self.cx.ir.call(routine, &values, span), &mut self.cx.ir);
                let from = if kind.is_integer() { Kind::Integer } else { kind };
                (kind, numeric::convert(ir, value, from, kind))
            }
        };
        Ok(Term { kind, value, span })
    }

    fn check_number(&self, term: Term) -> Result<()> {
        match term.kind.is_number() {
            true => Ok(()),
            false => Err(self.mismatch("a number", term.kind, term.span)),
        }
    }

    /// Converts an argument that may not be a Boolean.
    fn numeric(&mut self, term: Term, to: Kind) -> Result<Val> {
        self.check_number(term).and_then(|()| self.coerce(term, to))
    }

    fn on_floats(
        &mut self,
        args: &[Term],
        build: impl Fn(&mut Builder, &[Val]) -> Val,
    ) -> Result<(Kind, Val)> {
        let are_single = args.iter().all(|arg| arg.kind == Kind::Single);
        let kind = if are_single { Kind::Single } else { Kind::Double };
        let floats = args.iter().map(|&arg| self.numeric(arg, kind)).collect::<Result<Vec<_>>>()?;
        Ok((kind, build(&mut self.cx.ir, &floats)))
    }

    fn bit(&mut self, plain: Plain, x: Term, place: Term) -> Result<(Kind, Val)> {
        self.check_number(x).and(self.check_number(place))?;
        let (kind, [x, place]) = self.whole_operands(x, place)?;
        let (one, ir) = (self.integer(1), &mut self.cx.ir);
        let mask = ir.binary(Binary::Shl, one, place);
        Ok(match plain {
            Plain::BitSet => (kind, ir.or(x, mask)),
            Plain::BitReset => {
                let others = ir.not(mask);
                (kind, ir.and(x, others))
            }
            _ => {
                let bit = ir.and(x, mask);
                let is_set = ir.is_nonzero(bit);
                (Kind::Integer, numeric::flag(ir, is_set))
            }
        })
    }

    fn characters(&mut self, codes: &[Term], span: Span) -> Result<Val> {
        let codes: Result<Vec<Val>> =
            codes.iter().map(|&code| self.coerce(code, Kind::Integer)).collect();
        Ok(self.cx.ir.call(&text::FROM_BYTES, &codes?, span))
    }

    fn argument(&mut self, param: Param, given: Option<Term>) -> Result<Val> {
        match (param, given) {
            (Param::String | Param::OrSpace, Some(term)) => self.coerce(term, Kind::String),
            (_, Some(term)) => self.coerce(term, Kind::Integer),
            (Param::OrInteger(default), None) => Ok(self.integer(default)),
            (_, None) => self.cx.ir.text(b" "),
        }
    }

    /// `SizeOf` or `Len`. Only the length of a string needs the argument to be evaluated.
    fn measure(&mut self, rule: Rule, arg: NodeId, span: Span) -> Result<Val> {
        let name = self.tree.name(arg).map(|_| self.tree.span(arg));
        if let Some(kind) = name.and_then(|name| self.type_named(name)) {
            return Ok(self.integer(self.types.size(kind)));
        }
        let (reads, never) = (self.reads, self.cx.ir.bool(false));
        let was_measuring = std::mem::replace(&mut self.is_measuring, true);
        let mut operand = self.under(never, |lowerer| lowerer.operand(arg))?;
        self.is_measuring = was_measuring;
        let is_len = matches!(rule, Rule::Len);
        if matches!(operand.kind(), Kind::String | Kind::ZString)
            && (is_len || self.is_literal(arg))
        {
            // What is never reached needs no second pass, which keeps nested calls from doubling.
            if !was_measuring {
                operand = self.operand(arg)?;
            }
            let text = self.value(operand)?.value;
            let (len, terminator) =
                (self.cx.ir.call(&text::LENGTH, &[text], span), self.integer(!is_len));
            return Ok(self.cx.ir.add(len, terminator));
        }
        self.reads = reads;
        Ok(self.integer(self.types.size(operand.kind())))
    }

    /// Whether fbc folds a string into a literal, which is a ZString and no descriptor.
    fn is_literal(&self, node: NodeId) -> bool {
        let (tree, mut parts) = (self.tree, vec![node]);
        while let Some(part) = parts.pop() {
            match &tree[part] {
                Node::Literal(_) | Node::Form(Form::Strings(_)) => {}
                Node::Name
                    if matches!(self.declared(tree.span(part)), Some(Symbol::Constant(_))) => {}
                Node::Parenthesized(inner) | Node::Prefix(Op::Minus, inner) => parts.push(*inner),
                Node::Chain(first, links) => {
                    parts.extend(links.iter().map(|link| link.operand).chain([*first]))
                }
                Node::Call(callee, args)
                    if tree.name(*callee).is_some_and(|it| is_among(&["Chr", "Str"], it)) =>
                {
                    parts.extend(args)
                }
                _ => return false,
            }
        }
        true
    }
}
