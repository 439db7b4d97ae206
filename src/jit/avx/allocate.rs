//! Unrolling and register allocation.
//!
//! The steps are interleaved for several vectors of rows, which hides their latency, as far as that
//! fits the registers. In a straight line the best register to give up is the one needed last.
//! Whatever registers are left over hold constants from before the loop.

use std::cmp::Reverse;
use std::ops::Range;

use smallvec::SmallVec;

use super::Width;
use super::encode::{ALARM, Instruction, Loop, MASKS, Operand, Register};
use super::opcodes::{DIV, Form, LOAD, LOAD_MASK, SQRT, STORE, STORE_MASK};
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
    let attempt = |copies| Allocator::run(&steps, copies, &[]);
    let unspilled =
        [8, 4, 2].into_iter().filter(fits).map(attempt).find(|done| done.code.spills == 0);
    let Allocator { code, copies, untouched, .. } = unspilled.unwrap_or_else(|| attempt(1));
    if code.spills * steps.width.bytes() > MOST_SPILLED_BYTES {
        return None;
    }
    let pinned = most_read_invariants(&steps, untouched);
    Some(if pinned.is_empty() { code } else { Allocator::run(&steps, copies, &pinned).code })
}

fn most_read_invariants(steps: &Steps, most: usize) -> Vec<Virtual> {
    let mut reads = vec![0; steps.homes.len()];
    steps
        .list
        .iter()
        .flat_map(|step| step.sources)
        .flatten()
        .for_each(|source| reads[source.0] += 1);
    let mut invariants: Vec<Virtual> = (0..reads.len()).map(Virtual).collect();
    invariants.retain(|value| reads[value.0] > 0 && is_invariant(steps.homes[value.0]));
    invariants.sort_by_key(|value| Reverse(reads[value.0]));
    invariants.truncate(most);
    invariants
}

