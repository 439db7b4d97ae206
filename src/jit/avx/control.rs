//! Selection for what is more than arithmetic: loops, tables, local memory and calls.
//!
//! A loop runs while any lane is active. Its carries change in all lanes, since nothing reads those of a
//! finished one. Only a value that escapes is kept as it was, in a variable of its own.

use super::Width;
use super::masks::Logic;
use super::opcodes::*;
use super::steps::{Access, Item, Memory, Step, Steps, Target, Variable, Virtual};
use crate::ir::{Body, Compare, Loop, Op, Sign, Ty, Val, Word};
use crate::jit::Stream;
use crate::math::Function;
use crate::runtime::Bits;

/// A loop whose end is still to come.
pub(super) struct OpenLoop {
    own: Loop,
    /// Where its [`Item::Begin`] is.
    position: usize,
    /// The lanes that are making its trip, and that of the loop around it.
    active: Virtual,
    outer: Option<Virtual>,
    variables: Vec<Variable>,
}

impl Steps {
    /// Adds the values of the loop and its carries to `values`.
    pub fn begin(&mut self, body: &Body, own: Loop, values: &mut Vec<Virtual>) -> OpenLoop {
        let (start, guard) = (&body[own.start], values[body[own.start].args[0].index()]);
        let repeats = start.op != Op::Loop { steps: 0 };
        let carries = body.carries(own.start).map(|carry| &body[carry]);
        let mut firsts: Vec<(Virtual, Ty)> =
            repeats.then_some((guard, Ty::Bool)).into_iter().collect();
        firsts.extend(carries.map(|carry| (values[carry.args[1].index()], carry.ty)));
        let carried = firsts.len();
        for ty in own.escaping.iter().map(|&value| body[value].ty) {
            firsts
                .push((if ty == Ty::Bool { self.truth(false) } else { self.constant(ty, 0) }, ty));
        }
        let variable = |(first, ty): (Virtual, Ty)| {
            let [inside, after] = [(); 2].map(|()| self.register(None));
            let is_mask = ty == Ty::Bool && self.width == Width::Zmm;
            Variable { first, inside, next: first, after, is_mask }
        };
        let variables: Vec<Variable> = firsts.into_iter().map(variable).collect();
        let active = if repeats { variables[0].inside } else { guard };
        values.extend((!repeats).then_some(guard));
        values.extend(variables[..carried].iter().map(|variable| variable.inside));
        let guard = Some(guard).filter(|_| body.constant(start.args[0]) != Some(1));
        self.list.push(Item::Begin { guard, variables: Vec::new() });
        let (position, outer) = (self.list.len() - 1, self.active.replace(active));
        OpenLoop { own, position, active, outer, variables }
    }

    /// Puts what the escaping values are after the loop into `values`.
    pub fn end(&mut self, body: &Body, open: OpenLoop, values: &mut [Virtual]) {
        let OpenLoop { own, position, active, outer, mut variables } = open;
        self.active = outer;
        let Op::Loop { steps } = body[own.start].op else { unreachable!("a loop starts with one") };
        let mut nexts: Vec<Virtual> =
            body[own.end].args[1..].iter().map(|arg| values[arg.index()]).collect();
        if steps == 0 {
            nexts.remove(0);
        } else {
            nexts[0] = self.logic(Logic(AND, MASK_AND), Ty::Bool, active, nexts[0]);
        }
        let again = nexts.first().copied().filter(|_| steps > 0);
        for (&value, kept) in own.escaping.iter().zip(&variables[nexts.len()..]) {
            let new = std::mem::replace(&mut values[value.index()], kept.after);
            let ty = body[value].ty;
            nexts.push(if steps == 0 { new } else { self.either(ty, active, new, kept.inside) });
        }
        variables.iter_mut().zip(&nexts).for_each(|(variable, &next)| variable.next = next);
        if let Item::Begin { variables: slot, .. } = &mut self.list[position] {
            *slot = variables;
        }
        self.list.push(Item::End { again, steps, nexts });
        self.forget_shared();
    }

    fn either(&mut self, ty: Ty, condition: Virtual, a: Virtual, b: Virtual) -> Virtual {
        if ty != Ty::Bool {
            let mask = self.mask_for(ty, condition);
            return self.blend(ty, mask, Some(a), Some(b));
        }
        let first = self.logic(Logic(AND, MASK_AND), ty, condition, a);
        let second = self.logic(Logic(AND_NOT, MASK_AND_NOT), ty, condition, b);
        self.logic(Logic(OR, MASK_OR), ty, first, second)
    }

    /// Passes the rows of all the copies to a math function at once. Lanes that are not active get a
    /// harmless argument, since their garbage could send the others down a slow path.
    pub fn call(&mut self, function: Function, ty: Ty, args: &[Virtual]) -> Virtual {
        for (part, &arg) in args.iter().enumerate() {
            let one = self.constant(ty, if ty == Ty::F32 { 1f32.word() } else { 1f64.word() });
            let arg = self.active.map_or(arg, |active| self.either(ty, active, arg, one));
            let target = Target::Memory(Memory::Buffer { part, ty, row_offset: 0 });
            self.effect(STORE, self.bytes(ty), target, [Some(arg), None, None]);
        }
        self.list.push(Item::Call(function, ty));
        let result = self.register(Some(Memory::Buffer { part: 2, ty, row_offset: 0 }));
        self.one(LOAD, ty, result)
    }

