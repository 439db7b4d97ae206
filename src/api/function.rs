//! Formulas as typed functions, for calling in a hot loop.

use std::fmt;
use std::marker::PhantomData;
use std::mem::{MaybeUninit, transmute};
use std::ptr::NonNull;

use super::Formula;
use crate::error::{ErrorKind, Result};
use crate::interp::Machine;
use crate::ir::{Ty, Word};
use crate::jit::{Code, Reply, kernel_fn};
use crate::row::{Unit, register_kernel};
use crate::value::{Scalar, Type};

/// The length of the longest tuple of arguments.
const MOST_IN_REGISTERS: usize = 12;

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
    /// A kernel that takes the arguments in registers, which the formula owns.
    entry: Option<NonNull<u8>>,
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
        let fits_registers = A::LEN <= MOST_IN_REGISTERS
            && unit.is_native
            && unit.program.main.params == unit.inputs.len();
        let tables = unit.program.tables.as_ptr().expose_provenance();
        let compile = || Code::new(&[register_kernel(&unit.program, tables)?]);
        let code =
            fits_registers.then(|| self.0.in_registers.get_or_init(compile).as_ref()).flatten();
        let entry = code.and_then(|code| NonNull::new(code.entry(0).cast_mut()));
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
        let Some(entry) = self.entry else { return self.call_in_frame(arguments) };
        let mut saved = [MaybeUninit::uninit(); MOST_IN_REGISTERS];
        // SAFETY: The entry takes `A` and gives `R` in registers, and the formula keeps it alive.
        match unsafe { arguments.call::<R>(entry, saved.as_mut_ptr().cast()) } {
            Some(result) => Ok(result),
            // SAFETY: After an alarm the kernel has saved a word for each input.
            None => self.interpret(unsafe { saved[..A::LEN].assume_init_ref() }),
        }
    }

    #[inline(never)]
    fn call_in_frame(&self, arguments: A) -> Result<R> {
        self.on_machine(Unit::run, |frame| {
            let mut params = frame.iter_mut();
            arguments.each(|ty, words| {
                words[..Ty::of(ty).1]
                    .iter()
                    .zip(&mut params)
                    .for_each(|(&word, param)| *param = word)
            });
        })
    }

    #[cold]
    #[inline(never)]
    fn interpret(&self, params: &[Word]) -> Result<R> {
        self.on_machine(Unit::interpret, |frame| frame[..params.len()].copy_from_slice(params))
    }

    fn on_machine(
        &self,
        run: impl Fn(&Unit, &mut Machine, &[Word]) -> Result<()>,
        fill: impl FnOnce(&mut [Word]),
    ) -> Result<R> {
        let unit = &self.formula.0.unit;
        unit.with_machine(|machine| {
            fill(&mut machine.frame);
            run(unit, machine, &unit.program.tables)?;
            Ok(R::from_words(unit.results(machine).next().unwrap_or_default()))
        })
    }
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
        const LEN: usize;

        fn types() -> Vec<Type>;

        fn each(self, take: impl FnMut(Type, [Word; 2]));

        /// The result, or `None` after an alarm.
        ///
        /// # Safety
        ///
        /// `entry` must be a kernel that takes these types in registers, and `saved` must have room for them.
        unsafe fn call<R: Scalar>(self, entry: NonNull<u8>, saved: *mut Word) -> Option<R>;
    }

    macro_rules! arguments {
        ($($Self:ty: $pattern:pat => $($A:ident $a:ident)*;)*) => {$(
            impl<$($A: Scalar),*> Arguments for $Self {
                const LEN: usize = <[Type]>::len(&[$($A::TYPE),*]);

                fn types() -> Vec<Type> {
                    vec![$($A::TYPE),*]
                }

                #[allow(unused_mut, unused_variables, reason = "there may be no arguments")]
                fn each(self, mut take: impl FnMut(Type, [Word; 2])) {
                    let $pattern = self;
                    $(take($A::TYPE, $a.to_words());)*
                }

                #[inline(always)]
                unsafe fn call<R: Scalar>(self, entry: NonNull<u8>, saved: *mut Word) -> Option<R> {
                    type Entry<R, $($A),*> = kernel_fn!((*mut Word, $($A),*) -> Reply<R>);
                    let $pattern = self;
                    // SAFETY: This is the signature that the caller vouches for.
                    let reply = unsafe {
                        let entry = transmute::<NonNull<u8>, Entry<R::Register, $($A::Register),*>>(entry);
                        entry(saved, $($a.to_register()),*)
                    };
                    (reply.alarm == 0).then(|| R::from_register(reply.value))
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
        const LEN: usize = N;

        fn types() -> Vec<Type> {
            vec![A::TYPE; N]
        }

        fn each(self, mut take: impl FnMut(Type, [Word; 2])) {
            self.into_iter().for_each(|scalar| take(A::TYPE, scalar.to_words()));
        }

        #[inline(always)]
        unsafe fn call<R: Scalar>(self, entry: NonNull<u8>, saved: *mut Word) -> Option<R> {
            macro_rules! as_tuple {
                () => { unreachable!("only what fits the registers has an entry") };
                ($first:ident $($a:ident)*) => {
                    if let [$($a),*] = self[..] {
                        // SAFETY: The kernel takes the same types in the same order.
                        unsafe { ($($a,)*).call(entry, saved) }
                    } else {
                        as_tuple!($($a)*)
                    }
                };
            }
            as_tuple!(m a b c d e f g h i j k l)
        }
    }
}