/// Whether one register can stand for this in all rows. The bytes of a Boolean must stay in memory.
fn is_invariant(home: Option<Memory>) -> bool {
    match home {
        Some(Memory::Column { stream, ty, .. }) => stream.is_uniform && ty != Ty::Bool,
        _ => matches!(home, Some(Memory::Constant(_))),
    }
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

/// The steps and the homes for `copies` vectors of rows, which share the invariants.
fn unroll(steps: &Steps, copies: usize) -> (Vec<Step>, Vec<Option<Memory>>) {
    let moved = |memory, copy: usize| match memory {
        Memory::Column { stream, ty, .. } => {
            Memory::Column { stream, ty, row_offset: copy * steps.rows() }
        }
        _ => memory,
    };
    let renamed = |register: Virtual, copy: usize| match is_invariant(steps.homes[register.0]) {
        true => register,
        false => Virtual(register.0 + copy * steps.homes.len()),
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
    copies: usize,
    /// Where each virtual register can be read from, if it is in no real one.
    homes: Vec<Option<Memory>>,
    is_mask: Vec<bool>,
    /// The steps that are still to read each virtual register, the next one last.
    uses: Vec<SmallVec<[u32; 4]>>,
    /// What each real register holds, and the other way round.
    holders: [Option<Virtual>; MASKS.end as usize],
    registers: Vec<Option<Register>>,
    /// The vector registers to give out, and how many at the end of them never were.
    vectors: Range<Register>,
    untouched: usize,
    free_spills: Vec<usize>,
    code: Loop,
}

impl<'a> Allocator<'a> {
    /// The `pinned` values get the last vector registers for good.
    fn run(steps: &'a Steps, copies: usize, pinned: &[Virtual]) -> Allocator<'a> {
        let (list, homes) = unroll(steps, copies);
        let mut uses = vec![SmallVec::new(); homes.len()];
        pinned.iter().for_each(|value| uses[value.0].push(u32::MAX));
        for (index, step) in list.iter().enumerate().rev() {
            step.sources.iter().flatten().for_each(|source| uses[source.0].push(index as u32));
        }
        let vectors = ALARM + 1..(steps.width.registers() - pinned.len()) as Register;
        let mut allocator = Allocator {
            steps,
            copies,
            is_mask: vec![false; homes.len()],
            registers: vec![None; homes.len()],
            homes,
            uses,
            holders: [None; _],
            untouched: vectors.len(),
            vectors,
            free_spills: Vec::new(),
            code: Loop::new(steps.width, copies * steps.rows(), steps.constants.clone()),
        };
        for (register, &value) in (allocator.vectors.end..).zip(pinned) {
            let load = allocator.load(register, value);
            allocator.code.before.push(load);
        }
        list.iter().for_each(|step| allocator.step(step));
        allocator
    }

    fn step(&mut self, step: &Step) {
        let ([first, second, third], form) = (step.sources, step.opcode.form);
        let first = first.map(|source| self.in_register(source, step));
        let third = third.map(|source| self.in_register(source, step));
        let second = second.map(|source| match (self.registers[source.0], self.homes[source.0]) {
            (None, Some(memory)) if self.uses[source.0].len() == 1 && form != Form::OnMasks => {
                Operand::Memory(memory)
            }
            _ => Operand::Register(self.in_register(source, step)),
        });

        // A copy into the accumulator must not overwrite a factor, so it is made while those are held.
        let addend = step.sources[2].zip(third).filter(|_| form == Form::Accumulating);
        let accumulator = addend.map(|(addend, held)| {
            if self.uses[addend.0].len() == 1 {
                return held;
            }
            let copy = self.vacate(false, step);
            self.code.turn.push(Instruction::new(
                LOAD,
                step.bytes,
                copy,
                None,
                Operand::Register(held),
            ));
            copy
        });
        step.sources.into_iter().flatten().for_each(|source| self.release(source));

        let (register, first, operand) = match (step.target, first, second) {
            (Target::Memory(memory), Some(first), _) => (first, None, Operand::Memory(memory)),
            (Target::Alarm, _, Some(second)) => (ALARM, Some(ALARM), second),
            (Target::Register(result), _, Some(second)) => {
                let is_mask = self.steps.width == Width::Zmm
                    && matches!(form, Form::Comparing | Form::OnMasks);
                self.is_mask[result.0] = is_mask;
                let register = accumulator.unwrap_or_else(|| self.vacate(is_mask, step));
                self.hold(register, result);
                (register, first, second)
            }
            _ => unreachable!("a store has a first operand, and every other step a second"),
        };
        let (mask, immediate) = (third.filter(|_| form == Form::Masked), step.immediate);
        let instruction = Instruction::new(step.opcode, step.bytes, register, first, operand);
        self.code.turn.push(Instruction { mask, immediate, ..instruction });
    }

    fn hold(&mut self, register: Register, value: Virtual) {
        self.holders[usize::from(register)] = Some(value);
        self.registers[value.0] = Some(register);
    }

    fn in_register(&mut self, value: Virtual, step: &Step) -> Register {
        self.registers[value.0].unwrap_or_else(|| {
            let register = self.vacate(self.is_mask[value.0], step);
            let load = self.load(register, value);
            self.code.turn.push(load);
            register
        })
    }

    fn load(&mut self, register: Register, value: Virtual) -> Instruction {
        self.hold(register, value);
        let memory = self.homes[value.0].expect("what is in no register is in memory");
        let lane = if let Memory::Column { ty, .. } = memory { ty } else { self.steps.mask_ty };
        let opcode = if self.is_mask[value.0] { LOAD_MASK } else { LOAD };
        Instruction::new(opcode, self.steps.bytes(lane), register, None, Operand::Memory(memory))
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
    fn vacate(&mut self, is_mask: bool, step: &Step) -> Register {
        let kind = if is_mask { MASKS } else { self.vectors.clone() };
        let candidates = kind.map(|register| (register, self.holders[usize::from(register)]));
        if let Some((free, _)) = candidates.clone().find(|(_, held)| held.is_none()) {
            if !is_mask {
                self.untouched = self.untouched.min((free + 1..self.vectors.end).len());
            }
            return free;
        }
        let victims = candidates.filter(|(_, held)| !step.sources.contains(held));
        let (register, value) = (victims.filter_map(|(register, held)| Some((register, held?))))
            .max_by_key(|(_, value)| (self.homes[value.0].is_some(), self.uses[value.0].last()))
            .expect("a step has fewer operands than there are registers");
        (self.holders[usize::from(register)], self.registers[value.0]) = (None, None);
        if self.homes[value.0].is_none() {
            let slot = Memory::Spill(self.spill_slot(step));
            self.code.turn.push(Instruction::new(
                if is_mask { STORE_MASK } else { STORE },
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
