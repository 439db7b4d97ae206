//! Derivatives, against closed forms and differences.

use exprlift::{Compiler, Dialect, ErrorKind, Formula, Type, Value};

use crate::random::Rng;

fn compile(dialect: Dialect, source: &str) -> Formula {
    let compiler = Compiler::new(dialect).input("x", Type::F64).input("y", Type::F64);
    compiler.compile(source).unwrap_or_else(|error| panic!("{source}: {error}"))
}

fn at(formula: &Formula, x: f64, y: f64) -> Vec<f64> {
    let values = formula.eval_all(&[x.into(), y.into()]).unwrap();
    values.iter().map(|value| value.get().unwrap()).collect()
}

fn slope(dialect: Dialect, source: &str, x: f64) -> f64 {
    at(&compile(dialect, source).derivative("x").unwrap(), x, 2.0)[0]
}

/// A central difference of the sixth order.
fn difference(function: impl Fn(f64) -> f64, x: f64) -> f64 {
    const STEP: f64 = 1.0 / 1024.0;
    let term = |(weight, steps): (f64, f64)| {
        weight * (function(x + steps * STEP) - function(x - steps * STEP))
    };
    [(45.0, 1.0), (-9.0, 2.0), (1.0, 3.0)].map(term).iter().sum::<f64>() / (60.0 * STEP)
}

/// Checks both first derivatives and a second one, and that the engines agree on them.
fn check(formula: &Formula, x: f64, y: f64) {
    let (gradient, by_x) =
        (formula.gradient(&["x", "y"]).unwrap(), formula.derivative("x").unwrap());
    let wanted = [
        at(formula, x, y)[0],
        difference(|x| at(formula, x, y)[0], x),
        difference(|y| at(formula, x, y)[0], y),
        difference(|x| at(&by_x, x, y)[0], x),
    ];
    let got = [at(&gradient, x, y), at(&by_x.derivative("x").unwrap(), x, y)].concat();
    let scale = wanted.iter().fold(1.0, |most: f64, value| most.max(value.abs()));
    for (got, wanted) in got.iter().zip(wanted) {
        assert!((got - wanted).abs() <= 1e-8 * scale, "{got}, not {wanted}: {}", formula.source());
    }
    assert_eq!(at(&by_x, x, y)[0], got[1]);
    assert_eq!(gradient.compare(70, 1).unwrap().differing(), 0, "{}", formula.source());
}

#[test]
fn every_function_has_its_derivative() {
    let unary = "exp exp2 expm1 log log2 log10 log1p sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh \
                 arctanh erf cbrt sqrt square abs";
    let unary = unary.split_whitespace().map(|name| format!("{name}(x * y)"));
    let others = [
        "arccosh(x + y)",
        "arctan2(x, y)",
        "hypot(x, y)",
        "x ** y",
        "fmod(7 * x, y)",
        "7 * x % y",
        "copysign(x, -y)",
        "x ** 5 / y ** -3",
    ];
    for source in unary.chain(others.map(String::from)) {
        check(&compile(Dialect::Numpy, &source), 0.4, 1.3);
    }
    for source in [
        "ERFC(x * y)",
        "GAMMA(x * y)",
        "GAMMA(-x * y)",
        "LOG_GAMMA(30 * x + y)",
        "DBLE(EXP(DCMPLX(x, y)) / DCMPLX(y, x) ** 2.5D0)",
    ] {
        check(&compile(Dialect::Fortran, source), 0.4, 1.3);
    }
}

/// A smooth formula. `spell` gives a function's name in the language, and its way to write a cube.
fn smooth(rng: &mut Rng, depth: usize, spell: &dyn Fn(&str) -> String) -> String {
    if depth == 0 {
        return rng.word("x y x y 0.75 1.5").into();
    }
    let (a, b) = (smooth(rng, depth - 1, spell), smooth(rng, depth - 1, spell));
    match rng.below(8) {
        0 | 1 => format!("({a} {} {b})", rng.word("+ - *")),
        2 => format!("({a} / (2 + {}(x + {b})))", spell("sin")),
        3 => format!("{}(1 + {a} * {a} + y)", spell("sqrt")),
        4 => format!("{}({}(x + {a})) * {b}", spell("exp"), spell("cos")),
        5 => format!("{}(y + {a})", spell(rng.word("sin cos tanh"))),
        6 => spell("cube").replace('#', &format!("{}(x - {a})", spell("cos"))),
        _ => a,
    }
}

