//! Cuts statements into basic blocks, and finds the loops that their jumps make.
//!
//! A loop is a strongly connected set of blocks, and its *headers* are those that can be entered from
//! outside it. Without the jumps to its headers, what is still strongly connected is an inner loop. That
//! works for any tangle of jumps: a loop that is not natural just has several headers.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::{Label, Statement};
use crate::error::Span;
use crate::ir::Val;
use crate::limits;

pub(super) struct Block<'a> {
    pub statements: &'a [Statement],
    /// Rows that do not take it go on to the next block.
    pub jump: Option<Jump>,
    successors: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Jump {
    pub condition: Val,
    pub target: usize,
    span: Span,
}

pub(super) enum Node {
    Block(usize),
    /// An index into [`Graph::cycles`].
    Cycle(usize),
}

pub(super) struct Cycle {
    pub headers: Vec<usize>,
    /// In an order where every jump goes forward, but for those to the headers.
    pub body: Vec<Node>,
    pub blocks: Vec<usize>,
    /// The blocks outside it that it jumps to.
    pub exits: Vec<usize>,
    pub span: Span,
}

pub(super) struct Graph<'a> {
    /// The last is empty, and ends the body.
    pub blocks: Vec<Block<'a>>,
    pub cycles: Vec<Cycle>,
    pub order: Vec<Node>,
    /// The blocks that can still be visited, which deeply nested loops would use up.
    budget: usize,
}

impl<'a> Graph<'a> {
    /// `known` gives the value of a constant condition. `None` means that the budget was too small.
    pub fn new(
        statements: &'a [Statement],
        known: impl Fn(Val) -> Option<bool>,
        budget: usize,
    ) -> Option<Graph<'a>> {
        let starts_block = |before: &Statement, this: &Statement| {
            matches!(before, Statement::Jump { .. }) || matches!(this, Statement::Place(_))
        };
        let mut runs: Vec<&[Statement]> = vec![&[]];
        runs.extend(statements.chunk_by(|before, this| !starts_block(before, this)));
        runs.push(&[]);
        let placed = |(index, run): (usize, &&[Statement])| match run.first() {
            Some(&Statement::Place(label)) => Some((label, index)),
            _ => None,
        };
        let labels: HashMap<Label, usize> = runs.iter().enumerate().filter_map(placed).collect();

        let block = |(index, &statements): (usize, &&'a [Statement])| {
            let jump = match statements.last() {
                Some(&Statement::Jump { condition, label, span }) => {
                    Some(Jump { condition, target: labels[&label], span })
                }
                _ => None,
            };
            let is_taken = jump.map_or(Some(false), |jump| known(jump.condition));
            let target = jump.map(|jump| jump.target).filter(|_| is_taken != Some(false));
            let next = Some(index + 1).filter(|&next| next < runs.len() && is_taken != Some(true));
            Block { statements, jump, successors: target.into_iter().chain(next).collect() }
        };
        let blocks = runs.iter().enumerate().map(block).collect();
        let mut graph = Graph { blocks, cycles: Vec::new(), order: Vec::new(), budget };
        graph.order = graph.arrange(&[0], |_| true)?;
        Some(graph)
    }

    /// Orders the blocks that can be reached from `roots` through those that are `inside`.
    fn arrange(&mut self, roots: &[usize], is_inside: impl Fn(usize) -> bool) -> Option<Vec<Node>> {
        let components = self.components(roots, &is_inside);
        let mut entered = HashSet::new();
        let mut nodes = Vec::new();
        for blocks in components {
            self.budget = self.budget.checked_sub(blocks.len())?;
            let successors = || blocks.iter().flat_map(|&block| &self.blocks[block].successors);
            let (within, exits): (BTreeSet<usize>, BTreeSet<usize>) = successors()
                .partition(|&&next| is_inside(next) && blocks.binary_search(&next).is_ok());
            if within.is_empty() {
                nodes.push(Node::Block(blocks[0]));
            } else {
                let headers = within.into_iter().filter(|block| entered.contains(block)).collect();
                let cycle = limits::with_stack(|| self.cycle(blocks, headers, &exits))?;
                nodes.push(Node::Cycle(self.cycles.len()));
                self.cycles.push(cycle);
            }
            entered.extend(exits);
        }
        Some(nodes)
    }

    fn cycle(
        &mut self,
        blocks: Vec<usize>,
        headers: Vec<usize>,
        exits: &BTreeSet<usize>,
    ) -> Option<Cycle> {
        let is_header = |block: usize| headers.binary_search(&block).is_ok();
        let is_inside: &dyn Fn(usize) -> bool =
            &|block| blocks.binary_search(&block).is_ok() && !is_header(block);
        let body = self.arrange(&headers, is_inside)?;
        let jumps = || blocks.iter().rev().filter_map(|&block| self.blocks[block].jump);
        let closing = jumps().find(|jump| is_header(jump.target)).or_else(|| jumps().next());
        let span = closing.map_or_else(Span::default, |jump| jump.span);
        Some(Cycle { headers, body, blocks, exits: exits.iter().copied().collect(), span })
    }

    /// The strongly connected components, each sorted, with jumps between them going forward. This is
    /// Tarjan's algorithm, on a stack of its own.
    fn components(&self, roots: &[usize], is_inside: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        const DONE: usize = usize::MAX;
        // For each block seen, the earliest place in `open` that it is known to reach.
        let mut earliest: HashMap<usize, usize> = HashMap::new();
        let (mut open, mut components) = (Vec::new(), Vec::new());
        for &root in roots.iter().rev() {
            // The blocks being searched: each with its place in `open` and its next successor.
            let mut path = Vec::new();
            let mut found = Some(root);
            loop {
                if let Some(block) = found.take() {
                    earliest.insert(block, open.len());
                    path.push((block, open.len(), 0));
                    open.push(block);
                }
                let Some(&mut (block, place, ref mut next)) = path.last_mut() else { break };
                match self.blocks[block].successors.get(*next) {
                    Some(&successor) if !is_inside(successor) => *next += 1,
                    Some(&successor) => match earliest.get(&successor) {
                        Some(&reached) => {
                            earliest.entry(block).and_modify(|own| *own = reached.min(*own));
                            *next += 1;
                        }
                        None => found = Some(successor),
                    },
                    None => {
                        path.pop();
                        if earliest[&block] == place {
                            let mut component = open.split_off(place);
                            earliest.extend(component.iter().map(|&member| (member, DONE)));
                            component.sort_unstable();
                            components.push(component);
                        }
                    }
                }
            }
        }
        components.reverse();
        components
    }
}
