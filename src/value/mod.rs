//! The types and values that pass between a host and its formulas.

mod decimal;
mod ports;
mod sampler;
mod scalar;
mod text;
mod types;

pub use decimal::Decimal;
pub use ports::{Input, Output};
pub(crate) use sampler::Sampler;
pub use scalar::Scalar;
pub(crate) use scalar::{Packed, with_scalar_type};
pub use types::Type;

/// A complex number, laid out as in C, Fortran and NumPy.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Complex<T> {
    /// The real part.
    pub re: T,
    /// The imaginary part.
    pub im: T,
}

/// An opaque reference to something of the host's. Formulas can only compare two for identity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Object(u64);

impl Object {
    /// The empty reference.
    pub const NOTHING: Object = Object(0);

    /// The object known by `handle`, which may be an index or an address. 0 is [`Object::NOTHING`].
    pub fn new(handle: u64) -> Object {
        Object(handle)
    }

    /// The handle that this object was made from.
    pub fn handle(self) -> u64 {
        self.0
    }
}

/// An input or a result whose type is known only at run time.
///
/// It displays with digits that [`Value::parse`] reads back to the same bits.
/// [`Dialect::format`](crate::Dialect::format) shows it as a language would.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant holds the `Type` of the same name")]
pub enum Value {
    Bool(bool),
    I8(i8),
    I16(i16),
    I32(i32),
    I64(i64),
    U8(u8),
    U16(u16),
    U32(u32),
    U64(u64),
    F32(f32),
    F64(f64),
    Complex64(Complex<f32>),
    Complex128(Complex<f64>),
    Decimal(Decimal),
    String(String),
    Object(Object),
    /// The elements of an array input, in the storage order of the formula's language.
    Array(Vec<Value>),
}

impl Value {
    /// The value's type, or `None` for an array.
    pub fn ty(&self) -> Option<Type> {
        Some(match self {
            Value::Bool(_) => Type::Bool,
            Value::I8(_) => Type::I8,
            Value::I16(_) => Type::I16,
            Value::I32(_) => Type::I32,
            Value::I64(_) => Type::I64,
            Value::U8(_) => Type::U8,
            Value::U16(_) => Type::U16,
            Value::U32(_) => Type::U32,
            Value::U64(_) => Type::U64,
            Value::F32(_) => Type::F32,
            Value::F64(_) => Type::F64,
            Value::Complex64(_) => Type::Complex64,
            Value::Complex128(_) => Type::Complex128,
            Value::Decimal(decimal) => decimal.ty(),
            Value::String(_) => Type::String,
            Value::Object(_) => Type::Object,
            Value::Array(_) => return None,
        })
    }

    /// The value as a `T`, if that holds it exactly.
    ///
    /// ```
    /// use exprlift::Value;
    ///
    /// assert_eq!(Value::F64(3.0).get::<u8>(), Some(3));
    /// assert_eq!(Value::F64(3.5).get::<u8>(), None);
    /// ```
    pub fn get<T: Scalar>(&self) -> Option<T> {
        T::from_value(&self.exactly(T::TYPE)?)
    }

    /// Whether both have the same type and the same bits. Any NaN is identical to any other.
    pub fn is_identical(&self, other: &Value) -> bool {
        let same = |a: f64, b: f64| a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan());
        match (self, other) {
            (Value::F32(a), Value::F32(b)) => same((*a).into(), (*b).into()),
            (Value::F64(a), Value::F64(b)) => same(*a, *b),
            (Value::Complex64(a), Value::Complex64(b)) => {
                same(a.re.into(), b.re.into()) && same(a.im.into(), b.im.into())
            }
            (Value::Complex128(a), Value::Complex128(b)) => same(a.re, b.re) && same(a.im, b.im),
            (Value::Array(a), Value::Array(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_identical(b))
            }
            _ => self == other,
        }
    }

    /// The same value in the type `ty`, if that loses nothing.
    pub(crate) fn exactly(&self, ty: Type) -> Option<Value> {
        match (self, ty) {
            (Value::Decimal(decimal), Type::Decimal { precision, scale }) => {
                decimal.fits(precision, scale).then(|| self.clone())
            }
            _ if self.ty() == Some(ty) => Some(self.clone()),
            (_, Type::F64) => self.real().map(Value::F64),
            (_, Type::F32) => {
                let real = self.real()?;
                (f64::from(real as f32) == real || real.is_nan()).then_some(Value::F32(real as f32))
            }
            (_, Type::Decimal { .. }) => {
                Value::Decimal(self.whole()?.to_string().parse().ok()?).exactly(ty)
            }
            _ => Value::from_whole(self.whole()?, ty),
        }
    }

    /// The number, if it is whole.
    pub(crate) fn whole(&self) -> Option<i128> {
        Some(match *self {
            Value::I8(n) => n.into(),
            Value::I16(n) => n.into(),
            Value::I32(n) => n.into(),
            Value::I64(n) => n.into(),
            Value::U8(n) => n.into(),
            Value::U16(n) => n.into(),
            Value::U32(n) => n.into(),
            Value::U64(n) => n.into(),
            Value::F32(x) => return Value::F64(x.into()).whole(),
            Value::F64(x) if x.fract() == 0.0 && x.abs() < 1e38 => x as i128,
            _ => return None,
        })
    }

    /// The number, if an `f64` holds it exactly.
    fn real(&self) -> Option<f64> {
        match *self {
            Value::F32(x) => Some(x.into()),
            Value::F64(x) => Some(x),
            _ => self.whole().filter(|&n| n as f64 as i128 == n).map(|n| n as f64),
        }
    }

    /// `n` in the integer type `ty`, if it fits.
    pub(crate) fn from_whole(n: i128, ty: Type) -> Option<Value> {
        match ty {
            Type::I8 => n.try_into().ok().map(Value::I8),
            Type::I16 => n.try_into().ok().map(Value::I16),
            Type::I32 => n.try_into().ok().map(Value::I32),
            Type::I64 => n.try_into().ok().map(Value::I64),
            Type::U8 => n.try_into().ok().map(Value::U8),
            Type::U16 => n.try_into().ok().map(Value::U16),
            Type::U32 => n.try_into().ok().map(Value::U32),
            Type::U64 => n.try_into().ok().map(Value::U64),
            _ => None,
        }
    }
}

impl From<Decimal> for Value {
    fn from(decimal: Decimal) -> Value {
        Value::Decimal(decimal)
    }
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        Value::String(text)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::String(text.to_owned())
    }
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Value {
        Value::Array(elements.into_iter().map(Into::into).collect())
    }
}
