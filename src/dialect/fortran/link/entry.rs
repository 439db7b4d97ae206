//! Which unit a text stands for.

use crate::dialect::Environment;
use crate::dialect::entry::{Procedure, choose_entry};
use crate::dialect::fortran::parse::program::{Class, FORMULA, Program, Role, Unit, UnitId};
use crate::error::Result;
use crate::names::Case;

/// The formula, if the text has one and the host names no entry. Otherwise a function or a subroutine.
pub fn root(program: &Program, environment: &Environment) -> Result<UnitId> {
    let Program { units, symbols, tree, .. } = program;
    let (formula, named) = (&units[FORMULA], environment.entry.as_deref());
    if named.is_none() && (formula.is_written || formula.fault.is_some() || units.len() == 1) {
        return Ok(FORMULA);
    }
    let mut procedures = Vec::from_iter(units.iter().map(|unit| procedure(program, unit)));
    for symbol in symbols {
        if let Class::Generic(specifics) = &symbol.class {
            let mentions = specifics.iter().filter_map(|&node| tree.name(node)).collect();
            let (name, span) = (symbol.name, symbol.span);
            procedures.push(Procedure { name, span, mentions, can_be_entry: false });
        }
    }
    choose_entry(&procedures, named, Case::Ignored).or_else(|undecided| {
        // The one function that nothing calls is meant, rather than the subroutines beside it.
        for (procedure, unit) in procedures.iter_mut().zip(units) {
            procedure.can_be_entry &= unit.role == Role::Function;
        }
        let is_called = |id: UnitId| {
            let callers =
                procedures.iter().zip(units).filter(|(_, it)| it.role == Role::Subroutine);
            let mut mentions = callers.flat_map(|(caller, _)| &caller.mentions);
            mentions.any(|name| Case::Ignored.is_same(name, units[id].name))
        };
        let only = choose_entry(&procedures, named, Case::Ignored).ok();
        only.filter(|&id| named.is_none() && !is_called(id)).ok_or(undecided)
    })
}

fn procedure<'s>(program: &Program<'s>, unit: &Unit<'s>) -> Procedure<'s> {
    let is_variable = |name: &str| {
        let symbol = unit.names.get(name).map(|&id| &program.symbols[id]);
        symbol.is_some_and(|symbol| !symbol.dims.is_empty() || symbol.class == Class::Dummy)
    };
    let mentions = unit.mentions.iter().copied().filter(|name| !is_variable(name)).collect();
    let is_internal = unit.host.is_some_and(|host| program.units[host].role != Role::Module);
    let gives_values = match unit.role {
        Role::Function => true,
        Role::Subroutine => !unit.dummies.is_empty() || !unit.common.is_empty(),
        _ => false,
    };
    Procedure {
        name: unit.name,
        span: unit.span,
        mentions,
        can_be_entry: gives_values && !is_internal,
    }
}
