//! Transformations of IR. Folding and sharing need none: the builder does them as it goes.

mod dead_code;

pub(crate) use dead_code::remove_dead_code;
