//! Operations that are Rust functions, not machine instructions.

use std::hash::{Hash, Hasher};

use super::block::Shortcut;
use super::{Bits, Store, Ty, Word};
use crate::error::Result;

/// An operation that only the interpreter performs. Routines are `static`s, compared by address.
///
/// In a batch a routine can be handed the leftovers of a row that has already failed, so it must
/// give some answer or error for any words at all.
#[derive(Debug)]
pub(crate) struct Routine {
    /// Its name in the IR's text form.
    pub name: &'static str,
    /// What `explain` says has kept a part of the formula from running natively: "strings", say.
    pub topic: &'static str,
    /// The types of its arguments. The last may be repeated.
    pub params: &'static [Ty],
    pub result: Ty,
    pub effect: Effect,
    pub run: fn(&mut Call) -> Result<Word>,
    pub shortcut: Option<Shortcut>,
}

/// What the passes may do with a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    /// It can only fail by reaching a limit. It is folded, shared, and dropped if unused.
    Pure,
    /// It is folded and shared, but kept even if unused, since it may fail.
    Fallible,
    /// It reads or changes state, so every call is made, once and in order.
    Stateful,
}

impl Routine {
    pub const fn with_shortcut(self, shortcut: Shortcut) -> Routine {
        Routine { shortcut: Some(shortcut), ..self }
    }

    #[inline]
    pub fn call(&self, store: &mut Store, args: &[Word]) -> Result<Word> {
        let texts = args.iter().enumerate().filter(|&(index, _)| self.param(index) == Ty::Text);
        let bytes = texts.map(|(_, &text)| store.text(text).len() as u64).sum();
        store.spend(Routine::steps_for(bytes))?;
        (self.run)(&mut Call { store, args })
    }

    pub(super) fn param(&self, index: usize) -> Ty {
        self.params[index.min(self.params.len() - 1)]
    }

    /// What a call costs whose texts have so many bytes.
    pub(super) fn steps_for(bytes: u64) -> u64 {
        bytes / 64
    }
}

impl PartialEq for Routine {
    fn eq(&self, other: &Routine) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Routine {}

impl Hash for Routine {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self, state);
    }
}

/// The arguments of a routine, and the store that its texts live in.
pub(crate) struct Call<'a> {
    pub store: &'a mut Store,
    pub args: &'a [Word],
}

impl Call<'_> {
    pub fn arg<T: Bits>(&self, index: usize) -> T {
        T::from_word(self.args[index])
    }

    pub fn text(&self, index: usize) -> &[u8] {
        self.store.text(self.args[index])
    }

    /// An `I64` argument as a count or an offset. A negative one is 0.
    pub fn size(&self, index: usize) -> usize {
        usize::try_from(self.arg::<i64>(index).max(0)).unwrap_or(usize::MAX)
    }

    /// Makes the text that the routine returns.
    pub fn give(&mut self, text: impl AsRef<[u8]>) -> Result<Word> {
        self.store.add(text.as_ref())
    }
}

/// Whether two object references are the same.
pub(crate) static SAME_OBJECT: Routine = Routine {
    name: "object.same",
    topic: "object references",
    params: &[Ty::I64, Ty::I64],
    result: Ty::Bool,
    effect: Effect::Pure,
    run: |call| Ok((call.args[0] == call.args[1]).word()),
    shortcut: None,
};
