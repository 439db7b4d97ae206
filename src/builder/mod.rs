//! Builds IR. It folds constants and shares equal subexpressions as it goes, and it keeps track of
//! the guard that checks and calls stand under.

mod arithmetic;
pub(crate) mod flow;
mod power;
mod simplify;

use std::collections::HashMap;

use crate::error::{ErrorKind, Result, Span};
use crate::interp::ops;
use crate::ir::{Args, Body, Callee, Inst, Message, Op, Program, Ty, Val, Word};
use crate::runtime::{Bits, Effect, Host, Routine, Store};
pub(crate) use arithmetic::Relation;

/// Folding stops making texts once it has made this many bytes, since they are never freed.
const FOLDED_BYTES: usize = 64 << 10;

/// A program under construction.
pub(crate) struct Builder {
    draft: Draft,
    program: Program,
    /// The functions that are yet to be structured: the number, the body and the result of each.
    functions: Vec<(u32, Draft, Val)>,
    texts: Store,
    literals: HashMap<Vec<u8>, Word>,
    folded_bytes: usize,
    steps: usize,
}

/// A body under construction.
pub(crate) struct Draft {
    body: Body,
    known: HashMap<(Op, Ty, Args), Val>,
    guard: Val,
    flow: flow::Flow,
}

/// The guard to return to at the end of a conditional part.
#[must_use = "pass it to `Builder::leave`"]
pub(crate) struct Outer {
    guard: Val,
    detours: usize,
}

impl Draft {
    fn new(params: &[Ty]) -> Draft {
        let leaf = |op, ty| Inst { op, ty, args: Args::new(), span: Span::default() };
        let mut insts: Vec<Inst> = params.iter().map(|&ty| leaf(Op::Param, ty)).collect();
        let guard = Val::new(insts.len());
        insts.push(leaf(Op::Const(1), Ty::Bool));
        Draft {
            body: Body { params: params.len(), insts, ..Body::default() },
            known: HashMap::from([((Op::Const(1), Ty::Bool, Args::new()), guard)]),
            guard,
            flow: flow::Flow::default(),
        }
    }
}

impl Builder {
    /// Starts a main body. Its parameter `k` is `Val::new(k)`.
    pub fn new(params: &[Ty]) -> Builder {
        Builder {
            draft: Draft::new(params),
            program: Program::default(),
            functions: Vec::new(),
            texts: Store::default(),
            literals: HashMap::new(),
            folded_bytes: 0,
            steps: 0,
        }
    }

    /// Statements, if there were any, must have been replaced by [`Builder::structure`].
    pub fn finish(self, results: Vec<Val>) -> Program {
        let main = Body { results, ..self.draft.body };
        Program { main, text: self.texts.bytes().to_vec(), ..self.program }
    }

    /// The body so far.
    pub fn body(&self) -> &Body {
        &self.draft.body
    }

    /// How many instructions have been asked for, whether or not they were new.
    pub fn steps(&self) -> usize {
        self.steps
    }

    pub fn ty(&self, value: Val) -> Ty {
        self.draft.body[value].ty
    }

    /// The value, if it is a constant. `T` must match its type.
    pub fn known<T: Bits>(&self, value: Val) -> Option<T> {
        self.draft.body.constant(value).map(T::from_word)
    }

    /// Adds an instruction of any kind, unless a simpler or an earlier one gives its value.
    pub fn emit(&mut self, op: Op, ty: Ty, args: &[Val], span: Span) -> Val {
        self.steps += 1;
        if let Some(value) = self.fold(op, ty, args).or_else(|| self.simplify(op, ty, args)) {
            return value;
        }
        if op == Op::Repeat {
            // Not every row has been through the loop.
            self.forget_since(args[0].index());
        }
        if op.is_stateful() || op.is_fixed() {
            return self.push(op, ty, args, span);
        }
        let next = Val::new(self.draft.body.insts.len());
        let value = *self.draft.known.entry((op, ty, args.into())).or_insert(next);
        if value == next { self.push(op, ty, args, span) } else { value }
    }

    fn push(&mut self, op: Op, ty: Ty, args: &[Val], span: Span) -> Val {
        let insts = &mut self.draft.body.insts;
        insts.push(Inst { op, ty, args: args.into(), span });
        Val::new(insts.len() - 1)
    }

