//! Two steps of a numeric pipeline: calibrate a column of readings, then summarise the plausible ones.

use exprlift::{Compiler, Dialect, OnError, Reduction, Type};

fn main() -> exprlift::Result<()> {
    // A thermistor's resistance. Now and then a loose wire reads as a negative number.
    let reading = |row: u32| if row % 1000 == 999 { -1.0 } else { f64::from(4000 + row % 9000) };
    let ohms: Vec<f64> = (0..1_000_000).map(reading).collect();

    let calibrate = Compiler::new(Dialect::Gpl)
        .input("ohms", Type::F64)
        .input("beta", Type::F64)
        .compile("1 / (1 / 298.15 + Math.Log(ohms / 10000) / beta) - 273.15")?;
    let mut celsius = vec![0.0; ohms.len()];
    let outcome = calibrate
        .batch(ohms.len())
        .column("ohms", &ohms)
        .scalar("beta", 3950.0)
        .on_error(OnError::Null)
        .run(&mut celsius)?;
    if let Some(error) = outcome.first_error() {
        println!("{} readings failed. The first: {error}", outcome.failed());
    }

    let compiler = Compiler::new(Dialect::Fortran).input("t", Type::F64);
    let (fahrenheit, is_plausible) =
        (compiler.compile("1.8D0 * t + 32")?, compiler.compile("t .LT. 40")?);
    let outcome =
        fahrenheit.batch(celsius.len()).column("t", &celsius).filter(&is_plausible).summarize()?;
    for reduction in [Reduction::Count, Reduction::Mean, Reduction::Max] {
        if let Some(figure) = outcome.summaries()[0].get(reduction)? {
            println!("{reduction}: {figure}");
        }
    }
    Ok(())
}