    /// Reads a word of a table or of local memory.
    pub fn read(&mut self, ty: Ty, access: Access, index: Virtual) -> Virtual {
        let index = self.scaled(access, index);
        let word = self.read_word(access, index);
        match ty {
            Ty::Bool => {
                let zero = self.constant(Ty::I64, 0);
                self.compare(Compare::Ne, Ty::I64, word, zero)
            }
            Ty::I32 | Ty::F32 => self.low_halves(word),
            _ => word,
        }
    }

    /// Writes a word of local memory. AVX2 can do so only if all lanes have one index.
    pub fn write(
        &mut self,
        ty: Ty,
        access: Access,
        [guard, index, value]: [Virtual; 3],
    ) -> Option<()> {
        let index = self.scaled(access, index);
        let word = match ty {
            Ty::Bool => {
                let one = self.constant(Ty::I64, 1);
                self.blend(Ty::I64, value, Some(one), None)
            }
            Ty::I32 | Ty::F32 => self.one(U32_TO_I64, Ty::I64, value),
            _ => value,
        };
        let (opcode, word, mask) = match (access.is_uniform, self.width) {
            (true, _) => {
                let old = self.read_word(access, index);
                (STORE, self.blend(Ty::I64, guard, Some(word), Some(old)), None)
            }
            (false, Width::Zmm) => (SCATTER, word, Some(self.spent_mask(guard))),
            (false, Width::Ymm) => return None,
        };
        let (bytes, sources) = (self.width.bytes(), [Some(word), Some(index), mask]);
        let (target, access) = (Target::Indexed, Some(access));
        self.list.push(Item::Step(Step {
            opcode,
            bytes,
            target,
            sources,
            immediate: None,
            access,
        }));
        Some(())
    }

    fn read_word(&mut self, access: Access, index: Virtual) -> Virtual {
        let (opcode, mask) = match access {
            Access { is_uniform: true, is_local: true, .. } => (LOAD, None),
            Access { is_uniform: true, .. } => (BROADCAST, None),
            _ => {
                let all = self.truth(true);
                (GATHER, Some(self.spent_mask(all)))
            }
        };
        let (result, sources) = (self.register(None), [None, Some(index), mask]);
        let (bytes, target) = (self.width.bytes(), Target::Register(result));
        let access = Some(access);
        self.list.push(Item::Step(Step {
            opcode,
            bytes,
            target,
            sources,
            immediate: None,
            access,
        }));
        result
    }

    /// A copy of a mask, for an instruction that clears it.
    fn spent_mask(&mut self, mask: Virtual) -> Virtual {
        let (copy, opcode) =
            (self.register(None), if self.width == Width::Zmm { MASK_AND } else { AND });
        self.effect(
            opcode,
            self.width.bytes(),
            Target::Register(copy),
            [Some(mask), Some(mask), None],
        );
        copy
    }

    /// The index, clamped, in words. Local memory has a vector for each of its words, with a lane for each row.
    fn scaled(&mut self, access: Access, index: Virtual) -> Virtual {
        let last = self.constant(Ty::I64, Word::from(access.len) - 1);
        let is_past = self.compare(Compare::Lt(Sign::Unsigned), Ty::I64, last, index);
        let index = self.blend(Ty::I64, is_past, Some(last), Some(index));
        if !access.is_local {
            return index;
        }
        let first_lane = self.with(SHIFT_LEFT[1], Ty::I64, index, self.rows().ilog2().into());
        if access.is_uniform {
            return first_lane;
        }
        let lanes = self.pool((0..self.rows() as Word).flat_map(Word::to_le_bytes).collect());
        self.two(INT_ADD[1], Ty::I64, first_lane, lanes)
    }
}

/// Which values all lanes surely agree on, as they do on the counter of a loop with a constant start.
pub(super) struct Uniformity {
    is_uniform: Vec<bool>,
    /// Lanes leave a loop at different times, so they agree on its values only up to its end.
    until: Vec<usize>,
}

impl Uniformity {
    pub fn new(body: &Body, params: &[Stream], loops: &[Loop]) -> Uniformity {
        let mut is_uniform = vec![true; body.insts.len()];
        params.iter().zip(&mut is_uniform).for_each(|(stream, flag)| *flag = stream.is_uniform);
        let mut until = vec![usize::MAX; body.insts.len()];
        for own in loops.iter().filter(|own| body[own.start].op != Op::Loop { steps: 0 }) {
            own.escaping.iter().for_each(|value| until[value.index()] = own.end.index());
        }
        let mut uniformity = Uniformity { is_uniform, until };
        while uniformity.refine(body) {}
        uniformity
    }

    /// Whether the lanes agree on `value` where `user` reads it.
    pub fn holds(&self, value: Val, user: Val) -> bool {
        self.is_uniform[value.index()] && user.index() <= self.until[value.index()]
    }

    /// Goes through the body once, and says whether a carry has turned out to vary.
    fn refine(&mut self, body: &Body) -> bool {
        let mut has_changed = false;
        for (value, inst) in body.iter().filter(|(_, inst)| !inst.op.is_leaf()) {
            self.is_uniform[value.index()] &= match inst.op {
                Op::Carry => self.holds(inst.args[1], value),
                op => op.is_arithmetic() && inst.args.iter().all(|&arg| self.holds(arg, value)),
            };
            if inst.op == Op::Repeat {
                for (carry, &next) in body.carries(inst.args[0]).zip(&inst.args[2..]) {
                    let varies = !self.holds(next, value);
                    has_changed |= varies && std::mem::take(&mut self.is_uniform[carry.index()]);
                }
            }
        }
        has_changed
    }
}
