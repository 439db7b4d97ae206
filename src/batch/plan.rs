//! How a block of rows is shared out between native kernels and the interpreter.
//!
//! What is the same in every row is computed once. The rest is cut into as few kernels as the calls
//! and the math functions between them allow, since those run a whole block at a time. Without the
//! JIT, every instruction is such a step.
//!
//! A loop is never cut, and neither is the use of local memory. Where those cannot be a kernel there are no
//! steps at all, and every row is left in doubt.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use smallvec::{SmallVec, smallvec};

use crate::ir::{Body, Op, Ty, Val};
use crate::jit::{Code, KERNEL_SIZE, Kernel, LONGEST_LOOP, Shape, Stream, Streams, Target};
use crate::passes::{Fragment, Screening, flatten_regions, screen};

/// The most local memory, in words for each row, that a kernel over columns may have.
const MOST_LOCALS: usize = 16 << 10;

/// What a plan is made for.
#[derive(Clone, PartialEq)]
pub(super) struct Purpose {
    pub screening: Screening,
    /// A flag for each parameter.
    pub is_uniform: SmallVec<[bool; 16]>,
    /// Whether only the sums of the results are wanted.
    pub may_sum: bool,
}

/// The steps for one block.
///
/// They pass values through numbered columns: first those of the parameters, then those of the results,
/// then scratch.
pub(crate) struct Plan {
    pub(super) body: Body,
    /// The values that are the same in every row, in order. None, if all are built into kernels.
    pub(super) uniforms: Vec<Val>,
    /// The column of each value that a step reads or writes.
    pub(super) homes: Vec<Option<usize>>,
    pub(super) columns: usize,
    /// For each column, whether it is uniform and only kernels read it, so that one tile of it will do.
    pub(super) is_short: Vec<bool>,
    pub(super) steps: Vec<Step>,
    pub(super) screening: Screening,
    /// Whether the steps compute the body. If not, its rows have to go one by one.
    pub(super) is_complete: bool,
    /// Whether the last kernel [adds up](Streams::are_summed) the results.
    pub(super) sums: bool,
    /// The column that is local memory.
    pub(super) locals: usize,
    /// How many kernels have loops that count steps.
    pub(super) looping_kernels: usize,
    pub(super) code: Option<Code>,
}

pub(super) enum Step {
    Kernel(usize),
    Interpret(Val),
    /// Fills the column of a result that is also something else.
    Copy {
        value: Val,
        to: usize,
    },
}

impl Plan {
    /// The body must make no stateful call.
    fn new(body: &Body, purpose: &Purpose, is_native: bool) -> Plan {
        let (mut plan, kernels) = Plan::draft(body, purpose, Target::host().filter(|_| is_native));
        if kernels.is_empty() {
            return plan;
        }
        plan.code = Code::new(&kernels);
        if plan.code.is_some() { plan } else { Plan::new(body, purpose, false) }
    }

    /// The kernels of the native plan for a body whose parameters are all columns.
    pub fn kernels(body: &Body, target: &Target) -> Vec<Kernel> {
        let is_uniform = smallvec![false; body.params];
        let purpose = Purpose { screening: Screening::Alarm, is_uniform, may_sum: false };
        Plan::draft(body, &purpose, Some(target)).1
    }

