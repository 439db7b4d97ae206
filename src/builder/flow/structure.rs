//! Runs through a body's statements, and builds the IR that does the same without them.
//!
//! Blocks are visited in an order where jumps go forward. Each is built under the guard of the rows
//! that reach it, with the values that variables have on the way there. As all of it goes through the
//! builder again, constants spread through variables, and a block that no row can reach is left out.

use super::arrays::Homes;
use super::graph::{Graph, Node};
use super::paths::{Branch, Edge, Rows};
use super::regions::Regions;
use super::state::{Contents, State};
use super::{Flow, Start, Statement, Storage};
use crate::builder::{Builder, Draft};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Args, Body, Callee, Op, Ty, Val};
use crate::limits;
use crate::math::Function;

pub(super) struct Structurer<'a> {
    pub ir: &'a mut Builder,
    source: &'a Body,
    pub graph: &'a Graph<'a>,
    /// The last is no front end's: it tells a loop with several headers which one a row is going to.
    pub storage: &'a [Storage],
    pub homes: &'a mut Homes,
    /// For each loop, whether it has turned out not to be worth unrolling.
    pub is_rolled: Vec<bool>,
    /// The latest value of each instruction of the source.
    pub renamed: Vec<Option<Val>>,
    /// For each block, the edges that wait for it.
    pub waiting: Vec<Vec<Edge>>,
    pub branches: Vec<Branch>,
    pub regions: Regions,
    pub most_steps: usize,
}

impl Builder {
    /// Replaces the statements of every body, of which the current one gives `results`. It fails if that
    /// would take the builder past `most_steps`.
    pub fn structure(&mut self, results: &mut [Val], most_steps: usize) -> Result<()> {
        for (function, draft, mut result) in std::mem::take(&mut self.functions) {
            let main = std::mem::replace(&mut self.draft, draft);
            self.structure_body(std::slice::from_mut(&mut result), most_steps)?;
            let body = std::mem::replace(&mut self.draft, main).body;
            self.program.functions[function as usize] = Body { results: vec![result], ..body };
        }
        self.structure_body(results, most_steps)
    }

    fn structure_body(&mut self, results: &mut [Val], most_steps: usize) -> Result<()> {
        if self.draft.flow.statements.is_empty() {
            return Ok(());
        }
        let end = self.label();
        self.place(end);
        self.reserve(Ty::I32, 1, Start::Zeros);
        let Flow { statements, storage, .. } = std::mem::take(&mut self.draft.flow);
        let source = std::mem::take(&mut self.draft.body);
        let params: Vec<Ty> = source.insts[..source.params].iter().map(|param| param.ty).collect();
        let known = |value| source.constant(value).map(|word| word != 0);
        let graph = Graph::new(&statements, known, most_steps).ok_or_else(too_large)?;

        // Only building shows which arrays need memory, and then it has to start again.
        let (mut homes, tables) = (Homes::default(), self.program.tables.len());
        loop {
            self.draft = Draft::new(&params);
            self.program.tables.truncate(tables);
            let mut structurer = Structurer {
                regions: Regions::new(self.guard()),
                ir: self,
                source: &source,
                graph: &graph,
                storage: &storage,
                homes: &mut homes,
                is_rolled: vec![false; graph.cycles.len()],
                renamed: vec![None; source.insts.len()],
                waiting: vec![Vec::new(); graph.blocks.len()],
                branches: Vec::new(),
                most_steps,
            };
            if structurer.build()? {
                results.iter_mut().for_each(|result| *result = structurer.value(*result));
                return Ok(());
            }
        }
    }
}

