//! The names that a formula leaves to its host.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::ast::Statement;
use super::grammar::{self, Tree};
use super::{keywords, parser};
use crate::error::{Result, Span};
use crate::limits;
use crate::names::Case;
use crate::syntax::{Node, NodeId};

/// The stretches of the text in which names are not the host's.
#[derive(Default)]
struct Declared {
    /// By lower-case name, in order and without overlap.
    values: HashMap<String, Vec<Range<usize>>>,
    /// By lower-case name, the offset that each type is known from.
    types: HashMap<String, usize>,
    /// A function sees no inputs at all.
    bodies: Vec<Range<usize>>,
}

pub(super) fn free_names(source: &str) -> Result<Vec<&str>> {
    let (tree, statements) = parser::parse(source, false)?;
    let mut declared = Declared::default();
    declared.collect(&tree, &statements, source.len());
    let measured: HashSet<NodeId> = tree.ids().filter_map(|id| measured(&tree, id)).collect();

    let free_name = |id| {
        let (name, at) = (tree.name(id)?, tree.span(id).range().start);
        let key = Case::Ignored.key(name).into_owned();
        let is_taken = keywords::is_reserved(name)
            || covers(&declared.bodies, at)
            || declared.values.get(&key).is_some_and(|ranges| covers(ranges, at))
            || (measured.contains(&id) && declared.types.get(&key).is_some_and(|&from| from < at));
        (!is_taken).then_some(name)
    };
    Ok(tree.ids().filter_map(free_name).collect())
}

/// The argument of a call of `SizeOf` or `Len`.
fn measured(tree: &Tree, node: NodeId) -> Option<NodeId> {
    let Node::Call(callee, args) = &tree[node] else { return None };
    args.first().copied().filter(|_| tree.name(*callee).is_some_and(grammar::is_measure))
}

fn covers(ranges: &[Range<usize>], at: usize) -> bool {
    ranges
        .get(ranges.partition_point(|range| range.end <= at))
        .is_some_and(|range| range.start <= at)
}

impl Declared {
    /// Notes the declarations of a block that ends at the offset `end`.
    fn collect(&mut self, tree: &Tree, statements: &[Statement], end: usize) {
        let key = |name: Span| Case::Ignored.key(tree.text(name)).into_owned();
        for statement in statements {
            match statement {
                Statement::Variables(declaration) | Statement::Constants(declaration) => {
                    for declarator in &declaration.names {
                        self.add(key(declarator.name), declarator.span.range().end..end);
                    }
                }
                Statement::Function(definition) => {
                    self.add(key(definition.name), definition.body.span.range().start..end);
                    self.bodies.push(definition.body.span.range());
                }
                Statement::Record { name, .. } | Statement::Alias { name, .. } => {
                    self.types.entry(key(*name)).or_insert(name.range().start);
                }
                Statement::If { arms, otherwise } => {
                    for block in arms.iter().map(|(_, block)| block).chain([otherwise]) {
                        let end = block.span.range().end;
                        limits::with_stack(|| self.collect(tree, &block.statements, end));
                    }
                }
                _ => {}
            }
        }
    }

    fn add(&mut self, key: String, range: Range<usize>) {
        let ranges = self.values.entry(key).or_default();
        if ranges.last().is_none_or(|outer| outer.end <= range.start) {
            ranges.push(range);
        }
    }
}
