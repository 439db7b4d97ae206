//! Functions that the host lends to its formulas.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::{Call, Store, Word};
use crate::error::{ErrorKind, Result};
use crate::value::{Object, Packed, Scalar, Type};

type Callback = dyn Fn(&mut Call) -> Result<Word> + Send + Sync;

/// A host function with its types erased.
#[derive(Clone)]
pub(crate) struct Host {
    pub name: Arc<str>,
    pub params: Vec<Type>,
    pub result: Type,
    callback: Arc<Callback>,
}

impl Host {
    pub fn new<Signature>(name: &str, function: impl HostFunction<Signature>) -> Host {
        function.erase(name)
    }

    /// Only the interpreter calls this, so a panic has no generated code to unwind through.
    pub fn call(&self, store: &mut Store, args: &[Word]) -> Result<Word> {
        let call = AssertUnwindSafe(|| (self.callback)(&mut Call { store, args }));
        catch_unwind(call).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            Err(ErrorKind::Host.error(format!("`{}` panicked: {cause}", self.name)))
        })
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{:?} -> {:?}", self.name, self.params, self.result)
    }
}

/// What a host function can take or give: `bool`, an integer, a float, an [`Object`] or a `String`.
pub trait HostValue: sealed::Value {}

/// A closure that formulas can call. It takes up to eight [`HostValue`]s, and gives another, or a
/// `Result` of one whose error can be displayed.
pub trait HostFunction<Signature>: sealed::Function<Signature> {}

impl<T: sealed::Value> HostValue for T {}
impl<Signature, F: sealed::Function<Signature>> HostFunction<Signature> for F {}

#[allow(private_interfaces, reason = "no code outside the crate can name these traits")]
mod sealed {
    use super::*;

    pub trait Value: Sized {
        const TYPE: Type;
        fn read(store: &Store, word: Word) -> Self;
        fn write(self, store: &mut Store) -> Result<Word>;
    }

    pub trait Answer {
        type Value: Value;
        fn into_result(self) -> Result<Self::Value, String>;
    }

    pub trait Function<Signature> {
        fn erase(self, name: &str) -> Host;
    }

    macro_rules! scalar_values {
        ($($rust:ty)*) => {$(
            impl Value for $rust {
                const TYPE: Type = <$rust as Scalar>::TYPE;

                fn read(_: &Store, word: Word) -> Self {
                    Self::from_words([word, 0])
                }

                fn write(self, _: &mut Store) -> Result<Word> {
                    Ok(self.to_words()[0])
                }
            }
        )*};
    }

    scalar_values!(bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 Object);

    impl Value for String {
        const TYPE: Type = Type::String;

        fn read(store: &Store, word: Word) -> String {
            store.string(word)
        }

        fn write(self, store: &mut Store) -> Result<Word> {
            store.add(self.as_bytes())
        }
    }

    impl<T: Value> Answer for T {
        type Value = T;

        fn into_result(self) -> Result<T, String> {
            Ok(self)
        }
    }

    impl<T: Value, E: fmt::Display> Answer for Result<T, E> {
        type Value = T;

        fn into_result(self) -> Result<T, String> {
            self.map_err(|error| error.to_string())
        }
    }

    macro_rules! functions {
        ($(($($A:ident $index:tt)*))*) => {$(
            impl<F, R: Answer, $($A: Value),*> Function<fn($($A),*) -> R> for F
            where
                F: Fn($($A),*) -> R + Send + Sync + 'static,
            {
                fn erase(self, name: &str) -> Host {
                    let name: Arc<str> = name.into();
                    let label = name.clone();
                    let callback = Arc::new(move |call: &mut Call| {
                        let answer = self($($A::read(call.store, call.args[$index])),*);
                        let failed = |why| ErrorKind::Host.error(format!("`{label}` failed: {why}"));
                        answer.into_result().map_err(failed)?.write(call.store)
                    });
                    Host { name, params: vec![$($A::TYPE),*], result: R::Value::TYPE, callback }
                }
            }
        )*};
    }

    functions! {
        ()
        (A0 0)
        (A0 0 A1 1)
        (A0 0 A1 1 A2 2)
        (A0 0 A1 1 A2 2 A3 3)
        (A0 0 A1 1 A2 2 A3 3 A4 4)
        (A0 0 A1 1 A2 2 A3 3 A4 4 A5 5)
        (A0 0 A1 1 A2 2 A3 3 A4 4 A5 5 A6 6)
        (A0 0 A1 1 A2 2 A3 3 A4 4 A5 5 A6 6 A7 7)
    }
}
