//! What a language remarks about a formula while it lowers it: warnings, and how it read the text.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Display;
use std::ops::Range;

use crate::error::{Span, Warning};

/// No reader wants more warnings than this.
const MOST_WARNINGS: usize = 100;

#[derive(Default)]
pub(crate) struct Notes {
    pub warnings: Vec<Warning>,
    warned: HashSet<Span>,
    silenced: Option<Span>,
    /// In order, the stretches of the text that get no readings.
    passed_over: Vec<Span>,
    /// By start and end. Only `explain` has them recorded.
    readings: Option<BTreeMap<(usize, usize), Reading>>,
}

/// How one stretch of the text was read.
#[derive(Default)]
struct Reading {
    is_group: bool,
    ty: Option<String>,
    conversions: Vec<String>,
}

impl Notes {
    /// Notes that also record what [`Notes::grouping`] shows.
    pub fn detailed() -> Notes {
        Notes { readings: Some(BTreeMap::new()), ..Notes::default() }
    }

    /// Warns once about `span`, however often it is lowered.
    pub fn warn(&mut self, span: Span, message: impl Display, hint: impl Display) {
        let is_silenced = self.silenced.is_some_and(|silenced| silenced.to(span) == silenced);
        if self.warnings.len() < MOST_WARNINGS && !is_silenced && self.warned.insert(span) {
            self.warnings.push(Warning {
                span,
                message: message.to_string(),
                hint: hint.to_string(),
            });
        }
    }

    /// Gives no more warnings about any part of `span`.
    pub fn silence(&mut self, span: Span) {
        self.silenced = Some(span);
    }

    /// Records no reading that starts in a macro or its arguments, which are not read as they stand.
    pub fn pass_over(&mut self, macros: &[Span]) {
        self.passed_over = macros.to_vec();
    }

    /// Records the type of a name, a literal or a call.
    pub fn typed(&mut self, span: Span, ty: impl Display) {
        if let Some(reading) = self.reading(span) {
            reading.ty.get_or_insert_with(|| ty.to_string());
        }
    }

    /// Records that `span` is an operator with its operands, and the type that they give.
    pub fn grouped(&mut self, span: Span, ty: impl Display) {
        self.typed(span, ty);
        if let Some(reading) = self.reading(span) {
            reading.is_group = true;
        }
    }

    /// Records that the value of `span` is converted, though the text does not say so.
    pub fn converted(&mut self, span: Span, ty: impl Display) {
        if let Some(Reading { conversions, .. }) = self.reading(span) {
            let ty = ty.to_string();
            conversions.extend((!conversions.contains(&ty)).then_some(ty));
        }
    }

    fn reading(&mut self, span: Span) -> Option<&mut Reading> {
        let (readings, Range { start, end }) = (self.readings.as_mut()?, span.range());
        let next = self.passed_over.partition_point(|passed| passed.range().end <= start);
        let is_read = self.passed_over.get(next).is_none_or(|passed| start < passed.range().start);
        is_read.then(|| readings.entry((start, end)).or_default())
    }

    /// The source with every operation in parentheses, and perhaps with `:Type` and `->Type` after
    /// each value and conversion.
    pub fn grouping(&self, source: &str, with_types: bool) -> String {
        // At one offset, closers go before openers, and an inner closer before an outer one.
        let mut insertions: Vec<((usize, bool, usize), String)> = Vec::new();
        for (&(start, mut end), reading) in self.readings.iter().flatten() {
            let mut closer = String::new();
            match closing_parenthesis(source, start, end) {
                Some(after) if reading.is_group => end = after,
                None if reading.is_group => {
                    insertions.push(((start, true, 0), "(".into()));
                    closer.push(')');
                }
                _ => {}
            }
            if with_types {
                closer.extend(reading.ty.iter().map(|ty| format!(":{ty}")));
                closer.extend(reading.conversions.iter().map(|ty| format!("->{ty}")));
            }
            insertions.push(((end, false, source.len() - start), closer));
        }
        insertions.sort_by_key(|&(order, _)| order);

        let mut text = String::new();
        let mut copied = 0;
        for ((offset, ..), insertion) in insertions {
            text.extend([&source[copied..offset], &insertion]);
            copied = offset;
        }
        text + &source[copied..]
    }
}

/// Where the parentheses end that enclose just `start..end`, if it has any that are not a call's.
fn closing_parenthesis(source: &str, start: usize, end: usize) -> Option<usize> {
    let before = source[..start].trim_end().strip_suffix('(')?;
    let after = source[end..].trim_start().strip_prefix(')')?;
    let is_call = before.ends_with(|last: char| last.is_alphanumeric() || last == '_');
    (!is_call).then_some(source.len() - after.len())
}
