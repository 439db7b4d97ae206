//! Unrolling and register allocation.
//!
//! The steps are interleaved for several vectors of rows, which hides their latency, as far as that
//! fits the registers. In a straight line the best register to give up is the one needed last.

use smallvec::SmallVec;

use super::encode::{ALARM, Instruction, Loop, Operand, Register};
use super::opcodes::{DIV, Form, LOAD, SQRT, STORE};
use super::steps::{Memory, Step, Steps, Target, Virtual};
use crate::ir::Ty;
use crate::jit::TILE;

/// The stack frame stays within a page, so that it cannot skip a guard page.
const MOST_SPILLED_BYTES: usize = 3840;

/// Unrolling stops short of this many steps, which still fit the cache of decoded instructions.
const MOST_UNROLLED: usize = 400;

pub(super) fn allocate(mut steps: Steps) -> Option<Loop> {
    remove_unused(&mut steps);
    // Divisions come slowly out of one unit. Too many in a row keep other work from overlapping them.
    let divides =
        steps.list.iter().any(|step| DIV.contains(&step.opcode) || SQRT.contains(&step.opcode));
    let most = if divides { 4 } else { 8 };
    let fits = |&copies: &usize| {
        copies <= most.min(TILE / steps.rows()) && copies * steps.list.len() <= MOST_UNROLLED
    };
    let attempt = |copies| Allocator::run(&steps, copies);
    let unspilled = [8, 4, 2].into_iter().filter(fits).map(attempt).find(|code| code.spills == 0);
    let code = unspilled.unwrap_or_else(|| attempt(1));
    (code.spills * steps.width.bytes() <= MOST_SPILLED_BYTES).then_some(code)
}

/// Removes the steps that selection has folded into their users.
fn remove_unused(Steps { list, homes, .. }: &mut Steps) {
    let mut is_used = vec![false; homes.len()];
    list.reverse();
    list.retain(|step| {
        let is_needed = !matches!(step.target, Target::Register(result) if !is_used[result.0]);
        step.sources.iter().flatten().for_each(|source| is_used[source.0] |= is_needed);
        is_needed
    });
    list.reverse();
}

/// The steps and the homes for `copies` vectors of rows. The copies share what is the same in all rows,
/// except the bytes of a Boolean, which must stay a memory operand.
fn unroll(steps: &Steps, copies: usize) -> (Vec<Step>, Vec<Option<Memory>>) {
    let moved = |memory, copy: usize| match memory {
        Memory::Column { stream, ty, .. } => {
            Memory::Column { stream, ty, row_offset: copy * steps.rows() }
        }
        _ => memory,
    };
    let renamed = |register: Virtual, copy: usize| match steps.homes[register.0] {
        Some(Memory::Constant(_)) => register,
        Some(Memory::Column { stream, ty, .. }) if stream.is_uniform && ty != Ty::Bool => register,
        _ => Virtual(register.0 + copy * steps.homes.len()),
    };
    let copy_of = |step: &Step, copy| Step {
        target: match step.target {
            Target::Register(register) => Target::Register(renamed(register, copy)),
            Target::Memory(memory) => Target::Memory(moved(memory, copy)),
            Target::Alarm => Target::Alarm,
        },
        sources: step.sources.map(|source| source.map(|register| renamed(register, copy))),
        ..*step
    };
    let list = steps.list.iter().flat_map(|step| (0..copies).map(|copy| copy_of(step, copy)));
    let homes_of =
        |copy| steps.homes.iter().map(move |home| home.map(|memory| moved(memory, copy)));
    (list.collect(), (0..copies).flat_map(homes_of).collect())
}

struct Allocator<'a> {
    steps: &'a Steps,
    /// Where each virtual register can be read from, if it is in no real one.
    homes: Vec<Option<Memory>>,
    /// The steps that are still to read each virtual register, the next one last.
    uses: Vec<SmallVec<[u32; 4]>>,
    /// What each real register holds, and the other way round.
    holders: Vec<Option<Virtual>>,
    registers: Vec<Option<Register>>,
    free_spills: Vec<usize>,
    code: Loop,
}

