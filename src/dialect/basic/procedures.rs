//! What calls need in both languages: bodies for recursion, overloads, and the entry's arguments.

use std::collections::HashMap;

use crate::builder::Builder;
use crate::dialect::Context;
use crate::dialect::context::Binding;
use crate::error::{ErrorKind, Result, Span};

/// The procedures that have a body of their own in the IR. A call is inlined, so that it is as
/// native as the procedure and `ByRef` needs no address, until the procedure is found to recurse.
#[derive(Default)]
pub(crate) struct Bodies {
    numbers: HashMap<usize, u32>,
    unbuilt: Vec<(usize, u32)>,
    /// Whether such a body is being built. It can reach global variables only in memory.
    pub is_inside: bool,
}

impl Bodies {
    pub fn has(&self, procedure: usize) -> bool {
        self.numbers.contains_key(&procedure)
    }

    /// The number in the IR of a procedure's body, which will be built.
    pub fn number(&mut self, ir: &mut Builder, procedure: usize) -> u32 {
        *self.numbers.entry(procedure).or_insert_with(|| {
            let number = ir.declare_function();
            self.unbuilt.push((procedure, number));
            number
        })
    }

    /// A procedure whose body has yet to be built, with its number.
    pub fn next_unbuilt(&mut self) -> Option<(usize, u32)> {
        self.unbuilt.pop()
    }
}

/// The one of several procedures of a name that the arguments fit best. Each comes with how far they
/// are from its parameters, unless they do not fit at all.
pub(crate) fn choose_overload(
    name: &str,
    distances: impl Iterator<Item = (usize, Option<u32>)>,
    span: Span,
) -> Result<usize> {
    let mut fitting: Vec<(u32, usize)> =
        distances.filter_map(|(procedure, distance)| Some((distance?, procedure))).collect();
    fitting.sort_unstable();
    let fault = match fitting[..] {
        [] => "none",
        [(best, _), (second, _), ..] if best == second => "more than one",
        [(_, procedure), ..] => return Ok(procedure),
    };
    Err(ErrorKind::Type
        .at(span, format!("the arguments fit {fault} of the definitions of `{name}`")))
}

/// What the host gives for a parameter of the entry, if anything. It must unless there is a default.
pub(crate) fn entry_argument<'a>(
    cx: &mut Context<'a>,
    parameter: Span,
    has_default: bool,
) -> Result<Option<Binding<'a>>> {
    let name = &cx.source[parameter.range()];
    match cx.lookup(name).filter(|binding| !matches!(binding, Binding::Function(_))) {
        None if !has_default => Err(cx.unknown_name(name, []).or_at(parameter)),
        binding => Ok(binding),
    }
}
