//! Searches for a name: in its unit, in the modules that the unit uses, and in the units around it.

use std::collections::HashSet;

use super::{Callee, Linker};
use crate::dialect::fortran::library;
use crate::dialect::fortran::parse::program::{
    Class, FORMULA, Program, Role, Symbol, SymbolId, UnitId,
};
use crate::dialect::fortran::parse::type_names::TypeName;
use crate::dialect::fortran::parse::unsupported;
use crate::dialect::fortran::types::Kind;
use crate::error::{ErrorKind, Result, Span};
use crate::names::Case;

/// The standard modules, and their constants. Their functions count as intrinsics.
#[rustfmt::skip]
const STANDARD_MODULES: &[(&str, &[(&str, i32)])] = &[
    ("iso_fortran_env", &[
        ("int8", 1), ("int16", 2), ("int32", 4), ("int64", 8),
        ("real32", 4), ("real64", 8), ("real128", 16),
        ("error_unit", 0), ("input_unit", 5), ("output_unit", 6),
    ]),
    ("iso_c_binding", &[
        ("c_bool", 1), ("c_int", 4), ("c_long", 8), ("c_long_long", 8), ("c_size_t", 8),
        ("c_int32_t", 4), ("c_int64_t", 8), ("c_float", 4), ("c_double", 8),
        ("c_float_complex", 4), ("c_double_complex", 8),
    ]),
    ("ieee_arithmetic", &[]),
];

/// The type that a name has from its first letter. A letter of another script counts as `X`.
pub fn implicit_type(program: &Program, symbol: &Symbol) -> Option<TypeName> {
    let first = symbol.name.as_bytes()[0];
    let letter = if first.is_ascii() { first.to_ascii_lowercase() } else { b'x' };
    let units = std::iter::successors(Some(symbol.unit), |&id| program.units[id].host);
    let mut rules = units.flat_map(|id| program.units[id].implicit.iter().rev());
    let kind = if (b'i'..=b'n').contains(&letter) { Kind::Integer } else { Kind::Real };
    let rule = rules.find(|(_, letters)| letters.contains(&letter));
    rule.map_or(Some(TypeName { kind, size: None }), |&(ty, _)| ty)
}