    /// Without a target, every step is interpreted.
    fn draft(body: &Body, purpose: &Purpose, target: Option<&Target>) -> (Plan, Vec<Kernel>) {
        let &Purpose { screening, ref is_uniform, may_sum } = purpose;
        let ports = body.params + body.results.len();
        let body = screen(body, screening);
        let body = if target.is_some() { body } else { flatten_regions(body) };
        let mut is_uniform = is_uniform.to_vec();
        for inst in &body.insts[body.params..] {
            let is_movable = !inst.op.is_call() && !inst.op.is_fixed();
            is_uniform.push(is_movable && inst.args.iter().all(|arg| is_uniform[arg.index()]));
        }
        let mut uniforms: Vec<Val> = body.iter().map(|(value, _)| value).collect();
        uniforms.retain(|value| is_uniform[value.index()]);
        let may_give_up = screening == Screening::Alarm;
        let stages = stages(&body, &is_uniform, target, may_give_up);
        let (is_complete, stages) = (stages.is_some(), stages.unwrap_or_default());

        let mut columns = Columns::new(&body, &is_uniform, &stages);
        let locals = if body.locals > 0 { columns.add() } else { 0 };
        let (mut steps, mut kernels, mut sums) = (Vec::new(), Vec::new(), false);
        for (index, stage) in stages.iter().enumerate() {
            match stage {
                &Stage::Interpret(value) => {
                    let output = Some(value).filter(|_| !body[value].op.is_check());
                    columns.assign(index, &body[value].args, output.as_slice());
                    steps.push(Step::Interpret(value));
                }
                Stage::Kernel(members) => {
                    let Fragment { body: part, inputs, outputs } =
                        Fragment::new(&body, members, |value| {
                            columns.last_use[value.index()] > index
                        });
                    columns.assign(index, &inputs, &outputs);
                    let stream = |&value: &Val| Stream {
                        column: columns.home(value),
                        is_uniform: is_uniform[value.index()],
                    };
                    let params = inputs.iter().map(stream).collect();
                    let results: Vec<usize> =
                        outputs.iter().map(|&own| columns.home(own)).collect();
                    let has_all_results = results.len() == body.results.len()
                        && (body.params..ports).all(|column| results.contains(&column));
                    sums = may_sum && has_all_results && index + 1 == stages.len();
                    let streams =
                        Streams { params, results, are_summed: sums, locals, may_give_up };
                    steps.push(Step::Kernel(kernels.len()));
                    kernels.push(Kernel { body: part, shape: Shape::Loop(streams) });
                }
            }
        }
        let is_quiet_verdict =
            |column: usize, value: Val| column >= ports && body.constant(value) == Some(0);
        for (to, &value) in (body.params..).zip(&body.results) {
            if is_complete && !is_quiet_verdict(to, value) && columns.home(value) != to {
                steps.push(Step::Copy { value, to });
            }
        }
        let Columns { homes, count, .. } = columns;
        let mut is_short = vec![false; count];
        uniforms
            .iter()
            .filter_map(|value| homes[value.index()])
            .for_each(|column| is_short[column] = true);
        for step in &steps {
            let read = match step {
                Step::Kernel(_) => &[][..],
                Step::Interpret(value) => &body[*value].args,
                Step::Copy { value, .. } => std::slice::from_ref(value),
            };
            read.iter()
                .filter_map(|value| homes[value.index()])
                .for_each(|column| is_short[column] = false);
        }
        let is_built_in =
            |&value: &Val| body.constant(value).is_some() && homes[value.index()].is_none();
        if uniforms.iter().all(is_built_in) {
            uniforms.clear();
        }
        let looping_kernels = kernels.iter().filter(|kernel| kernel.body.counts_steps()).count();
        let plan = Plan {
            body,
            uniforms,
            homes,
            columns: count,
            is_short,
            steps,
            screening,
            is_complete,
            sums,
            locals,
            looping_kernels,
            code: None,
        };
        (plan, kernels)
    }

    pub(super) fn home(&self, value: Val) -> usize {
        self.homes[value.index()].expect("what a step touches has a column")
    }

    /// Whether any step touches the column of a parameter or a result.
    pub(super) fn touches(&self, column: usize) -> bool {
        column >= self.body.params || self.homes[column] == Some(column)
    }

    /// The type of a column of a parameter or a result.
    pub(super) fn port_ty(&self, column: usize) -> Ty {
        let result = column.checked_sub(self.body.params).map(|index| self.body.results[index]);
        self.body[result.unwrap_or(Val::new(column))].ty
    }
}

enum Stage {
    Kernel(Vec<Val>),
    Interpret(Val),
}

/// The order of work for the values that are not uniform, if there is one.
fn stages(
    body: &Body,
    is_uniform: &[bool],
    target: Option<&Target>,
    may_give_up: bool,
) -> Option<Vec<Stage>> {
    let varying =
        |run: Range<usize>| run.filter(|&index| !is_uniform[index]).map(Val::new).collect();
    let mut parts: Vec<Vec<Val>> = unbroken_runs(body).into_iter().map(varying).collect();
    parts.retain(|part| !part.is_empty());
    let is_call = |value: &Val| body[*value].op.is_call();
    let can_run = |part: &Vec<Val>| {
        !body[part[0]].op.is_fixed()
            || (target.is_some() && part.len() <= LONGEST_LOOP && !part.iter().any(is_call))
    };
    // Routines take steps too, and only a row on its own can add those to the steps of its loops.
    let mixes_steps = body.counts_steps() && parts.iter().flatten().any(is_call);
    if mixes_steps || body.locals > MOST_LOCALS || !parts.iter().all(can_run) {
        return None;
    }
    let Some(target) = target else {
        return Some(parts.into_iter().flatten().map(Stage::Interpret).collect());
    };
    let is_native = |part: &[Val]| match body[part[0]].op {
        Op::Math(_) => may_give_up && target.inlines(&body[part[0]]),
        op => !op.is_call(),
    };
    let (mut stages, mut rest) = (Vec::new(), &parts[..]);
    while !rest.is_empty() {
        let mut size = 0;
        let count = rest.iter().take_while(|part| {
            size += part.iter().map(|&value| body[value].op.cost().clamp(1, 16)).sum::<usize>();
            size <= KERNEL_SIZE
        });
        let count = count.count().max(1);
        stages.extend(fuse(body, rest.split_off(..count)?, is_native));
    }
    Some(stages)
}

