//! The IR's text form.

use std::fmt::{self, Display, Formatter};

use super::{Binary, Body, Callee, Compare, Inst, Op, Program, Sign, Ty, Val};
use crate::runtime::Store;

impl Display for Val {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "v{}", self.index())
    }
}

impl Display for Op {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let lower = |name: &dyn fmt::Debug| format!("{name:?}").to_lowercase();
        let signed = |name, sign| format!("{name}{}", if sign == Sign::Signed { "" } else { "_u" });
        f.write_str(&match *self {
            Op::Const(_) => "const".into(),
            Op::Unary(op) => lower(&op),
            Op::Binary(Binary::Quotient(sign)) => signed("quotient", sign),
            Op::Binary(Binary::Remainder(sign)) => signed("remainder", sign),
            Op::Binary(Binary::Shr(sign)) => signed("shr", sign),
            Op::Binary(op) => lower(&op),
            Op::Compare(Compare::Lt(sign)) => signed("lt", sign),
            Op::Compare(Compare::Le(sign)) => signed("le", sign),
            Op::Compare(op) => lower(&op),
            Op::Convert(sign) => signed("convert", sign),
            Op::Math(function) => function.name().into(),
            Op::Element { start, len } => format!("element[{start}..{}]", start + len),
            Op::Load { start, len } => format!("load[{start}..{}]", start + len),
            Op::Store { start, len } => format!("store[{start}..{}]", start + len),
            Op::Loop { steps: 0 } => "if".into(),
            Op::Loop { .. } => "loop".into(),
            Op::IsNull => "is_null".into(),
            Op::Carry | Op::Repeat => lower(self),
            Op::Check(kind, _) => format!("fail {kind} if"),
            Op::CheckFinite => "check_finite".into(),
            Op::Call(Callee::Routine(routine)) => format!("call {}", routine.name),
            Op::Call(Callee::Host(index)) => format!("call host{index}"),
            Op::Call(Callee::Function(index)) => format!("call function{index}"),
            Op::Param | Op::Reinterpret | Op::MulAdd | Op::Select | Op::Choose => lower(self),
        })
    }
}

fn list(values: &[Val]) -> String {
    values.iter().map(Val::to_string).collect::<Vec<_>>().join(", ")
}

fn operands(inst: &Inst, texts: &Store) -> String {
    match (inst.op, inst.ty) {
        (Op::Const(word), Ty::Bool) => (word != 0).to_string(),
        (Op::Const(word), Ty::I32 | Ty::I64) => inst.ty.signed(word).to_string(),
        (Op::Const(word), Ty::F32 | Ty::F64) => format!("{:?}", inst.ty.real(word)),
        (Op::Const(word), Ty::Text) => format!("\"{}\"", texts.text(word).escape_ascii()),
        _ => list(&inst.args),
    }
}

fn write_body(f: &mut Formatter, body: &Body, texts: &Store) -> fmt::Result {
    const MOST_INDENTED: usize = 60;
    let mut indent = 4;
    for (value, inst) in body.iter() {
        let operation = format!("{} {}", inst.op, operands(inst, texts));
        let line = match inst.op {
            Op::Repeat if body[inst.args[0]].op == (Op::Loop { steps: 0 }) => "end if".into(),
            Op::Check(..) | Op::CheckFinite | Op::Store { .. } | Op::Repeat => operation,
            _ => format!("{value}: {} = {}", inst.ty, operation.trim_end()),
        };
        indent -= if inst.op == Op::Repeat { 2 } else { 0 };
        writeln!(f, "{:indent$}{line}", "", indent = indent.min(MOST_INDENTED))?;
        indent += if let Op::Loop { .. } = inst.op { 2 } else { 0 };
    }
    writeln!(f, "    return {}", list(&body.results))
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let mut texts = Store::default();
        texts.load(&self.text);
        for (index, host) in self.hosts.iter().enumerate() {
            writeln!(f, "host{index}: {}", host.name)?;
        }
        for (index, function) in self.functions.iter().enumerate() {
            writeln!(f, "function{index}:")?;
            write_body(f, function, &texts)?;
        }
        writeln!(f, "formula:")?;
        write_body(f, &self.main, &texts)
    }
}
