//! Unrolling and register allocation.
//!
//! The steps are interleaved for several vectors of rows, which hides their latency, as far as that
//! fits the registers. In a straight line the best register to give up is the one needed last.

use super::encode::{ALARM, Instruction, Loop, Operand, Register};
use super::opcodes::{Form, LOAD, STORE};
use super::select::{Memory, Selection, Step, Target, Virtual};
use crate::ir::Ty;

/// The stack frame stays within a page, so that it cannot skip a guard page.
const MOST_SPILLS: usize = 120;

pub(super) fn allocate(mut selection: Selection) -> Option<Loop> {
    remove_unused(&mut selection);
    let attempt = |copies| Allocator::run(&selection, copies);
    let unspilled = [4, 2].into_iter().map(attempt).find(|code| code.spills == 0);
    Some(unspilled.unwrap_or_else(|| attempt(1))).filter(|code| code.spills <= MOST_SPILLS)
}

/// Removes the steps that selection has folded into their users.
fn remove_unused(selection: &mut Selection) {
    let mut is_used = vec![false; selection.homes.len()];
    selection.steps.reverse();
    selection.steps.retain(|step| {
        let is_needed = !matches!(step.target, Target::Register(result) if !is_used[result.0]);
        step.sources.iter().flatten().for_each(|source| is_used[source.0] |= is_needed);
        is_needed
    });
    selection.steps.reverse();
}

