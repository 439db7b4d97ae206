//! GPL.

mod statements;

use exprlift::{Compiler, Dialect, Object, Type, Value, View};

use crate::basic::{Statements, warned};
use crate::cases::{check_file, check_table};
use crate::random::{Generator, Rng};

#[test]
fn conformance() {
    check_file(include_str!("../cases/gpl.jsonl"));
}

fn check(table: &[(&str, &str)]) {
    let vars = [
        ("x", Value::F64(2.5)),
        ("big", 1e308.into()),
        ("inf", f64::INFINITY.into()),
        ("nan", f64::NAN.into()),
        ("n", 7.into()),
        ("wide", u64::MAX.into()),
        ("tiny", (-3i8).into()),
        ("s", "MoveJ".into()),
        ("arm", Object::new(1).into()),
    ];
    check_table(Dialect::Gpl, &vars, table);
}

#[test]
fn lexis() {
    check(&[
        ("1 + _\r\n 2 ' three", "f64 3.0"),
        ("\u{feff}1", "i32 1"),
        ("&HFFFFFFFF", "i32 -1"),
        ("&H100000000", "overflow"),
        ("1E999", "overflow"),
        ("2147483648", "f64 2147483648.0"),
        ("725L", "syntax"),
        ("1 : 2", "syntax"),
        ("", "syntax"),
        ("Dim Größe, ΔT As Double\nGRÖßE = 2\nδt = 3\nGro\u{308}ße * ΔT", "f64 6.0"),
        ("Dim Maße As Double\nMasse", "unknown_name"),
        ("2µ", "syntax"),
        ("Dim Mod As Integer", "syntax"),
        ("Dim a As Integer\nDim A As Double", "syntax"),
    ]);
}

#[test]
fn a_sign_never_joins_the_base_of_a_power() {
    check(&[("-3 ^ 2", "f64 -9.0"), ("(-1) ^ 0", "f64 1.0"), ("2 ^ -1 * 4", "f64 2.0")]);
}

#[test]
fn only_finite_operands_fail() {
    check(&[
        ("inf - inf", "f64 nan"),
        ("nan * big * big", "f64 nan"),
        ("big * big * nan", "overflow"),
        ("1 / (big * 10)", "overflow"),
        ("Math.Exp(-(big * 10))", "overflow"),
        ("big * 10 > 0", "overflow"),
        ("Math.Max(nan, 1) + Math.Min(1, nan) + Math.Sign(nan)", "f64 nan"),
        ("CInt(nan)", "overflow"),
        ("Math.Log(x - x)", "domain"),
        ("(x - x) ^ -1", "division_by_zero"),
        ("big Mod 7", "f64 3.0"),
        ("x Mod inf", "f64 2.5"),
        ("Dim unused As Double = 1 / (x - x)\n1", "division_by_zero"),
    ]);
}

#[test]
fn conversions() {
    check(&[
        ("wide", "f64 1.8446744073709552e19"),
        ("tiny", "i32 -3"),
        ("CByte(True)", "overflow"),
        ("CByte(n * 36.5)", "overflow"),
        ("CByte(n + 248.4)", "u8 255"),
        ("CShort(n << 13)", "overflow"),
        ("CInt(x * 0 + 2147483647.4)", "i32 2147483647"),
        ("CInt(x * 0 + 2147483647.5)", "overflow"),
        ("CBool(\" 0 \")", "bool false"),
        ("n \\= 2", "i32 3"),
        ("Dim a, b As Integer, c As Double = x\nc + a + b", "f64 2.5"),
        ("0 AndAlso CInt(big)", "i32 0"),
        ("arm & s", "type"),
        ("s Is Nothing", "bool false"),
    ]);
}

#[test]
fn strings() {
    check(&[
        ("Format(x, \"0.00#\")", "string 2.50"),
        ("Format(-x / 8, \"000.00#\")", "string -000.312"),
        ("Format(x / 10, \"#.#\")", "string .2"),
        ("Format(x, \"E\")", "string 2.500000e+00"),
        ("Format(x, s)", "domain"),
        ("CStr(CSng(x / 3)) & CStr(True)", "string 0.8333333-1"),
        ("Mid(s, 0)", "bounds"),
        ("Mid(s, n)", "string "),
        ("s.Substring(2, 4)", "bounds"),
        ("s.Substring(5)", "string "),
        ("s.IndexOf(\"J\", 6)", "bounds"),
        ("s.Trim(\"JM\").Length()", "i32 3"),
        ("Chr(256)", "domain"),
        ("Len(n)", "type"),
        ("s.Reverse", "unknown_name"),
    ]);
}

#[test]
fn free_variables_leave_out_what_is_declared_or_built_in() {
    let source = "Dim a As Double = b + len\nc = Len(s) + a\nMath.PI * GPL_CR + joint(0) + B";
    let names = Compiler::default().free_variables(source).unwrap();
    assert_eq!(names, ["b", "len", "c", "s", "joint"]);
}

