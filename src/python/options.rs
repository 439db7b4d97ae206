//! The keywords of a call.

use std::str::FromStr;

use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};
use smallvec::SmallVec;

use super::error::{refusal, unlocated};
use super::inputs::Object;
use crate::{Error, ErrorKind, OnError, Reduction};

#[derive(Default)]
pub(super) struct Options<'py> {
    pub out: Option<Object<'py>>,
    /// 0 is one for each core.
    pub threads: usize,
    pub on_error: OnError,
    pub reduce: Option<Reduce>,
    axis: Option<Object<'py>>,
    pub is_arrow: bool,
}

pub(super) struct Reduce {
    pub figures: SmallVec<[Reduction; 5]>,
    /// Whether they were given as a sequence, so that they come back as a dict.
    pub are_listed: bool,
}

pub(super) fn choice<T: FromStr<Err = Error>>(name: &str) -> PyResult<T> {
    name.parse().map_err(unlocated)
}

pub(super) fn whole_number(name: &str, value: &Object, least: u64, most: u64) -> PyResult<u64> {
    let number = match value.extract::<u64>() {
        Err(error) if error.is_instance_of::<pyo3::exceptions::PyTypeError>(value.py()) => {
            return Err(error);
        }
        number => number.ok().filter(|number| (least..=most).contains(number)),
    };
    number.ok_or_else(|| {
        refusal(ErrorKind::Input, format!("`{name}` must be from {least} to {most}, not {value}"))
    })
}

impl<'py> Options<'py> {
    /// In the order that `Program.run` takes them.
    pub const NAMES: [&'static str; 6] = ["out", "threads", "on_error", "reduce", "axis", "arrow"];

    /// Whether `name` is an option even where a variable has that name. Newer ones give way to it.
    pub fn is_reserved(name: &str) -> bool {
        Options::NAMES[..4].contains(&name)
    }

    /// Sets one of [`Options::NAMES`].
    pub fn set(&mut self, name: &str, value: Object<'py>) -> PyResult<()> {
        match name {
            "on_error" => {
                self.on_error = if value.extract::<&str>()? == "raise" {
                    OnError::Raise
                } else {
                    choice(value.extract()?)?
                }
            }
            _ if value.is_none() => {}
            "out" => self.out = Some(value),
            "threads" => self.threads = whole_number(name, &value, 1, isize::MAX as u64)? as usize,
            "reduce" => {
                let figure = |name: &Object| choice(name.extract()?);
                let are_listed = !value.is_instance_of::<PyString>();
                let figures = match are_listed {
                    true => {
                        value.try_iter()?.map(|name| figure(&name?)).collect::<PyResult<_>>()?
                    }
                    false => smallvec::smallvec![figure(&value)?],
                };
                self.reduce = Some(Reduce { figures, are_listed });
            }
            "axis" => self.axis = Some(value),
            _ => self.is_arrow = value.is_truthy()?,
        }
        Ok(())
    }

    pub fn check(&self) -> PyResult<()> {
        let conflict = match self {
            Options { reduce: Some(_), out: Some(_), .. } => "a reduction has no use for `out`",
            Options { reduce: Some(_), is_arrow: true, .. } => "a reduction has no use for `arrow`",
            Options { out: Some(_), is_arrow: true, .. } => "an Arrow result has no use for `out`",
            Options { reduce: None, axis: Some(_), .. } => "`axis` has no use without `reduce`",
            _ => return Ok(()),
        };
        Err(refusal(ErrorKind::Input, conflict))
    }

    pub fn has_axis(&self) -> bool {
        self.axis.is_some()
    }

    /// Each extent of `shape`, and whether that axis is reduced.
    pub fn axes(&self, shape: &[usize]) -> PyResult<SmallVec<[(usize, bool); 4]>> {
        let mut axes: SmallVec<_> =
            shape.iter().map(|&extent| (extent, self.axis.is_none())).collect();
        let numbers: Vec<i128> = match &self.axis {
            None => return Ok(axes),
            Some(axis) if axis.is_instance_of::<PyTuple>() => axis.extract()?,
            Some(axis) => vec![axis.extract()?],
        };
        for number in numbers {
            let place =
                usize::try_from(if number < 0 { number + shape.len() as i128 } else { number });
            let fault = match place.ok().and_then(|place| axes.get_mut(place)) {
                Some((_, is_reduced @ false)) => {
                    *is_reduced = true;
                    continue;
                }
                Some(_) => format!("the axis {number} is given twice"),
                None => format!("there is no axis {number} in {} dimensions", shape.len()),
            };
            return Err(refusal(ErrorKind::Input, fault));
        }
        Ok(axes)
    }
}
