//! The meaning of null, as a rewrite into IR that knows none.
//!
//! - A value is null if an operand is. But a conditional looks only at the arm that it takes, and a known
//!   operand that settles `And` or `Or` settles it, as in SQL.
//! - A check or a call with a null operand is skipped.
//! - A loop stops where it is not known whether to go on, and what it has computed is null.
//! - If a change of state is skipped for a null, the state is *lost*: nothing more is done, and every
//!   result is null.
//!
//! A row whose results are all null cannot fail. That is for the caller to see to, as it is known too late.

use super::remove_dead_code;
use crate::builder::{Builder, Relation};
use crate::ir::{Args, Binary, Body, Callee, Inst, Loop, Op, Ty, Val};

/// Adds a Boolean parameter for each that `is_nullable`, and a Boolean result for each result. They come
/// after the others, and are true for a null. What lies under a null does not matter.
pub(crate) fn expose_nulls(body: &Body, is_nullable: &[bool]) -> Body {
    let mut params = body.param_types();
    params.extend(is_nullable.iter().filter(|&&is| is).map(|_| Ty::Bool));
    let mut ir = Builder::new(&params);
    let never = ir.bool(false);
    let mut flags = (body.params..).map(Val::new);
    let mut flag = |is_nullable: bool| is_nullable.then(|| flags.next()).flatten().unwrap_or(never);
    let values = (0..).zip(is_nullable).map(|(index, &is)| (Val::new(index), flag(is))).collect();
    let has_nulls = is_nullable.contains(&true);
    let mut exposer = Exposer { ir, body, values, has_nulls, is_lost: never, open: Vec::new() };

    let mut loops = body.loops().into_iter();
    for (_, inst) in body.iter().skip(body.params) {
        match inst.op {
            Op::Loop { steps } => {
                loops.next().into_iter().for_each(|own| exposer.begin(own, steps))
            }
            Op::Carry => {}
            Op::Repeat => exposer.end(inst),
            _ => exposer.instruction(inst),
        }
    }
    let Exposer { mut ir, values, is_lost, .. } = exposer;
    let results = || body.results.iter().map(|result| values[result.index()]);
    let flags: Vec<Val> = results().map(|(_, is_null)| ir.or(is_null, is_lost)).collect();
    let main = ir.finish(results().map(|(value, _)| value).chain(flags).collect()).main;
    remove_dead_code(Body { locals: 2 * body.locals, ..main })
}

struct Exposer<'a> {
    ir: Builder,
    body: &'a Body,
    /// For each value so far, what it has become and whether it is null.
    values: Vec<(Val, Val)>,
    has_nulls: bool,
    /// Whether the state was lost: in the current trip, if a loop is open.
    is_lost: Val,
    open: Vec<OpenLoop>,
}

struct OpenLoop {
    own: Loop,
    is_entered: Val,
    /// Whether its guard is null, and whether the state was lost before it.
    is_unknown: Val,
    was_lost: Val,
}

