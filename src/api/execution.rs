//! Which parts of a formula run natively, and why the others do not.

use std::collections::HashSet;
use std::fmt;

use super::Engine;
use crate::error::{ErrorKind, Result, Span};
use crate::ir::{Callee, Op, Program, Ty};
use crate::jit;

/// How a compiled formula runs. It displays as `jit`, `mixed` or `interpreter`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Execution {
    /// All of it is native code.
    Jit,
    /// Some parts run in the interpreter, and the arithmetic around them is native.
    Mixed,
    /// None of it is native code.
    Interpreter,
}

impl fmt::Display for Execution {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A reason why a formula, or a part of it, runs in the interpreter. It displays as that reason.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fallback {
    span: Option<Span>,
    reason: String,
}

impl Fallback {
    /// The part concerned, or `None` for the whole formula.
    pub fn span(&self) -> Option<Span> {
        self.span
    }

    fn whole(reason: &str) -> Fallback {
        Fallback { span: None, reason: reason.to_owned() }
    }
}

impl fmt::Display for Fallback {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.reason)
    }
}

/// Decides how `program` will run.
pub(super) fn decide(program: &Program, engine: Engine) -> Result<(Execution, Vec<Fallback>)> {
    // Who insists on native code is told at once if it has been refused since the last formula.
    let can_run_code = if engine == Engine::Jit { jit::probe } else { jit::is_available };
    let fallbacks = if engine == Engine::Interpreter {
        vec![Fallback::whole("the interpreter was asked for")]
    } else if !can_run_code() {
        vec![Fallback::whole("this host cannot run generated code")]
    } else {
        interpreted_parts(program)
    };
    let Some(first) = fallbacks.first() else { return Ok((Execution::Jit, fallbacks)) };
    if engine == Engine::Jit {
        let error = ErrorKind::Unsupported.error(format!("this cannot be native code: {first}"));
        return Err(first.span.into_iter().fold(error, |error, span| error.or_at(span)));
    }
    let has_arithmetic =
        program.main.insts.iter().any(|inst| !inst.op.is_leaf() && !inst.op.is_call());
    let is_mixed = first.span.is_some() && has_arithmetic;
    Ok((if is_mixed { Execution::Mixed } else { Execution::Interpreter }, fallbacks))
}

fn interpreted_parts(program: &Program) -> Vec<Fallback> {
    let body = &program.main;
    let calls = body.insts.iter().filter_map(|inst| match inst.op {
        Op::Call(Callee::Routine(routine)) => Some((inst.span, routine.topic)),
        Op::Call(Callee::Function(_)) => Some((inst.span, "recursive and indirect calls")),
        _ => None,
    });
    let mut seen = HashSet::new();
    let mut parts: Vec<Fallback> = calls
        .filter(|&part| seen.insert(part))
        .map(|(span, topic)| Fallback {
            span: Some(span),
            reason: format!("{topic} are interpreted"),
        })
        .collect();
    let long_loops = body.statements().into_iter().filter(|run| run.len() > jit::LONGEST_LOOP);
    parts.extend(long_loops.map(|run| Fallback {
        span: Some(body.insts[run.start].span),
        reason: format!("loops of more than {} operations are interpreted", jit::LONGEST_LOOP),
    }));
    if parts.is_empty() && body.results.iter().any(|&result| body[result].ty == Ty::Text) {
        parts.push(Fallback::whole("the result is a string or a decimal"));
    }
    parts
}
