//! Runs a formula in every way there is, and insists on one answer.

use exprlift::{Column, Compiler, Engine, Error, Formula, OnError, Result, Value};

/// A formula compiled for both engines.
pub struct Engines {
    pub native: Formula,
    interpreted: Formula,
}

impl Engines {
    pub fn new(compiler: &Compiler, source: &str) -> Result<Engines> {
        Ok(Engines {
            native: compiler.compile(source)?,
            interpreted: compiler.clone().engine(Engine::Interpreter).compile(source)?,
        })
    }

    /// The answer for each row. Panics unless every engine gives it, one row at a time and in batches.
    pub fn agreed(&self, rows: &[Vec<Value>]) -> Vec<Result<Value>> {
        let answers: Vec<_> = rows.iter().map(|row| self.interpreted.eval(row)).collect();
        for (row, answer) in rows.iter().zip(&answers) {
            self.insist("native, one row", row, &self.native.eval(row), answer);
        }
        for (engine, formula) in [("native", &self.native), ("interpreted", &self.interpreted)] {
            // An odd length leaves a tail after the whole vectors.
            let indices: Vec<usize> = (0..rows.len().max(37)).map(|row| row % rows.len()).collect();
            let tiled: Vec<&[Value]> = indices.iter().map(|&row| &rows[row][..]).collect();
            self.check_batch(
                engine,
                formula,
                &tiled,
                indices.iter().map(|&row| &answers[row]).collect(),
                0,
            );
            // Alone, a row cannot hide a missed failure behind another's alarm.
            for (index, (row, answer)) in rows.iter().zip(&answers).enumerate() {
                let scalars = [0, 0, 0, 0x5555_5555][index % 4];
                self.check_batch(engine, formula, &[row], vec![answer], scalars);
            }
        }
        answers
    }

    /// The bits of `scalars` choose the inputs to pass as scalars.
    fn check_batch(
        &self,
        engine: &str,
        formula: &Formula,
        rows: &[&[Value]],
        answers: Vec<&Result<Value>>,
        scalars: u32,
    ) {
        let mut batch = formula.batch(rows.len()).on_error(OnError::Null);
        for (index, input) in formula.inputs().iter().enumerate() {
            let is_scalar = !input.dims().is_empty() || scalars.rotate_right(index as u32) & 1 == 1;
            batch = match is_scalar {
                true => batch.scalar(input.name(), rows[0][index].clone()),
                false => batch.column(
                    input.name(),
                    Column::from_fn(rows.len(), move |row| rows[row][index].clone()),
                ),
            };
        }
        let mut values = vec![Value::Bool(false); rows.len()];
        let outcome = batch.run(&mut values).unwrap();
        let way = format!("{engine}, a batch of {}", rows.len());
        for (index, ((row, value), answer)) in rows.iter().zip(values).zip(&answers).enumerate() {
            if !outcome.is_null(0, index) || answer.is_ok() {
                assert!(
                    !outcome.is_null(0, index),
                    "{}\n{way} failed for {row:?}",
                    formula.source()
                );
                self.insist(&way, row, &Ok(value), answer);
            } else {
                assert!(is_blank(&value), "{}\n{way} left {value:?} for {row:?}", formula.source());
            }
        }
        let first = answers.iter().position(|answer| answer.is_err());
        assert_eq!(outcome.failed(), answers.iter().filter(|answer| answer.is_err()).count());
        assert_eq!(outcome.first_error().and_then(Error::row), first);
        if let Some((error, row)) = outcome.first_error().zip(first) {
            self.insist(&way, rows[row], &Err(error.clone()), answers[row]);
        }
    }

    fn insist(&self, way: &str, row: &[Value], got: &Result<Value>, wanted: &Result<Value>) {
        let agrees = match (got, wanted) {
            (Ok(got), Ok(wanted)) => got.is_identical(wanted),
            (Err(got), Err(wanted)) => (got.kind(), got.span()) == (wanted.kind(), wanted.span()),
            _ => false,
        };
        let names = self.native.inputs().iter().map(|input| input.name());
        assert!(
            agrees,
            "{}\n{way} gave {got:?}, the interpreter {wanted:?}, for {:?}",
            self.native.source(),
            names.zip(row).collect::<Vec<_>>(),
        );
    }
}

/// Whether this is what stands in the place of a null.
fn is_blank(value: &Value) -> bool {
    ["nan", "(nan,nan)", "0", "false", "", "nothing"].contains(&&*value.to_string().to_lowercase())
}
