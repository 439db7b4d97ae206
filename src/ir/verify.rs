//! The verifier, which debug builds run on what the front end and each pass produce.
//!
//! It checks that parameters come first, that a value is defined before it is used, that constants
//! fit their types, that every instruction has operands of the right number and types, and that loops
//! nest and give each carry a next value.

use super::{Binary, Body, Callee, Compare, Inst, Op, Program, Sign, Ty, Unary, Val};

impl Program {
    /// Names the first malformed instruction, if there is one.
    pub fn verify(&self) -> Result<(), String> {
        for body in self.functions.iter().chain([&self.main]) {
            body.verify()?;
            if let Some((value, inst)) = body.iter().find(|(_, inst)| !self.links(body, inst)) {
                return Err(format!("{value} does not match what it refers to: {inst:?}"));
            }
        }
        Ok(())
    }

    /// Whether an instruction agrees with the table or the callee that it names.
    fn links(&self, body: &Body, inst: &Inst) -> bool {
        let args = inst.args.iter().skip(1).map(|&arg| body[arg].ty);
        match inst.op {
            Op::Element { start, len } => len > 0 && (start + len) as usize <= self.tables.len(),
            Op::Call(Callee::Host(index)) => self.hosts.get(index as usize).is_some_and(|host| {
                inst.ty == Ty::of(host.result).0
                    && args.eq(host.params.iter().map(|&param| Ty::of(param).0))
            }),
            Op::Call(Callee::Function(index)) => {
                self.functions.get(index as usize).is_some_and(|callee| {
                    matches!(callee.results[..], [result] if callee[result].ty == inst.ty)
                        && args.eq(callee.insts[..callee.params].iter().map(|param| param.ty))
                })
            }
            _ => true,
        }
    }
}

impl Body {
    /// Names the first malformed instruction, if there is one.
    pub fn verify(&self) -> Result<(), String> {
        let mut open = Vec::new();
        for (value, inst) in self.iter() {
            let is_placed = (inst.op == Op::Param) == (value.index() < self.params)
                && inst.args.iter().all(|&arg| arg < value && !self[arg].op.is_check());
            if !is_placed || !self.fits_loops_and_memory(value, &mut open) {
                return Err(format!("{value} is out of order: {inst:?}"));
            }
            let args: Vec<Ty> = inst.args.iter().map(|&arg| self[arg].ty).collect();
            if !is_well_typed(inst.op, &args, inst.ty) {
                return Err(format!("{value}: {} cannot make {} of {args:?}", inst.op, inst.ty));
            }
        }
        if let Some(start) = open.pop() {
            return Err(format!("the loop at {start} does not end"));
        }
        match self.results.iter().find(|result| result.index() >= self.insts.len()) {
            Some(result) => Err(format!("the result {result} is not defined")),
            None => Ok(()),
        }
    }

    /// `open` has the loops that have begun and not ended.
    fn fits_loops_and_memory(&self, value: Val, open: &mut Vec<Val>) -> bool {
        let (Inst { op, args, .. }, ty) = (&self[value], |value: Val| self[value].ty);
        match (*op, &args[..]) {
            (Op::Loop { .. }, _) => {
                open.push(value);
                true
            }
            (Op::Carry, [start, ..]) => {
                let before = Val::new(value.index() - 1);
                open.last() == Some(start) && (before == *start || self[before].op == Op::Carry)
            }
            (Op::Repeat, &[start, again, ref nexts @ ..]) => {
                let is_counted = self[start].op != Op::Loop { steps: 0 };
                open.pop() == Some(start)
                    && (is_counted || self.constant(again) == Some(0))
                    && self.carries(start).map(ty).eq(nexts.iter().copied().map(ty))
            }
            (Op::Load { start, len } | Op::Store { start, len }, _) => {
                len > 0 && (start + len) as usize <= self.locals
            }
            _ => true,
        }
    }
}

fn is_well_typed(op: Op, args: &[Ty], ty: Ty) -> bool {
    let is_number = |ty: Ty| ty.is_int() || ty.is_float();
    let takes = |count: usize| args.len() == count && args.iter().all(|&arg| arg == ty);
    match (op, args) {
        (Op::Param, []) => true,
        (Op::Const(word), []) => word & !ty.mask() == 0,
        (Op::Unary(Unary::Neg | Unary::Abs), _) => takes(1) && is_number(ty),
        (Op::Unary(Unary::Not), _) => takes(1) && (ty.is_int() || ty == Ty::Bool),
        (Op::Unary(_), _) => takes(1) && ty.is_float(),
        (Op::Binary(op), _) => {
            takes(2)
                && match op {
                    Binary::Add | Binary::Sub | Binary::Mul => is_number(ty),
                    Binary::Div | Binary::Mod | Binary::CopySign => ty.is_float(),
                    Binary::And | Binary::Or | Binary::Xor => ty.is_int() || ty == Ty::Bool,
                    _ => ty.is_int(),
                }
        }
        (Op::Compare(op), &[a, b]) => {
            let is_unsigned =
                matches!(op, Compare::Lt(Sign::Unsigned) | Compare::Le(Sign::Unsigned));
            a == b && ty == Ty::Bool && (a.is_int() || (a.is_float() && !is_unsigned))
        }
        (Op::Convert(_), &[from]) => from != ty && is_number(from) && is_number(ty),
        (Op::Reinterpret, &[from]) => from != ty && from.bytes() == ty.bytes(),
        (Op::MulAdd, _) => takes(3) && ty.is_float(),
        (Op::Select | Op::Choose, &[Ty::Bool, a, b]) => a == ty && b == ty,
        (Op::Math(function), _) => takes(function.arity()) && ty.is_float(),
        (Op::Element { .. }, [Ty::I64]) | (Op::Check(..), [Ty::Bool]) => true,
        (Op::Load { .. }, [Ty::I64]) | (Op::Store { .. }, [Ty::Bool, Ty::I64, _]) => true,
        (Op::IsNull, [_]) | (Op::Loop { .. }, [Ty::Bool]) => ty == Ty::Bool,
        (Op::Carry, &[Ty::Bool, first]) => first == ty,
        (Op::Repeat, [Ty::Bool, Ty::Bool, ..]) => true,
        (Op::CheckFinite, [Ty::Bool, floats @ ..]) => {
            !floats.is_empty() && floats.iter().all(|ty| ty.is_float())
        }
        (Op::Call(Callee::Routine(routine)), [Ty::Bool, args @ ..]) => {
            ty == routine.result
                && (args.strip_prefix(routine.params))
                    .is_some_and(|more| more.iter().all(|arg| Some(arg) == routine.params.last()))
        }
        (Op::Call(_), [Ty::Bool, ..]) => true,
        _ => false,
    }
}
