//! First values, from `DATA` and from declarations. Every row starts with them afresh.

use super::lower::Lowerer;
use super::parse::grammar::{Counting, Form};
use super::parse::program::{Class, Data, FORMULA, SymbolId};
use super::symbols::Meaning;
use super::types::{Kind, Term};
use crate::dialect::Context;
use crate::error::{ErrorKind, Result};
use crate::ir::{Ty, Word};
use crate::syntax::{Node, NodeId};

/// The values of a `DATA` list that are left, the next one last, each with its count and its text.
type Values = Vec<(i64, Term, NodeId)>;

impl Lowerer<'_, '_> {
    /// This comes before any statement, so that constant arrays can become tables.
    pub fn initialize(&mut self) -> Result<()> {
        let mut symbols = self.links.symbols.clone();
        symbols.sort_unstable();
        for id in symbols {
            let symbol = self.symbol(id);
            match (&symbol.class, symbol.value) {
                (Class::Parameter, _) => _ = self.meaning(id, symbol.span)?,
                (Class::Variable, Some(value)) => self.first_value(id, value)?,
                (Class::Variable, None) if symbol.unit == FORMULA && symbol.is_declared => {
                    self.meaning(id, symbol.span)?;
                    self.slot(id)?;
                }
                _ => {}
            }
        }
        let units = self.links.units.iter().map(|&id| &self.program.units[id]);
        units.flat_map(|unit| &unit.data).try_for_each(|data| self.data(data))
    }

    fn first_value(&mut self, id: SymbolId, value: NodeId) -> Result<()> {
        let count = self.constant_count(id)?;
        let terms = self.constant_elements(value, Some(count))?;
        let mut values = terms.into_iter().rev().map(|term| (1, term, value)).collect();
        let meaning = self.meaning(id, self.symbol(id).span)?;
        self.fill(&meaning, &mut values, value)
    }

    fn data(&mut self, data: &Data) -> Result<()> {
        let mut values = Values::new();
        for &(repeats, value) in data.values.iter().rev() {
            let count = repeats.map_or(Ok(1), |repeats| self.constant_integer(repeats))?;
            values.extend(Some((count, self.constant(value)?, value)).filter(|_| count > 0));
        }
        data.targets.iter().try_for_each(|&target| self.data_target(target, &mut values))?;
        let extra = values.last().map(|(_, term, _)| term.span);
        extra.map_or(Ok(()), |span| {
            Err(ErrorKind::Syntax.at(span, "`DATA` has more values than variables"))
        })
    }

    fn data_target(&mut self, target: NodeId, values: &mut Values) -> Result<()> {
        if let Node::Form(Form::ImpliedLoop(items, counting)) = &self.tree[target] {
            return self.implied_loop(*counting, |lowerer| {
                items.iter().try_for_each(|&item| lowerer.data_target(item, values))
            });
        }
        if let Some((whole, ends)) = self.as_substring(target)? {
            let (place, term) =
                (self.place(whole)?, self.next_value(values, target, Kind::Character)?);
            return self.assign_substring(&place, ends, term, self.tree.span(target)).map(|_| ());
        }
        let meaning = match self.as_array(target)? {
            Some(view) => Meaning::Array(view),
            None => Meaning::Scalar(self.place(target)?),
        };
        self.fill(&meaning, values, target)
    }

    fn fill(&mut self, meaning: &Meaning, values: &mut Values, node: NodeId) -> Result<()> {
        let span = self.tree.span(node);
        let view = match meaning {
            Meaning::Array(view) => view,
            Meaning::Scalar(place) => {
                let term = self.next_value(values, node, place.slot().kind)?;
                return self.store(place, term).map(|_| ());
            }
            _ => return Err(ErrorKind::Type.at(span, "only a variable can be given a first value")),
        };
        for position in 0..self.known_count(view, span)? {
            let term = self.next_value(values, node, view.slot.kind)?;
            let is_zero = term.words().all(|word| self.cx.ir.known::<Word>(word) == Some(0));
            if !(is_zero && term.kind.is_numeric() && view.slot.kind.is_numeric()) {
                self.cx.spend(1, span)?;
                let position = self.cx.ir.int(Ty::I64, position);
                let place = view.nth(&mut self.cx.ir, position, span);
                self.store(&place, term)?;
            }
        }
        Ok(())
    }

    fn next_value(&mut self, values: &mut Values, target: NodeId, kind: Kind) -> Result<Term> {
        let (count, term, node) = values.pop().ok_or_else(|| {
            ErrorKind::Syntax.at(self.tree.span(target), "`DATA` has more variables than values")
        })?;
        values.extend((count > 1).then_some((count - 1, term, node)));
        self.with_bits_as(node, term, kind)
    }

    /// Runs `body` while compiling, once for each value of a counter whose bounds are constants.
    pub fn implied_loop(
        &mut self,
        Counting { counter, first, last, step }: Counting,
        mut body: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (first, last) = (self.constant_integer(first)?, self.constant_integer(last)?);
        let step = step.map_or(Ok(1), |step| self.constant_integer(step))?;
        let (id, span) = (self.named(counter), self.tree.span(counter));
        let trips =
            (i128::from(last) - i128::from(first) + i128::from(step)).checked_div(step.into());
        let trips =
            trips.ok_or_else(|| ErrorKind::Domain.at(span, "the step of the loop is zero"))?;
        let outer = self.calls.frame.bound.remove(&id);
        for trip in 0..trips {
            let value =
                self.cx.ir.int(Ty::I32, (i128::from(first) + trip * i128::from(step)) as i64);
            self.calls.frame.bound.insert(id, Term::constant(Kind::Integer, value, span));
            Context::descend(self, |lowerer| lowerer.cx, span, &mut body)?;
        }
        self.calls.frame.bound.remove(&id);
        self.calls.frame.bound.extend(outer.map(|outer| (id, outer)));
        Ok(())
    }
}
