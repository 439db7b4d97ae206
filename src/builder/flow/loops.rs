//! Builds a loop: as its trips one after another if they are known and few, and else as an [`Op::Loop`].

use std::collections::BTreeSet;

use super::Statement;
use super::graph::Cycle;
use super::paths::{Edge, Rows};
use super::state::Contents;
use super::structure::Structurer;
use crate::builder::Relation;
use crate::error::Result;
use crate::ir::{Op, Ty, Val};

/// The most that an unrolled loop may cost, as [`Op::cost`] counts.
const MOST_UNROLLED: usize = 512;

/// The steps of the builder that unrolling one loop may take. Trips that only fold constants cost
/// nothing later, so many more of those are made.
const MOST_UNROLLING_STEPS: usize = 100_000;

/// The cost of a trip that counts as one step of an evaluation.
const COST_OF_A_STEP: usize = 4;

impl Structurer<'_> {
    pub fn cycle(&mut self, index: usize) -> Result<()> {
        let cycle = &self.graph.cycles[index];
        let entering = self.take_for_headers(cycle);
        let Some(entry) = self.arrive(entering) else { return Ok(()) };
        // What waits at the exits by now has come from before the loop.
        let earlier: Vec<usize> =
            cycle.exits.iter().map(|&exit| self.waiting[exit].len()).collect();
        // Unrolling is optional, so it leaves half of the budget for what is not.
        if !self.is_rolled[index] && self.ir.steps < self.most_steps / 2 {
            let start = self.position();
            if self.unroll(cycle, entry.clone())? {
                return Ok(());
            }
            self.is_rolled[index] = true;
            self.undo(cycle, start, &earlier);
        }
        self.roll(cycle, entry, &earlier)
    }

    /// Builds trips for as long as all the rows that entered go on together. Says whether that ended it.
    fn unroll(&mut self, cycle: &Cycle, entry: Edge) -> Result<bool> {
        let (start, steps, sides) = (self.position(), self.ir.steps, entry.rows.sides.clone());
        let mut edge = entry;
        loop {
            self.trip(cycle, edge)?;
            let returning = self.take_for_headers(cycle);
            let Some(next) = self.arrive(returning) else { return Ok(true) };
            if next.rows.sides != sides
                || self.cost_since(start).cost > MOST_UNROLLED
                || self.ir.steps - steps > MOST_UNROLLING_STEPS
            {
                return Ok(false);
            }
            edge = next;
        }
    }

    fn undo(&mut self, cycle: &Cycle, start: usize, earlier: &[usize]) {
        self.ir.truncate(start);
        self.regions.truncate(start);
        cycle.exits.iter().zip(earlier).for_each(|(&exit, &len)| self.waiting[exit].truncate(len));
        for statement in cycle.blocks.iter().flat_map(|&block| self.graph.blocks[block].statements)
        {
            match *statement {
                Statement::Compute(ref range) => self.renamed[range.clone()].fill(None),
                Statement::Get { to, .. } | Statement::Load { to, .. } => {
                    self.renamed[to.index()] = None
                }
                _ => {}
            }
        }
    }

    fn roll(&mut self, cycle: &Cycle, entry: Edge, earlier: &[usize]) -> Result<()> {
        let carried = self.prepare_to_change(cycle);
        let firsts: Vec<Val> = carried.iter().map(|&own| self.word(&entry.state, own)).collect();
        let (active, carries) = self.ir.begin_loop(entry.rows.guard, &firsts, 1, cycle.span);
        let mut state = entry.state.clone();
        for (&variable, &carry) in carried.iter().zip(&carries) {
            *state.get_mut(variable) = Contents::Word(carry);
        }
        self.enter_loop(active);
        let rows = Rows { guard: active, sides: Vec::new() };
        self.trip(cycle, Edge { rows, state, position: self.position() })?;
        self.close_regions(active.index() + 1);

        let mut exits = Vec::new();
        for (&exit, &len) in cycle.exits.iter().zip(earlier) {
            let leaving = self.waiting[exit].split_off(len);
            exits.extend(self.join(leaving).map(|edge| (exit, edge)));
        }
        let returning = self.take_for_headers(cycle);
        let (again, nexts) = match self.join(returning) {
            Some(Edge { rows, state, .. }) => {
                (rows.guard, carried.iter().map(|&own| self.word(&state, own)).collect())
            }
            None => (self.ir.bool(false), carries),
        };
        let steps = (1 + self.cost_since(active.index()).cost / COST_OF_A_STEP) as u32;
        self.ir.draft.body.insts[active.index()].op = Op::Loop { steps };
        self.ir.end_loop(active, again, &nexts);
        self.leave_loop();

        // The rows that entered part again, by the way that each left on its last trip.
        let ways = exits.iter().map(|(_, edge)| edge.rows.guard).collect();
        for (edge, (exit, left)) in self.dispatch(entry, ways).into_iter().zip(exits) {
            self.send(edge.map(|edge| Edge { state: left.state, ..edge }), exit);
        }
        Ok(())
    }

    fn trip(&mut self, cycle: &Cycle, edge: Edge) -> Result<()> {
        let header = self.word(&edge.state, self.header_variable());
        let is_header = |number: usize| self.ir.compare_with(Relation::Eq, header, number as f64);
        let ways = (0..cycle.headers.len()).map(is_header).collect();
        for (edge, &header) in self.dispatch(edge, ways).into_iter().zip(&cycle.headers) {
            self.send(edge, header);
        }
        self.visit(&cycle.body)
    }

    /// Parts an edge by conditions of which just one holds in each row.
    fn dispatch(&mut self, edge: Edge, mut conditions: Vec<Val>) -> Vec<Option<Edge>> {
        conditions.pop();
        let mut edges = vec![Some(edge)];
        for condition in conditions {
            let rest = edges.pop().flatten();
            edges.extend(rest.map_or([None, None], |rest| self.part(rest, condition)));
        }
        edges
    }

    /// Takes the edges that wait for the loop's headers, each knowing which header it is for.
    fn take_for_headers(&mut self, cycle: &Cycle) -> Vec<Edge> {
        let mut edges = Vec::new();
        for (number, &header) in (0..).zip(&cycle.headers) {
            for mut edge in std::mem::take(&mut self.waiting[header]) {
                if cycle.headers.len() > 1 {
                    let number = self.ir.int(Ty::I32, number);
                    *edge.state.get_mut(self.header_variable()) = Contents::Word(number);
                }
                edges.push(edge);
            }
        }
        edges
    }

    fn header_variable(&self) -> usize {
        self.storage.len() - 1
    }

    /// Moves the arrays that a loop changes to memory, and gives the variables that it changes.
    fn prepare_to_change(&mut self, cycle: &Cycle) -> Vec<usize> {
        let mut variables = BTreeSet::from([self.header_variable()]);
        for statement in cycle.blocks.iter().flat_map(|&block| self.graph.blocks[block].statements)
        {
            self.ir.steps += 1;
            match *statement {
                Statement::Set { variable, .. } => _ = variables.insert(variable.0),
                Statement::Store { array, .. } | Statement::Clear { array, .. } => {
                    self.move_to_memory(array.0);
                }
                _ => {}
            }
        }
        variables.into_iter().collect()
    }
}
