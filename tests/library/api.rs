//! Typed functions, host functions, engines, comparisons and values.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use exprlift::{
    Compiler, Complex, Dialect, Engine, Error, ErrorKind, Execution, Formula, Function, Object,
    Scalar, Type, Value, View,
};

use crate::cases::describe;
use crate::engines::Engines;
use crate::gpl;
use crate::random::Rng;

fn with_x() -> Compiler {
    Compiler::default().input("x", Type::F64)
}

#[test]
fn formulas_and_errors_are_small_and_can_be_shared() {
    fn size<T: Clone + Send + Sync + 'static>() -> usize {
        size_of::<T>() / size_of::<usize>()
    }
    assert_eq!((size::<Formula>(), size::<Error>(), size::<Function<f64, f64>>()), (1, 1, 2));
}

#[test]
fn typed_functions_agree_with_the_interpreter_on_random_formulas() {
    type Row = (f64, f64, f32, i32, i16, u8, u32, i64, bool, Object);
    fn call<R: Scalar>(formula: &Formula, row: Row) -> exprlift::Result<Value> {
        formula.function::<Row, R>()?.call(row).map(Into::into)
    }
    let inputs = || gpl::GENERATOR.inputs.iter().filter(|(_, ty)| *ty != Type::String);
    let compiler = inputs().fold(Compiler::default().constant("s", "ab"), |so_far, &(name, ty)| {
        so_far.input(name, ty)
    });
    let mut rng = Rng(1);
    for _ in 0..300 {
        let source = (gpl::GENERATOR.formula)(&mut rng);
        let formula = compiler.compile(&source).unwrap();
        let reference = compiler.clone().engine(Engine::Interpreter).compile(&source).unwrap();
        let call = match formula.outputs()[0].ty() {
            Type::Bool => call::<bool>,
            Type::U8 => call::<u8>,
            Type::I16 => call::<i16>,
            Type::I32 => call::<i32>,
            Type::F32 => call::<f32>,
            _ => call::<f64>,
        };
        for rarity in [1, 2, 4, 1000, 1000, 1000] {
            let values: Vec<Value> = inputs().map(|&(_, ty)| rng.value(ty, rarity)).collect();
            macro_rules! row {
                ($($index:tt)*) => { ($(values[$index].get().unwrap()),*) };
            }
            let got = call(&formula, row!(0 1 2 3 4 5 6 7 8 9));
            assert_eq!(
                describe(&got),
                describe(&reference.eval(&values)),
                "{source} for {values:?}"
            );
        }
    }
}

#[test]
fn typed_functions_take_any_number_of_any_scalars() {
    assert_eq!(
        Compiler::default().compile("1 + 1").unwrap().function::<(), f64>().unwrap().call(()),
        Ok(2.0)
    );

    let names: Vec<String> = (0..20).map(|index| format!("x{index}")).collect();
    let sum_of = |count: usize| {
        let compiler = names[..count]
            .iter()
            .fold(Compiler::default(), |so_far, name| so_far.input(name, Type::F32));
        compiler.compile(&names[..count].join(" - ")).unwrap()
    };
    let twelve = (100f32, 1f32, 2f32, 3f32, 4f32, 5f32, 6f32, 7f32, 8f32, 9f32, 10f32, 11f32);
    assert_eq!(sum_of(12).function().unwrap().call(twelve), Ok(34.0));
    assert_eq!(sum_of(20).function().unwrap().call([1f32; 20]), Ok(-18.0));

    let scaled = Compiler::new(Dialect::Fortran)
        .input("z", Type::Complex64)
        .input("n", Type::I32)
        .compile("z ** n");
    let result = scaled.unwrap().function().unwrap().call((Complex { re: 1f32, im: 2.0 }, 2));
    assert_eq!(result, Ok(Complex { re: -3f32, im: 4.0 }));
}

#[test]
fn a_typed_function_is_checked_once_and_outlives_its_formula() {
    let formula = with_x().compile("x > 1").unwrap();
    let refusal = formula.function::<(f64, i32), f64>().unwrap_err();
    assert_eq!(refusal.to_string(), "the formula is (f64) -> bool, not (f64, i32) -> f64");
    let function = formula.function::<f64, bool>().unwrap().clone();
    drop(formula);
    assert_eq!(std::thread::spawn(move || function.call(2.0)).join().unwrap(), Ok(true));
}

