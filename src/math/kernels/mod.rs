//! The algorithms, each written once for any number of lanes.
//!
//! A kernel reduces its argument to a small range, evaluates a polynomial there and rebuilds the
//! result so that only the last addition rounds at full weight. A function named `..._single`
//! serves `f32`: it works in `f64`, and so needs no compensation. One named `..._residual`
//! gives what that last rounding has lost.
//!
//! Three rules hold throughout.
//! - A lane's result does not depend on whether a neighbour sends the vector down a slow path.
//! - NaN takes no slow path. Its bits differ between CPUs, so it reaches the result by arithmetic.
//! - Everything generic is `#[inline(always)]`, to be compiled with its entry point's CPU features.

pub(super) mod erf;
pub(super) mod exp;
pub(super) mod gamma;
mod huge_angle;
pub(super) mod hyperbolic;
pub(super) mod hypot;
pub(super) mod inverse_hyperbolic;
pub(super) mod inverse_trig;
pub(super) mod log;
pub(super) mod pow;
pub(super) mod trig;