    /// Stops sharing the instructions from `position` on, but for the constants.
    fn forget_since(&mut self, position: usize) {
        let Draft { body, known, .. } = &mut self.draft;
        self.steps += (body.insts.len() - position) / 4;
        for inst in body.insts[position..].iter().filter(|inst| !inst.op.is_leaf()) {
            known.remove(&(inst.op, inst.ty, inst.args.clone()));
        }
    }

    /// Takes back the instructions from `position` on.
    fn truncate(&mut self, position: usize) {
        let Draft { body, known, .. } = &mut self.draft;
        for (index, inst) in (position..).zip(body.insts.drain(position..)) {
            let key = (inst.op, inst.ty, inst.args);
            if known.get(&key) == Some(&Val::new(index)) {
                known.remove(&key);
            }
        }
    }

    fn pure(&mut self, op: Op, ty: Ty, args: &[Val]) -> Val {
        self.emit(op, ty, args, Span::default())
    }

    fn fold(&mut self, op: Op, ty: Ty, args: &[Val]) -> Option<Val> {
        if !op.is_arithmetic() || matches!(op, Op::Element { .. }) {
            return None;
        }
        let mut words = [0; 3];
        for (word, &arg) in words.iter_mut().zip(args) {
            *word = self.known(arg)?;
        }
        Some(self.constant(ty, ops::apply(op, ty, self.ty(args[0]), words)))
    }

    // Constants.

    pub fn constant(&mut self, ty: Ty, word: Word) -> Val {
        self.pure(Op::Const(word & ty.mask()), ty, &[])
    }

    /// False, 0, 0.0 or the empty text.
    pub fn zero(&mut self, ty: Ty) -> Val {
        self.constant(ty, 0)
    }

    pub fn bool(&mut self, value: bool) -> Val {
        self.constant(Ty::Bool, value.word())
    }

    /// An integer, wrapped to `ty`.
    pub fn int(&mut self, ty: Ty, value: i64) -> Val {
        self.constant(ty, value.word())
    }

    /// A float, rounded to `ty`.
    pub fn real(&mut self, ty: Ty, value: f64) -> Val {
        self.constant(ty, if ty == Ty::F32 { (value as f32).word() } else { value.word() })
    }

    pub fn text(&mut self, bytes: &[u8]) -> Result<Val> {
        if !self.literals.contains_key(bytes) {
            self.literals.insert(bytes.to_vec(), self.texts.add(bytes)?);
        }
        Ok(self.constant(Ty::Text, self.literals[bytes]))
    }

    /// The store that constant texts live in.
    pub fn texts(&mut self) -> &mut Store {
        &mut self.texts
    }

    /// Adds a table of `len` zeros, and says where it starts.
    pub fn reserve_table(&mut self, len: u32) -> u32 {
        let start = self.program.tables.len();
        self.program.tables.resize(start + len as usize, 0);
        start as u32
    }

    // Guards and failures.

    /// The condition under which the part being built runs.
    pub fn guard(&self) -> Val {
        self.draft.guard
    }

    /// Until the matching [`Builder::leave`], checks and calls happen only where `condition` holds.
    pub fn enter(&mut self, condition: Val) -> Outer {
        let guard = self.both(self.draft.guard, condition);
        let detours = self.draft.flow.detours.len();
        Outer { guard: std::mem::replace(&mut self.draft.guard, guard), detours }
    }

    pub fn leave(&mut self, outer: Outer) {
        for label in self.draft.flow.detours.split_off(outer.detours) {
            self.place_unguarded(label);
        }
        self.draft.guard = outer.guard;
    }

    /// The guard of the rows that have `guard` and meet `condition`. It is null where `guard` is.
    fn both(&mut self, guard: Val, condition: Val) -> Val {
        match self.known(condition) {
            Some(true) => guard,
            Some(false) => condition,
            None => {
                let never = self.bool(false);
                self.choose(guard, condition, never)
            }
        }
    }

    /// Fails where `condition` holds. Even between constants this happens only when it is reached.
    pub fn fail_if(&mut self, condition: Val, kind: ErrorKind, message: &'static str, span: Span) {
        let condition = self.and(self.draft.guard, condition);
        self.emit(Op::Check(kind, Message::Fixed(message)), Ty::Bool, &[condition], span);
    }

    /// Fails in every row that gets here, with a message that the formula has a part in.
    pub fn fail(&mut self, kind: ErrorKind, message: &str, span: Span) -> Result<()> {
        let text = self.text(message.as_bytes())?;
        let message = Message::Text(self.known(text).unwrap_or_default());
        self.emit(Op::Check(kind, message), Ty::Bool, &[self.draft.guard], span);
        Ok(())
    }