#[test]
fn constant_powers_stay_within_an_ulp_of_the_call() {
    let compiler = Compiler::new(Dialect::FreeBasic).input("x", Type::F64).input("n", Type::F64);
    let general = compiler.compile("x ^ n").unwrap().function::<(f64, f64), f64>().unwrap();
    let mut rng = Rng(3);
    for n in (-17..=17).map(f64::from).chain([0.5]) {
        let formula = compiler.compile(&format!("x ^ {n}")).unwrap();
        let needs_call = n == 0.0 || n.abs() == 17.0;
        assert_eq!(formula.explain(View::Ir).unwrap().contains("pow"), needs_call);
        let constant = formula.function::<(f64, f64), f64>().unwrap();
        for round in 0..3000 {
            // A third of the results lie near the ends of the range.
            let edge = 2f64.powf(rng.pick(&[-1074.0, -1040.0, -1023.0, 1023.0]) / n)
                * (1.0 + rng.below(1000) as f64 / 1e4);
            let x = if round % 3 == 0 {
                edge * rng.pick(&[-1.0, 1.0])
            } else {
                rng.value(Type::F64, 1).get().unwrap()
            };
            let (got, wanted) = (constant.call((x, n)).unwrap(), general.call((x, n)).unwrap());
            assert!(
                got.to_bits().abs_diff(wanted.to_bits()) <= 1 || (got.is_nan() && wanted.is_nan()),
                "{x:e} ^ {n}: {got:e}"
            );
        }
    }
    let exact = |source| with_x().compile(source).unwrap().eval(&[10.into()]).unwrap();
    assert_eq!(
        ["x ^ 3", "x ^ 15", "x ^ -3", "2 ^ x"].map(exact),
        [1e3, 1e15, 1e-3, 1024.0].map(Value::F64)
    );
}

#[test]
fn a_large_whole_exponent_is_not_multiplied_out() {
    let power = with_x()
        .compile("x ^ 562718")
        .unwrap()
        .eval(&[0.9989375.into()])
        .unwrap()
        .get::<f64>()
        .unwrap();
    // The power of that double, from mpmath.
    assert!((power / 1.594238318610077e-260 - 1.0).abs() < 1e-15);
}

#[test]
fn dividing_by_a_constant_is_not_multiplying_by_its_reciprocal() {
    let answers = Engines::new(&with_x(), "x / 5").unwrap().agreed(&[vec![7.0.into()]]);
    assert_eq!(answers, [Ok(1.4.into())]);
}

#[test]
fn a_shared_division_stays_under_its_guards() {
    let source =
        "(x > 0 AndAlso 6 / x > 2) Or (x < 0 AndAlso 6 / x < -2) Or (False AndAlso 42 / 0 > 1)";
    let answers =
        Engines::new(&with_x(), source).unwrap().agreed(&[0.0, 1.0, -9.0].map(|x| vec![x.into()]));
    assert_eq!(answers, [false, true, false].map(|truth| Ok(truth.into())));
}

#[test]
fn host_functions_convert_their_arguments_and_run_once_where_reached() {
    let calls = Arc::new(AtomicU32::new(0));
    let counter = calls.clone();
    let compiler = with_x()
        .function("Tick", move || counter.fetch_add(1, Ordering::Relaxed) > 1000)
        .function("Pad", |text: String, width: u16| format!("{text:>width$}", width = width.into()))
        .function("Tool", |number: i64| Object::new(number as u64));
    let eval = |source, x: f64| describe(&compiler.compile(source).unwrap().eval(&[x.into()]));
    assert_eq!(eval("Pad(\"a\", x)", 2.5), "string  a");
    assert_eq!(eval("Pad(\"a\", x)", -1.0), "overflow");
    assert_eq!(eval("Tool(x) Is Nothing", 0.0), "bool true");
    assert_eq!(compiler.compile("Tick(1)").unwrap_err().kind(), ErrorKind::Type);

    let formula = compiler.compile("x > 0 AndAlso (Tick() Or Tick())").unwrap();
    assert_eq!(formula.execution(), Execution::Jit);
    formula.batch(3).column("x", &[1.0, 0.0, f64::INFINITY]).run(&mut [false; 3]).unwrap();
    assert_eq!(calls.load(Ordering::Relaxed), 4);
    assert_eq!(eval("1 / x + Tick()", 0.0), "division_by_zero");
    assert_eq!(calls.load(Ordering::Relaxed), 4);
}

#[test]
fn a_host_function_that_fails_or_panics_is_an_error() {
    let compiler = with_x()
        .function("Parse", |text: String| text.parse::<f64>())
        .function("Boom", |x: f64| if x > 1.0 { panic!("too hot") } else { x });
    let source = "2 * Boom(x + 1) + 1";
    let answers =
        Engines::new(&compiler, source).unwrap().agreed(&[vec![0.0.into()], vec![1.0.into()]]);
    let error = answers[1].clone().unwrap_err();
    assert_eq!(
        (&answers[0], error.kind(), error.message()),
        (&Ok(3.0.into()), ErrorKind::Host, "`Boom` panicked: too hot")
    );
    assert_eq!(&source[error.span().unwrap().range()], "Boom(x + 1)");
    assert_eq!(
        compiler.compile(source).unwrap().function::<f64, f64>().unwrap().call(1.0),
        Err(error)
    );

    let error = compiler.compile("Parse(\"?\")").unwrap().eval(&[0.into()]).unwrap_err();
    assert_eq!(error.message(), "`Parse` failed: invalid float literal");
}

