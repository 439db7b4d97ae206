//! Compiles formulas to native code.

mod api;
mod builder;
mod dialect;
mod error;
mod interp;
mod ir;
mod limits;
mod math;
mod passes;
mod row;
mod runtime;
mod syntax;
mod value;

pub use api::{Compiler, Engine, Execution, Fallback, Formula, View};
pub use dialect::{Dialect, DivideByZero};
pub use error::{Error, ErrorKind, Result, Span, Warning};
pub use runtime::{HostFunction, HostValue};
pub use value::{Complex, Decimal, Input, Object, Output, Scalar, Type, Value};
