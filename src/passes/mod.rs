//! Transformations of IR. Folding and sharing need none: the builder does them as it goes.

mod dead_code;
mod derivative;
mod finiteness;
mod flatten;
mod fragment;
mod hoist;
mod nulls;
mod screen;
mod split;

pub(crate) use dead_code::remove_dead_code;
pub(crate) use derivative::differentiate;
pub(crate) use flatten::flatten_regions;
pub(crate) use fragment::Fragment;
pub(crate) use hoist::hoist_invariants;
pub(crate) use nulls::expose_nulls;
pub(crate) use screen::{Screening, screen};
pub(crate) use split::{Dependence, split};
