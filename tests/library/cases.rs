//! Checks cases in the format of `tests/cases/README.md`.

use std::hash::{DefaultHasher, Hash, Hasher};

use exprlift::{Compiler, Dialect, Execution, Object, Result, Type, Value};
use serde_json::Value as Json;

use crate::engines::Engines;

/// Checks every line of a case file, and reports all that fail.
pub fn check_file(lines: &str) {
    let cases: Vec<Json> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let faults = cases.iter().filter_map(|case| {
        check(case).err().map(|fault| format!("{} {}: {fault}", case["id"], case["formula"]))
    });
    let faults: Vec<String> = faults.collect();
    assert!(
        !cases.is_empty() && faults.is_empty(),
        "{}\n{} failed",
        faults.join("\n"),
        faults.len()
    );
}

/// Checks a table of `(formula, answer)`, where an answer reads `f64 1.5`, `string abc` or
/// `overflow`. Each runs twice: with `vars` as inputs, on every engine, and with them as constants.
#[track_caller]
pub fn check_table(dialect: Dialect, vars: &[(&str, Value)], table: &[(&str, &str)]) {
    let (mut with_inputs, mut with_constants) = (Compiler::new(dialect), Compiler::new(dialect));
    for (name, value) in vars {
        with_inputs = with_inputs.input(*name, value.ty().unwrap());
        with_constants = with_constants.constant(*name, value.clone());
    }
    let row: Vec<Value> = vars.iter().map(|(_, value)| value.clone()).collect();
    let mut faults = Vec::new();
    for &(formula, wanted) in table {
        let got = Engines::new(&with_inputs, formula)
            .and_then(|engines| engines.agreed(std::slice::from_ref(&row)).remove(0));
        if describe(&got) != wanted {
            faults.push(format!("{formula:?} gave {got:?}, not {wanted}"));
        }
        // A language may refuse with constants what it allows with variables, but never differ.
        if let (Ok(value), Ok(folded)) = (&got, with_constants.compile(formula)) {
            let folded = folded.eval(&[]);
            if !folded.as_ref().is_ok_and(|folded| folded.is_identical(value)) {
                faults.push(format!("{formula:?} gave {folded:?} with constants, not {wanted}"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

pub fn describe(answer: &Result<Value>) -> String {
    match answer {
        Ok(value) => format!("{} {value}", value.ty().unwrap()),
        Err(error) => error.kind().to_string(),
    }
}

/// The formula of a case, its compiler and its row of inputs.
pub fn prepare(case: &Json) -> (&str, Compiler, Vec<Value>) {
    let mut compiler = Compiler::new(text(&case["dialect"]).parse().unwrap());
    let mut row = Vec::new();
    for var in case["vars"].as_array().unwrap() {
        let ty = type_of(var).unwrap();
        let dims = var["dims"].as_array().into_iter().flatten();
        let dims = dims.map(|dim| dim[0].as_i64().unwrap()..=dim[1].as_i64().unwrap());
        compiler = compiler.array(text(&var["name"]), ty, dims);
        row.push(value(&var["value"], ty));
    }
    (text(&case["formula"]), compiler, row)
}

fn check(case: &Json) -> Result<(), String> {
    let (source, compiler, row) = prepare(case);
    let engines = Engines::new(&compiler, source);
    let execution = engines.as_ref().ok().map(|engines| engines.native.execution());
    let answer = engines.and_then(|engines| engines.agreed(&[row]).remove(0));

    let expect = &case["expect"];
    let is_right = match &answer {
        Err(error) => expect["error"] == error.kind().name(),
        Ok(got) => expect["error"].is_null() && matches(got, expect),
    };
    if !is_right {
        return Err(format!("gave {answer:?}, not {expect}"));
    }
    if answer.is_ok() && is_numeric(case) && execution != Some(Execution::Jit) {
        return Err(format!("is numeric, yet it ran as {execution:?}"));
    }
    Ok(())
}

/// Whether a case has nothing in it that only the interpreter can do.
fn is_numeric(case: &Json) -> bool {
    let whole = format!("{} {} {}", case["id"], case["vars"], case["expect"]);
    let formula = text(&case["formula"]).to_lowercase();
    let has_decimal_literal = case["dialect"] == "ecl"
        && formula.as_bytes().windows(2).any(|pair| pair[0].is_ascii_digit() && pair[1] == b'd');
    !["string", "object", "decimal", "memory"].iter().any(|word| whole.contains(word))
        && !["string", "decimal", "character", "\""].iter().any(|word| formula.contains(word))
        && !has_decimal_literal
}

fn matches(got: &Value, expect: &Json) -> bool {
    let ty = got.ty().unwrap();
    if !expect["type"].is_null() && expect["type"] != ty.to_string() {
        return false;
    }
    let ty = if let Type::Decimal { .. } = ty { "decimal".parse().unwrap() } else { ty };
    let Ok(wanted) = Value::parse(text(&expect["value"]), ty) else { return false };
    let double = |a: f64, b: f64| is_close(a, b, a.to_bits().abs_diff(b.to_bits()), expect);
    let single = |a: f32, b: f32| {
        is_close(a.into(), b.into(), a.to_bits().abs_diff(b.to_bits()).into(), expect)
    };
    match (got, &wanted) {
        (Value::F32(a), Value::F32(b)) => single(*a, *b),
        (Value::F64(a), Value::F64(b)) => double(*a, *b),
        (Value::Complex64(a), Value::Complex64(b)) => single(a.re, b.re) && single(a.im, b.im),
        (Value::Complex128(a), Value::Complex128(b)) => double(a.re, b.re) && double(a.im, b.im),
        _ => *got == wanted,
    }
}

fn is_close(got: f64, wanted: f64, ulps: u64, expect: &Json) -> bool {
    match (expect["rel"].as_f64(), expect["ulps"].as_u64()) {
        _ if !got.is_finite() || !wanted.is_finite() => got.to_string() == wanted.to_string(),
        (Some(rel), _) => (got - wanted).abs() <= rel * got.abs().max(wanted.abs()),
        (_, Some(most)) => ulps <= most || got == wanted,
        _ => ulps == 0,
    }
}

fn text(json: &Json) -> &str {
    json.as_str().unwrap()
}

fn type_of(var: &Json) -> Result<Type> {
    match &var["digits"] {
        Json::Array(digits) => format!("decimal({},{})", digits[0], digits[1]).parse(),
        _ => text(&var["type"]).parse(),
    }
}

fn value(json: &Json, ty: Type) -> Value {
    match json {
        Json::Array(elements) => elements.iter().map(|element| value(element, ty)).collect(),
        label if ty == Type::Object && label != "nothing" => {
            let mut hasher = DefaultHasher::new();
            text(label).hash(&mut hasher);
            Object::new(hasher.finish()).into()
        }
        _ => Value::parse(text(json), ty).unwrap(),
    }
}