impl Exposer<'_> {
    fn instruction(&mut self, inst: &Inst) {
        let &Inst { op, ty, span, .. } = inst;
        let (mut args, nulls): (Args, Args) =
            inst.args.iter().map(|arg| self.values[arg.index()]).unzip();
        let (ir, locals) = (&mut self.ir, self.body.locals as u32);
        let never = ir.bool(false);
        let any = |ir: &mut Builder, nulls: &[Val]| nulls.iter().fold(never, |a, &b| ir.or(a, b));
        let is_null = match op {
            Op::IsNull => return self.values.push((nulls[0], never)),
            Op::Choose => {
                let of_arm = ir.select(args[0], nulls[1], nulls[2]);
                ir.or(nulls[0], if nulls[1] == nulls[2] { nulls[1] } else { of_arm })
            }
            Op::Binary(op @ (Binary::And | Binary::Or)) => {
                let settling = if op == Binary::And { 0 } else { ty.mask() };
                // A null operand leaves the value open, unless the other is known and settles it.
                let [first, second] = [(0, 1), (1, 0)].map(|(own, other)| {
                    let is_open = differs(ir, args[other], settling);
                    let is_open = ir.or(is_open, nulls[other]);
                    ir.and(nulls[own], is_open)
                });
                ir.or(first, second)
            }
            Op::Load { start, len } if self.has_nulls => {
                let flag = ir.emit(Op::Load { start: locals + start, len }, Ty::Bool, &args, span);
                ir.or(nulls[0], flag)
            }
            Op::Check(..) | Op::CheckFinite | Op::Call(_) | Op::Store { .. } => {
                let needed =
                    if matches!(op, Op::Store { .. }) { &nulls[1..2] } else { &nulls[1..] };
                let lacks_operand = any(ir, needed);
                let lacks_operand = ir.and(args[0], lacks_operand);
                let is_null = ir.or(nulls[0], lacks_operand);
                args[0] = known_to_hold(ir, args[0], is_null, self.is_lost);
                if changes_state(op) {
                    self.is_lost = ir.or(self.is_lost, is_null);
                }
                if let (Op::Store { start, len }, true) = (op, self.has_nulls) {
                    let flag = Op::Store { start: locals + start, len };
                    ir.emit(flag, ty, &[args[0], args[1], nulls[2]], span);
                }
                is_null
            }
            _ => any(ir, &nulls),
        };
        self.values.push((ir.emit(op, ty, &args, span), is_null));
    }

    fn begin(&mut self, own: Loop, steps: u32) {
        let (body, ir) = (self.body, &mut self.ir);
        let (guard, is_unknown) = self.values[body[own.start].args[0].index()];
        let is_entered = known_to_hold(ir, guard, is_unknown, self.is_lost);
        let firsts = body.carries(own.start).map(|carry| self.values[body[carry].args[1].index()]);
        let firsts: Vec<Val> = firsts.flat_map(<[Val; 2]>::from).collect();
        let (active, carries) = ir.begin_loop(is_entered, &firsts, steps, body[own.start].span);
        let never = ir.bool(false);
        self.values.push((active, never));
        self.values.extend(carries.chunks(2).map(|pair| (pair[0], pair[1])));
        let was_lost = std::mem::replace(&mut self.is_lost, never);
        self.open.push(OpenLoop { own, is_entered, is_unknown, was_lost });
    }

    fn end(&mut self, repeat: &Inst) {
        let OpenLoop { own, is_entered, is_unknown, was_lost } =
            self.open.pop().expect("a loop ends after it begins");
        let args: Vec<(Val, Val)> =
            repeat.args.iter().map(|arg| self.values[arg.index()]).collect();
        let (ir, (active, never), (again, is_undecided)) = (&mut self.ir, args[0], args[1]);
        let again = known_to_hold(ir, again, is_undecided, self.is_lost);
        let nexts: Vec<Val> = args[2..].iter().copied().flat_map(<[Val; 2]>::from).collect();
        self.values.push((ir.end_loop(active, again, &nexts), never));

        let [has_stopped, mut is_lost] =
            [is_undecided, self.is_lost].map(|inside| ir.and(is_entered, inside));
        let is_unknown = ir.or(is_unknown, has_stopped);
        for value in &own.escaping {
            let is_null = &mut self.values[value.index()].1;
            *is_null = ir.or(*is_null, is_unknown);
        }
        if self.body.insts[own.range()].iter().any(|inst| changes_state(inst.op)) {
            is_lost = ir.or(is_lost, is_unknown);
        }
        self.is_lost = ir.or(was_lost, is_lost);
    }
}

fn known_to_hold(ir: &mut Builder, condition: Val, is_null: Val, is_lost: Val) -> Val {
    let is_skipped = ir.or(is_null, is_lost);
    let is_known = ir.not(is_skipped);
    ir.and(condition, is_known)
}

/// Whether a Boolean or an integer is not `word`.
fn differs(ir: &mut Builder, value: Val, word: u64) -> Val {
    match (ir.ty(value), word) {
        (Ty::Bool, 0) => value,
        (Ty::Bool, _) => ir.not(value),
        (ty, _) => {
            let word = ir.constant(ty, word);
            ir.compare(Relation::Ne, value, word)
        }
    }
}

/// A host function keeps its state to itself.
fn changes_state(op: Op) -> bool {
    matches!(op, Op::Store { .. }) || (op.is_stateful() && !matches!(op, Op::Call(Callee::Host(_))))
}
