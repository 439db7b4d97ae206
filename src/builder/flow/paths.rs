//! The rows that flow along each edge of the graph, as branches part them and labels join them.
//!
//! An edge's guard says which rows take it. To keep guards simple, an edge also knows which sides of
//! which branches its rows took. When both sides of a branch meet again, they have the guard that they had
//! before it, and the branch's own condition selects between their values.

use super::state::{Contents, State};
use super::structure::Structurer;
use crate::ir::Val;

/// One side of a branch: an index into [`Structurer::branches`], and the value of its condition.
type Side = (usize, bool);

/// A set of rows.
#[derive(Clone)]
pub(super) struct Rows {
    pub guard: Val,
    /// In order. A row has taken just one of them.
    pub sides: Vec<Side>,
}

pub(super) struct Branch {
    rows: Rows,
    condition: Val,
}

#[derive(Clone)]
pub(super) struct Edge {
    pub rows: Rows,
    pub state: State,
    /// The length of the body when its rows set out.
    pub position: usize,
}

impl Structurer<'_> {
    /// Parts an edge into the rows where `condition` holds, and the others.
    pub fn part(&mut self, edge: Edge, condition: Val) -> [Option<Edge>; 2] {
        match self.ir.known(condition) {
            Some(true) => return [Some(edge), None],
            Some(false) => return [None, Some(edge)],
            None => {}
        }
        let Edge { rows, state, position } = edge;
        self.ir.steps += state.pages() / 16;
        let opposite = self.ir.not(condition);
        let edges = [(true, condition), (false, opposite)].map(|(side, holds)| {
            let guard = self.ir.both(rows.guard, holds);
            let rows = Rows { guard, sides: vec![(self.branches.len(), side)] };
            Some(Edge { rows, state: state.clone(), position })
        });
        self.branches.push(Branch { rows, condition });
        edges
    }

    /// Joins edges, the latest branches first, so that nested ones close from the inside out.
    pub fn join(&mut self, mut edges: Vec<Edge>) -> Option<Edge> {
        let latest = |edge: &Edge| edge.rows.sides.last().copied();
        edges.sort_by_key(latest);
        loop {
            let last = edges.pop()?;
            let Some(before) = edges.pop() else { return Some(last) };
            let joined = self.join_two(last, before);
            edges.insert(edges.partition_point(|edge| latest(edge) < latest(&joined)), joined);
        }
    }

    fn join_two(&mut self, a: Edge, b: Edge) -> Edge {
        let is_a = match (&a.rows.sides[..], &b.rows.sides[..]) {
            (&[(branch, true)], &[(same, false)]) if branch == same => {
                self.branches[branch].condition
            }
            _ => a.rows.guard,
        };
        let (mut state, position) = (a.state, a.position.min(b.position));
        for storage in state.differences(&b.state) {
            *state.get_mut(storage) = match (state.get(storage), b.state.get(storage)) {
                (Contents::Elements(_), _) | (_, Contents::Elements(_)) => {
                    self.join_elements(storage, is_a, [&state, &b.state])
                }
                _ => {
                    let [first, second] = [&state, &b.state].map(|own| self.word(own, storage));
                    Contents::Word(self.either(is_a, first, second))
                }
            };
        }
        Edge { rows: self.union(a.rows, b.rows), state, position }
    }

    /// A value that a branch has left as it was does not depend on it, even where its condition is null.
    pub fn either(&mut self, condition: Val, a: Val, b: Val) -> Val {
        if a == b { a } else { self.ir.choose(condition, a, b) }
    }

    fn union(&mut self, a: Rows, b: Rows) -> Rows {
        let (mut sides, mut guard) = ([a.sides, b.sides].concat(), None);
        loop {
            self.ir.steps += sides.len() / 16;
            sides.sort();
            let Some(pair) = sides.windows(2).rposition(|pair| pair[0].0 == pair[1].0) else {
                break;
            };
            let before = &self.branches[sides[pair].0].rows;
            sides.drain(pair..pair + 2);
            guard = sides.is_empty().then_some(before.guard);
            sides.extend(&before.sides);
        }
        Rows { guard: guard.unwrap_or_else(|| self.ir.or(a.guard, b.guard)), sides }
    }
}
