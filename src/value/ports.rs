//! The inputs and outputs of a formula.

use std::ops::RangeInclusive;

use super::Type;

/// A named, typed input of a formula.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Input {
    pub(crate) name: String,
    pub(crate) ty: Type,
    pub(crate) dims: Vec<RangeInclusive<i64>>,
}

impl Input {
    /// Its name, as the host spelled it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its type, or that of its elements.
    pub fn ty(&self) -> Type {
        self.ty
    }

    /// The indices of each dimension of an array. A scalar has none.
    pub fn dims(&self) -> &[RangeInclusive<i64>] {
        &self.dims
    }

    /// How many elements it has, or `usize::MAX` if that is too many to count.
    pub(crate) fn len(&self) -> usize {
        let extent = |dim: &RangeInclusive<i64>| {
            let extent = i128::from(*dim.end()) - i128::from(*dim.start()) + 1;
            usize::try_from(extent.max(0)).unwrap_or(usize::MAX)
        };
        self.dims.iter().map(extent).fold(1, usize::saturating_mul)
    }
}

/// A result of a formula.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output {
    pub(crate) name: Option<String>,
    pub(crate) ty: Type,
}

impl Output {
    /// The variable that it is the final value of, or `None` for the value of the last line.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// Its type, as the language has worked it out.
    pub fn ty(&self) -> Type {
        self.ty
    }
}
