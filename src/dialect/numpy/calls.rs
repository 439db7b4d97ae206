//! Calls: finding the function, matching its arguments, and the functions that take more than values.

use super::grammar::{Argument, Module, Path};
use super::library::{self, Rule};
use super::lower::Lowerer;
use super::types::{Dtype, Kind, Term, result_type};
use super::{convert, literals};
use crate::builder::Relation;
use crate::dialect::Datum;
use crate::dialect::context::{Binding, check_arity, nearest};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::runtime::Host;
use crate::syntax::{Node, NodeId, TokenKind};

impl Lowerer<'_, '_> {
    pub fn call(&mut self, path: Path, arguments: &[Argument], span: Span) -> Result<Term> {
        let name = self.tree.text(path.name);
        if path.module == Module::None
            && let Some(Binding::Function(host)) = self.cx.lookup(name)
        {
            let nodes = self.by_position(name, arguments, |_| None)?;
            return self.call_host(host, &nodes.into_iter().flatten().collect::<Vec<_>>(), span);
        }
        let rule = self.rule(path)?;
        let nodes = self.by_position(name, arguments, |keyword| rule.position(keyword))?;
        let given =
            if matches!(nodes[..], [None, ..] | [_, None, ..]) && !matches!(rule, Rule::Clip) {
                nodes.iter().take_while(|node| node.is_some()).count()
            } else {
                nodes.len()
            };
        check_arity(
            name,
            if nodes.first() == Some(&None) { 0 } else { given },
            rule.arity(),
            span,
        )?;
        match (rule, &nodes[..]) {
            (Rule::Clip, &[Some(x), ref bounds @ ..]) => self.clip(x, bounds),
            (Rule::Select, &[Some(tests), Some(choices), ref default @ ..]) => {
                self.select([tests, choices], default.first().copied().flatten(), span)
            }
            (Rule::IsIn, &[Some(x), Some(list)]) => {
                let term = self.expression(x)?;
                Ok(Term::new(Dtype::Bool, self.is_in(term, list)?, span))
            }
            (Rule::PythonCast(Dtype::Float64), &[Some(x)])
                if matches!(self.tree[x], Node::Literal(TokenKind::Text)) =>
            {
                self.spelled_float(self.tree.span(x))
            }
            _ => {
                let terms = nodes.into_iter().flatten().map(|node| self.expression(node));
                let terms = terms.collect::<Result<Vec<_>>>()?;
                self.apply_in(path, rule, terms, span)
            }
        }
    }

    /// `f.reduce([a, b, c])` is `f(f(a, b), c)`.
    pub fn reduce(&mut self, path: Path, list: NodeId, span: Span) -> Result<Term> {
        let rule = self.rule(path)?;
        check_arity(self.tree.text(path.name), 2, rule.arity(), span)?;
        let mut so_far = None;
        for &item in self.list(list)? {
            let term = self.expression(item)?;
            so_far = Some(match so_far {
                Some(so_far) => self.apply_in(path, rule, vec![so_far, term], span)?,
                None => term,
            });
        }
        so_far.ok_or_else(|| ErrorKind::Type.at(self.tree.span(list), "the list is empty"))
    }

    fn rule(&mut self, path: Path) -> Result<Rule> {
        library::function(path.module, self.tree.text(path.name))
            .ok_or_else(|| self.unknown_in_library(path))
    }

    pub fn unknown_in_library(&self, Path { module, name: span }: Path) -> Error {
        let name = self.tree.text(span);
        let error = ErrorKind::UnknownName.at(span, format!("unknown name `{name}`"));
        let hint = match name {
            "sum" | "prod" | "mean" | "max" | "min" | "amax" | "amin" | "any" | "all" => {
                "a formula sees one row at a time: `maximum` and `minimum` compare two values, and the host reduces".into()
            }
            _ if library::constant(name).is_some() => "it is a constant, and takes no arguments".into(),
            _ if library::function(module, name).is_some() => "as a function, it needs arguments".into(),
            _ if module == Module::None => return self.cx.unknown_name(name, library::names()).or_at(span),
            _ => match nearest(name, library::names().filter(|&known| known != name)) {
                Some(near) => format!("did you mean `{near}`?"),
                None => return error,
            },
        };
        error.with_hint(hint)
    }

    /// The arguments in order. There is a gap where a later one is named and an earlier left out.
    fn by_position(
        &self,
        name: &str,
        arguments: &[Argument],
        position_of: impl Fn(&str) -> Option<usize>,
    ) -> Result<Vec<Option<NodeId>>> {
        let mut nodes = Vec::new();
        for (index, &Argument { keyword, value }) in arguments.iter().enumerate() {
            let position = match keyword {
                None => index,
                Some(span) => position_of(self.tree.text(span)).ok_or_else(|| {
                    let message = format!("`{name}` has no argument `{}`", self.tree.text(span));
                    ErrorKind::Type.at(span, message).with_hint("write `==` to compare")
                })?,
            };
            nodes.resize(nodes.len().max(position + 1), None);
            if nodes[position].replace(value).is_some() {
                return Err(
                    ErrorKind::Type.at(self.tree.span(value), "this argument is given twice")
                );
            }
        }
        Ok(nodes)
    }

