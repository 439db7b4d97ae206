//! Runs a plan over blocks, in scratch memory of its own.

use smallvec::{SmallVec, smallvec};

use super::plan::{Plan, Step};
use super::row_set::RowSet;
use crate::interp::{Env, Machine, block};
use crate::ir::{Callee, Op, Val, Word};
use crate::jit::{MOST_LANES, TILE};
use crate::passes::Screening;
use crate::runtime::Store;

/// The steps that the plan with alarms lets a group of rows take. It cannot tell a long loop from one that
/// a failed row keeps going, so it gives up early.
const HASTY_STEPS: u64 = 1 << 20;

/// A cache line, so that no vector straddles two.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Line(#[expect(dead_code, reason = "it is reached through raw pointers")] [Word; 8]);

pub(super) struct Runner<'a> {
    plan: &'a Plan,
    env: Env<'a>,
    /// The most rows in a block.
    capacity: usize,
    /// The address of each column. The first `ports` are the caller's, and are set for each block.
    columns: SmallVec<[*mut u8; 16]>,
    ports: usize,
    scratch: Vec<Line>,
    /// Whether an alarm went off among the values that are the same in every row.
    is_always_alarmed: bool,
}

impl<'a> Runner<'a> {
    /// `plan` is for the main body of `env`, and `params` has the words of those that are uniform.
    pub fn new(plan: &'a Plan, env: Env<'a>, params: &[Word], capacity: usize) -> Runner<'a> {
        assert!(env.tables.len() >= env.program.tables.len());
        let ports = params.len() + env.program.main.results.len();
        let columns = smallvec![std::ptr::null_mut(); ports];
        let mut runner = Runner {
            plan,
            env,
            capacity,
            columns,
            ports,
            scratch: Vec::new(),
            is_always_alarmed: false,
        };
        if plan.columns > ports {
            runner.allocate_scratch();
        }
        if !plan.uniforms.is_empty() {
            runner.compute_uniforms(params);
        }
        runner
    }

    fn rows_in(&self, column: usize) -> usize {
        match self.plan.body.locals {
            locals @ 1.. if column == self.plan.locals && self.plan.is_complete => {
                locals * MOST_LANES
            }
            _ if self.plan.is_short[column] => TILE,
            _ => self.capacity,
        }
    }

    fn allocate_scratch(&mut self) {
        let Plan { body, columns, .. } = self.plan;
        // The spare lines keep the same row of different columns out of the same cache set.
        let lines_in = |column: usize| {
            let is_verdict = column < body.params + body.results.len();
            let bytes = self.rows_in(column) * if is_verdict { 1 } else { size_of::<Word>() };
            bytes.div_ceil(size_of::<Line>()) + 5
        };
        let lengths: SmallVec<[usize; 16]> = (self.ports..*columns).map(lines_in).collect();
        self.scratch = vec![Line::default(); lengths.iter().sum()];
        let mut next = self.scratch.as_mut_ptr();
        for lines in lengths {
            self.columns.push(next.cast());
            next = next.wrapping_add(lines);
        }
    }

    fn compute_uniforms(&mut self, params: &[Word]) {
        let (Plan { body, uniforms, homes, .. }, mut machine) = (self.plan, Machine::default());
        machine.frame.resize(body.insts.len(), 0);
        machine.frame[..params.len()].copy_from_slice(params);
        for &value in uniforms {
            self.is_always_alarmed |= machine.step(self.env, body, 0, value).is_err();
            if let Some(column) = homes[value.index()] {
                let (ty, rows) = (body[value].ty, self.rows_in(column));
                // SAFETY: The column of a uniform value is scratch, which has room for as many words.
                let bytes = unsafe {
                    std::slice::from_raw_parts_mut(self.columns[column], rows * ty.bytes())
                };
                block::fill(bytes, ty, machine.frame[value.index()]);
            }
        }
    }

    /// Computes `rows` rows, and says whether an alarm went off. Rows where a call fails are added to
    /// `in_doubt`. For a plan that gives verdicts, an alarm means that it could not finish.
    /// A parameter that is uniform or unused may have an empty column.
    pub fn run(
        &mut self,
        params: &[&[u8]],
        results: &mut [&mut [u8]],
        rows: usize,
        store: &mut Store,
        mut in_doubt: impl FnMut(usize),
    ) -> bool {
        assert!(rows > 0 && rows <= self.capacity && rows.is_multiple_of(TILE));
        assert_eq!(
            (params.len(), params.len() + results.len()),
            (self.plan.body.params, self.ports)
        );
        let params = params.iter().map(|column| (column.as_ptr().cast_mut(), column.len()));
        let results = results.iter_mut().map(|column| (column.as_mut_ptr(), column.len()));
        for (column, (address, len)) in params.chain(results).enumerate() {
            assert!(!self.plan.touches(column) || len >= rows * self.plan.port_ty(column).bytes());
            self.columns[column] = address;
        }

        let Plan { body, steps, code, .. } = self.plan;
        let target = |column: usize, value: Val| {
            // SAFETY: A column that is written is a result or scratch, with room for the rows. The plan
            // never has a step read the column that it writes, and the slice ends with the step.
            unsafe {
                std::slice::from_raw_parts_mut(self.columns[column], rows * body[value].ty.bytes())
            }
        };
        // If each kernel keeps to its share of the steps, no row can have taken too many.
        let gives_verdicts = self.plan.screening == Screening::Verdict;
        let share = self.env.program.max_steps.0 / self.plan.looping_kernels.max(1) as u64;
        let share = if gives_verdicts { share } else { share.min(HASTY_STEPS) };
        let mut alarm = self.is_always_alarmed || !self.plan.is_complete;
        for step in steps {
            if alarm {
                break;
            }
            match *step {
                Step::Kernel(kernel) => {
                    let code = code.as_ref().expect("a plan with kernels has code");
                    // SAFETY: The tables, the rows and the columns are as asserted here and in `new`.
                    alarm |= unsafe {
                        code.run_loop(kernel, &self.columns, self.env.tables, rows, share)
                    };
                }
                Step::Copy { value, to } => {
                    target(to, value).copy_from_slice(self.values(value, rows))
                }
                Step::Interpret(value) => {
                    let inst = &body[value];
                    let args: SmallVec<[&[u8]; 4]> =
                        inst.args.iter().map(|&arg| self.values(arg, rows)).collect();
                    let out = || target(self.plan.home(value), value);
                    match inst.op {
                        op if op.is_check() => alarm |= block::alarm(body, inst, &args),
                        Op::Call(Callee::Routine(routine)) => {
                            let types = inst.args.iter().map(|&arg| body[arg].ty);
                            let typed: SmallVec<[_; 4]> =
                                args.iter().copied().zip(types).skip(1).collect();
                            block::call(routine, store, (args[0], &typed), out(), &mut in_doubt);
                        }
                        _ => block::compute(body, inst, &args, self.env.tables, out()),
                    }
                }
            }
        }
        alarm
    }

    /// After a run of a plan that gives verdicts: the rows that fail, and those in doubt.
    pub fn verdicts(&self, rows: usize) -> [RowSet; 2] {
        assert!(
            rows <= self.capacity
                && self.plan.body.results.len() == self.env.program.main.results.len() + 2
        );
        [self.ports, self.ports + 1].map(|column| {
            let value = self.plan.body.results[column - self.plan.body.params];
            if self.plan.body.constant(value) == Some(0) {
                return RowSet::default();
            }
            // SAFETY: The two extra results are in scratch, which has room for the rows.
            RowSet::from_booleans(unsafe { std::slice::from_raw_parts(self.columns[column], rows) })
        })
    }

    fn values(&self, value: Val, rows: usize) -> &[u8] {
        let (address, ty) = (self.columns[self.plan.home(value)], self.plan.body[value].ty);
        // SAFETY: Only `run` calls this, after it has checked that every column has room for the rows. A
        // short column is never read here.
        unsafe { std::slice::from_raw_parts(address, rows * ty.bytes()) }
    }
}
