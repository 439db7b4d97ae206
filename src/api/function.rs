//! Formulas as typed functions, for calling in a hot loop.

use std::fmt;
use std::marker::PhantomData;
use std::mem::transmute;

use super::Formula;
use crate::error::{ErrorKind, Result};
use crate::ir::{Ty, Word};
use crate::jit::{ALARM_WORD, Code};
use crate::row::register_kernel;
use crate::value::{Packed, Scalar, Type};

/// A formula whose types have been checked once, so that a call looks up no name and allocates nothing.
///
/// ```
/// use exprlift::{Compiler, Type};
///
/// let compiler = Compiler::default().input("x", Type::F64).input("y", Type::F64);
/// let length = compiler.compile("Math.Sqrt(x ^ 2 + y ^ 2)")?.function::<(f64, f64), f64>()?;
/// assert_eq!(length.call((3.0, 4.0))?, 5.0);
/// # Ok::<(), exprlift::Error>(())
/// ```
pub struct Function<A, R> {
    formula: Formula,
    /// A kernel that takes the arguments in registers, which the formula owns. For a formula that has
    /// none, a function that always raises the alarm.
    entry: *const u8,
    signature: PhantomData<fn(A) -> R>,
}

// SAFETY: The entry is code, which never changes.
unsafe impl<A, R> Send for Function<A, R> {}
// SAFETY: As above.
unsafe impl<A, R> Sync for Function<A, R> {}

impl Formula {
    /// The formula as a function from its inputs, in order, to its first output.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Type`] unless `A` and `R` are exactly the formula's types.
    pub fn function<A: Arguments, R: Scalar>(&self) -> Result<Function<A, R>> {
        let unit = &self.0.unit;
        let inputs = unit.inputs.iter().map(|input| input.dims.is_empty().then_some(input.ty));
        if !inputs.clone().eq(A::types().into_iter().map(Some)) || unit.outputs[0].ty != R::TYPE {
            let name = |ty: Option<Type>| ty.map_or("array".into(), |ty| ty.to_string());
            let show = |inputs: Vec<String>, result| format!("({}) -> {result}", inputs.join(", "));
            let actual = show(inputs.map(name).collect(), unit.outputs[0].ty);
            let wanted = show(A::types().iter().map(Type::to_string).collect(), R::TYPE);
            return Err(ErrorKind::Type.error(format!("the formula is {actual}, not {wanted}")));
        }
        let fits_registers =
            A::FITS_REGISTERS && unit.is_native && unit.program.main.params == unit.inputs.len();
        let tables = unit.program.tables.as_ptr().expose_provenance();
        let compile = || Code::new(&[register_kernel(&unit.program.main, tables)?]);
        let code =
            fits_registers.then(|| self.0.in_registers.get_or_init(compile).as_ref()).flatten();
        let entry = code.map_or(A::always_alarmed::<R>(), |code| code.entry(0));
        Ok(Function { formula: self.clone(), entry, signature: PhantomData })
    }
}

impl<A: Arguments, R: Scalar> Function<A, R> {
    /// Evaluates one row.
    ///
    /// # Errors
    ///
    /// If the formula fails for these arguments.
    #[inline]
    pub fn call(&self, arguments: A) -> Result<R> {
        // SAFETY: The entry takes `A` and gives `R` in registers, and the formula keeps it alive.
        let result = unsafe { arguments.call::<R>(self.entry) };
        let may_be_alarm = result.to_words() == alarm::<R>().to_words();
        if may_be_alarm { self.call_in_frame(arguments) } else { Ok(R::from_register(result)) }
    }

