//! Builds IR. It folds constants and shares equal subexpressions as it goes, and it keeps track of
//! the guard that checks and calls stand under.

mod arithmetic;
mod array;
mod power;
mod simplify;

use std::collections::HashMap;

use crate::error::{ErrorKind, Result, Span};
use crate::interp::ops;
use crate::ir::{Args, Body, Callee, Inst, Op, Program, Ty, Val, Word};
use crate::runtime::{Bits, Effect, Host, Routine, Store};
pub(crate) use arithmetic::Relation;
pub(crate) use array::Array;

/// Folding stops making texts once it has made this many bytes, since they are never freed.
const FOLDED_BYTES: usize = 64 << 10;

/// A program under construction.
pub(crate) struct Builder {
    draft: Draft,
    program: Program,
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
}

/// The guard to return to at the end of a conditional part.
#[must_use = "pass it to `Builder::leave`"]
pub(crate) struct Outer(Val);

impl Draft {
    fn new(params: &[Ty]) -> Draft {
        let leaf = |op, ty| Inst { op, ty, args: Args::new(), span: Span::default() };
        let mut insts: Vec<Inst> = params.iter().map(|&ty| leaf(Op::Param, ty)).collect();
        let guard = Val::new(insts.len());
        insts.push(leaf(Op::Const(1), Ty::Bool));
        Draft {
            body: Body { params: params.len(), insts, results: Vec::new() },
            known: HashMap::from([((Op::Const(1), Ty::Bool, Args::new()), guard)]),
            guard,
        }
    }
}

impl Builder {
    /// Starts a main body. Its parameter `k` is `Val::new(k)`.
    pub fn new(params: &[Ty]) -> Builder {
        Builder {
            draft: Draft::new(params),
            program: Program::default(),
            texts: Store::default(),
            literals: HashMap::new(),
            folded_bytes: 0,
            steps: 0,
        }
    }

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
        let Draft { body, known, .. } = &mut self.draft;
        let mut push = || {
            body.insts.push(Inst { op, ty, args: args.into(), span });
            Val::new(body.insts.len() - 1)
        };
        if op.is_stateful() {
            push()
        } else {
            *known.entry((op, ty, args.into())).or_insert_with(push)
        }
    }

    fn pure(&mut self, op: Op, ty: Ty, args: &[Val]) -> Val {
        self.emit(op, ty, args, Span::default())
    }

    fn fold(&mut self, op: Op, ty: Ty, args: &[Val]) -> Option<Val> {
        if op.is_leaf() || op.is_check() || op.is_call() || matches!(op, Op::Element { .. }) {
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

    // Guards and failures.

    /// The condition under which the part being built runs.
    pub fn guard(&self) -> Val {
        self.draft.guard
    }

    /// Until the matching [`Builder::leave`], checks and calls happen only where `condition` holds.
    pub fn enter(&mut self, condition: Val) -> Outer {
        let outer = self.draft.guard;
        self.draft.guard = match self.known(condition) {
            Some(true) => outer,
            Some(false) => condition,
            None => {
                let never = self.bool(false);
                self.choose(outer, condition, never)
            }
        };
        Outer(outer)
    }

    /// Until the matching [`Builder::leave`], returns to a guard that this body has had before.
    pub fn resume(&mut self, guard: Val) -> Outer {
        Outer(std::mem::replace(&mut self.draft.guard, guard))
    }

    pub fn leave(&mut self, outer: Outer) {
        self.draft.guard = outer.0;
    }

    /// What a variable holds after an assignment here: `new` if this part runs, and else `old`.
    pub fn assigned(&mut self, old: Val, new: Val) -> Val {
        self.choose(self.draft.guard, new, old)
    }

    /// Fails where `condition` holds. Even between constants this happens only when it is reached.
    pub fn fail_if(&mut self, condition: Val, kind: ErrorKind, message: &'static str, span: Span) {
        let condition = self.and(self.draft.guard, condition);
        self.emit(Op::Check(kind, message), Ty::Bool, &[condition], span);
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
        let body = std::mem::replace(&mut self.draft, outer).body;
        self.program.functions[function as usize] = Body { results: vec![result], ..body };
    }

    /// Drops the current body, which was built only to be checked.
    pub fn discard_function(&mut self, outer: Draft) {
        self.draft = outer;
    }

    pub fn call_function(&mut self, function: u32, result: Ty, args: &[Val], span: Span) -> Val {
        self.guarded_call(Callee::Function(function), result, args, span)
    }
}