#[test]
fn a_host_function_may_evaluate_another_formula() {
    let inner = with_x().compile("CStr(x) & \"1\"").unwrap();
    let outer = with_x()
        .function("Inner", move |x: f64| inner.eval(&[x.into()]).map(|text| text.to_string()));
    assert_eq!(
        outer.compile("CStr(x) & Inner(x + 1) & CStr(x)").unwrap().eval(&[2.into()]),
        Ok("2312".into())
    );
}

#[test]
fn a_formula_says_how_it_runs_and_why() {
    let compiler = with_x().input("s", Type::String).input("o", Type::Object);
    let execution = |source| compiler.compile(source).unwrap().execution();
    let sources = ["x Mod 2", "Len(s) * x", "s & s", "o Is Nothing", "s"];
    assert_eq!(
        sources.map(|source| execution(source).to_string()),
        ["jit", "mixed", "interpreter", "interpreter", "interpreter"]
    );

    let source = "x * 2 + Len(s)";
    let mixed = compiler.compile(source).unwrap();
    let [fallback] = mixed.fallbacks() else { panic!("{:?}", mixed.fallbacks()) };
    assert_eq!(
        (&source[fallback.span().unwrap().range()], &*fallback.to_string()),
        ("Len(s)", "strings are interpreted")
    );
    let refusal = compiler.clone().engine(Engine::Jit).compile(source).unwrap_err();
    assert_eq!((refusal.kind(), refusal.span()), (ErrorKind::Unsupported, fallback.span()));
    assert_eq!(
        compiler.engine(Engine::Interpreter).compile("x").unwrap().execution(),
        Execution::Interpreter
    );
}

