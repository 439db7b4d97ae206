//! NumPy. `tests/python/test_numpy_dialect.py` compares its arithmetic with the real one.

mod generator;

use exprlift::{Column, Compiler, Complex, Dialect, ErrorKind, Type, Value, View};

use crate::cases::{check_file, check_table};

#[test]
fn conformance() {
    check_file(include_str!("../cases/numpy.jsonl"));
}

#[test]
fn engines_agree() {
    generator::GENERATOR.check();
}

fn numpy() -> Compiler {
    Compiler::new(Dialect::Numpy)
}

fn check(table: &[(&str, &str)]) {
    let vars = [
        ("t", Value::F32(2.5)),
        ("T", 300.0f32.into()),
        ("n", 7.into()),
        ("byte", 200u8.into()),
        ("s", "né".into()),
        ("unit price", 4.0f32.into()),
        ("lambda", 0.5f32.into()),
        ("OR", true.into()),
    ];
    check_table(Dialect::Numpy, &vars, table);
}

#[test]
fn lexis() {
    check(&[
        ("T - t", "f32 297.5"),
        ("`unit price` * `lambda`", "f32 2.0"),
        ("OR or False", "bool true"),
        ("1_000 + 0x_ff + 0o17 + 0B11 + 00", "i64 1273"),
        ("1. + .5 + 1_0e-1 + 1E1", "f64 12.5"),
        ("2J * 1.5j", "complex128 (-3.0,0.0)"),
        ("(1 +  # two\n 2) \\\r\n * 3;", "i64 9"),
        (r#"'\x6e\u00e9' == s == "n\351""#, "bool true"),
        (r"r'a\n' + 'b\q\'' + b'c'", r"string a\nb\q'c"),
        ("1e999", "f64 inf"),
        ("007", "syntax"),
        ("1__0", "syntax"),
        ("1_", "syntax"),
        ("0x", "syntax"),
        ("0b12", "syntax"),
        ("2t", "syntax"),
        ("'open", "syntax"),
        (r"'\x4'", "syntax"),
        ("`open", "syntax"),
        ("``", "syntax"),
        ("", "syntax"),
    ]);
}

#[test]
fn nothing_reaches_into_an_object() {
    let sources = [
        "t.real",
        "t.__class__",
        "(1).real",
        "s.upper()",
        "np.sin.__doc__",
        "np.__dict__",
        "np.random.rand()",
        "t[0]",
        "[1, 2][0]",
        "import os",
        "__import__('os')",
        "lambda: 1",
        "(lambda x: x)(1)",
        "sin(t)(t)",
        "[x for x in [1]]",
        "{1: 2}",
        "(y := 1)",
        "t @ t",
        "t is n",
        "n in n",
        "(1, 2)",
    ];
    check(&sources.map(|source| (source, "syntax")));
}

#[test]
fn precedence_is_pythons() {
    let compiler = numpy().input("a", Type::I64).input("b", Type::I64).input("p", Type::Bool);
    for (source, grouping) in [
        ("-a ** -b ** 2 * a", "((-(a ** (-(b ** 2)))) * a)"),
        ("a | b ^ a & b << 1 + a", "(a | (b ^ (a & (b << (1 + a)))))"),
        ("not a < b <= 3 or p and p", "((not (a < b <= 3)) or (p and p))"),
        ("a if p else b if p else a + 1", "(a if p else (b if p else (a + 1)))"),
    ] {
        assert_eq!(compiler.compile(source).unwrap().explain(View::Grouping).unwrap(), grouping);
    }
    check(&[("1 == not OR", "syntax"), ("1 if OR", "syntax")]);
}

#[test]
fn literals_follow_python_until_they_meet_an_array() {
    check(&[
        ("10 ** -3", "f64 0.001"),
        ("10 ** 400 // 10 ** 399", "i64 10"),
        ("10 ** 400 / (3 * 10 ** 399)", "f64 3.3333333333333335"),
        ("t * 10 ** 30", "f32 2.5e30"),
        ("2 ** 64 - 1", "u64 18446744073709551615"),
        ("-7 // 2 * 10 + -7 % 2", "i64 -39"),
        ("True + True + (1 < 2)", "i64 3"),
        ("(-1) ** 10 ** 30", "i64 1"),
        ("-5 >> 10 ** 30", "i64 -1"),
        ("2 ** 64", "overflow"),
        ("t * 10 ** 400", "overflow"),
        ("9 ** 9 ** 9", "limit"),
        ("1 << 10 ** 9", "limit"),
        ("1 / 0", "division_by_zero"),
        ("t / 0", "f32 inf"),
        ("t * math.sqrt(4)", "f32 5.0"),
        ("t * np.sqrt(4)", "f64 5.0"),
        ("k = 2 * pi / tau_\ntau_ = 1", "unknown_name"),
        ("k = 0.5; k *= 4\nt * k", "f32 5.0"),
    ]);
}

#[test]
fn only_a_conditional_spares_its_other_arm() {
    check(&[
        ("n ** -n if n < 0 else 1", "i32 1"),
        ("byte + 300 if n < 0 else 1 / 0 if n == 0 else 2", "f64 2.0"),
        ("byte + 300 if n > 0 else 0", "overflow"),
        ("where(n < 0, n ** -n, 1)", "domain"),
        ("t if n < 0 else None", "f32 nan"),
        ("t * (1 if OR else 0.5)", "f32 2.5"),
    ]);
}

#[test]
fn pandas_and_sympy_spellings() {
    check(&[
        ("n in [1, 7] and n not in (2,) and n not in []", "bool true"),
        ("s in ['a', 'né'] and s > 'n' and contains(s, 'é')", "bool true"),
        ("s == ['a', 'né'] and n != [1, 2]", "bool true"),
        ("s == 1", "bool false"),
        ("s < 1", "type"),
        ("t and OR", "type"),
        ("numpy.select([numpy.less(t, 0),True], [-t,t**2], default=numpy.nan)", "f32 6.25"),
        ("numpy.logical_and.reduce((numpy.greater(t, 0),numpy.less(t, 1)))", "bool false"),
        ("functools.reduce(numpy.maximum, [1,t,T])", "f32 300.0"),
        ("max(1, t, -T) + Abs(-t) + Mod(-t, 2)", "f32 6.5"),
        ("math.log(8, 2) + scipy.special.gamma(5) + math.pow(2, -1)", "f64 27.5"),
        ("float('-inf')", "f64 -inf"),
        ("clip(byte, max=100) + clip(byte, -5, None) - round(byte, decimals=-2)", "u8 100"),
        ("round(t, n)", "type"),
        ("round(decimals=1)", "type"),
        ("select([OR], default=1)", "type"),
        ("clip(t, 1, min=2)", "type"),
        ("sin(t, t)", "type"),
        ("np.max(t, t)", "unknown_name"),
    ]);
}

#[test]
fn a_weak_input_takes_the_precision_of_an_array() {
    let compiler = numpy().input("byte", Type::U8).input("a", Type::F32);
    let compiler = compiler.weak_input("k", Type::I64).weak_input("r", Type::F64);
    let answer = |source, k: i64| {
        let row = [200u8.into(), 0.5f32.into(), k.into(), 0.1.into()];
        compiler.compile(source).unwrap().eval(&row).map_err(|error| error.kind())
    };
    assert_eq!(answer("a * (r + k)", 1), Ok(0.55f32.into()));
    assert_eq!(answer("byte + k", 100), Ok(44u8.into()));
    assert_eq!(answer("byte + k", 300), Err(ErrorKind::Overflow));
    assert_eq!(answer("byte < k", 300), Ok(true.into()));
    assert_eq!(answer("clip(byte, -k, k)", 300), Ok(200u8.into()));
    assert_eq!(answer("k ** -1", 4), Ok(0.25.into()));
    assert_eq!(answer("r / k", 0), Ok(f64::INFINITY.into()));
    assert_eq!(answer("~(k > 0)", 1), Ok(false.into()));
}

#[test]
fn an_input_hides_a_constant_and_shares_its_name_with_a_function() {
    let source = "y = gamma * gamma(e) + np.pi\nv += y\nv * y * `a b`";
    assert_eq!(numpy().free_variables(source).unwrap(), ["gamma", "v", "a b"]);
    assert_eq!(numpy().optional_variables(source).unwrap(), ["e"]);
    let with_e = numpy().input("e", Type::F64);
    assert_eq!(with_e.free_variables("e + pi").unwrap(), ["e"]);
    assert_eq!(with_e.compile("e + 0 * np.e").unwrap().eval(&[0.25.into()]), Ok(0.25.into()));
}

#[test]
fn host_functions_take_what_fits() {
    let compiler = numpy().input("n", Type::I64).function("half", |n: u8| f32::from(n) / 2.0);
    let answer = |source, n: i64| compiler.compile(source)?.eval(&[n.into()]);
    assert_eq!(answer("half(n) + 1", 3), Ok(2.5f32.into()));
    assert_eq!(answer("half(n)", 256).unwrap_err().kind(), ErrorKind::Overflow);
    assert_eq!(answer("half(n / 2)", 2).unwrap_err().kind(), ErrorKind::Type);
}

#[test]
fn nulls() {
    let compiler = numpy().input("x", Type::F64).input("n", Type::U8);
    for (source, wanted) in [
        ("x is None", "false true false"),
        ("IsNull(n) == (n is not None)", "false false false"),
        ("isna(x)", "false true true"),
        ("Coalesce(x, n, -1)", "1.5 -1.0 nan"),
        ("n > 9 or True", "true true true"),
        ("where(notnull(x), x, 0)", "1.5 0.0 0.0"),
        // An answer that is the same for every value is still unknown for a null.
        ("n < 300", "true null true"),
        ("isnan(n)", "false null false"),
        ("n ** 0", "1 null 1"),
        ("imag(x)", "0.0 null 0.0"),
        ("n << 9", "0 null 0"),
        ("n % 1", "0 null 0"),
    ] {
        let (formula, mut values) =
            (compiler.compile(source).unwrap(), vec![Value::Bool(false); 3]);
        let batch = (formula.batch(3))
            .column("x", Column::from(&[1.5, 0.0, f64::NAN]).with_validity(&[0b101], 0))
            .column("n", Column::from(&[1u8, 2, 3]).with_validity(&[0b101], 0));
        let outcome = batch.run(&mut values).unwrap();
        let show =
            |row| if outcome.is_null(0, row) { "null".into() } else { values[row].to_string() };
        assert_eq!([0, 1, 2].map(show).join(" "), wanted, "{source}");
    }
}

fn with_inputs() -> Compiler {
    numpy().input("x", Type::F64).input("n", Type::I32).input("p", Type::Bool)
}

#[test]
fn hints() {
    for (source, advice) in [
        ("x ^ 2", "`**`"),
        ("x > 0 & x < 1", "`(a > 0) & (b > 0)`"),
        ("p && p", "`and`"),
        ("where(n = 1, 2, 3)", "`==`"),
        ("x + 1 = 2", "`==`"),
        ("-p", "`~`"),
        ("X", "did you mean `x`?"),
        ("np.sqr(x)", "did you mean `sqrt`?"),
        ("true", "did you mean `True`?"),
        ("lambda * x", "backticks"),
        ("sum(x)", "one row at a time"),
        ("n Mod 2", "the dialects `gpl` and `freebasic`"),
    ] {
        let error = with_inputs().compile(source).unwrap_err();
        assert!(error.hint().is_some_and(|hint| hint.contains(advice)), "{source}: {error}");
    }
    assert_eq!(with_inputs().compile_condition("n = 3").unwrap_err().kind(), ErrorKind::Syntax);
}

#[test]
fn other_languages_point_here() {
    for source in ["sqrt(x**2 + y**2)", "x % 2", "a == b", "np.exp(x) if x > 0 else 0"] {
        let error = Compiler::default().free_variables(source).unwrap_err();
        assert!(error.hint().is_some_and(|hint| hint.contains("`numpy`")), "{source}: {error}");
    }
    assert_eq!(Compiler::default().compile("1 +").unwrap_err().hint(), None);
}

#[test]
fn warnings() {
    for (source, wanted) in [
        ("n ^ 2", &["^"][..]),
        ("n > 0 & n < 5", &["0 & n"]),
        ("n > 0 & p", &["0 & p"]),
        ("not n", &["not n"]),
        ("n or n", &["or"]),
        ("-2 ** n", &["-2 ** n"]),
        ("where(p, uint8(n), -1)", &["-1"]),
        ("n == '1'", &["n == '1'"]),
        ("(n ^ 0xff) & 1 == n ^ n", &[]),
        ("(n > 0) & (n < 5) and not p", &[]),
    ] {
        let formula = with_inputs().compile(source).unwrap();
        let parts = formula.warnings().iter().map(|warning| &source[warning.span().range()]);
        assert_eq!(parts.collect::<Vec<_>>(), wanted, "{source}");
    }
}

#[test]
fn values_print_as_in_python() {
    for (value, wanted) in [
        (Value::Bool(true), "True"),
        (1e15.into(), "1000000000000000.0"),
        (1e16.into(), "1e+16"),
        ((-1.5e-5).into(), "-1.5e-05"),
        (0.1f32.into(), "0.1"),
        (f64::NAN.into(), "nan"),
        (Complex { re: 0.0, im: 2.0 }.into(), "2j"),
        (Complex { re: -0.0, im: -2.5 }.into(), "(-0-2.5j)"),
    ] {
        assert_eq!(Dialect::Numpy.format(&value), wanted);
    }
}

#[test]
fn long_and_deep_formulas_end_in_a_value_or_a_limit() {
    let answer = |source: String| {
        let formula = numpy().input("x", Type::F64).compile(&source).map_err(|error| error.kind());
        formula.map(|formula| formula.outputs()[0].ty())
    };
    assert_eq!(answer(["x"; 20_000].join(" < ")), Ok(Type::Bool));
    assert_eq!(answer(format!("x in [{}]", "1, ".repeat(20_000))), Ok(Type::Bool));
    for link in ["x if x else ", "x ** ", "not ", "[", "sin("] {
        assert_eq!(answer(format!("{}x", link.repeat(50_000))), Err(ErrorKind::Limit), "{link}");
    }
    assert_eq!(answer(format!("k = 3\n{}", "k *= k\n".repeat(99))), Err(ErrorKind::Limit));
    assert_eq!(answer("1".repeat(1 << 20)), Err(ErrorKind::Limit));
}
