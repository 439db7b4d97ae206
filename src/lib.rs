//! Compiles formulas to native code.

mod api;
mod batch;
mod builder;
mod dialect;
mod error;
mod interp;
mod ir;
mod jit;
mod limits;
mod math;
mod passes;
#[cfg(feature = "python")]
mod python;
mod row;
mod runtime;
mod syntax;
mod value;

pub use api::{
    Arguments, Batch, Comparison, Compiler, Difference, Engine, Execution, Fallback, Formula,
    Function, View,
};
pub use batch::{Column, ColumnMut, OnError, Outcome, Reduction, Summary};
pub use dialect::{Dialect, DivideByZero};
pub use error::{Error, ErrorKind, Result, Span, Warning};
pub use jit::Cpu;
pub use runtime::{HostFunction, HostValue};
pub use value::{Complex, Decimal, Input, Object, Output, Scalar, Type, Value};
