//! Random FreeBASIC formulas, for the differential test.

use exprlift::{Dialect, Type};

use crate::basic::Statements;
use crate::random::{Generator, Rng};

pub const GENERATOR: Generator = Generator {
    dialect: Dialect::FreeBasic,
    inputs: &[
        ("sb", Type::I8),
        ("ub", Type::U8),
        ("sh", Type::I16),
        ("us", Type::U16),
        ("lg", Type::I32),
        ("ul", Type::U32),
        ("i", Type::I64),
        ("u", Type::U64),
        ("f", Type::F32),
        ("x", Type::F64),
        ("y", Type::F64),
        ("p", Type::Bool),
        ("s", Type::String),
    ],
    formula,
};

const TYPES: &str = "Byte UByte Short UShort Long ULong Integer UInteger Single Double";

fn formula(rng: &mut Rng) -> String {
    let (ty, other) = (rng.word(TYPES), rng.word(TYPES));
    let op = rng.word("+ - * / \\ ^ Mod And Or Xor Eqv Imp Shl Shr AndAlso OrElse");
    let [a, b, c] = [2, 2, 1].map(|depth| number(rng, depth));
    match rng.below(32) {
        choice @ 24.. => Statements::new(rng, Dialect::FreeBasic, number, choice > 28).text(),
        0 | 1 => format!("Dim t As {ty} = {a}\nt {op}= {b}\nt"),
        2 => format!("Dim v(3) As {ty} = {{1, 2, {a}, 9}}\nv({c} And 3) {op}= {b}\nv(ub Mod 5)"),
        3 => format!(
            "Type R : e As {ty} : n(1) As {other} : End Type\nDim q(1) As R\n\
            q(p And 1) = Type({a}, {{{b}}})\nIf {c} Then q(0).e {op}= 3\nq(0).e + q(1).n(0)"
        ),
        4 => format!(
            "Function g(ByRef v As {ty}, w As {other}) As {other}\nIf w < 3 Then Return v\n\
            v {op}= w\nEnd Function\nDim t As {ty} = {a}\nVar r = {c} AndAlso g(t, {b})\nt + r"
        ),
        5 => format!(
            "Function g(v As {ty}, k As Long) As {ty}\nReturn IIf(k, g(v {op} k, k - 1), v)\n\
            End Function\ng({a}, ub And 3)"
        ),
        6 => format!(
            "Var q = New {ty}[8]\nq[0] = {a}\n*(q + (us And 1)) {op}= {b}\n\
            Var r = CPtr({other} Ptr, q)[ub Mod 3]\nDelete[] q\nr"
        ),
        7 => format!("Mid(s & {a}, 2) & Hex({b}) & IIf({c}, Trim(s), Str({}))", boolean(rng, 1)),
        8 | 9 => boolean(rng, 3),
        _ => number(rng, 4),
    }
}

fn boolean(rng: &mut Rng, depth: usize) -> String {
    match rng.below(if depth == 0 { 2 } else { 6 }) {
        0 => "(p)".into(),
        1 => rng.word("(p) True False").into(),
        2 => format!("CBool({})", number(rng, depth - 1)),
        3 => format!("(Not {})", boolean(rng, depth - 1)),
        _ => {
            let op = rng.word("And Or Xor Eqv Imp AndAlso OrElse = <>");
            format!("({} {op} {})", boolean(rng, depth - 1), boolean(rng, depth - 1))
        }
    }
}

fn number(rng: &mut Rng, depth: usize) -> String {
    const LEAVES: &str = "sb ub sh us lg ul i u f x y sb ub sh us lg ul i u f x \
        0 1 2 3 7 10 24 3600 (-1) (-7) 64 5u 3000000000 &H8000000000000000 0.5 2.5! 1e300";
    const OPERATORS: &str =
        "+ - * / \\ Mod ^ + - * \\ Mod Shl Shr = <> < <= > >= And Or Xor Eqv Imp AndAlso OrElse";
    const FUNCTIONS: &str = "- + Not CByte CUByte CShort CUShort CLng CULng CInt CUInt CLngInt \
        CULngInt CSng CDbl Abs Sgn Int Fix Frac Sqr Sin Cos Tan Asin Acos Atn Exp Log LoByte \
        HiByte LoWord HiWord";
    if depth == 0 || rng.below(7) == 0 {
        return rng.word(LEAVES).into();
    }
    let (a, b) = (number(rng, depth - 1), number(rng, depth - 1));
    match rng.below(80) {
        0 => rng.pick(&["Len(s)", "Val(s)", "(s < \"b\")", "Asc(s)", "InStr(s, \"b\")"]).into(),
        1..3 => format!("{}({})", rng.word("CSign CUnsg"), rng.word("sb ub sh us lg ul i u")),
        3..6 => format!("Cast({}, {})", rng.word(TYPES), boolean(rng, depth - 1)),
        6..11 => format!("{}({a}, {b})", rng.word("Atan2 Bit BitSet BitReset")),
        11..17 => format!("IIf({}, {a}, {b})", number(rng, depth - 1)),
        17..37 => format!("({}({a}))", rng.word(FUNCTIONS)),
        _ => format!("({a} {} {b})", rng.word(OPERATORS)),
    }
}
