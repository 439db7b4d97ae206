//! The Rust types that formulas take and give directly.

use super::{Complex, Object, Type, Value};

/// A Rust type of fixed size that matches a [`Type`]: `bool`, the integers up to 64 bits, `f32`,
/// `f64`, [`Complex`] and [`Object`].
pub trait Scalar: sealed::Sealed + Copy + Default + Into<Value> + Send + Sync + 'static {
    /// The matching type.
    const TYPE: Type;
}

mod sealed {
    /// How a scalar is held inside an evaluation: one word, or two for a complex number. Integers
    /// of under 32 bits are extended to 32, and the upper half of a 32-bit word is zero.
    pub trait Sealed: Sized {
        /// What a kernel takes it as: a float as itself, and anything else as its first word.
        type Register: Sealed + Copy;

        #[inline(always)]
        fn to_register(self) -> Self::Register {
            Self::Register::from_words(self.to_words())
        }

        #[inline(always)]
        fn from_register(register: Self::Register) -> Self {
            Self::from_words(register.to_words())
        }

        fn to_words(self) -> [u64; 2];
        fn from_words(words: [u64; 2]) -> Self;
        fn from_value(value: &super::Value) -> Option<Self>;
    }
}

macro_rules! scalars {
    ($($rust:ty, $variant:ident, $register:ty, |$value:ident| $to:expr, |$words:pat_param| $from:expr;)*) => {$(
        impl Scalar for $rust {
            const TYPE: Type = Type::$variant;
        }

        impl sealed::Sealed for $rust {
            type Register = $register;

            #[inline(always)]
            fn to_words(self) -> [u64; 2] {
                let $value = self;
                $to
            }

            #[inline(always)]
            fn from_words($words: [u64; 2]) -> Self {
                $from
            }

            fn from_value(value: &Value) -> Option<Self> {
                if let Value::$variant(scalar) = *value { Some(scalar) } else { None }
            }
        }

        impl From<$rust> for Value {
            fn from(scalar: $rust) -> Value {
                Value::$variant(scalar)
            }
        }
    )*};
}

scalars! {
    bool, Bool, u64, |b| [b.into(), 0], |[w, _]| w != 0;
    i8, I8, u64, |n| [(n as u32).into(), 0], |[w, _]| w as i8;
    i16, I16, u64, |n| [(n as u32).into(), 0], |[w, _]| w as i16;
    i32, I32, u64, |n| [(n as u32).into(), 0], |[w, _]| w as i32;
    i64, I64, u64, |n| [n as u64, 0], |[w, _]| w as i64;
    u8, U8, u64, |n| [n.into(), 0], |[w, _]| w as u8;
    u16, U16, u64, |n| [n.into(), 0], |[w, _]| w as u16;
    u32, U32, u64, |n| [n.into(), 0], |[w, _]| w as u32;
    u64, U64, u64, |n| [n, 0], |[w, _]| w;
    f32, F32, f32, |x| [x.to_bits().into(), 0], |[w, _]| f32::from_bits(w as u32);
    f64, F64, f64, |x| [x.to_bits(), 0], |[w, _]| f64::from_bits(w);
    Complex<f32>, Complex64, u64, |z| [z.re.to_bits().into(), z.im.to_bits().into()],
        |[re, im]| Complex { re: f32::from_bits(re as u32), im: f32::from_bits(im as u32) };
    Complex<f64>, Complex128, u64, |z| [z.re.to_bits(), z.im.to_bits()],
        |[re, im]| Complex { re: f64::from_bits(re), im: f64::from_bits(im) };
    Object, Object, u64, |object| [object.handle(), 0], |[w, _]| Object::new(w);
}

/// Evaluates `$scalar` with `$T` naming the Rust type of `$ty`, or `$other` if there is none.
macro_rules! with_scalar_type {
    ($ty:expr, $T:ident => $scalar:expr, _ => $other:expr) => {
        $crate::value::with_scalar_type!(@arms $ty, $T, $scalar, $other;
            Bool bool, I8 i8, I16 i16, I32 i32, I64 i64, U8 u8, U16 u16, U32 u32, U64 u64,
            F32 f32, F64 f64, Complex64 $crate::value::Complex<f32>,
            Complex128 $crate::value::Complex<f64>, Object $crate::value::Object)
    };
    (@arms $ty:expr, $T:ident, $scalar:expr, $other:expr; $($variant:ident $rust:ty),*) => {
        match $ty {
            $($crate::value::Type::$variant => {
                type $T = $rust;
                $scalar
            })*
            $crate::value::Type::Decimal { .. } | $crate::value::Type::String => $other,
        }
    };
}

pub(crate) use sealed::Sealed as Packed;
pub(crate) use with_scalar_type;
