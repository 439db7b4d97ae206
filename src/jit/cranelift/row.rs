//! Functions of one row.

use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Type, Value};
use cranelift_frontend::Variable;

use super::Purpose;
use super::loops::OpenLoop;
use super::ops::{Lowering, PRESENT, scalar};
use crate::ir::{Inst, Loop, Op, Ty, Val, Word};
use crate::jit::Cpu;

pub(super) fn in_registers(lowering: &mut Lowering, tables: usize, steps: u64) {
    let body = lowering.body;
    let passed = |ty: Ty| if ty.is_float() { scalar(ty) } else { I64 };
    let params = &body.insts[..body.params];
    let types: Vec<Type> =
        [I64].into_iter().chain(params.iter().map(|param| passed(param.ty))).collect();
    // C gives a struct of a float and an integer in one register of each kind on x86-64 only.
    let reply =
        if lowering.target.cpu == Cpu::X86_64 { passed(body[body.results[0]].ty) } else { I64 };
    let entry = lowering.enter(&types, &[reply, I64]);

    let args = params.iter().zip(&entry[1..]).map(|(param, &arg)| match scalar(param.ty) {
        ty if ty == passed(param.ty) => arg,
        ty => lowering.ins().ireduce(ty, arg),
    });
    let args: Vec<Value> = args.collect();
    let tables = lowering.constant(I64, tables as Word);
    let is_final = |check: &Inst| {
        check.op == Op::CheckFinite
            && check.args[1] == body.results[0]
            && body.constant(check.args[0]) == Some(1)
    };
    let locals = if body.locals > 0 {
        lowering.stack_space(body.locals * size_of::<Word>())
    } else {
        tables
    };
    let (steps, exit) = (lowering.constant(I64, steps), lowering.cold_block());
    let mut row = Row::new(lowering, &args, [tables, locals, steps], exit);
    let results = row.compute(is_final, |_| exit);

    // Cranelift folds no load into anything that leads to a value with two uses. So the result is tested
    // only as a parameter of `finish`. The way out after an alarm leads there too, and passes the test.
    let finish = lowering.builder.create_block();
    let ty = lowering.type_of(results[0]);
    let [result, alarm] = [ty, I64].map(|ty| lowering.builder.append_block_param(finish, ty));
    let quiet = lowering.constant(I64, 0);
    lowering.ins().jump(finish, &[results[0].into(), quiet.into()]);

    lowering.builder.switch_to_block(finish);
    if body.insts.iter().any(is_final) {
        let is_not_finite = lowering.is_not_finite(result, I8);
        leave_on(lowering, &[is_not_finite], exit);
    }
    let result = if reply == I64 { lowering.word(result) } else { result };
    lowering.ins().return_(&[result, alarm]);

    lowering.builder.switch_to_block(exit);
    (0..).zip(args).for_each(|(place, arg)| store(lowering, arg, entry[0], place));
    let raised = [lowering.constant(ty, 0).into(), lowering.constant(I64, 1).into()];
    lowering.ins().jump(finish, &raised);
}

pub(super) fn in_frame(
    lowering: &mut Lowering,
    params: &[usize],
    results: &[usize],
    locals: usize,
) {
    let &[frame, tables, left] = &lowering.enter(&[I64; 3], &[I8])[..] else { unreachable!() };
    let (body, exit) = (lowering.body, lowering.cold_block());
    let load = |(param, &place): (&Inst, _)| {
        lowering.ins().load(scalar(param.ty), PRESENT, frame, offset(place))
    };
    let args: Vec<Value> = body.insts.iter().zip(params).map(load).collect();
    let locals = lowering.ins().iadd_imm_u(frame, i64::from(offset(locals)));
    let steps = if body.counts_steps() { lowering.ins().load(I64, PRESENT, left, 0) } else { left };
    let counted = body.iter().filter(|(_, inst)| matches!(inst.op, Op::Loop { steps: 1.. }));
    let blames: Vec<(Val, Block)> =
        counted.map(|(start, _)| (start, lowering.cold_block())).collect();

    let mut row = Row::new(lowering, &args, [tables, locals, steps], exit);
    let values =
        row.compute(|_| false, |start| blames[blames.partition_point(|&(own, _)| own < start)].1);
    let steps = row.steps;
    values
        .into_iter()
        .zip(results)
        .for_each(|(value, &place)| store(lowering, value, frame, place));
    if body.counts_steps() {
        let steps = lowering.builder.use_var(steps);
        store(lowering, steps, left, 0);
    }
    let quiet = lowering.constant(I8, 0);
    lowering.ins().return_(&[quiet]);

    for (number, (_, block)) in (0 as Word..).zip(blames) {
        lowering.builder.switch_to_block(block);
        let blamed = lowering.constant(I64, !number);
        store(lowering, blamed, left, 0);
        lowering.ins().jump(exit, &[]);
    }
    lowering.builder.switch_to_block(exit);
    let raised = lowering.constant(I8, 1);
    lowering.ins().return_(&[raised]);
}

