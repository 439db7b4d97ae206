//! Formulas that are long, deep, explosive or mangled.

use super::{CASES, compiler, eval};
use crate::cases::{describe, prepare};
use crate::random::Rng;

/// Evaluates on a thread with a 2 MiB stack.
fn eval_on_small_stack(source: String) -> String {
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(move || {
        _ = compiler().free_variables(&source);
        describe(&eval(&source))
    });
    thread.unwrap().join().unwrap()
}

#[test]
fn long_formulas_work() {
    assert_eq!(eval_on_small_stack(format!("n{}", " + n".repeat(99_999))), "i64 300000");
    let declarations: String =
        (1..10_000).map(|k| format!("Var v{k} = v{} + 1\n", k - 1)).collect();
    assert_eq!(eval_on_small_stack(format!("Var v0 = n\n{declarations}")), "i64 10002");
    let updates = "v(n) += 1\n".repeat(10_000);
    assert_eq!(eval_on_small_stack(format!("Dim v(9) As Long\n{updates}")), "i32 10000");
    let scattered: String = (0..2_000).map(|k| format!("v((n + {k}) And 7) += 1\n")).collect();
    assert_eq!(eval_on_small_stack(format!("Dim v(7) As Long\n{scattered}")), "i32 250");
    let appended = "w &= \"0123456789\"\n".repeat(10_000);
    assert_eq!(eval_on_small_stack(format!("Var w = Str(n)\n{appended}Len(w)")), "i64 100001");
    let joined = format!("Var w = Str(n)\nLen(w{})", " + w".repeat(99_999));
    assert_eq!(eval_on_small_stack(joined), "i64 100000");
}

#[test]
fn deep_formulas_work_up_to_a_limit() {
    let shapes = [
        ("(", "n", ")"),
        ("Abs(", "n", ")"),
        ("*@(", "n", ")"),
        ("IIf(x, ", "n", ", 0)"),
        ("If x Then\n", "n = 3", "\nEnd If\nn"),
    ];
    for (open, middle, close) in shapes {
        let nested = |depth| format!("{}{middle}{}", open.repeat(depth), close.repeat(depth));
        assert_eq!(eval_on_small_stack(nested(500)), "i64 3", "{open}");
        assert_eq!(eval_on_small_stack(nested(50_000)), "limit", "{open}");
    }
    let returns_itself = |depth| format!("SizeOf({}Long)", "Function() As ".repeat(depth));
    assert_eq!(eval_on_small_stack(returns_itself(1900)), "i64 8");
    assert_eq!(eval_on_small_stack(returns_itself(50_000)), "limit");
    assert_eq!(eval_on_small_stack(format!("n{}", "[0]".repeat(100_000))), "limit");
}

#[test]
fn what_would_grow_without_bound_is_stopped() {
    let tower = |first: &str, next: fn(usize, usize) -> String, height: usize, last: &str| {
        let floors: String = (1..=height).map(|k| next(k, k - 1) + "\n").collect();
        format!("{first}\n{floors}{last}")
    };
    let doubled_type = |k, j| format!("Type T{k} : As T{j} a, b : End Type");
    let sources = [
        tower(
            "Function f0(v As Double) As Double : Return v + 1 : End Function",
            |k, j| {
                format!(
                    "Function f{k}(v As Double) As Double : Return f{j}(f{j}(v)) : End Function"
                )
            },
            60,
            "f60(x)",
        ),
        tower("Type T0 : a As Byte : End Type", doubled_type, 60, "0"),
        tower("Type T0 : a As Byte = 1 : End Type", doubled_type, 25, "0"),
        tower("Type T0 : a As Byte : End Type", doubled_type, 26, "Dim As T26 p, q\np = q\n0"),
        tower("Var w = Str(n)", |_, _| "w &= w".into(), 60, "Len(w)"),
        "Dim v(1000000000) As Long\n0".into(),
        "Dim v(9999, 9999, 9999, 9999, 9999) As Byte\n0".into(),
        "Dim v(-9223372036854775807 To 9223372036854775807) As Byte\n0".into(),
        "Var p = New Double[n Shl 40]\n0".into(),
        "Var p = New Double[1 Shl 61]\n0".into(),
        "Function f() As Long : Var p = New Byte[999999] : Return f() : End Function\nf".into(),
        "Function f(k As Long) As Long
            Delete[] New Byte[999999]
            Return IIf(k, f(k - 1) + f(k - 1), 1)
        End Function
        f(99)"
            .into(),
    ];
    for source in sources {
        assert_eq!(eval_on_small_stack(source.clone()), "limit", "{source}");
    }
}

#[test]
fn mutated_cases_never_panic() {
    const EXTRA: &str = "( ) [ ] { } , : . -> @ * = & \" ' _ ... é 0 1e99 New Delete Type End If \
        Then Else Function Return Dim Var Const Let As Ptr Any ZString String ByRef To StrPtr Len \
        For Next Do Loop Exit GoTo Select Case Sub Shared ReDim #define";
    let cases: Vec<serde_json::Value> =
        CASES.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let (mut rng, mut answered) = (Rng(1), 0);
    for case in cases.iter().cycle().take(cases.len() * 20) {
        let (source, compiler, row) = prepare(case);
        let pieces = |text| str::split_inclusive(text, [' ', '\n', '(', ')', '[', ']', ',', '.']);
        let mut words: Vec<&str> = pieces(source).collect();
        let donor: Vec<&str> =
            pieces(cases[rng.below(cases.len())]["formula"].as_str().unwrap()).collect();
        let at = rng.below(words.len());
        match rng.below(4) {
            0 => _ = words.remove(at),
            1 => words[at] = rng.pick(&donor),
            2 => _ = words.splice(at..at, [rng.word(EXTRA), " "]),
            _ => _ = words.splice(at.., donor[rng.below(donor.len())..].iter().copied()),
        }
        let source = words.concat();
        match compiler.compile(&source).and_then(|formula| formula.eval(&row)) {
            Ok(_) => answered += 1,
            Err(error) => assert!(source.get(error.span().unwrap().range()).is_some(), "{source}"),
        }
    }
    assert!(answered > cases.len());
}
