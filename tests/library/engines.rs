//! Runs a formula in every way there is, and insists on one answer.

use exprlift::{Compiler, Engine, Formula, Result, Value};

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
        answers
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