/// Goes to `exit` if any alarm has gone off. A branch is the cheapest test, so a few have one each.
fn leave_on(lowering: &mut Lowering, alarms: &[Value], exit: Block) {
    const MOST_BRANCHES: usize = 4;
    for group in alarms.chunks(alarms.len().div_ceil(MOST_BRANCHES).max(1)) {
        let any = group[1..].iter().fold(group[0], |any, &alarm| lowering.ins().bor(any, alarm));
        let next = lowering.builder.create_block();
        lowering.ins().brif(any, exit, &[], next, &[]);
        lowering.builder.switch_to_block(next);
    }
}

/// The computation of a body.
struct Row<'l, 'a> {
    lowering: &'l mut Lowering<'a>,
    pool: Value,
    tables: Value,
    locals: Value,
    steps: Variable,
    /// Where an alarm leads.
    exit: Block,
    values: Vec<Option<Value>>,
    /// Those that have not been tested yet.
    alarms: Vec<Value>,
}

impl<'l, 'a> Row<'l, 'a> {
    fn new(
        lowering: &'l mut Lowering<'a>,
        params: &[Value],
        [tables, locals, steps]: [Value; 3],
        exit: Block,
    ) -> Row<'l, 'a> {
        let address = match lowering.purpose {
            Purpose::Running { pool } => pool.as_ptr().expose_provenance(),
            Purpose::Reading => 0,
        };
        // Cranelift would make a plain constant again for each load.
        let inverted = lowering.constant(I64, !address as Word);
        let (pool, steps) = (lowering.ins().bnot(inverted), lowering.variable(steps));
        let mut values: Vec<_> = params.iter().copied().map(Some).collect();
        values.resize(lowering.body.insts.len(), None);
        Row { lowering, pool, tables, locals, steps, exit, values, alarms: Vec::new() }
    }

    /// Gives the results, having tested every check that is not put off. `out_of_steps` says where a loop
    /// goes that runs out of them.
    fn compute(
        &mut self,
        is_put_off: impl Fn(&Inst) -> bool,
        out_of_steps: impl Fn(Val) -> Block,
    ) -> Vec<Value> {
        let body = self.lowering.body;
        let (mut loops, mut open) = (body.loops().into_iter(), Vec::new());
        for (value, inst) in body.iter().filter(|(_, inst)| !inst.op.is_leaf() && !is_put_off(inst))
        {
            match inst.op {
                Op::Loop { .. } => open.extend(loops.next().map(|own| self.begin(own))),
                Op::Carry => {}
                Op::Repeat => open.pop().into_iter().for_each(|own| self.end(own, &out_of_steps)),
                op => {
                    let args = self.operands(&inst.args);
                    let result = match op.is_memory() {
                        true => self.lowering.access(inst, &args, self.locals),
                        false => self.lowering.operation(inst, &args, self.tables),
                    };
                    self.alarms.extend(op.is_check().then_some(result));
                    self.values[value.index()] = Some(result);
                }
            }
        }
        self.test_alarms();
        self.operands(&body.results)
    }

    fn begin(&mut self, own: Loop) -> OpenLoop {
        let (body, start) = (self.lowering.body, own.start);
        self.test_alarms();
        let guard = self.operand(body[start].args[0]);
        let firsts =
            body.carries(start).map(|carry| vec![self.operand(body[carry].args[1])]).collect();
        let zero = |&value: &Val| vec![self.lowering.constant(scalar(body[value].ty), 0)];
        let zeros = own.escaping.iter().map(zero).collect();
        let open = self.lowering.begin_loop(own, guard, [firsts, zeros]);
        self.values[start.index()] = Some(self.lowering.constant(I8, 1));
        for (carry, variables) in body.carries(start).zip(&open.carries) {
            self.values[carry.index()] = self.lowering.read(variables).pop();
        }
        open
    }

    fn end(&mut self, open: OpenLoop, out_of_steps: impl Fn(Val) -> Block) {
        let args = &self.lowering.body[open.own.end].args;
        self.test_alarms();
        if open.steps > 0 {
            self.lowering.count_trip(&open, self.steps, out_of_steps(open.own.start));
        }
        let again = self.operand(args[1]);
        let values = [&args[2..], &open.own.escaping]
            .map(|values| values.iter().map(|&value| vec![self.operand(value)]).collect());
        self.lowering.end_loop(&open, again, values);
        for (value, variables) in open.own.escaping.iter().zip(&open.escaping) {
            self.values[value.index()] = self.lowering.read(variables).pop();
        }
    }

    fn test_alarms(&mut self) {
        leave_on(self.lowering, &std::mem::take(&mut self.alarms), self.exit);
    }

    fn operands(&mut self, values: &[Val]) -> Vec<Value> {
        values.iter().map(|&value| self.operand(value)).collect()
    }

    /// A constant is made afresh for each use, right where it can become an operand.
    fn operand(&mut self, value: Val) -> Value {
        match &self.lowering.body[value] {
            &Inst { op: Op::Const(word), ty, .. } if !ty.is_float() || word == 0 => {
                self.lowering.constant(scalar(ty), word)
            }
            inst => self.values[value.index()].unwrap_or_else(|| {
                self.lowering.ins().load(scalar(inst.ty), PRESENT, self.pool, offset(value.index()))
            }),
        }
    }
}

fn offset(place: usize) -> i32 {
    (place * size_of::<Word>()) as i32
}

fn store(lowering: &mut Lowering, value: Value, frame: Value, place: usize) {
    let word = lowering.word(value);
    lowering.ins().store(PRESENT, word, frame, offset(place));
}