    #[cold]
    #[inline(never)]
    fn call_in_frame(&self, arguments: A) -> Result<R> {
        let unit = &self.formula.0.unit;
        unit.with_machine(|machine| {
            let mut params = machine.frame.iter_mut();
            arguments.each(|ty, words| {
                words[..Ty::of(ty).1]
                    .iter()
                    .zip(&mut params)
                    .for_each(|(&word, param)| *param = word)
            });
            match self.formula.0.in_registers.get() {
                Some(Some(_)) => unit.interpret(machine, &unit.program.tables),
                _ => unit.run(machine, &unit.program.tables),
            }?;
            Ok(R::from_words(unit.results(machine).next().unwrap_or_default()))
        })
    }
}

/// What an entry gives in place of an `R` when its alarm goes off.
#[inline(always)]
fn alarm<R: Scalar>() -> R::Register {
    Packed::from_words([ALARM_WORD, 0])
}

impl<A, R> Clone for Function<A, R> {
    fn clone(&self) -> Self {
        Function { formula: self.formula.clone(), ..*self }
    }
}

impl<A, R> fmt::Debug for Function<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Function").field(&self.formula).finish()
    }
}

/// The arguments of a [`Function`]: one [`Scalar`], a tuple of up to twelve, or an array of any length.
pub trait Arguments: sealed::Arguments {}

impl<A: sealed::Arguments> Arguments for A {}

mod sealed {
    use super::*;

    pub trait Arguments: Copy {
        const FITS_REGISTERS: bool = true;

        fn types() -> Vec<Type>;

        fn each(self, take: impl FnMut(Type, [Word; 2]));

        /// An entry for these types that does nothing else.
        fn always_alarmed<R: Scalar>() -> *const u8 {
            std::ptr::null()
        }

        /// # Safety
        ///
        /// `entry` must be a function that takes these types in registers.
        unsafe fn call<R: Scalar>(self, _entry: *const u8) -> R::Register {
            alarm::<R>()
        }
    }

    macro_rules! arguments {
        ($($Self:ty: $pattern:pat => $($A:ident $a:ident)*;)*) => {$(
            impl<$($A: Scalar),*> Arguments for $Self {
                fn types() -> Vec<Type> {
                    vec![$($A::TYPE),*]
                }

                #[allow(unused_mut, unused_variables, reason = "there may be no arguments")]
                fn each(self, mut take: impl FnMut(Type, [Word; 2])) {
                    let $pattern = self;
                    $(take($A::TYPE, $a.to_words());)*
                }

                fn always_alarmed<R: Scalar>() -> *const u8 {
                    extern "C" fn entry<R: Scalar, $($A: Scalar),*>($(_: $A::Register),*) -> R::Register {
                        alarm::<R>()
                    }
                    entry::<R, $($A),*> as *const u8
                }

                #[inline(always)]
                unsafe fn call<R: Scalar>(self, entry: *const u8) -> R::Register {
                    type Entry<R, $($A),*> = unsafe extern "C" fn($($A),*) -> R;
                    let $pattern = self;
                    // SAFETY: This is the signature that the caller vouches for.
                    unsafe {
                        let entry = transmute::<*const u8, Entry<R::Register, $($A::Register),*>>(entry);
                        entry($($a.to_register()),*)
                    }
                }
            }
        )*};
    }

    /// Implements the tuple of these, and every shorter one.
    macro_rules! tuples {
        () => { arguments!((): () =>;); };
        ($First:ident $first:ident $($A:ident $a:ident)*) => {
            arguments!(($First, $($A,)*): ($first, $($a,)*) => $First $first $($A $a)*;);
            tuples!($($A $a)*);
        };
    }

    arguments!(A: a => A a;);
    tuples!(A a B b C c D d E e F f G g H h I i J j K k L l);

    impl<A: Scalar, const N: usize> Arguments for [A; N] {
        const FITS_REGISTERS: bool = false;

        fn types() -> Vec<Type> {
            vec![A::TYPE; N]
        }

        fn each(self, mut take: impl FnMut(Type, [Word; 2])) {
            self.into_iter().for_each(|scalar| take(A::TYPE, scalar.to_words()));
        }
    }
}
