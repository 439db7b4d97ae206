//! `eval --jsonl`: a request on each line of standard input, an answer on each line of the output.

use std::collections::HashMap;
use std::io::{self, BufRead, Read, Write};
use std::ops::RangeInclusive;

use exprlift::{Compiler, Object, Output, Type, Value, Warning};
use serde_json::{Value as Json, json};

use crate::args::Language;
use crate::failure::{Problem, Result};
use crate::request::{name_of, with_gradient};

const MAX_REQUEST_BYTES: u64 = 64 << 20;

/// `language` and `gradient` hold for a request that does not say otherwise.
pub fn serve(language: &Language, gradient: &[String]) -> Result<()> {
    let (mut input, mut output) = (io::stdin().lock(), io::stdout().lock());
    let mut line = Vec::new();
    while input.by_ref().take(MAX_REQUEST_BYTES).read_until(b'\n', &mut line)? > 0 {
        let outcome = if line.len() as u64 == MAX_REQUEST_BYTES && !line.ends_with(b"\n") {
            input.skip_until(b'\n')?;
            let limit = MAX_REQUEST_BYTES >> 20;
            Err(Problem::new("limit", format!("the request is longer than {limit} MiB")))
        } else {
            answer(&line, language, gradient)
        };
        writeln!(output, "{}", outcome.unwrap_or_else(refusal))?;
        output.flush()?;
        line.clear();
    }
    Ok(())
}

