//! Transformations of IR. Folding and sharing need none: the builder does them as it goes.

mod dead_code;
mod finiteness;
mod fragment;
mod screen;

pub(crate) use dead_code::remove_dead_code;
pub(crate) use fragment::Fragment;
pub(crate) use screen::{Screening, screen};
