//! ECL.

mod decimals;
mod functions;
mod generator;
mod robustness;

use exprlift::{Compiler, Dialect, DivideByZero, Execution, Object, Type, Value, View};

use crate::cases::{check_file, check_table, describe};
use crate::engines::Engines;
pub use generator::GENERATOR;

const CASES: &str = include_str!("../cases/ecl.jsonl");

#[test]
fn conformance() {
    check_file(CASES);
}

fn ecl() -> Compiler {
    Compiler::new(Dialect::Ecl)
}

fn check(table: &[(&str, &str)]) {
    let vars = [
        ("a", Value::I64(7)),
        ("z", 0i64.into()),
        ("least", i64::MIN.into()),
        ("h", u64::MAX.into()),
        ("k", 200u8.into()),
        ("tiny", i8::MIN.into()),
        ("w", u32::MAX.into()),
        ("x", 2.5.into()),
        ("f", 0.1f32.into()),
        ("inf", f64::INFINITY.into()),
        ("nan", f64::NAN.into()),
        ("p", true.into()),
        ("s", "ABCDE".into()),
        ("word", "Ã©té".into()),
        ("euro", "5 €".into()),
        ("m", Value::Decimal("-12.35".parse().unwrap())),
        ("arm", Object::new(1).into()),
    ];
    check_table(Dialect::Ecl, &vars, table);
}

