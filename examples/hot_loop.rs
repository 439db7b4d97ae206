//! A formula that someone typed, called at native speed inside a simulation.

use exprlift::{Compiler, Dialect, Type};

fn main() -> exprlift::Result<()> {
    let acceleration = Compiler::new(Dialect::Gpl)
        .input("angle", Type::F64)
        .input("speed", Type::F64)
        .constant("g", 9.81)
        .compile("-g / 0.5 * Math.Sin(angle) - 0.2 * speed")?
        .function::<(f64, f64), f64>()?;

    let (mut angle, mut speed, step) = (1.0, 0.0, 1e-5);
    for _ in 0..1_000_000 {
        speed += step * acceleration.call((angle, speed))?;
        angle += step * speed;
    }
    println!("After 10 s the pendulum is at {angle:.4} rad.");
    Ok(())
}