/// The steps and the homes for `copies` vectors of rows. The copies share what is the same in all rows.
fn unroll(selection: &Selection, copies: usize) -> (Vec<Step>, Vec<Option<(Memory, bool)>>) {
    let moved = |memory, copy: usize| match memory {
        Memory::Column { stream, ty, .. } if !stream.is_uniform => {
            Memory::Column { stream, ty, row_offset: copy * selection.rows }
        }
        _ => memory,
    };
    let renamed = |register: Virtual, copy: usize| match selection.homes[register.0] {
        Some((memory, _)) if moved(memory, copy) == memory && selection.is_shared(register) => {
            register
        }
        _ => Virtual(register.0 + copy * selection.homes.len()),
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
    let steps = selection.steps.iter().flat_map(|step| (0..copies).map(|copy| copy_of(step, copy)));
    let homes_of = |copy| {
        selection
            .homes
            .iter()
            .map(move |home| home.map(|(memory, is_full)| (moved(memory, copy), is_full)))
    };
    (steps.collect(), (0..copies).flat_map(homes_of).collect())
}

impl Selection {
    /// The bytes of a Boolean are not, since they must stay a memory operand.
    fn is_shared(&self, register: Virtual) -> bool {
        !matches!(self.homes[register.0], Some((Memory::Column { ty: Ty::Bool, .. }, _)))
    }
}

struct Allocator {
    /// Where each virtual register can be read from, if it is in no real one.
    homes: Vec<Option<(Memory, bool)>>,
    /// The steps that are still to read each virtual register, the next one last.
    uses: Vec<Vec<usize>>,
    holders: [Option<Virtual>; ALARM as usize],
    free_spills: Vec<usize>,
    code: Loop,
}

impl Allocator {
    fn run(selection: &Selection, copies: usize) -> Loop {
        let (steps, homes) = unroll(selection, copies);
        let mut uses = vec![Vec::new(); homes.len()];
        for (index, step) in steps.iter().enumerate().rev() {
            step.sources.iter().flatten().for_each(|source| uses[source.0].push(index));
        }
        let code = Loop::new(copies * selection.rows, selection.constants.clone());
        let mut allocator =
            Allocator { homes, uses, holders: [None; _], free_spills: Vec::new(), code };
        steps.iter().for_each(|step| allocator.step(step));
        allocator.code
    }

    fn step(&mut self, step: &Step) {
        let [first, second, third] = step.sources;
        let first = first.map(|source| self.in_register(source, step));
        let third = third.map(|source| self.in_register(source, step));
        let second = second.map(|source| match self.homes[source.0] {
            Some((memory, _))
                if self.holder(source).is_none() && self.uses[source.0].len() == 1 =>
            {
                Operand::Memory(memory)
            }
            _ => Operand::Register(self.in_register(source, step)),
        });

        // A copy into the accumulator must not overwrite a factor, so it is made while those are held.
        let accumulator =
            step.sources[2].filter(|_| step.opcode.form == Form::Accumulating).map(|addend| {
                let held = self.in_register(addend, step);
                if self.uses[addend.0].len() == 1 {
                    return held;
                }
                let copy = self.vacate(step);
                self.code.push(Instruction::new(LOAD, true, copy, None, Operand::Register(held)));
                copy
            });
        step.sources.into_iter().flatten().for_each(|source| self.release(source));

        let (register, first, operand) = match (step.target, second) {
            (Target::Memory(memory), _) => (first, None, Operand::Memory(memory)),
            (Target::Alarm, Some(second)) => (Some(ALARM), Some(ALARM), second),
            (Target::Register(result), Some(second)) => {
                let register = accumulator.unwrap_or_else(|| self.vacate(step));
                self.holders[usize::from(register)] = Some(result);
                (Some(register), first, second)
            }
            (_, None) => unreachable!("only a store has no second operand"),
        };
        let register = register.expect("a store has a first operand");
        let mask = third.filter(|_| step.opcode.form == Form::Masked).map(|mask| mask << 4);
        let instruction = Instruction::new(step.opcode, step.is_full, register, first, operand);
        self.code.push(Instruction { immediate: mask.or(step.immediate), ..instruction });
    }

    fn holder(&self, value: Virtual) -> Option<Register> {
        self.holders.iter().position(|&held| held == Some(value)).map(|index| index as Register)
    }

    fn in_register(&mut self, value: Virtual, step: &Step) -> Register {
        self.holder(value).unwrap_or_else(|| {
            let register = self.vacate(step);
            let (memory, is_full) =
                self.homes[value.0].expect("what is in no register is in memory");
            self.code.push(Instruction::new(
                LOAD,
                is_full,
                register,
                None,
                Operand::Memory(memory),
            ));
            self.holders[usize::from(register)] = Some(value);
            register
        })
    }

    /// Counts off one use, and after the last frees the register and the spill slot.
    fn release(&mut self, value: Virtual) {
        self.uses[value.0].pop();
        if self.uses[value.0].is_empty() {
            self.holders.iter_mut().for_each(|held| _ = held.take_if(|held| *held == value));
            if let Some((Memory::Spill(slot), _)) = self.homes[value.0] {
                self.free_spills.push(slot);
            }
        }
    }

    /// Frees a register that holds no operand of `step`. It prefers one that need not be stored.
    fn vacate(&mut self, step: &Step) -> Register {
        let merit = |held: &Option<Virtual>| match *held {
            None => Some((true, usize::MAX)),
            Some(_) if step.sources.contains(held) => None,
            Some(value) => Some((self.homes[value.0].is_some(), *self.uses[value.0].last()?)),
        };
        let register = (0..ALARM)
            .rev()
            .max_by_key(|&index| merit(&self.holders[usize::from(index)]))
            .unwrap_or(0);
        if let Some(value) = self.holders[usize::from(register)].take()
            && self.homes[value.0].is_none()
        {
            let slot = Memory::Spill(self.spill_slot(step));
            self.code.push(Instruction::new(STORE, true, register, None, Operand::Memory(slot)));
            self.homes[value.0] = Some((slot, true));
        }
        register
    }

    /// A slot that is free, and is not about to be read by `step` for the last time.
    fn spill_slot(&mut self, step: &Step) -> usize {
        let operand =
            step.sources[1].and_then(|source| self.homes[source.0]).map(|(memory, _)| memory);
        match self.free_spills.iter().rposition(|&slot| operand != Some(Memory::Spill(slot))) {
            Some(index) => self.free_spills.swap_remove(index),
            None => {
                self.code.spills += 1;
                self.code.spills - 1
            }
        }
    }
}
