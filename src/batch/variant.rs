//! A formula as it is rewritten for the columns of a batch, and what is remembered of that.

use std::ops::Deref;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::plan::Plans;
use crate::ir::{Body, Op, Program, Ty};
use crate::passes::{self, Dependence};
use crate::row::Unit;

/// What batches have worked out about one body so far.
#[derive(Default)]
pub(crate) struct Cache {
    pub(super) plans: Plans,
    /// The newest last.
    rewritten: Mutex<Vec<(Rewrite, Arc<Rewritten>)>>,
    traits: OnceLock<Traits>,
}

/// What is quick to look up and slow to find out.
pub(super) struct Traits {
    /// For each parameter, whether it is an integer that is only ever converted to a double.
    pub is_read_as_double: Vec<bool>,
    pub counts_steps: bool,
    /// A guess at the time for one row, in picoseconds.
    pub cost: usize,
}

#[derive(PartialEq)]
pub(super) enum Rewrite {
    /// [`passes::expose_nulls`].
    ExposeNulls(Vec<bool>),
    /// The two halves of [`passes::split`].
    Repeated(Vec<Dependence>),
    Remainder(Vec<Dependence>),
}

pub(crate) struct Rewritten {
    /// It has parameters and results, but no inputs or outputs.
    unit: Unit,
    cache: Cache,
}

/// A formula, as batches see it.
#[derive(Clone, Copy)]
pub(crate) struct Batchable<'a> {
    pub unit: &'a Unit,
    pub cache: &'a Cache,
}

/// It stands for its unit.
pub(super) enum Variant<'a> {
    Original(Batchable<'a>),
    Rewritten(Arc<Rewritten>),
}

impl Deref for Variant<'_> {
    type Target = Unit;

    fn deref(&self) -> &Unit {
        match self {
            Variant::Original(formula) => formula.unit,
            Variant::Rewritten(rewritten) => &rewritten.unit,
        }
    }
}

impl<'a> Variant<'a> {
    pub fn cache(&self) -> &Cache {
        match self {
            Variant::Original(formula) => formula.cache,
            Variant::Rewritten(rewritten) => &rewritten.cache,
        }
    }

    pub fn traits(&self) -> &Traits {
        self.cache().traits.get_or_init(|| Traits::of(self))
    }

    pub fn rewrite(&self, rewrite: Rewrite) -> Variant<'a> {
        const MOST_KEPT: usize = 16;
        let kept = || self.cache().rewritten.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = kept().iter().find(|(own, _)| *own == rewrite) {
            return Variant::Rewritten(known.clone());
        }
        let body = &self.program.main;
        let main = match &rewrite {
            Rewrite::ExposeNulls(is_nullable) => passes::expose_nulls(body, is_nullable),
            Rewrite::Repeated(params) => passes::split(body, params).repeated,
            Rewrite::Remainder(params) => passes::split(body, params).remainder,
        };
        let program = Program { main, ..self.program.clone() };
        let unit = Unit::new(
            program,
            Vec::new(),
            Vec::new(),
            Vec::new(),
            Default::default(),
            self.is_native,
        );
        let rewritten = Arc::new(Rewritten { unit, cache: Cache::default() });
        let mut kept = kept();
        if kept.len() == MOST_KEPT {
            kept.remove(0);
        }
        kept.push((rewrite, rewritten.clone()));
        Variant::Rewritten(rewritten)
    }
}

impl Traits {
    fn of(unit: &Unit) -> Traits {
        let body = &unit.program.main;
        let cost = |op: Op| match op {
            Op::Call(_) | Op::Loop { steps: 1.. } => 10_000,
            op if op.is_check() => 0,
            op => op.cost() * if unit.is_native { 40 } else { 200 },
        };
        Traits {
            is_read_as_double: read_as_doubles(body),
            counts_steps: body.counts_steps(),
            cost: body.insts.iter().map(|inst| cost(inst.op)).sum(),
        }
    }
}

fn read_as_doubles(body: &Body) -> Vec<bool> {
    let mut is_candidate: Vec<bool> = body.param_types().iter().map(|&ty| ty == Ty::I64).collect();
    let keeps_digits =
        |op: Op, ty: Ty| !matches!((op, ty), (Op::Convert(_), Ty::F64) | (Op::IsNull, _));
    let exact_uses = body.insts.iter().filter(|inst| keeps_digits(inst.op, inst.ty));
    for value in exact_uses.flat_map(|inst| &inst.args).chain(&body.results) {
        is_candidate
            .get_mut(value.index())
            .into_iter()
            .for_each(|is_candidate| *is_candidate = false);
    }
    is_candidate
}