#[test]
fn lexis() {
    check(&[
        ("\u{feff}1 /* // */ +\r\n2; // three", "i64 3"),
        ("a$1 := 2; _b := 3;; A$1 * _B;", "i64 6"),
        ("0x1b + 0b1x + 11B + 0B11", "i64 210"),
        ("0FFxU + 0xFFu + 1bU", "u64 511"),
        ("18446744073709551615", "i64 -1"),
        ("18446744073709551616", "overflow"),
        ("1.0e999", "overflow"),
        ("100000000000000000000000000000000D", "overflow"),
        ("0.000000000000000000000000000000015D", "decimal 0.00000000000000000000000000000002"),
        (".5D + 007.50d", "decimal 8"),
        (r#"'\a\b\f\r\v\?\"' = '\007\010\014\015\013?"'"#, "bool true"),
        ("", "syntax"),
        ("IMPORT Std;", "syntax"),
    ]);
    let malformed = r"1. 1e5 1.e5 12b 0xG 1.0e1D 1.5U 'a''b' '\x41' '\12' 'a\ 'a /*1 U'a' x'41'";
    check(&malformed.split(' ').map(|formula| (formula, "syntax")).collect::<Vec<_>>());
}

#[test]
fn precedence() {
    check(&[
        ("a * 3 & 1", "i64 7"),
        ("(STRING)-a", "string -7"),
        ("(INTEGER)'123'[2] * 2", "i64 4"),
        ("a <=> 1 <=> 2", "i32 -1"),
        ("NOT NOT a IN [7]", "bool true"),
        ("a ~IN [7] OR a NOT BETWEEN 8 AND 9 AND p", "bool true"),
        ("(a < 8) IN [TRUE]", "bool true"),
        ("a < 8 IN [TRUE]", "syntax"),
        ("a IN [7] = TRUE", "syntax"),
        ("a BETWEEN 1 AND 9 IN [TRUE]", "syntax"),
        ("-NOT a", "syntax"),
    ]);
}

#[test]
fn definitions() {
    check(&[
        ("g(u, v = 2, REAL t = 0.5) := u * v + t; g(1) + g(1, , 1) + g(1, 3.9)", "f64 9.0"),
        ("g(u = 1, v) := u + v; g(, 2)", "i64 3"),
        ("g(u = 1, v) := u + v; g(2)", "type"),
        ("g(u, v = 1) := u + v; g(, 2)", "type"),
        ("g() := a; a := 1; g() + a", "i64 8"),
        ("a := a + 1; a", "i64 8"),
        ("g(a) := a; outer(v) := g(1) + a + v; outer(2)", "i64 10"),
        ("STRING3 g(STRING2 t) := t; g(s) + '|'", "string AB |"),
        ("EXPORT UNSIGNED DECIMAL3_1 r := m; SHARED t := r;", "decimal 12.4"),
        ("BOOLEAN r := a", "bool true"),
        ("odd := [1, 3, a]; 7 IN odd AND MAX(odd) = 7", "bool true"),
        ("SET OF INTEGER1 t := [k]; MIN(t)", "i8 -56"),
        ("length := 2; LENGTH(s) * length", "i64 10"),
        ("IMPORT Std.Str; Str.Find(s, 'C') + std.str.find(s, 'D')", "i64 7"),
        ("BOOLEAN r := x", "type"),
        ("INTEGER r := p", "type"),
        ("STRING r := a", "type"),
        ("g(v) := v; g(s)", "type"),
        ("unused(v) := v + p; 1", "type"),
        ("g(a) := a + 1;", "i64 8"),
        ("a(1)", "type"),
        ("a IN 7", "type"),
        ("[1] + 1", "type"),
        ("arm", "type"),
        ("g(n) := IF(n = 0, 1, g(n - 1)); g(1)", "unknown_name"),
        ("r := t; t := 1; r", "unknown_name"),
        ("IMPORT ML; 1", "unknown_name"),
        ("r := 1; R := 2; r", "syntax"),
        ("g(v, V) := v; 1", "syntax"),
        ("round(v) := v; 1", "syntax"),
        ("div := 1; 1", "syntax"),
        ("a = 5; a + 1", "syntax"),
        ("ABS(, 1)", "syntax"),
        ("LEFT.price", "syntax"),
    ]);
    let types = "INTEGER9 UNSIGNED0 REAL5 DECIMAL33 DECIMAL2_3 DECIMAL0 VARSTRING UTF8";
    types.split(' ').for_each(|ty| check(&[(&format!("({ty})a"), "syntax")]));
}

#[test]
fn integers_of_every_size() {
    let values = [0, 1, -1, 200, -129, 0x7f_ffff, 0x1234_5678_9abc_def0, i64::MIN];
    let types = (1..=8).flat_map(|bytes| [("INTEGER", bytes), ("UNSIGNED", bytes)]);
    let wrapped = |n: i128, (family, bytes): (&str, u32)| {
        let raised = n << (128 - 8 * bytes);
        let spare = 128 - 8 * bytes;
        if family == "INTEGER" { raised >> spare } else { (raised as u128 >> spare) as i128 }
    };
    let compiler = ecl().input("a", Type::I64);
    for (inner, outer) in types.clone().flat_map(|a| types.clone().map(move |b| (a, b))) {
        let source = format!("({}{})({}{})a", outer.0, outer.1, inner.0, inner.1);
        let engines = Engines::new(&compiler, &source).unwrap();
        assert_eq!(engines.native.execution(), Execution::Jit);
        for (answer, n) in engines.agreed(&values.map(|n| vec![n.into()])).into_iter().zip(values) {
            let wanted = wrapped(wrapped(n.into(), inner), outer);
            assert_eq!(answer.unwrap().to_string(), wanted.to_string(), "{source} for {n}");
        }
    }
}

#[test]
fn promotion() {
    check(&[
        ("k ^ tiny", "i16 -184"),
        ("(UNSIGNED3)w ^ tiny", "i32 -16777089"),
        ("w ^ tiny", "i64 -4294967169"),
        ("(INTEGER3)a ^ (UNSIGNED2)k", "i32 207"),
        ("tiny & w", "u8 128"),
        ("tiny | (UNSIGNED2)a", "u16 65415"),
        ("tiny < k AND w > tiny AND h > 1U AND h < 1", "bool true"),
        ("h % 10U", "u64 5"),
        ("h % w", "u64 0"),
        ("k % 7U", "i64 4"),
        ("h + k", "i64 199"),
        ("-h", "u64 1"),
        ("+k", "u8 200"),
        ("h / 2", "f64 9.223372036854776e18"),
        ("w / 1", "f64 4294967295.0"),
        ("f * f", "f32 0.010000001"),
        ("IF(p, f, w)", "f32 0.1"),
        ("IF(p, f, (INTEGER7)a)", "f64 0.10000000149011612"),
        ("IF(p, k, k)", "u8 200"),
        ("MAP(p => k, k)", "i64 200"),
        ("MAP(p => h, k)", "u64 18446744073709551615"),
        ("CHOOSE(x, k, k, 0U)", "i64 200"),
        ("MIN(k, tiny)", "i16 -128"),
        ("p > FALSE AND p = TRUE AND p <> FALSE AND (FALSE <=> p) = -1", "bool true"),
        ("~x", "i64 -3"),
        ("x << x", "i64 8"),
        ("tiny >> 40", "i8 -1"),
        ("w >> 32", "u32 0"),
        ("BNOT p", "type"),
        ("p & 1", "type"),
        ("MAX(p, p)", "type"),
        ("MAX([])", "type"),
        ("IF(p, a, s)", "type"),
        ("IF(p, a)", "type"),
        ("CASE(a, 'x' => 1, 2)", "type"),
        ("MAP(p => 1)", "syntax"),
    ]);
}

#[test]
fn what_ecl_leaves_undefined() {
    check(&[
        ("least - 1", "i64 9223372036854775807"),
        ("least DIV -1", "i64 -9223372036854775808"),
        ("least % -1", "i64 0"),
        ("ABS(tiny)", "i8 -128"),
        ("a << 65", "i64 14"),
        ("least >> -1", "i64 -1"),
        ("(INTEGER)inf", "i64 9223372036854775807"),
        ("(INTEGER1)(x * 200)", "i8 -12"),
        ("(UNSIGNED)(x * 4.0e18)", "u64 10000000000000000000"),
        ("(UNSIGNED)-x", "u64 18446744073709551614"),
        ("ROUND(nan) + ROUNDUP(-nan) + TRUNCATE(nan)", "i64 0"),
        ("(DECIMAL)nan + (DECIMAL)inf", "decimal 0"),
        ("BNOT k + 1", "i64 56"),
        ("s[z]", "string "),
        ("nan <=> x", "i32 0"),
        ("ISVALID(MAX(x, nan)) OR ISVALID(MIN(nan, x))", "bool false"),
        ("(STRING)-nan", "string nan"),
    ]);
}

#[test]
fn rounding() {
    check(&[
        ("ROUND(x / 5 - 5.0e-17)", "i64 1"),
        ("ROUND(-x / 1000, 1)", "f64 -0.0"),
        ("ROUND(x * 1.0e-22, a + 15)", "f64 3e-22"),
        ("ROUND(x * 1.0e22, -15 - a)", "f64 3e22"),
        ("ROUND(x, 0.9)", "f64 3.0"),
        ("ROUNDUP(f)", "i64 1"),
        ("ROUNDUP(least + 1) + TRUNCATE(h)", "i64 -9223372036854775808"),
        ("POWER(nan, 0) + POWER(x, 1) + POWER(a, 3)", "f64 346.5"),
        ("POWER(z, -1.0)", "f64 inf"),
        ("POWER(1 / x, 18446744073709551615U)", "f64 0.0"),
        ("ATAN2(z, -1)", "f64 3.141592653589793"),
    ]);
}

#[test]
fn each_mode_holds_through_the_option_and_the_api() {
    const BY_ZERO: &str = "division_by_zero";
    let table = [
        ("x / z + 1", ["f64 1.0", BY_ZERO, "f64 nan"]),
        ("x / -(REAL)z", ["f64 0.0", BY_ZERO, "f64 nan"]),
        ("1 / 0", ["f64 0.0", BY_ZERO, "f64 nan"]),
        ("NOT ISVALID(z / z)", ["bool false", BY_ZERO, "bool true"]),
        ("7 DIV z + 7 % 0.5", ["i64 0", BY_ZERO, "i64 0"]),
        ("7D / z", ["decimal 0", BY_ZERO, "decimal 0"]),
        ("x / 0.0D", ["decimal 0", BY_ZERO, "decimal 0"]),
        ("7D % z", ["i64 0", BY_ZERO, "i64 0"]),
        ("POWER(z, -3)", ["f64 0.0", BY_ZERO, "f64 nan"]),
        ("POWER(z, -4)", ["f64 inf"; 3]),
        ("SQRT(-x)", ["f64 0.0", "domain", "f64 nan"]),
        ("SQRT(-(REAL)z)", ["f64 -0.0"; 3]),
        ("LN(z)", ["f64 0.0", "domain", "f64 -inf"]),
        ("LOG(-x)", ["f64 0.0", "domain", "f64 nan"]),
        ("ASIN(-x) + ACOS(x)", ["f64 0.0", "domain", "f64 nan"]),
        ("n := POWER(-x, 0.5); SQRT(n) + LN(n) + ASIN(n) + x / n", ["f64 nan"; 3]),
    ];
    let modes = [DivideByZero::Zero, DivideByZero::Fail, DivideByZero::Nan];
    let answer = |mode, source: &str| {
        let compiler = ecl().input("x", Type::F64).input("z", Type::I64).divide_by_zero(mode);
        let engines = Engines::new(&compiler, source).unwrap();
        describe(&engines.agreed(&[vec![2.5.into(), 0i64.into()]])[0])
    };
    for (source, answers) in table {
        for (index, (mode, wanted)) in modes.into_iter().zip(answers).enumerate() {
            assert_eq!(answer(mode, source), wanted, "{source} in {mode}");
            let overridden = format!("{source}; #option('DivideByZero', '{mode}')");
            assert_eq!(answer(modes[(index + 1) % 3], &overridden), wanted, "{overridden}");
        }
    }
    check(&[
        ("#OPTION('divideByZero', 'THROW'); a / z", BY_ZERO),
        ("#OPTION('divideByZero', 'inf'); a / z", "syntax"),
    ]);
}

#[test]
fn only_what_is_used_can_fail() {
    let table = [
        ("IF(z = 0, -1, a DIV z)", "i64 -1"),
        ("MAP(z = 0 => -1, a DIV z > 1 => 1, 1 DIV 0)", "i64 -1"),
        ("CASE(z, 1 => a DIV z, 0 => -1, 0 => a DIV z, a % z)", "i64 -1"),
        ("CHOOSE(z, a DIV z, -1)", "i64 -1"),
        ("CHOOSE(z, -1, a DIV z)", "division_by_zero"),
        ("z <> 0 AND a / z > 1", "bool false"),
        ("z = 0 OR m / z > 1", "bool true"),
        ("(z = 0) | (a / z > 1)", "division_by_zero"),
        ("q := a DIV z; 1", "i64 1"),
        ("q := a DIV z;", "division_by_zero"),
        ("q := a DIV z; r := q + 1; IF(z = 0, -1, r)", "i64 -1"),
        ("q := a DIV z; r := IF(z = 0, -1, q); r + IF(p, 0, q)", "i64 -1"),
        ("q := a DIV z; r := IF(z = 0, -1, q); r + IF(p, q, 0)", "division_by_zero"),
        ("g(BOOLEAN c, v, u = 1 DIV 0) := IF(c, v + u, -1); g(z <> 0, a DIV z)", "i64 -1"),
        ("g(BOOLEAN c, v) := IF(c, v, -1); g(z = 0, a DIV z)", "division_by_zero"),
        ("t := [a DIV z]; z = 0 OR a IN t", "bool true"),
        ("q := a DIV z; LN(q)", "division_by_zero"),
        ("g(v) := v; LN(z) + g(a DIV z)", "domain"),
    ];
    for (source, wanted) in table {
        check(&[(&format!("#OPTION('divideByZero', 'fail'); {source}"), wanted)]);
    }
}

#[test]
fn only_the_failing_mode_has_checks() {
    let source = "q := x / n; IF(n DIV 2 > n % 3, SQRT(q), LN(q) + ROUND(q, n)) + POWER(x, -2)";
    let compiler = ecl().input("x", Type::F64).input("n", Type::I16);
    for mode in [DivideByZero::Zero, DivideByZero::Fail, DivideByZero::Nan] {
        let formula = compiler.clone().divide_by_zero(mode).compile(source).unwrap();
        let has_checks = formula.explain(View::Ir).unwrap().contains("fail");
        assert_eq!((formula.execution(), has_checks), (Execution::Jit, mode == DivideByZero::Fail));
    }
}

#[test]
fn strings() {
    check(&[
        ("s[-1..2] + s[a] + s[5..] + s[x..4.9][2]", "string AB EC"),
        ("p + s + x + m + 1 + 2", "string 1ABCDE2.5-12.3512"),
        ("MAP(p => 'a' + 'b', s[1..4]) + '|'", "string ab  |"),
        ("CASE(a, 7 => 'a', 8 => s, 'long') + '|'", "string a|"),
        ("MAP(p => 'a', IF(p, 'bb', 'ccc')) + MIN('b', 'ccc') + '|'", "string ab|"),
        (
            "TRIM(' a\\t b\\n', ALL, WHITESPACE) + TRIM('\\n c\\r', whitespace, left)",
            "string abc\r",
        ),
        ("s BETWEEN 'ABCDE ' AND 'B' AND (s <=> 'Z') = -1", "bool true"),
        ("(BOOLEAN)'0' AND (BOOLEAN)'\\t' AND NOT (BOOLEAN)'  '", "bool true"),
        ("(INTEGER)' +-\\t+ 12 3'", "i64 -12"),
        ("(UNSIGNED1)'-257'", "u8 1"),
        ("(REAL)'\\n +1.e2x' + (REAL)'- 1' + (REAL)'0x1.8p+1.5' + (REAL)'0x'", "f64 103.0"),
        ("(REAL)'0x20000000000001000001'", "f64 1.5111572745182868e23"),
        ("(REAL4)'-Infinity'", "f32 -inf"),
        ("(STRING)-(x - x) + (STRING)1.0e16 + (STRING)inf", "string -0.01e+16inf"),
        ("(STRING3)p + (STRING5)m + (STRING1)x + (STRING2)inf", "string 1  *****2**"),
        ("INTFORMAT(-a, 4, 1) + INTFORMAT(-a, 3, 0) + INTFORMAT(k, 2, 1)", "string -007 -7**"),
        ("INTFORMAT(a, -1, 0) + REALFORMAT(x, z, 2)", "string "),
        (
            "REALFORMAT(x / 10, 3, 9) + REALFORMAT(k, 2, 0) + REALFORMAT(inf, 4, 1)",
            "string .25** inf",
        ),
        ("Std.Str.Find('aaaa', 'aa', 2) * 10 + Std.Str.Find(s, 'A', z)", "i64 30"),
        ("Std.Str.Find(s, '')", "u32 1"),
        ("Std.Str.FindReplace(s, '', 'x') + Std.Str.FindReplace('aaa', 'aa', '')", "string ABCDEa"),
        ("Std.Str.StartsWith(s, 'AB ') AND Std.Str.EndsWith(s + ' ', 'DE  ')", "bool true"),
        ("Std.Str.StartsWith(s, ' A') OR Std.Str.EndsWith(s, ' ABCDE')", "bool false"),
        ("s + 1 - 1", "type"),
        ("LENGTH(a)", "type"),
        ("a[1]", "type"),
        ("TRIM(s, BOTH)", "syntax"),
    ]);
}

#[test]
fn strings_are_latin_1() {
    check(&[
        ("LENGTH('é') + LENGTH(word)", "i64 5"),
        ("word[..2]", "string Ã©"),
        ("word[4] = '\\351' AND word > 'z'", "bool true"),
        ("Std.Str.ToUpperCase(Std.Str.Reverse(word))", "string éT©Ã"),
        ("'€'", "syntax"),
        ("LENGTH(euro)", "domain"),
        ("IF(p, s, euro)", "string ABCDE"),
    ]);
}

#[test]
fn decimals() {
    check(&[
        ("99999999999999999999999999999999D + 2", "decimal 1"),
        ("10000000000000000D * -10000000000000000D", "decimal 0"),
        (
            "0.0000000000000001D * -0.00000000000000005D",
            "decimal -0.00000000000000000000000000000001",
        ),
        ("-2D / -3 - 1 / 3D", "decimal 0.33333333333333333333333333333334"),
        ("m + h", "decimal 18446744073709551602.65"),
        ("(DECIMAL)f", "decimal 0.1000000014901161"),
        ("(DECIMAL)(x * 1.0e20) + (DECIMAL)(x / -1000)", "decimal 249999999999999999999.9975"),
        ("(DECIMAL)1.0e300 + (DECIMAL)1.0e-300", "decimal 0"),
        ("(DECIMAL3_2)2.675", "decimal 2.68"),
        ("(DECIMAL5_2)999.999", "decimal 0"),
        ("(DECIMAL2)k + (DECIMAL1)p + (DECIMAL2_2)p", "decimal 1"),
        ("(DECIMAL)'  -.5e3' + (DECIMAL)'+7' + (DECIMAL)'- 7'", "decimal -0.5"),
        ("(STRING)(DECIMAL3_1)-0.04D", "string 0"),
        ("(REAL)0.99999999999999999D", "f64 1.0"),
        ("(REAL)12345678901234567890D", "f64 1.234567890123456e19"),
        ("(REAL)(m - m)", "f64 0.0"),
        ("(INTEGER)-18446744073709551617.9D", "i64 -1"),
        ("(BOOLEAN)m AND NOT (BOOLEAN)0.0D AND m IN [1, -12.35]", "bool true"),
        ("ROUND(m, 1) + ROUND(m, least) + ROUND(0D, a * 100)", "decimal -12.4"),
        ("ROUNDUP(12D) + ROUNDUP(m) + TRUNCATE(m)", "decimal -13"),
        ("SQRT(6.25D)", "f64 2.5"),
    ]);
}

#[test]
fn host_functions_and_outputs() {
    let compiler = ecl()
        .input("a", Type::I64)
        .constant("unit", "°")
        .function("Chars", |text: String| text.chars().count() as u8)
        .function("Label", |n: i8, unit: String| format!("{n}{unit}"))
        .divide_by_zero(DivideByZero::Fail);
    let source = "t := Label(a, unit); n := Chars(t) * 10 + LENGTH(t); unused := a / 0;";
    let formula = compiler.clone().output("N").output("t").output("a").compile(source).unwrap();
    let wanted = [33i64.into(), "-1°".into(), 255i64.into()];
    assert_eq!(formula.eval_all(&[255.into()]).unwrap(), wanted);

    let formula = compiler.clone().output("t").compile("t := a; a / 0").unwrap();
    assert_eq!(formula.eval(&[1.into()]).unwrap(), Value::I64(1));
    let kind = |compiler: Compiler, source| compiler.compile(source).unwrap_err().kind().name();
    assert_eq!(kind(compiler.clone(), "Chars(a)"), "type");
    assert_eq!(kind(compiler.output("t"), "u := a;"), "unknown_name");
}

#[test]
fn free_variables_leave_out_what_is_defined_or_built_in() {
    let source = "IMPORT Std; g(u, v = u) := u + v + c; c := c + length; INTEGER2 t := g(d);\n\
        LENGTH(TRIM(left, LEFT, RIGHT)) + Std.Str.Find(s, 'v') + (REAL)T + IF(TRUE, v, D)";
    assert_eq!(ecl().free_variables(source).unwrap(), ["u", "c", "length", "d", "left", "s", "v"]);
    assert!(Dialect::Ecl.is_reserved("Decimal10_2") && !Dialect::Ecl.is_reserved("real_time"));
}

#[test]
fn warnings() {
    let compiler = ecl().input("a", Type::I64).input("b", Type::I64).input("x", Type::F64);
    let warned = |source: &'static str| -> Vec<&str> {
        let formula = compiler.compile(source).unwrap();
        formula.warnings().iter().map(|warning| &source[warning.span().range()]).collect()
    };
    assert_eq!(warned("1 + a^2 * 2^3 - 10 ^ b"), ["a^2", "2^3", "10 ^ b"]);
    assert_eq!(warned("g(v) := x ^ v; g(1) + g(2) + a ^ 0.5"), ["x ^ v", "a ^ 0.5"]);
    assert_eq!(warned("BOOLEAN r := a + 1"), ["a + 1"]);
    assert_eq!(warned("#OPTION('divideByZer', 'fail'); 1"), ["'divideByZer'"]);
    for ordinary in ["a ^ 0xFF", "x ^ 10b", "a ^ b", "a ^ 1", "EXP(-POWER(x, 2))", "a & 1 = 0"] {
        assert_eq!(warned(ordinary), [""; 0]);
    }
}

