//! What the fuzz targets for formulas check.

use exprlift::{Compiler, Dialect, Engine, Error, Span, Type, Value, View};

const TYPES: [(Type, &str); 16] = [
    (Type::F64, "2.5"),
    (Type::I32, "7"),
    (Type::I64, "-3"),
    (Type::F32, "0.1"),
    (Type::F64, "0"),
    (Type::U8, "200"),
    (Type::U64, "18446744073709551615"),
    (Type::Bool, "true"),
    (Type::I16, "-32768"),
    (Type::String, "é 12 "),
    (Type::U32, "3"),
    (Type::I8, "-1"),
    (Type::U16, "65535"),
    (Type::Complex128, "(1,-2)"),
    (Type::Decimal { precision: 9, scale: 2 }, "-19.95"),
    (Type::Object, "1"),
];

/// Declares whatever the text leaves free. The first letter of a name picks its type.
fn declare(dialect: Dialect, text: &str) -> Result<(Compiler, Vec<Value>), Error> {
    let mut compiler = Compiler::new(dialect)
        .max_steps(20_000)
        .array("table", Type::I32, [1..=2, 0..=1])
        .function("host", |x: f32, n: u8| x * f32::from(n));
    let mut row = vec![[1, 0, -5, 9].into_iter().collect()];
    for name in
        compiler.free_variables(text)?.iter().filter(|name| !name.eq_ignore_ascii_case("table"))
    {
        let (ty, value) =
            TYPES[(usize::from(name.as_bytes()[0].to_ascii_lowercase()) + 15) % TYPES.len()];
        compiler = compiler.input(name, ty);
        row.push(Value::parse(value, ty).unwrap());
    }
    Ok((compiler, row))
}

/// Any text gives a value or an error, and every span lies in the text.
pub fn front_end(dialect: Dialect, text: &str) {
    let check =
        |span: Option<Span>| assert!(span.is_none_or(|span| text.get(span.range()).is_some()));
    let outcome = declare(dialect, text).and_then(|(compiler, row)| {
        let formula = compiler.engine(Engine::Interpreter).compile(text)?;
        formula.warnings().iter().for_each(|warning| check(Some(warning.span())));
        formula.explain(View::Types).unwrap();
        formula.eval(&row).map(|value| dialect.format(&value))
    });
    check(outcome.err().and_then(|error| error.span()));
}

/// In each language that accepts the text, the engines agree on it.
pub fn engines(text: &str) {
    for &dialect in Dialect::ALL {
        if let Ok(formula) = declare(dialect, text).and_then(|(compiler, _)| compiler.compile(text))
        {
            let comparison = formula.compare(33, text.len() as u64).unwrap();
            assert_eq!(comparison.differing(), 0, "{dialect}: {text}\n{comparison}");
        }
    }
}