fn answer(line: &[u8], language: &Language, gradient: &[String]) -> Result<String, Problem> {
    let line = line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(line);
    let request: Json = serde_json::from_slice(line.trim_ascii_end())
        .map_err(|error| malformed(format!("the request is not JSON: {error}")))?;
    let source = string(&request, "formula")?;
    let failed = |error| Problem::in_formula(&error, source);
    let language = Language {
        dialect: optional(&request, "dialect")?.map_or(Ok(language.dialect), str::parse)?,
        entry: optional(&request, "entry")?.map(str::to_owned).or(language.entry.clone()),
        form: optional(&request, "form")?.map(str::parse).transpose()?.or(language.form),
        max_steps: max_steps(&request)?.or(language.max_steps),
        ..*language
    };

    let mut inputs = Inputs::new(language.compiler());
    for variable in list(&request, "vars")? {
        inputs = inputs.with(variable)?;
    }
    let formula = inputs.compiler.compile(source).map_err(failed)?;
    let formula =
        with_gradient(formula, names(&request, "gradient")?.as_deref().unwrap_or(gradient))?;
    let values = formula.eval_all(&inputs.values).map_err(failed)?;
    let (ty, text, engine) =
        (formula.outputs()[0].ty(), inputs.show(&values[0]), formula.execution());

    // Written by hand, since the first three fields have an order.
    let mut answer = format!(r#"{{"type":"{ty}","value":{text},"engine":"{engine}""#);
    if formula.outputs().iter().any(|output| output.name().is_some()) {
        let output = |(output, value): (&Output, &Value)| {
            let (ty, value) = (output.ty().to_string(), inputs.show(value));
            json!({"name": name_of(output), "type": ty, "value": value})
        };
        answer += &format!(
            r#","outputs":{}"#,
            formula.outputs().iter().zip(&values).map(output).collect::<Json>()
        );
    }
    if !formula.warnings().is_empty() {
        let warning = |warning: &Warning| {
            let span = warning.span().range();
            json!({"message": warning.message(), "hint": warning.hint(), "span": [span.start, span.end]})
        };
        answer +=
            &format!(r#","warnings":{}"#, formula.warnings().iter().map(warning).collect::<Json>());
    }
    Ok(answer + "}")
}

fn refusal(problem: Problem) -> String {
    let mut answer = json!({"error": problem.kind, "message": problem.message});
    if let Some(place) = problem.place {
        answer["span"] = json!([place.span.start, place.span.end]);
        if place.source.trim_end().contains('\n') {
            answer["line"] = json!(place.line_and_column().0);
        }
    }
    if let Some(hint) = problem.hint {
        answer["hint"] = json!(hint);
    }
    answer.to_string()
}

/// The variables of a request.
struct Inputs {
    compiler: Compiler,
    values: Vec<Value>,
    /// Equal labels are the same object.
    objects: HashMap<String, Object>,
}

impl Inputs {
    fn new(compiler: Compiler) -> Self {
        Self { compiler, values: Vec::new(), objects: HashMap::new() }
    }

    fn with(mut self, variable: &Json) -> Result<Self, Problem> {
        let name = string(variable, "name")?;
        let ty = type_of(variable)?;
        let dims = list(variable, "dims")?.iter().map(bounds).collect::<Result<Vec<_>, _>>()?;
        let value = if dims.is_empty() {
            self.scalar(&variable["value"], ty)?
        } else {
            let elements = list(variable, "value")?.iter();
            elements.map(|element| self.scalar(element, ty)).collect::<Result<_, _>>()?
        };
        self.values.push(value);
        Ok(Self { compiler: self.compiler.array(name, ty, dims), ..self })
    }

    fn show(&self, value: &Value) -> Json {
        let label = self.objects.iter().find(|&(_, &object)| *value == object.into());
        json!(label.map_or_else(|| value.to_string(), |(label, _)| label.clone()))
    }

    fn scalar(&mut self, json: &Json, ty: Type) -> Result<Value, Problem> {
        let text = json.as_str().ok_or_else(|| malformed("every value must be a JSON string"))?;
        if ty == Type::Object && !text.eq_ignore_ascii_case("nothing") {
            let fresh = Object::new(self.objects.len() as u64 + 1);
            return Ok((*self.objects.entry(text.to_owned()).or_insert(fresh)).into());
        }
        Ok(Value::parse(text, ty)?)
    }
}

fn type_of(variable: &Json) -> Result<Type, Problem> {
    let name = string(variable, "type")?;
    let ty = match list(variable, "digits")? {
        [] => name.parse(),
        [precision, scale] => format!("{name}({precision},{scale})").parse(),
        _ => return Err(malformed("`digits` must be [precision, scale]")),
    };
    Ok(ty?)
}

fn bounds(dimension: &Json) -> Result<RangeInclusive<i64>, Problem> {
    let [low, high] = serde_json::from_value(dimension.clone())
        .map_err(|_| malformed("each of `dims` must be [low, high]"))?;
    Ok(low..=high)
}

fn string<'a>(object: &'a Json, key: &str) -> Result<&'a str, Problem> {
    object[key].as_str().ok_or_else(|| malformed(format!("`{key}` must be a string")))
}

fn optional<'a>(object: &'a Json, key: &str) -> Result<Option<&'a str>, Problem> {
    (!object[key].is_null()).then(|| string(object, key)).transpose()
}

fn names(object: &Json, key: &str) -> Result<Option<Vec<String>>, Problem> {
    serde_json::from_value(object[key].clone())
        .map_err(|_| malformed(format!("`{key}` must be a list of names")))
}

fn max_steps(request: &Json) -> Result<Option<u64>, Problem> {
    let steps = Some(&request["max_steps"]).filter(|steps| !steps.is_null());
    let whole = |steps: &Json| steps.as_u64().or_else(|| steps.as_str()?.parse().ok());
    steps
        .map(|it| whole(it).ok_or_else(|| malformed("`max_steps` must be a whole number")))
        .transpose()
}

/// A list that is left out is empty.
fn list<'a>(object: &'a Json, key: &str) -> Result<&'a [Json], Problem> {
    match &object[key] {
        Json::Null => Ok(&[]),
        Json::Array(items) => Ok(items),
        _ => Err(malformed(format!("`{key}` must be a list"))),
    }
}

fn malformed(message: impl Into<String>) -> Problem {
    Problem::new("input", message)
}