#[test]
fn errors_name_the_place_and_the_remedy() {
    let compiler = ecl().input("price", Type::F64);
    for (source, place, remedy) in [
        ("(price ** 2)", "**", "POWER(x, y)"),
        ("IF(price == 2, 1, 0)", "==", "`=`"),
        ("price => 2", "=>", "`>=`"),
        ("1 XOR 2", "XOR", "`^`"),
        ("price * 1e5", "1e5", "`1.0e5`"),
        ("price * 25E-3", "25E-3", "`25.0E-3`"),
        ("'é\\q'", "\\", "\\n"),
        ("prise * 2", "prise", "`price`"),
        ("g(rate) := rtae; 1", "rtae", "`rate`"),
        ("SQRTT(2)", "SQRTT", "`SQRT`"),
        ("Reverse('ab')", "Reverse", "`Std.Str.Reverse`"),
        ("a := b; b := 1;", "b", "after"),
        ("1 + OUTPUT(price);", "OUTPUT", "last statement"),
        ("2 < price < 10", "<", "do not chain"),
        ("TRUE = NOT TRUE", "NOT", "(NOT TRUE)"),
        ("STRING t := price", "price", "(STRING)"),
    ] {
        let error = compiler.compile(source).unwrap_err();
        assert_eq!(&source[error.span().unwrap().range()], place, "{error}");
        assert!(error.hint().is_some_and(|hint| hint.contains(remedy)), "{error}");
    }
}