/// The shortest runs of instructions that cut no loop, and leave all use of local memory in one.
fn unbroken_runs(body: &Body) -> Vec<Range<usize>> {
    let mut runs = body.statements();
    let uses_memory =
        |run: &Range<usize>| body.insts[run.clone()].iter().any(|inst| inst.op.is_memory());
    if let Some((first, last)) =
        runs.iter().position(uses_memory).zip(runs.iter().rposition(uses_memory))
    {
        runs[first].end = runs[last].end;
        runs.drain(first + 1..last + 1);
    }
    runs
}

/// Puts each part into the first kernel that comes after all the steps it needs.
fn fuse(body: &Body, window: &[Vec<Val>], is_native: impl Fn(&[Val]) -> bool) -> Vec<Stage> {
    // A round is some interpreted steps and then a kernel.
    let mut rounds: Vec<usize> = Vec::with_capacity(window.len());
    for part in window {
        let ready = |arg: &Val| {
            let source = window.partition_point(|earlier| earlier[0] <= *arg).checked_sub(1)?;
            window[source].binary_search(arg).ok()?;
            Some(rounds.get(source)? + usize::from(is_native(&window[source]) && !is_native(part)))
        };
        rounds.push(
            part.iter().flat_map(|&value| &body[value].args).filter_map(ready).max().unwrap_or(0),
        );
    }
    let mut stages = Vec::new();
    for round in 0..=rounds.iter().copied().max().unwrap_or(0) {
        let parts =
            window.iter().zip(&rounds).filter(|&(_, &own)| own == round).map(|(part, _)| &part[..]);
        let (native, interpreted): (Vec<&[Val]>, Vec<_>) = parts.partition(|part| is_native(part));
        stages.extend(interpreted.into_iter().map(|part| Stage::Interpret(part[0])));
        stages.extend((!native.is_empty()).then(|| Stage::Kernel(native.concat())));
    }
    stages
}

/// Gives values their columns, and uses a scratch column again after its value's last use.
struct Columns {
    homes: Vec<Option<usize>>,
    /// The last stage to read each value, or `usize::MAX` if its column is never to be used again.
    last_use: Vec<usize>,
    free: Vec<usize>,
    count: usize,
}

impl Columns {
    fn new(body: &Body, is_uniform: &[bool], stages: &[Stage]) -> Columns {
        let mut last_use = vec![0; body.insts.len()];
        for (index, stage) in stages.iter().enumerate() {
            let members = match stage {
                Stage::Kernel(members) => members,
                Stage::Interpret(value) => std::slice::from_ref(value),
            };
            members
                .iter()
                .flat_map(|&member| &body[member].args)
                .for_each(|arg| last_use[arg.index()] = index);
        }
        let mut homes = vec![None; body.insts.len()];
        let is_read = body.used();
        let ports = (0..body.params).map(Val::new).chain(body.results.iter().copied());
        for (column, value) in ports.enumerate() {
            if is_read[value.index()] && !is_uniform[value.index()] {
                homes[value.index()].get_or_insert(column);
            }
        }
        for (index, last_use) in last_use.iter_mut().enumerate() {
            if is_uniform[index] || homes[index].is_some() {
                *last_use = usize::MAX;
            }
        }
        Columns { homes, last_use, free: Vec::new(), count: body.params + body.results.len() }
    }

    /// A value that has no column by the time it is read is uniform, and needs one that no step writes.
    fn home(&mut self, value: Val) -> usize {
        let home = self.homes[value.index()].unwrap_or_else(|| self.add());
        *self.homes[value.index()].insert(home)
    }

    fn add(&mut self) -> usize {
        self.count += 1;
        self.count - 1
    }

    /// Inputs are freed last, so that no step writes a column that it reads.
    fn assign(&mut self, stage: usize, inputs: &[Val], outputs: &[Val]) {
        for &output in outputs {
            self.homes[output.index()] = self.homes[output.index()].or_else(|| self.free.pop());
            self.home(output);
        }
        for &value in inputs.iter().chain(outputs) {
            let column = self.home(value);
            if self.last_use[value.index()] <= stage {
                self.last_use[value.index()] = usize::MAX;
                self.free.push(column);
            }
        }
    }
}

/// The plans that have been made for one body.
#[derive(Default)]
pub(crate) struct Plans {
    /// The newest last.
    recent: Mutex<Vec<(Purpose, Arc<Plan>)>>,
}

impl Plans {
    pub(super) fn get(&self, body: &Body, purpose: Purpose, is_native: bool) -> Arc<Plan> {
        const MOST_KEPT: usize = 16;
        let recent = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, plan)) = recent().iter().find(|(own, _)| *own == purpose) {
            return plan.clone();
        }
        // No lock is held while compiling, so other batches go on, and a fork leaves none locked.
        let plan = Arc::new(Plan::new(body, &purpose, is_native));
        let mut recent = recent();
        if recent.len() == MOST_KEPT {
            recent.remove(0);
        }
        recent.push((purpose, plan.clone()));
        plan
    }
}
