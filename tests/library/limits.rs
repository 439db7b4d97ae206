//! Long, deep and wide formulas. Test threads have a stack of 2 MiB.

use exprlift::{Compiler, Dialect, ErrorKind, Type, Value};

/// The value for x = 1, which one row and a batch must agree on.
fn at_one(dialect: Dialect, source: &str) -> Result<Value, ErrorKind> {
    let formula = Compiler::new(dialect)
        .input("x", Type::F64)
        .compile(source)
        .map_err(|error| error.kind())?;
    let value = formula.eval(&[1.0.into()]).map_err(|error| error.kind())?;
    let mut out = vec![Value::Bool(false); 40];
    formula.batch(40).column("x", &[1.0; 40]).run(&mut out).unwrap();
    assert_eq!(out, vec![value.clone(); 40]);
    Ok(value)
}

#[test]
fn a_flat_sum_of_100_000_terms_works() {
    assert_eq!(at_one(Dialect::Gpl, &["x"; 100_000].join(" + ")), Ok(100_000.0.into()));
}

#[test]
fn a_mebibyte_of_text_works_and_too_much_is_refused() {
    assert_eq!(at_one(Dialect::Gpl, &format!("x{}", " ".repeat(1 << 20))), Ok(1.0.into()));
    assert_eq!(at_one(Dialect::Gpl, &format!("x{}", " ".repeat(4 << 20))), Err(ErrorKind::Limit));
}

#[test]
fn nesting_works_to_500_levels_and_stops_at_a_limit() {
    for &dialect in Dialect::ALL {
        let nested = |levels: usize, open: &str| {
            at_one(dialect, &format!("{}x{}", open.repeat(levels), ")".repeat(levels)))
        };
        assert_eq!(nested(500, "(x + x * "), Ok(501.0.into()), "{dialect}");
        assert_eq!(nested(500, "-("), Ok(1.0.into()), "{dialect}");
        assert_eq!(nested(100_000, "("), Err(ErrorKind::Limit), "{dialect}");
    }
    assert_eq!(at_one(Dialect::Gpl, &format!("{}x", "-".repeat(100_000))), Err(ErrorKind::Limit));
    assert_eq!(
        at_one(Dialect::Gpl, &format!("CStr(x){}", ".Trim".repeat(100_000))),
        Err(ErrorKind::Limit)
    );
}

#[test]
fn ten_thousand_inputs_work() {
    let names: Vec<String> = (0..10_000).map(|index| format!("x{index}")).collect();
    let compiler =
        names.iter().fold(Compiler::default(), |so_far, name| so_far.input(name, Type::F64));
    let formula = compiler.compile(&names.join(" + ")).unwrap();
    assert_eq!(formula.eval(&vec![0.5.into(); names.len()]), Ok(5000.0.into()));
    let mut out = [0.0; 3];
    names
        .iter()
        .fold(formula.batch(3), |batch, name| batch.column(name, &[1.0, 2.0, 3.0]))
        .run(&mut out)
        .unwrap();
    assert_eq!(out, [1e4, 2e4, 3e4]);

    let too_many = (0..=100_000)
        .fold(Compiler::default(), |so_far, index| so_far.input(format!("x{index}"), Type::F64));
    assert_eq!(too_many.compile("1").unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn many_values_can_be_live_at_once_and_across_calls() {
    for count in [14, 40, 300] {
        let declarations: String =
            (0..count).map(|k| format!("Dim v{k} As Double = x * {k}\n")).collect();
        let sum: String = (0..count).map(|k| format!(" + v{k}")).collect();
        for call in ["0", "Math.Log(x)"] {
            let value = at_one(Dialect::Gpl, &format!("{declarations}{call}{sum}"));
            assert_eq!(value, Ok(f64::from(count * (count - 1) / 2).into()));
        }
    }
}

#[test]
fn a_doubling_string_is_stopped() {
    for start in ["\"ab\"", "CStr(x)"] {
        let source = format!("Dim s As String = {start}\n{}Len(s)", "s &= s\n".repeat(100));
        assert_eq!(at_one(Dialect::Gpl, &source), Err(ErrorKind::Limit));
    }
}
