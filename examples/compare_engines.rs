//! The JIT against the interpreter, on generated rows that are rich in edge values.

use std::process::ExitCode;

use exprlift::{Compiler, Dialect, Type, View};

fn main() -> exprlift::Result<ExitCode> {
    let formula = Compiler::new(Dialect::Gpl)
        .input("x", Type::F64)
        .input("n", Type::I32)
        .compile("(x + 180) Mod 360 \\ n + (n >> 2) ^ 3")?;
    println!("{} runs as {}", formula.explain(View::Grouping)?, formula.execution());

    let seed = 7;
    let comparison = formula.compare(100_000, seed)?;
    println!("{comparison}");
    Ok(if comparison.differing() == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
