//! Which names a text needs as inputs.

use super::link::usage::{self, Aliases};
use super::lower::Lowerer;
use super::parse::program::Program;
use super::{form, link};
use crate::dialect::{Context, Environment, Notes};
use crate::error::Result;
use crate::names::Case;

pub(super) fn free_names<'s>(source: &'s str, environment: &Environment) -> Result<Vec<&'s str>> {
    form::read(source, environment, |program| of(source, program, environment))
}

pub(super) fn of<'s>(
    source: &'s str,
    mut program: Program,
    environment: &Environment,
) -> Result<Vec<&'s str>> {
    let links = link::link(&mut program, environment, source.len())?;
    let mut units = links.units.iter().map(|&id| &program.units[id]);
    let mut aliases = Aliases::default();
    if units.any(|unit| !unit.common.is_empty() || !unit.equivalences.is_empty()) {
        // Which names share storage depends on sizes, which are constant expressions.
        let mut cx = Context::new(source, environment, Case::Ignored, Notes::default())?;
        aliases = Lowerer::new(&mut cx, &program, &links).share_storage()?;
    }
    let usage = usage::trace(&program, &links, aliases, environment, source.len())?;
    let spelled = |read: &usage::Read| &source[program.symbols[read.symbol].span.range()];
    Ok(usage.inputs.iter().map(spelled).collect())
}