impl<'s> Linker<'_, 's> {
    /// The symbol that `name` is in `unit`. An unknown name becomes one of the unit's variables.
    pub(super) fn symbol(&mut self, unit: UnitId, name: &'s str, span: Span) -> Result<SymbolId> {
        let (mut scope, mut found) = (Some(unit), None);
        while let (Some(id), None) = (scope, found) {
            (scope, found) = (self.program.units[id].host, self.search(id, name, span)?);
        }
        let id = found.map_or_else(|| self.add(unit, name, span, Class::Variable), Ok)?;
        self.need(id).map(|()| id)
    }

    pub(super) fn need(&mut self, id: SymbolId) -> Result<()> {
        if self.needed.insert(id) {
            self.links.symbols.push(id);
            self.unspecified.push_back(id);
        }
        self.program.symbols[id].fault.clone().map_or(Ok(()), Err)
    }

    fn add(&mut self, unit: UnitId, name: &'s str, span: Span, class: Class) -> Result<SymbolId> {
        let Program { units, symbols, .. } = &mut *self.program;
        units[unit].names.declare(name, span, symbols.len())?;
        symbols.push(Symbol { name, span, unit, class, ..Symbol::default() });
        Ok(symbols.len() - 1)
    }

    /// Looks in one unit and its modules.
    fn search(&mut self, unit: UnitId, name: &'s str, span: Span) -> Result<Option<SymbolId>> {
        let (mut pending, mut seen, mut missing) = (vec![(unit, name)], HashSet::new(), None);
        while let Some((id, wanted)) = pending.pop() {
            if let Some(&found) = self.program.units[id].names.get(wanted) {
                return Ok(Some(found));
            }
            for index in 0..self.program.units[id].uses.len() {
                let used = &self.program.units[id].uses[index];
                self.budget.spend(1 + used.listed.len(), span)?;
                let is_wanted = |name| Case::Ignored.is_same(name, wanted);
                let original = match used.listed.iter().find(|(local, _)| is_wanted(local)) {
                    Some(&(_, original)) => original,
                    None if used.is_only || used.listed.iter().any(|it| is_wanted(it.1)) => {
                        continue;
                    }
                    None => wanted,
                };
                let (place, key) = (used.module, Case::Ignored.key(original));
                let module = self.program.tree.text(place);
                let module_key = Case::Ignored.key(module).into_owned();
                let standard = STANDARD_MODULES.iter().find(|(known, _)| *known == module_key);
                if let Some(&[module, ..]) =
                    self.globals.get(&(module_key, true)).map(Vec::as_slice)
                {
                    self.reach(module)?;
                    let access = &self.program.units[module].is_public;
                    let is_public = access.get(&*key).or(access.get("")).is_none_or(|&shown| shown);
                    if is_public && seen.insert((module, key)) {
                        pending.push((module, original));
                    }
                } else if let Some((_, constants)) = standard {
                    if let Some(&(_, value)) = constants.iter().find(|(known, _)| *known == key) {
                        return self.add(id, wanted, span, Class::Standard(value)).map(Some);
                    }
                } else {
                    let message =
                        format!("the text has no module `{module}`, which `{name}` may come from");
                    missing = Some(ErrorKind::UnknownName.at(place, message));
                }
            }
        }
        missing.filter(|_| library::find(name).is_none()).map_or(Ok(None), Err)
    }

    pub(super) fn is_array(&self, id: SymbolId) -> bool {
        !self.program.symbols[id].dims.is_empty() || self.is_host_array(id)
    }

    pub(super) fn is_host_array(&self, id: SymbolId) -> bool {
        let symbol = &self.program.symbols[id];
        symbol.unit == FORMULA
            && symbol.class == Class::Variable
            && self.host_arrays.contains(&*Case::Ignored.key(symbol.name))
    }

    /// What a call of the symbol runs. `arguments` counts those of a function, and is none for `CALL`.
    pub(super) fn callee(
        &mut self,
        id: SymbolId,
        arguments: Option<usize>,
        span: Span,
    ) -> Result<Callee> {
        let Symbol { name, unit, ref class, .. } = self.program.symbols[id];
        let key = Case::Ignored.key(name).into_owned();
        let is_external = *class == Class::External;
        let intrinsic = library::find(name).filter(|it| !is_external || !it.is_built_in());
        let defined = match class {
            Class::Contained(procedure) => Some(*procedure),
            Class::Generic(_) => return Ok(Callee::Generic),
            Class::StatementFunction(_) => return Ok(Callee::StatementFunction),
            Class::Dummy => return Ok(Callee::Dummy),
            Class::Intrinsic => None,
            // As in gfortran, a unit's call means the intrinsic unless it says `EXTERNAL`.
            _ if unit != FORMULA
                && intrinsic
                    .zip(arguments)
                    .is_some_and(|(it, count)| it.is_built_in() && it.arity().contains(&count)) =>
            {
                None
            }
            _ => self.global(&key, unit == FORMULA)?,
        };
        if let Some(procedure) = defined {
            return self.reach(procedure).map(|()| Callee::Unit(procedure));
        }
        match intrinsic {
            _ if self.host_functions.contains(&key) => Ok(Callee::Host),
            Some(intrinsic) => Ok(Callee::Intrinsic(intrinsic)),
            None if !is_external && unit != FORMULA && library::is_missing(name) => {
                Err(unsupported(format_args!("the intrinsic `{name}`"), span))
            }
            None => Ok(Callee::Undefined),
        }
    }

    /// The external procedure with this key. A formula can call those of modules too.
    fn global(&self, key: &str, sees_modules: bool) -> Result<Option<UnitId>> {
        let units = &self.program.units;
        let named = self.globals.get(&(key.to_owned(), false)).into_iter().flatten().copied();
        let mut visible = named.filter(|&id| {
            matches!(units[id].role, Role::Function | Role::Subroutine)
                && units[id]
                    .host
                    .is_none_or(|host| sees_modules && units[host].role == Role::Module)
        });
        match (visible.next(), visible.next().map(|second| &units[second])) {
            (_, Some(second)) => {
                Err(ErrorKind::Syntax
                    .at(second.span, format!("`{}` is defined twice", second.name)))
            }
            (first, None) => Ok(first),
        }
    }
}