    /// The functions of `math` work in `float64`, and those of Python give Python's numbers back.
    fn apply_in(
        &mut self,
        path: Path,
        rule: Rule,
        mut terms: Vec<Term>,
        span: Span,
    ) -> Result<Term> {
        let (is_math, are_weak) =
            (path.module == Module::Math, terms.iter().all(|term| term.is_weak()));
        if is_math && !matches!(rule, Rule::Whole(_)) {
            for term in terms.iter_mut().filter(|term| term.kind() <= Kind::Integer) {
                *term = self.coerce(*term, Dtype::Float64)?.weak_if(term.is_weak());
            }
        }
        let is_python =
            is_math || matches!(rule, Rule::Outermost(_) | Rule::PythonCast(_) | Rule::Complex);
        let result = self.apply(rule, self.tree.text(path.name), &terms, span)?;
        Ok(Term { span, ..result }.weak_if(is_python && are_weak))
    }

    fn call_host(&mut self, host: &Host, nodes: &[NodeId], span: Span) -> Result<Term> {
        check_arity(&host.name, nodes.len(), host.params.len()..=host.params.len(), span)?;
        let mut values = Vec::new();
        for (&node, &ty) in nodes.iter().zip(&host.params) {
            let term = self.expression(node)?;
            values.push(self.export_as(term, ty)?);
        }
        let value = self.cx.ir.call_host(host, &values, span);
        self.import(Datum::new(host.result, value), span)
    }

    /// `float("inf")`.
    fn spelled_float(&mut self, span: Span) -> Result<Term> {
        let text = literals::string(self.tree.text(span), span)?;
        let x = str::from_utf8(&text).ok().and_then(|text| text.trim().parse().ok());
        Ok(self.real(x.ok_or_else(|| ErrorKind::Domain.at(span, "this is not a number"))?, span))
    }

    /// A bound may be `None`, or a Python integer that the dtype of `x` cannot reach.
    fn clip(&mut self, x: NodeId, bounds: &[Option<NodeId>]) -> Result<Term> {
        let x = self.expression(x).and_then(|term| self.array_of(term))?;
        let (mut terms, mut ways) = (vec![x], Vec::new());
        for (&node, way) in bounds.iter().zip([Relation::Gt, Relation::Lt]) {
            let Some(node) = node.filter(|&node| !self.is_none(node)) else { continue };
            let mut bound = self.expression(node)?;
            if x.kind() == Kind::Integer && bound.is_weak() && bound.kind() == Kind::Integer {
                let end = if way == Relation::Gt {
                    *x.dtype.range().start()
                } else {
                    *x.dtype.range().end()
                };
                let Some(reachable) = self.within_reach(bound, way, end)? else { continue };
                bound = reachable;
            }
            terms.push(bound);
            ways.push(way);
        }
        let dtype = result_type(&terms);
        let mut clipped = self.coerce(x, dtype)?;
        for (&bound, way) in terms[1..].iter().zip(ways) {
            clipped = self.extreme(way, true, clipped, bound)?;
        }
        Ok(clipped)
    }

    /// A Python integer as a bound, which is none if the dtype's own `end` is as tight.
    fn within_reach(&mut self, bound: Term, way: Relation, end: i128) -> Result<Option<Term>> {
        if let Some(n) = self.whole(bound) {
            let is_tighter = if way == Relation::Gt { *n > end.into() } else { *n < end.into() };
            return Ok(is_tighter.then_some(bound));
        }
        let end = self.exact(end.min(i64::MAX.into()).into(), bound.span)?;
        Ok(Some(self.extreme(way, true, bound, end)?.weak_if(true)))
    }

    /// The choice of the first test that holds, or else the default, which is 0 if it is not given.
    fn select(&mut self, lists: [NodeId; 2], default: Option<NodeId>, span: Span) -> Result<Term> {
        let (tests, choices) = (self.list(lists[0])?, self.list(lists[1])?);
        if tests.len() != choices.len() || tests.is_empty() {
            return Err(
                ErrorKind::Type.at(span, "`select` takes two lists of one length, not empty")
            );
        }
        let mut conditions = Vec::new();
        for &test in tests {
            let test = self.expression(test)?;
            conditions.push(self.export_as(test, crate::value::Type::Bool)?);
        }
        let terms = choices.iter().chain(&default).map(|&node| self.expression(node));
        let mut terms = terms.collect::<Result<Vec<_>>>()?;
        if default.is_none() {
            terms.push(self.exact(0.into(), span)?);
        }
        let dtype = result_type(&terms);
        let mut chosen = self.choice(terms[tests.len()], dtype)?;
        for (&condition, &term) in conditions.iter().zip(&terms).rev() {
            chosen = self
                .choice(term, dtype)?
                .zip(chosen, |yes, no| self.cx.ir.choose(condition, yes, no));
        }
        Ok(chosen)
    }

    /// Converts a choice of `where` or `select`. These make an array of a Python integer first, so
    /// that one out of bounds wraps.
    pub fn choice(&mut self, term: Term, dtype: Dtype) -> Result<Term> {
        if dtype.kind() != Kind::Integer {
            return self.coerce(term, dtype);
        }
        let array = self.array_of(term)?;
        if self
            .whole(term)
            .is_some_and(|n| !i128::try_from(n).is_ok_and(|n| dtype.range().contains(&n)))
        {
            let message =
                format_args!("this number wraps around, since the other choice is {dtype}");
            self.cx.notes.warn(term.span, message, "widen that with a cast");
        }
        Ok(convert::convert(&mut self.cx.ir, array, dtype))
    }
}