    pub fn fail_unless(&mut self, wanted: Val, kind: ErrorKind, message: &'static str, span: Span) {
        let condition = self.not(wanted);
        self.fail_if(condition, kind, message, span);
    }

    /// Fails with `division_by_zero` where the number `divisor` is zero.
    pub fn check_divisor(&mut self, divisor: Val, span: Span) {
        let is_zero = self.is_zero(divisor);
        self.fail_if(is_zero, ErrorKind::DivisionByZero, "division by zero", span);
    }

    /// Fails where finite `operands` have given a `value` that is not finite.
    pub fn check_finite(&mut self, value: Val, operands: &[Val], span: Span) {
        let args: Args = [self.draft.guard, value].iter().chain(operands).copied().collect();
        self.emit(Op::CheckFinite, Ty::Bool, &args, span);
    }

    // Loops. Front ends make them with jumps.

    /// Begins a loop that carries values, given their first ones. Gives the [`Op::Loop`] and the carries.
    pub fn begin_loop(
        &mut self,
        guard: Val,
        firsts: &[Val],
        steps: u32,
        span: Span,
    ) -> (Val, Vec<Val>) {
        let active = self.emit(Op::Loop { steps }, Ty::Bool, &[guard], span);
        let carry = |&first: &Val| self.pure(Op::Carry, self.ty(first), &[active, first]);
        (active, firsts.iter().map(carry).collect())
    }

    pub fn end_loop(&mut self, active: Val, again: Val, nexts: &[Val]) -> Val {
        self.pure(Op::Repeat, Ty::Bool, &[&[active, again], nexts].concat())
    }

    // Calls.

    pub fn call(&mut self, routine: &'static Routine, args: &[Val], span: Span) -> Val {
        match self.fold_call(routine, args) {
            Some(word) => self.constant(routine.result, word),
            None => self.guarded_call(Callee::Routine(routine), routine.result, args, span),
        }
    }

    /// A call that fails is left to fail at run time, under its guard.
    fn fold_call(&mut self, routine: &Routine, args: &[Val]) -> Option<Word> {
        let is_affordable = routine.result != Ty::Text || self.folded_bytes < FOLDED_BYTES;
        if routine.effect == Effect::Stateful || !is_affordable {
            return None;
        }
        let words: Vec<Word> = args.iter().map(|&arg| self.known(arg)).collect::<Option<_>>()?;
        let before = self.texts.bytes().len();
        let word = routine.call(&mut self.texts, &words);
        self.folded_bytes += self.texts.bytes().len() - before;
        word.ok()
    }

    pub fn call_host(&mut self, host: &Host, args: &[Val], span: Span) -> Val {
        let hosts = &mut self.program.hosts;
        let index = hosts.iter().position(|known| known.name == host.name).unwrap_or_else(|| {
            hosts.push(host.clone());
            hosts.len() - 1
        });
        self.guarded_call(Callee::Host(index as u32), Ty::of(host.result).0, args, span)
    }

    fn guarded_call(&mut self, callee: Callee, ty: Ty, args: &[Val], span: Span) -> Val {
        let args: Args = [self.draft.guard].iter().chain(args).copied().collect();
        self.emit(Op::Call(callee), ty, &args, span)
    }

    // Functions that are not inlined.

    /// Reserves a function, so that it can be called before it is defined.
    pub fn declare_function(&mut self) -> u32 {
        self.program.functions.push(Body::default());
        self.program.functions.len() as u32 - 1
    }

    /// Sets the current body aside and starts another. No value of the one is valid in the other.
    pub fn begin_function(&mut self, params: &[Ty]) -> Draft {
        std::mem::replace(&mut self.draft, Draft::new(params))
    }

    /// Defines `function` as the current body, and returns to the one that was set aside.
    pub fn end_function(&mut self, function: u32, result: Val, outer: Draft) {
        self.functions.push((function, std::mem::replace(&mut self.draft, outer), result));
    }

    /// Drops the current body, which was built only to be checked.
    pub fn discard_function(&mut self, outer: Draft) {
        self.draft = outer;
    }

    pub fn call_function(&mut self, function: u32, result: Ty, args: &[Val], span: Span) -> Val {
        self.guarded_call(Callee::Function(function), result, args, span)
    }
}
