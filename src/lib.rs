//! Compiles formulas to native code.
//!
//! A formula is an expression or a whole function, with its branches and loops, in one of five real
//! languages: see [`Dialect`]. It gives the value and the type that its language gives, with the same
//! bits on every engine, CPU and number of threads. No formula and no data can crash the host.
//!
//! # Compiling
//!
//! A [`Compiler`] holds a language and the names that formulas may use, and makes [`Formula`]s.
//!
//! ```
//! use exprlift::{Compiler, Dialect, Type, Value};
//!
//! let formula = Compiler::new(Dialect::Fortran)
//!     .input("r", Type::F64)
//!     .input("n", Type::I32)
//!     .compile("r ** n + 7 / 2")?;
//!
//! // One row, with types that are known only at run time.
//! assert_eq!(formula.eval(&[1.5.into(), 2.into()])?, Value::F64(5.25));
//!
//! // One row, as fast as a Rust function behind a pointer.
//! let function = formula.function::<(f64, i32), f64>()?;
//! assert_eq!(function.call((1.5, 2))?, 5.25);
//!
//! // Many rows, with vector instructions and, if there are enough, on all cores.
//! let mut out = [0.0; 3];
//! formula.batch(3).column("r", &[1.0, 2.0, 3.0]).scalar("n", 2).run(&mut out)?;
//! assert_eq!(out, [4.0, 7.0, 12.0]);
//! # Ok::<(), exprlift::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | learn which inputs a text needs | [`Compiler::free_variables`] |
//! | lend it functions and constants | [`Compiler::function`], [`Compiler::constant`] |
//! | pick a function of a source file, or bound its loops | [`Compiler::entry`], [`Compiler::max_steps`] |
//! | differentiate it | [`Formula::derivative`], [`Formula::gradient`] |
//! | read strided, broadcast or chunked data where it lies | [`Column::view`], [`Column::chunks`] |
//! | get several results in one pass | [`Compiler::output`], [`Batch::run_all`] |
//! | filter, sum or average rows | [`Compiler::compile_condition`], [`Batch::filter`], [`Batch::summarize`] |
//! | see how it was read and how it runs | [`Formula::explain`], [`Formula::warnings`], [`Formula::fallbacks`] |
//! | check the JIT against the interpreter | [`Formula::compare`], [`Batch::compare`] |
//!
//! # Failures and nulls
//!
//! An [`Error`] has a kind and the span of the part that failed, and in a batch the row. An operation
//! fails only if it is reached, so `b <> 0 AndAlso a / b > 1` never does.
//!
//! A [`Column`] can mark rows as null. An output is null in the rows where it uses a null, and a
//! conditional uses only the arm that it takes. As in SQL, a known operand that settles `And` or `Or`
//! settles it beside a null. What lies under a null never causes an error, and a row whose outputs
//! are all null cannot fail.
//!
//! # Features
//!
//! With `default-features = false` this is the library alone.
//!
//! - `arrow`: `Compiler::arrow_inputs`, `Batch::arrow_columns` and `Batch::run_arrow`, for arrow-rs 60.
//! - `cli` (default): the `exprlift` command.
//! - `python`, `capi`: the Python extension module and the C interface.

mod api;
mod batch;
mod builder;
#[cfg(feature = "capi")]
mod capi;
mod dialect;
mod error;
mod interp;
mod ir;
mod jit;
mod limits;
mod math;
mod names;
mod passes;
#[cfg(feature = "python")]
mod python;
mod row;
mod runtime;
mod syntax;
mod value;

pub use api::{
    Arguments, Batch, ColumnNames, Comparison, Compiler, Difference, Engine, Execution, Fallback,
    Formula, Function, View,
};
pub use batch::{Column, ColumnMut, OnError, Outcome, Reduction, Summary};
pub use dialect::{Dialect, DivideByZero, SourceForm};
pub use error::{Error, ErrorKind, Result, Span, Warning};
pub use jit::Cpu;
pub use runtime::{HostFunction, HostValue};
pub use value::{Complex, Decimal, Input, Object, Output, Scalar, Type, Value};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