#[test]
fn the_ir_is_folded_shared_and_pruned() {
    let source = "Dim unused As Boolean = x > 2\n(x + 2 * 3) / 4 > (x + 6) Mod 5";
    insta::assert_snapshot!(with_x().compile(source).unwrap().explain(View::Ir).unwrap(), @r#"
    formula:
        v0: f64 = param
        v1: bool = const true
        v2: f64 = const 6.0
        v3: f64 = add v0, v2
        check_finite v1, v3, v0, v2
        v5: f64 = const 0.25
        v6: f64 = mul v3, v5
        v7: f64 = const 4.0
        check_finite v1, v6, v3, v7
        v9: f64 = const 5.0
        v10: f64 = mod v3, v9
        v11: bool = lt v10, v6
        return v11
    "#);
}

#[test]
fn errors_name_the_cause_and_the_place() {
    let compiler = with_x().input("speed", Type::F64);
    let sources = [
        "sped * 2",
        "Sqrt(x)",
        "y",
        "Math.Sqr(x)",
        "(x + 1",
        "x +",
        "x @ 1",
        "Math.Max(x)",
        "x(1)",
        "1 + \"é",
    ];
    let errors =
        sources.map(|source| format!("{source:12} {}", compiler.compile(source).unwrap_err()));
    insta::assert_snapshot!(errors.join("\n"), @r#"
    sped * 2     unknown name `sped` at 0..4; did you mean `speed`?
    Sqrt(x)      unknown name `Sqrt` at 0..4; did you mean `Math.Sqrt`? (the formula fits the dialects `fortran` and `ecl`)
    y            unknown name `y` at 0..1; the inputs are x, speed
    Math.Sqr(x)  unknown name `Math.Sqr` at 0..8; did you mean `Math.Sqrt`?
    (x + 1       expected `)`, found the end of the formula at 6..6
    x +          expected a value, found the end of the formula at 3..3
    x @ 1        unexpected character `@` at 2..3
    Math.Max(x)  `Math.Max` takes 2 arguments, not 1 at 0..11
    x(1)         `x` is no array or function at 0..1
    1 + "é       this string is not closed at 4..7
    "#);
}

#[test]
fn declarations_and_values_that_do_not_fit_are_refused() {
    let refusal = |compiler: Compiler| compiler.compile("1").unwrap_err().kind();
    assert_eq!(refusal(with_x().constant("X", 1)), ErrorKind::Input);
    assert_eq!(refusal(with_x().output("y")), ErrorKind::UnknownName);
    assert_eq!(refusal(with_x().array("a", Type::F64, [i64::MIN..=i64::MAX])), ErrorKind::Limit);
    assert_eq!(
        refusal(with_x().input("d", Type::Decimal { precision: 1, scale: 2 })),
        ErrorKind::Type
    );

    let formula = with_x().array("a", Type::U8, [0..=1]).compile("a(1) + x").unwrap();
    let eval = |row: &[Value]| describe(&formula.eval(row));
    assert_eq!(eval(&[1.into(), [2.0, 3.0].into_iter().collect()]), "f64 4.0");
    assert_eq!(eval(&[1.into()]), "input");
    assert_eq!(eval(&[1.into(), [2].into_iter().collect()]), "type");
    assert_eq!(eval(&[1.into(), [2, 256].into_iter().collect()]), "type");
    assert_eq!(eval(&[i64::MAX.into(), [2, 3].into_iter().collect()]), "type");
}

#[test]
fn values_read_back_what_they_display() {
    let mut rng = Rng(5);
    for name in
        "bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 complex64 complex128 decimal(9,3) string object"
            .split(' ')
    {
        let ty: Type = name.parse().unwrap();
        assert_eq!(format!("{ty:#}"), name);
        for value in (0..200).map(|_| rng.value(ty, 1)) {
            assert!(
                Value::parse(&value.to_string(), ty).unwrap().is_identical(&value),
                "{value:?}"
            );
        }
    }
    let refusal =
        |text, ty: &str| Value::parse(text, ty.parse().unwrap()).unwrap_err().kind().name();
    assert_eq!(
        [("256", "u8"), ("1e39", "f32"), ("1.25", "decimal(3,1)")]
            .map(|(text, ty)| refusal(text, ty)),
        ["overflow"; 3]
    );
    assert_eq!(
        [("1.5", "i32"), ("1,5", "f64"), ("(1)", "complex64")].map(|(text, ty)| refusal(text, ty)),
        ["type"; 3]
    );
}

#[test]
fn a_comparison_finds_no_difference_where_there_is_none() {
    let compiler = with_x().input("s", Type::String).array("a", Type::I16, [0..=3]);
    let comparison =
        compiler.compile("a(x Mod 5) / x + Asc(s)").unwrap().compare(20_000, 1).unwrap();
    assert_eq!(
        (comparison.rows(), comparison.differing(), comparison.times().count()),
        (20_000, 0, 4)
    );
}

#[test]
fn a_comparison_can_fail() {
    let calls = AtomicU32::new(0);
    let drifting =
        move |x: f64| if x > 1.0 { f64::from(calls.fetch_add(1, Ordering::Relaxed)) } else { x };
    let formula = with_x().function("Drift", drifting).compile("Drift(x)").unwrap();
    let comparison = formula.batch(4).column("x", &[0.0, 2.0, 1.0, 3.0]).compare().unwrap();
    assert_eq!(
        comparison.differences().iter().map(|difference| difference.row()).collect::<Vec<_>>(),
        [1, 3]
    );
    assert!(
        comparison.to_string().starts_with("4 rows compared, 2 differ\nrow 1: x = 2.0\n"),
        "{comparison}"
    );
    assert!(formula.compare(100, 0).unwrap().differing() > 0);
}

#[test]
fn the_last_line_of_a_condition_never_assigns() {
    let compile =
        |dialect, source| Compiler::new(dialect).input("n", Type::I32).compile_condition(source);
    for (dialect, source) in [
        (Dialect::Gpl, "n = 2 ' two\n\n"),
        (Dialect::Gpl, "n = n + 1\nn = 3 And n > 0"),
        (Dialect::FreeBasic, "n += 1 : n = 3 :"),
        (Dialect::Fortran, "N = N + 1\nN == 3"),
        (Dialect::Ecl, "n = 2"),
    ] {
        let condition = compile(dialect, source).unwrap();
        let (mut out, plain) =
            ([0; 3], Compiler::default().input("n", Type::I32).compile("n").unwrap());
        plain.batch(3).column("n", &[1, 2, 3]).filter(&condition).run(&mut out).unwrap();
        assert_eq!(out, [0, 2, 0], "{source}");
    }
    assert_eq!(compile(Dialect::Fortran, "K = 2").unwrap_err().kind(), ErrorKind::Syntax);
    assert_eq!(compile(Dialect::Gpl, "n / 2").unwrap_err().kind(), ErrorKind::Type);
}

#[test]
fn a_comparison_tells_when_both_sides_interpret() {
    let compiler = Compiler::default().input("s", Type::String).input("x", Type::F64);
    let report = |source| compiler.compile(source).unwrap().compare(10, 0).unwrap().to_string();
    assert!(report("Len(s) * x").contains("both sides") && !report("2 * x").contains("both sides"));
}