impl Structurer<'_> {
    /// Says whether every array has stayed where it was.
    fn build(&mut self) -> Result<bool> {
        let (rows, in_memory) = (Rows { guard: self.ir.guard(), sides: vec![] }, self.homes.len());
        self.fill_memory()?;
        self.send(Some(Edge { rows, state: State::default(), position: 0 }), 0);
        self.visit(&self.graph.order)?;
        self.close_regions(0);
        Ok(self.homes.len() == in_memory)
    }

    pub fn visit(&mut self, nodes: &[Node]) -> Result<()> {
        for node in nodes {
            match *node {
                Node::Block(block) => self.block(block),
                Node::Cycle(cycle) => limits::with_stack(|| self.cycle(cycle))?,
            }
            if self.ir.steps > self.most_steps || self.position() > limits::OPERATIONS {
                return Err(too_large());
            }
        }
        Ok(())
    }

    pub fn position(&self) -> usize {
        self.ir.body().insts.len()
    }

    /// Sends the rows of an edge on to a block.
    pub fn send(&mut self, edge: Option<Edge>, block: usize) {
        let position = self.position();
        self.waiting[block].extend(edge.map(|edge| Edge { position, ..edge }));
    }

    /// Joins edges, and goes on building for their rows.
    pub fn arrive(&mut self, edges: Vec<Edge>) -> Option<Edge> {
        self.close_regions(edges.iter().map(|edge| edge.position).min()?);
        let edge = self.join(edges)?;
        self.open_region(edge.rows.guard);
        self.ir.draft.guard = edge.rows.guard;
        Some(edge)
    }

    fn block(&mut self, index: usize) {
        let (block, edges) = (&self.graph.blocks[index], std::mem::take(&mut self.waiting[index]));
        let Some(mut edge) = self.arrive(edges) else { return };
        block.statements.iter().for_each(|statement| self.statement(statement, &mut edge.state));
        let mut rest = Some(edge);
        if let Some((jump, edge)) = block.jump.and_then(|jump| Some((jump, rest.take()?))) {
            let condition = self.value(jump.condition);
            let [taken, not_taken] = self.part(edge, condition);
            self.send(taken, jump.target);
            rest = not_taken;
        }
        if index + 1 < self.graph.blocks.len() {
            self.send(rest, index + 1);
        }
    }

    fn statement(&mut self, statement: &Statement, state: &mut State) {
        self.ir.steps += 1;
        match *statement {
            Statement::Compute(ref range) => {
                range.clone().for_each(|index| self.renamed[index] = self.compute(Val::new(index)))
            }
            Statement::Get { variable, to } => {
                self.renamed[to.index()] = Some(self.word(state, variable.0))
            }
            Statement::Set { variable, value } => {
                *state.get_mut(variable.0) = Contents::Word(self.value(value))
            }
            Statement::Load { array, index, to } => {
                let index = self.value(index);
                self.renamed[to.index()] = Some(self.load(state, array.0, index));
            }
            Statement::Store { array, index, value } => {
                let (index, value) = (self.value(index), self.value(value));
                self.store(state, array.0, index, value);
            }
            Statement::Clear { array, count } => {
                let count = self.value(count);
                self.clear(state, array.0, count);
            }
            Statement::Place(_) | Statement::Jump { .. } => {}
        }
    }

    /// Builds an instruction of the source again, under the guard of its block.
    fn compute(&mut self, value: Val) -> Option<Val> {
        let inst = Some(&self.source[value]).filter(|inst| !inst.op.is_leaf())?;
        let mut args: Args = inst.args.iter().map(|&arg| self.value(arg)).collect();
        let ir = &mut *self.ir;
        if inst.op.is_check() || inst.op.is_call() {
            args[0] = ir.both(ir.guard(), args[0]);
        }
        let folded = match inst.op {
            Op::Call(Callee::Routine(routine)) => {
                ir.fold_call(routine, &args[1..]).map(|word| ir.constant(inst.ty, word))
            }
            Op::Math(Function::Pow) if self.source.constant(inst.args[1]).is_none() => {
                Some(ir.power(args[0], args[1]))
            }
            _ => None,
        };
        Some(folded.unwrap_or_else(|| ir.emit(inst.op, inst.ty, &args, inst.span)))
    }

    /// What a value of the source is now. One whose block no row has reached can be anything.
    fn value(&mut self, value: Val) -> Val {
        if value.index() < self.source.params {
            return value;
        }
        let word = self.source.constant(value).unwrap_or(0);
        self.renamed[value.index()].unwrap_or_else(|| self.ir.constant(self.source[value].ty, word))
    }

    /// The value of a variable.
    pub fn word(&mut self, state: &State, variable: usize) -> Val {
        match *state.get(variable) {
            Contents::Word(value) => value,
            _ => self.ir.zero(self.storage[variable].ty),
        }
    }
}

fn too_large() -> Error {
    ErrorKind::Limit.error("the formula expands to too many operations")
}
