//! ECL formulas that are very large, that run away, or that are damaged.

use exprlift::{DivideByZero, Engine, Type, View};

use super::{CASES, ecl};
use crate::cases::{describe, prepare};
use crate::random::Rng;

/// `first`, then `step` for each of `1..=count` with the number before it, then `last`.
fn repeated(first: &str, count: usize, step: fn(usize, usize) -> String, last: &str) -> String {
    (1..=count).fold(first.to_owned(), |text, index| text + &step(index, index - 1)) + last
}

/// Checks formulas of `a`, which is 1, and `s`, on a thread with a small stack.
fn check_large(table: Vec<(String, &'static str)>) {
    let check = move || {
        let compiler = ecl().input("a", Type::I64).input("s", Type::String);
        let compiler = compiler.engine(Engine::Interpreter).divide_by_zero(DivideByZero::Fail);
        for (source, wanted) in table {
            let answer = compiler.compile(&source).and_then(|it| it.eval(&[1.into(), "x".into()]));
            assert_eq!(describe(&answer), wanted, "{source:.60}");
            assert!(compiler.free_variables(&source).map_or(true, |names| names.len() <= 2));
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(check).unwrap().join().unwrap();
}

#[test]
fn long_and_deep_formulas_work() {
    let nested = |open: &str, close: &str| open.repeat(500) + "a" + &close.repeat(500);
    let branching = |n, m| format!("d{n} := IF(a > {n}, d{m}, d{m} DIV a + 1);");
    check_large(vec![
        ("a".to_owned() + &" + a".repeat(99_999), "i64 100000"),
        ("1".to_owned() + &" ^ 2".repeat(20_000), "i64 1"),
        (format!("LENGTH(s{})", " + s".repeat(19_999)), "u32 20000"),
        (repeated("-a IN [0", 20_000, |n, _| format!(", {n}"), ", -1]"), "bool true"),
        (repeated("MAP(", 20_000, |n, _| format!("a > {n} => {n} DIV a, "), "7)"), "i64 7"),
        (repeated("d0 := a;", 10_000, branching, ""), "i64 10001"),
        (
            repeated("f0(v) := v;", 5_000, |n, m| format!("f{n}(v) := f{m}(v) + 1;"), "f5000(a)"),
            "i64 5001",
        ),
        (format!("f := {}", nested("FUNCTION f := ", "; RETURN f; END")), "i64 1"),
        (repeated("[0", 20_000, |n, _| format!(", {n}"), "][a + 7]"), "i64 7"),
        ("g(];".repeat(50_000), "syntax"),
        (nested("(", ")"), "i64 1"),
        (nested("IF(a = 0, 0, -(INTEGER)", ")"), "i64 1"),
    ]);
}

#[test]
fn runaway_formulas_reach_a_limit() {
    let sources = [
        repeated("f0(v) := v;", 60, |n, m| format!("f{n}(v) := f{m}(f{m}(v));"), "f60(a)"),
        repeated("t0 := s;", 60, |n, m| format!("t{n} := t{m} + t{m};"), ""),
        repeated("t0 := 'x';", 60, |n, m| format!("t{n} := t{m} + t{m};"), ""),
        "(".repeat(100_000),
        "(INTEGER)".repeat(100_000),
        "f := FUNCTION ".repeat(100_000),
        "m := MODULE ".repeat(100_000),
        repeated("t0 := [a];", 60, |n, m| format!("t{n} := t{m} + t{m};"), "COUNT(t60)"),
        "s".to_owned() + &"[1]".repeat(100_000),
        "(STRING99999999999999999999999)s".into(),
        "s[1..a << 40]".into(),
        "INTFORMAT(a, a << 62, 1)".into(),
        "REALFORMAT(a, a << 62, a << 62)".into(),
        "Std.Str.FindReplace((STRING99999)s, ' ', (STRING99999)s)".into(),
    ];
    check_large(sources.map(|source| (source, "limit")).into());
}

#[test]
fn damaged_formulas_never_panic() {
    const PIECES: &str = "( ) [ ] , ; := => .. . ' \\ \\1 é € /* */ // # - + * / % & | ^ ~ < = \
        << <=> DIV NOT IN BETWEEN AND IF MAP( CASE( TRIM( ROUND( MAX( SET OF (STRING3) \
        (DECIMAL3_1) (UNSIGNED3) REAL a s m x p 0 1e 0x 9D .5 99999999999 '' TRUE \
        FUNCTION MODULE RETURN END RECORD OUTPUT( SUM( T:=REAL; (T) { U' f(a):=";
    let mut rng = Rng(7);
    for line in CASES.lines() {
        let case = serde_json::from_str(line).unwrap();
        let (source, compiler, row) = prepare(&case);
        let compiler = compiler.engine(Engine::Interpreter);
        for _ in 0..40 {
            let mut source = source.to_owned();
            for _ in 0..=rng.below(3) {
                let start = source.floor_char_boundary(rng.below(source.len() + 1));
                let end = source.floor_char_boundary(start + rng.below(3));
                source.replace_range(start..end, rng.word(PIECES));
            }
            let answer = compiler.compile(&source).and_then(|formula| {
                formula.explain(View::Types)?;
                compiler.free_variables(&source)?;
                formula.eval(&row)
            });
            let span = answer.err().map(|error| error.span().expect("an error has a place"));
            assert!(span.is_none_or(|span| source.get(span.range()).is_some()), "{source}");
        }
    }
}
