//! The types that C can pass, and doubles as stand-ins for the others.

use std::ffi::c_int;

use super::failure::{Failure, Result};
use crate::{ErrorKind, Type, Value};

/// In the order of the header's constants.
const TYPES: [Type; 13] = {
    use Type::*;
    [F64, F32, I8, I16, I32, I64, U8, U16, U32, U64, Bool, Complex64, Complex128]
};

/// Evaluates `$body` with `$T` naming the Rust type of one of [`TYPES`].
macro_rules! with_type {
    ($ty:expr, $T:ident => $body:expr) => {
        with_type!(@arms $ty, $T, $body;
            F64 f64, F32 f32, I8 i8, I16 i16, I32 i32, I64 i64, U8 u8, U16 u16, U32 u32, U64 u64,
            Bool bool, Complex64 $crate::Complex<f32>, Complex128 $crate::Complex<f64>)
    };
    (@arms $ty:expr, $T:ident, $body:expr; $($variant:ident $rust:ty),*) => {
        match $ty {
            $($crate::Type::$variant => {
                type $T = $rust;
                $body
            })*
            other => unreachable!("{other} has no code"),
        }
    };
}
pub(super) use with_type;

pub(super) fn code(ty: Type) -> Result<c_int> {
    (0..).zip(TYPES).find_map(|(code, known)| (known == ty).then_some(code)).ok_or_else(|| {
        let message = format!("C takes and gives numbers and Booleans, and no {ty}");
        Failure::new(ErrorKind::Unsupported, message)
    })
}

pub(super) fn of_code(code: c_int) -> Result<Type> {
    let ty = usize::try_from(code).ok().and_then(|index| TYPES.get(index).copied());
    ty.ok_or_else(|| Failure::new(ErrorKind::Input, format!("{code} is the code of no type")))
}

/// The value for an input of type `ty`. Evaluation converts a number, and refuses an inexact one.
pub(super) fn from_double(double: f64, ty: Type) -> Value {
    match ty {
        Type::Bool if double == 0.0 || double == 1.0 => Value::Bool(double == 1.0),
        _ => Value::F64(double),
    }
}

pub(super) fn to_double(result: Value) -> Result<f64> {
    exact_double(&result).ok_or_else(|| inexact(&result))
}

#[inline]
pub(super) fn exact_double(result: &Value) -> Option<f64> {
    if let Value::Bool(truth) = *result { Some(truth.into()) } else { result.get() }
}

pub(super) fn inexact(result: &Value) -> Failure {
    Failure::new(ErrorKind::Type, format!("a double cannot hold the result {result} exactly"))
}