#[test]
fn warnings() {
    let compiler = Compiler::default().input("n", Type::I32).input("x", Type::F64);
    let warned = |source| warned(&compiler, source);
    assert_eq!(warned("1 + -2 ^ 2"), ["-2 ^ 2"]);
    assert_eq!(warned("2 < x < 10"), ["2 < x < 10"]);
    assert_eq!(warned("n And 1 <> 0"), ["n And 1 <> 0"]);
    assert_eq!(warned("\"n=\" & n + 1"), ["n + 1"]);
    for ordinary in ["Math.Exp(-x^2)", "(n And 1) <> 0", "x > 0 And n <> 0", "\"n=\" & CStr(n)"] {
        assert_eq!(warned(ordinary), [""; 0]);
    }
}

#[test]
fn explains_types_and_conversions() {
    let formula =
        Compiler::default().input("n", Type::I32).compile("(n << 1) / Int(n + 1)").unwrap();
    assert_eq!(formula.explain(View::Grouping).unwrap(), "((n << 1) / Int((n + 1)))");
    assert_eq!(
        formula.explain(View::Types).unwrap(),
        "((n:Integer << 1:Integer):Integer->Double / \
         Int((n:Integer->Double + 1:Integer->Double):Double):Double):Double"
    );
}

pub const GENERATOR: Generator = Generator {
    dialect: Dialect::Gpl,
    inputs: &[
        ("x", Type::F64),
        ("y", Type::F64),
        ("f", Type::F32),
        ("i", Type::I32),
        ("h", Type::I16),
        ("b", Type::U8),
        ("u", Type::U32),
        ("w", Type::I64),
        ("p", Type::Bool),
        ("s", Type::String),
        ("o", Type::Object),
    ],
    formula: |rng| match rng.below(6) {
        choice @ (4 | 5) => Statements::new(rng, Dialect::Gpl, number, choice == 5).text(),
        0 => {
            let ty = rng.pick(&["Boolean", "Short", "Integer", "Single", "Double"]);
            format!(
                "Dim t As {ty} = {}\nt += {}\nt * {}",
                number(rng, 2),
                number(rng, 1),
                number(rng, 2)
            )
        }
        1 => double(rng, 4),
        _ => number(rng, 4),
    },
};

/// Plain Double arithmetic, whose overflow checks the engines merge.
fn double(rng: &mut Rng, depth: usize) -> String {
    if depth == 0 || rng.below(6) == 0 {
        return rng.pick(&["x", "x", "y", "2", "0.5", "1E200", "0"]).into();
    }
    match rng.below(10) {
        0 => {
            format!("Math.{}({})", rng.pick(&["Abs", "Sqrt", "Exp", "Cos"]), double(rng, depth - 1))
        }
        1 => format!("({} ^ {})", double(rng, depth - 1), rng.pick(&["2", "3", "-2", "0.5"])),
        _ => {
            let op = rng.pick(&["+", "-", "*", "*", "/"]);
            format!("({} {op} {})", double(rng, depth - 1), double(rng, depth - 1))
        }
    }
}

fn number(rng: &mut Rng, depth: usize) -> String {
    const LEAVES: &str = "x y x y f i h b u w p 0 1 2 3 7 360 0.5 2.5 1E300 &HFF True";
    const OPERATORS: &str = "+ - * / \\ Mod ^ + - * << >> = <> < <= > >= And Or Xor AndAlso OrElse";
    const FUNCTIONS: &str = "- Not CBool CByte CShort CInt CSng CDbl Int Fix Math.Abs Math.Sign \
        Math.Ceiling Math.Sqrt Math.Sin Math.Cos Math.Tan Math.Asin Math.Acos Math.Atan Math.Sinh \
        Math.Cosh Math.Tanh Math.Exp Math.Log Math.Log10";
    if depth == 0 || rng.below(7) == 0 {
        return rng.word(LEAVES).into();
    }
    let (a, b) = (number(rng, depth - 1), number(rng, depth - 1));
    match rng.below(40) {
        0 => rng.pick(&["Len(s)", "(s < \"b\")", "(o Is Nothing)", "Asc(s)"]).into(),
        1 => format!("Len(Mid(s & CStr({a}), 2))"),
        2..5 => format!("Math.{}({a}, {b})", rng.word("Max Min Atan2 Pow")),
        5..15 => format!("({}({a}))", rng.word(FUNCTIONS)),
        _ => format!("({a} {} {b})", rng.word(OPERATORS)),
    }
}

#[test]
fn engines_agree_on_random_formulas() {
    GENERATOR.check();
}

#[test]
fn what_only_looks_like_an_assignment_is_not_dropped() {
    check(&[
        ("Mid(s, 1, 1) = \"x\"\ns", "syntax"),
        ("s.Length = 5 And 3\ns", "syntax"),
        ("s.Length = 5", "bool true"),
        ("(s.Length = 5)\n1", "i32 1"),
    ]);
}

#[test]
fn a_stray_byte_leaves_the_other_characters_whole() {
    check(&[("\"é\" & Chr(200)", "string éÈ")]);
}