#[test]
fn random_formulas_agree_with_differences_in_every_language() {
    for (&dialect, seed) in
        Dialect::ALL.iter().flat_map(|dialect| (0..12).map(move |seed| (dialect, seed)))
    {
        let spell = |name: &str| match (dialect, name) {
            (Dialect::Ecl, "cube") => "POWER(#, 3)".into(),
            (Dialect::Gpl | Dialect::FreeBasic, "cube") => "(# ^ 3)".into(),
            (_, "cube") => "(# ** 3)".into(),
            (Dialect::FreeBasic, "sqrt") => "Sqr".into(),
            (Dialect::FreeBasic, "tanh") => "Atn".into(),
            (Dialect::Gpl, _) => format!("Math.{name}"),
            _ => name.into(),
        };
        let source = format!("x * y + {}", smooth(&mut Rng(seed), 3, &spell));
        check(&compile(dialect, &source), 0.3 + seed as f64 / 16.0, 0.7);
    }
}

#[test]
fn kinks_have_the_documented_slopes() {
    for (source, x, wanted) in [
        ("abs(x)", 0.0, 0.0),
        ("abs(x)", -3.0, -1.0),
        ("floor(x) + rint(x)", 1.0, 0.0),
        ("x ** 2", 0.0, 0.0),
        ("x ** 2", -3.0, -6.0),
        ("x ** 3", 0.0, 0.0),
        ("x ** y", 0.0, 0.0),
        ("x ** y", -3.0, -6.0),
        ("x ** (y - 2)", 0.0, 0.0),
        ("0.0 ** x", 2.0, 0.0),
        ("hypot(x, y - 2)", 0.0, 0.0),
        ("sqrt(x)", 0.0, f64::INFINITY),
        ("sqrt(maximum(x, 0))", -1.0, 0.0),
        ("where(x > 0, log(x), 3 * x)", -1.0, 3.0),
        ("where(x != 0, 1 / x, x) + x", 0.0, 2.0),
        ("int64(x) * x", 2.5, 2.0),
        ("x > 1", 2.0, 0.0),
        ("y", 2.0, 0.0),
    ] {
        assert_eq!(slope(Dialect::Numpy, source, x), wanted, "{source} at {x}");
    }
}

#[test]
fn a_derivative_fails_and_is_null_where_its_value_does() {
    let derivative = compile(Dialect::Gpl, "x + 1 / y").derivative("x").unwrap();
    assert_eq!(
        derivative.eval(&[1.0.into(), 0.0.into()]).unwrap_err().kind(),
        ErrorKind::DivisionByZero
    );
    let (y, mut out) = (exprlift::Column::from(&[1.0, 0.0]).with_validity(&[0b01], 0), [0.0; 2]);
    let outcome = derivative.batch(2).scalar("x", 1.0).column("y", y).run(&mut out).unwrap();
    assert_eq!((out[0], outcome.is_null(0, 1)), (1.0, true));
}

#[test]
fn what_has_no_derivative_is_named() {
    let compiler = Compiler::default().input("x", Type::F64).input("n", Type::I32);
    let compiler = compiler.function("Mine", |x: f64| x + 1.0);
    let source = "x * Mine(2) + Mine(x)";
    let error = compiler.compile(source).unwrap().derivative("x").unwrap_err();
    assert_eq!(
        (error.kind(), &source[error.span().unwrap().range()]),
        (ErrorKind::Unsupported, "Mine(x)")
    );

    let formula = compiler.compile("x * Mine(n)").unwrap();
    assert_eq!(
        formula.derivative("x").unwrap().eval(&[1.0.into(), 4.into()]).unwrap(),
        Value::F64(5.0)
    );
    assert_eq!(formula.derivative("n").unwrap_err().kind(), ErrorKind::Type);
    assert_eq!(formula.derivative("z").unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(formula.gradient(&["x", "X"]).unwrap_err().kind(), ErrorKind::Input);

    let pointer =
        compile(Dialect::FreeBasic, "Dim As Double z = x\nDim p As Double Ptr = @z\n*p * 2");
    assert_eq!(pointer.derivative("x").unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn it_goes_through_recursive_calls() {
    let source = "Function Power(b As Double, n As Integer) As Double
        If n = 0 Then Return 1
        Return Sin(b) * Power(b + 0.25, n - 1)
    End Function
    Power(x * y, 4)";
    check(&compile(Dialect::FreeBasic, source), 0.4, 1.3);
}