#[test]
fn explains_types_and_conversions() {
    let formula = ecl().input("k", Type::U8).compile("(REAL4)k * k & 1 IN [2]").unwrap();
    assert_eq!(formula.explain(View::Grouping).unwrap(), "((((REAL4)k) * (k & 1)) IN [2])");
    assert_eq!(
        formula.explain(View::Types).unwrap(),
        "((((REAL4)k:UNSIGNED1):REAL4->REAL8 * (k:UNSIGNED1 & 1:INTEGER8->UNSIGNED1):UNSIGNED1\
         ->REAL8):REAL8 IN [2:INTEGER8->REAL8]):BOOLEAN"
    );
}

#[test]
fn prints_reals_as_a_cast_does() {
    let values = [Value::F64(0.1 + 0.2), 3.0.into(), (1f32 / 3.0).into(), true.into()];
    assert_eq!(
        values.map(|value| Dialect::Ecl.format(&value)),
        ["0.3", "3.0", "0.3333333", "true"]
    );
}

#[test]
fn engines_agree_on_random_formulas() {
    GENERATOR.check();
}

#[test]
fn a_set_may_stand_in_parentheses() {
    check(&[("a IN ([1, 7])", "bool true"), ("t := [1, 9]; MAX((t))", "i64 9"), ("([1])", "type")]);
}