impl Allocator<'_> {
    fn run(steps: &Steps, copies: usize) -> Loop {
        let (list, homes) = unroll(steps, copies);
        let mut uses = vec![SmallVec::new(); homes.len()];
        for (index, step) in list.iter().enumerate().rev() {
            step.sources.iter().flatten().for_each(|source| uses[source.0].push(index as u32));
        }
        let code = Loop::new(steps.width, copies * steps.rows(), steps.constants.clone());
        let (holders, registers) = (vec![None; steps.width.registers()], vec![None; homes.len()]);
        let mut allocator =
            Allocator { steps, homes, uses, holders, registers, free_spills: Vec::new(), code };
        list.iter().for_each(|step| allocator.step(step));
        allocator.code
    }

    fn step(&mut self, step: &Step) {
        let [first, second, third] = step.sources;
        let first = first.map(|source| self.in_register(source, step));
        let third = third.map(|source| self.in_register(source, step));
        let second = second.map(|source| match (self.registers[source.0], self.homes[source.0]) {
            (None, Some(memory)) if self.uses[source.0].len() == 1 => Operand::Memory(memory),
            _ => Operand::Register(self.in_register(source, step)),
        });

        // A copy into the accumulator must not overwrite a factor, so it is made while those are held.
        let addend = step.sources[2].zip(third).filter(|_| step.opcode.form == Form::Accumulating);
        let accumulator = addend.map(|(addend, held)| {
            if self.uses[addend.0].len() == 1 {
                return held;
            }
            let copy = self.vacate(step);
            self.code.push(Instruction::new(LOAD, step.bytes, copy, None, Operand::Register(held)));
            copy
        });
        step.sources.into_iter().flatten().for_each(|source| self.release(source));

        let (register, first, operand) = match (step.target, first, second) {
            (Target::Memory(memory), Some(first), _) => (first, None, Operand::Memory(memory)),
            (Target::Alarm, _, Some(second)) => (ALARM, Some(ALARM), second),
            (Target::Register(result), _, Some(second)) => {
                let register = accumulator.unwrap_or_else(|| self.vacate(step));
                self.hold(register, result);
                (register, first, second)
            }
            _ => unreachable!("a store has a first operand, and every other step a second"),
        };
        let mask = third.filter(|_| step.opcode.form == Form::Masked).map(|mask| mask << 4);
        let instruction = Instruction::new(step.opcode, step.bytes, register, first, operand);
        self.code.push(Instruction { immediate: mask.or(step.immediate), ..instruction });
    }

    fn hold(&mut self, register: Register, value: Virtual) {
        self.holders[usize::from(register)] = Some(value);
        self.registers[value.0] = Some(register);
    }

    fn in_register(&mut self, value: Virtual, step: &Step) -> Register {
        self.registers[value.0].unwrap_or_else(|| {
            let register = self.vacate(step);
            let memory = self.homes[value.0].expect("what is in no register is in memory");
            let lane = if let Memory::Column { ty, .. } = memory { ty } else { self.steps.mask_ty };
            self.code.push(Instruction::new(
                LOAD,
                self.steps.bytes(lane),
                register,
                None,
                Operand::Memory(memory),
            ));
            self.hold(register, value);
            register
        })
    }

    /// Counts off one use, and after the last frees the register and the spill slot.
    fn release(&mut self, value: Virtual) {
        self.uses[value.0].pop();
        if self.uses[value.0].is_empty() {
            if let Some(register) = self.registers[value.0].take() {
                self.holders[usize::from(register)] = None;
            }
            if let Some(Memory::Spill(slot)) = self.homes[value.0] {
                self.free_spills.push(slot);
            }
        }
    }

    /// Frees a register that holds no operand of `step`. It prefers one that need not be stored.
    fn vacate(&mut self, step: &Step) -> Register {
        let candidates = (0..).zip(&self.holders).filter(|&(register, _)| register != ALARM);
        if let Some((free, _)) = candidates.clone().find(|(_, held)| held.is_none()) {
            return free;
        }
        let victims = candidates.filter(|(_, held)| !step.sources.contains(held));
        let (register, value) = (victims.filter_map(|(register, &held)| Some((register, held?))))
            .max_by_key(|(_, value)| (self.homes[value.0].is_some(), self.uses[value.0].last()))
            .expect("a step has fewer operands than there are registers");
        (self.holders[usize::from(register)], self.registers[value.0]) = (None, None);
        if self.homes[value.0].is_none() {
            let slot = Memory::Spill(self.spill_slot(step));
            self.code.push(Instruction::new(
                STORE,
                self.steps.width.bytes(),
                register,
                None,
                Operand::Memory(slot),
            ));
            self.homes[value.0] = Some(slot);
        }
        register
    }

    /// A slot that is free, and is not about to be read by `step` for the last time.
    fn spill_slot(&mut self, step: &Step) -> usize {
        let operand = step.sources[1].and_then(|source| self.homes[source.0]);
        match self.free_spills.iter().rposition(|&slot| operand != Some(Memory::Spill(slot))) {
            Some(index) => self.free_spills.swap_remove(index),
            None => {
                self.code.spills += 1;
                self.code.spills - 1
            }
        }
    }
}
