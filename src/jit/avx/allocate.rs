//! Register allocation.
//!
//! The steps are unrolled about as far as fits the registers. In a straight line the best register to give up
//! is the one needed last. Whatever registers are left over hold constants from before the loop.

use std::cmp::Reverse;
use std::ops::Range;

use smallvec::SmallVec;

use super::Width;
use super::assemble::{CONSTANTS, LOCALS, Line, Loop, SHARED_BASE, TABLES};
use super::boundaries::OpenLoop;
use super::encode::{ALARM, Instruction, MASKS, Operand, Register, SPARE};
use super::opcodes::{
    DIV, Form, INSERT_HALF, LOAD, LOAD_MASK, Order, SQRT, STORE, STORE_MASK, TO_RAX,
};
use super::steps::{Access, Item, Memory, Rows, Step, Steps, Target, Virtual};
use super::unroll::unroll;
use crate::jit::{MOST_LANES, TILE};

/// The host's threads may have small stacks.
const LARGEST_FRAME: usize = 32 << 10;

/// Unrolling stops short of this many steps, which still fit the cache of decoded instructions.
const MOST_UNROLLED: usize = 1200;

/// A CPU overlaps the turns of a loop with fewer steps than this by itself.
const SHORT_TURN: usize = 32;

/// `locals` is the column that is local memory.
pub(super) fn allocate(mut steps: Steps, locals: usize) -> Option<Loop> {
    remove_unused(&mut steps);
    let attempt = |copies| Allocator::run(&steps, copies, &[]);
    let is_plain = steps.is_only_arithmetic();
    // Divisions come slowly out of one unit. Too many in a row keep other work from overlapping them.
    let divides = (steps.list.iter().filter_map(Item::as_step))
        .any(|step| DIV.contains(&step.opcode) || SQRT.contains(&step.opcode));
    let most_rows = if is_plain && steps.summed.is_empty() { TILE } else { MOST_LANES };
    let most = (most_rows / steps.rows()).min(if divides || !is_plain { 4 } else { 8 });
    let fits = |&copies: &usize| copies <= most && copies * steps.list.len() <= MOST_UNROLLED;
    let mut attempts = [8, 4, 2].into_iter().filter(fits).map(attempt);
    let most_evictions = affordable_evictions(&steps);
    // A call empties the registers anyway, and needs many rows to pay.
    let done = match steps.list.iter().any(|item| matches!(item, Item::Call(..))) {
        true => attempt(most),
        false => attempts
            .find(|done| done.evictions <= done.copies * most_evictions)
            .unwrap_or_else(|| attempt(1)),
    };
    let Allocator { mut code, copies, untouched, .. } = done;
    let pinned = most_read_invariants(&steps, if is_plain { untouched } else { 0 });
    if !pinned.is_empty() {
        code = Allocator::run(&steps, copies, &pinned).code;
    }
    code.locals = (!is_plain).then_some(locals);
    code.summed = steps.summed;
    (code.frame_bytes() <= LARGEST_FRAME).then_some(code)
}

/// How many values each copy may spill. In a long chain or a loop, each step waits for the one before, and
/// more copies gain more than a few spills cost. But all copies go through a loop that one row enters.
fn affordable_evictions(steps: &Steps) -> usize {
    let (mut guards, mut loops, mut loops_are_for_all) = (Vec::new(), false, true);
    for item in &steps.list {
        match item {
            Item::Begin { guard, .. } => guards.push(guard.is_some()),
            Item::End { again, .. } => {
                loops |= again.is_some();
                loops_are_for_all &= again.is_none() || !guards.contains(&true);
                guards.pop();
            }
            _ => {}
        }
    }
    let waits = loops || steps.list.len() >= SHORT_TURN;
    if waits && loops_are_for_all { steps.list.len() / 6 } else { 0 }
}

fn most_read_invariants(steps: &Steps, most: usize) -> Vec<Virtual> {
    let mut reads = vec![0; steps.homes.len()];
    steps.list.iter().for_each(|item| item.each_source(|source| reads[source.0] += 1));
    let mut invariants: Vec<Virtual> = (0..reads.len()).map(Virtual).collect();
    invariants.retain(|&value| reads[value.0] > 0 && steps.is_invariant(value));
    invariants.sort_by_key(|value| Reverse(reads[value.0]));
    invariants.truncate(most);
    invariants
}

/// Removes the steps that selection has folded into their users.
fn remove_unused(Steps { list, homes, .. }: &mut Steps) {
    let mut is_used = vec![false; homes.len()];
    list.reverse();
    list.retain(|item| {
        let is_needed = item.result().is_none_or(|result| is_used[result.0]);
        item.each_source(|source| is_used[source.0] |= is_needed);
        is_needed
    });
    list.reverse();
}

pub(super) struct Allocator<'a> {
    pub steps: &'a Steps,
    copies: usize,
    /// Where each virtual register can be read from, if it is in no real one.
    pub homes: Vec<Option<Memory>>,
    /// Whether its home is that of a loop's variable, which outlives it.
    pub is_borrower: Vec<bool>,
    pub is_mask: Vec<bool>,
    /// The register that a loop wants it in.
    pub preferred: Vec<Option<Register>>,
    /// The items that are still to read each virtual register, the next one last.
    pub uses: Vec<SmallVec<[u32; 4]>>,
    /// What each real register holds, and the other way round.
    pub holders: [Option<Virtual>; MASKS.end as usize],
    pub registers: Vec<Option<Register>>,
    /// The vector registers to give out, and how many at the end of them never were.
    pub vectors: Range<Register>,
    untouched: usize,
    /// How many values were stored for lack of registers.
    evictions: usize,
    free_slots: Vec<usize>,
    /// For each spill slot, how many loops were open when it was taken.
    slot_depths: Vec<usize>,
    pub loops: Vec<OpenLoop>,
    pub code: Loop,
}

impl<'a> Allocator<'a> {
    /// The `pinned` values get the last vector registers for good.
    fn run(steps: &'a Steps, copies: usize, pinned: &[Virtual]) -> Allocator<'a> {
        let (list, homes) = unroll(steps, copies);
        let mut uses = vec![SmallVec::new(); homes.len()];
        pinned.iter().for_each(|value| uses[value.0].push(u32::MAX));
        for (index, item) in list.iter().enumerate().rev() {
            item.each_source(|source| uses[source.0].push(index as u32));
        }
        let first = if steps.is_only_arithmetic() { ALARM + 1 } else { SPARE + 1 };
        let vectors = first..(steps.width.registers() - pinned.len()) as Register;
        let mut allocator = Allocator {
            steps,
            copies,
            is_borrower: vec![false; homes.len()],
            is_mask: vec![false; homes.len()],
            preferred: vec![None; homes.len()],
            registers: vec![None; homes.len()],
            homes,
            uses,
            holders: [None; _],
            untouched: vectors.len(),
            vectors,
            evictions: 0,
            free_slots: Vec::new(),
            slot_depths: Vec::new(),
            loops: Vec::new(),
            code: Loop::new(steps.width, copies * steps.rows(), steps.constants.clone()),
        };
        for (register, &value) in (allocator.vectors.end..).zip(pinned) {
            let load = allocator.load(register, value);
            allocator.code.before.push(Line::Vector(load, SHARED_BASE));
        }
        for item in &list {
            match *item {
                Item::Step(ref step @ Step { access: Some(access), .. }) => {
                    allocator.access(step, access)
                }
                Item::Step(ref step) => allocator.step(step),
                Item::Rows(result, rows) => allocator.rows(result, rows),
                Item::Begin { guard, ref variables } => allocator.begin(guard, variables),
                Item::End { again, steps, .. } => allocator.end(again, steps),
                Item::Call(function, ty) => allocator.call(function, ty),
            }
        }
        allocator
    }

    /// Puts the operands where they need no load and no copy: one that is only in memory second, and one
    /// that is used up in the place that a fused multiply-add overwrites.
    fn arranged(&self, step: Step) -> Step {
        let [a, b, c] = step.sources;
        let is_held =
            |source: Option<Virtual>| source.is_some_and(|own| self.registers[own.0].is_some());
        let is_only_in_memory = |source: Option<Virtual>| source.is_some() && !is_held(source);
        let is_spent = |source: Option<Virtual>| {
            is_held(source) && source.is_some_and(|own| self.uses[own.0].len() == 1)
        };
        let (opcode, sources) = match step.opcode {
            opcode if opcode.is_fused() && !is_spent(c) && (is_spent(a) || is_spent(b)) => {
                let (spent, factor) = if is_spent(a) { (a, b) } else { (b, a) };
                match is_held(factor) {
                    true => (opcode.reordered(Order::Of213), [factor, c, spent]),
                    false => (opcode.reordered(Order::Of132), [c, factor, spent]),
                }
            }
            opcode if is_only_in_memory(a) && is_held(b) && opcode.commutes() => {
                (opcode, [b, a, c])
            }
            _ => return step,
        };
        Step { opcode, sources, ..step }
    }

    fn step(&mut self, step: &Step) {
        let step = &self.arranged(*step);
        let (sources @ [first, second, third], form) = (step.sources, step.opcode.form);
        let first = first.map(|source| self.in_register(source, &sources));
        // An operand that is overwritten and still needed is copied, straight from memory if it is there.
        let is_copied =
            |source: &Virtual| form == Form::Accumulating && self.uses[source.0].len() > 1;
        let copied = third.filter(is_copied);
        let third =
            third.filter(|_| copied.is_none()).map(|source| self.in_register(source, &sources));
        let second = second.map(|source| match (self.registers[source.0], self.homes[source.0]) {
            (None, Some(memory)) if self.uses[source.0].len() == 1 && form != Form::OnMasks => {
                Operand::Memory(memory)
            }
            _ => Operand::Register(self.in_register(source, &sources)),
        });

        // The copy must not overwrite another operand, so it is made while those are held.
        let copy = copied.map(|source| {
            let (copy, from) = (self.vacate(false, &sources), self.place(source));
            self.code.push(Instruction::new(LOAD, step.bytes, copy, None, from));
            copy
        });
        let accumulator = copy.or(third).filter(|_| form == Form::Accumulating);
        sources.into_iter().flatten().for_each(|source| self.release(source));

        let (register, first, operand) = match (step.target, first, second) {
            (Target::Memory(memory), Some(first), _) => (first, None, Operand::Memory(memory)),
            (Target::Alarm, _, Some(second)) => (ALARM, Some(ALARM), second),
            (Target::Register(result), _, Some(second)) => {
                let is_mask = self.steps.width == Width::Zmm
                    && matches!(form, Form::Comparing | Form::OnMasks);
                self.is_mask[result.0] = is_mask;
                let is_free = |&register: &Register| self.holders[usize::from(register)].is_none();
                let register = accumulator.or(self.preferred[result.0].filter(is_free));
                let register = register.unwrap_or_else(|| self.vacate(is_mask, &sources));
                self.hold(register, result);
                (register, first, second)
            }
            _ => unreachable!("a store has a first operand, and every other step a second"),
        };
        let (mask, immediate) = (third.filter(|_| form == Form::Masked), step.immediate);
        let instruction = Instruction::new(step.opcode, step.bytes, register, first, operand);
        self.code.push(Instruction { mask, immediate, ..instruction });
    }

    /// A gather must not write to its index or its mask, so the result gets a register while they are held.
    fn access(&mut self, &Step { opcode, bytes, target, sources, .. }: &Step, access: Access) {
        let [stored, mut index, mask] =
            sources.map(|own| own.map(|own| self.in_register(own, &sources)));
        let register = stored.unwrap_or_else(|| self.vacate(false, &sources));
        sources.into_iter().flatten().for_each(|source| self.release(source));
        if let Target::Register(result) = target {
            self.hold(register, result);
        }
        if let Some(vector) = index.take_if(|_| access.is_uniform) {
            self.code.push(Instruction::new(TO_RAX, 16, vector, None, Operand::Register(0)));
        }
        let (base, stride) = if access.is_local { (LOCALS, bytes) } else { (TABLES, 8) };
        let offset = access.start as usize * stride;
        let operand = Operand::Indexed { base, index, scale: 8, offset };
        let (first, mask) =
            if self.steps.width == Width::Ymm { (mask, None) } else { (None, mask) };
        self.code.push(Instruction {
            mask,
            ..Instruction::new(opcode, bytes, register, first, operand)
        });
    }

    /// The offsets go through memory, from where a byte at a time is cheap to load.
    fn rows(&mut self, result: Virtual, Rows { table, offsets, lane }: Rows) {
        if let Some(register) = self.registers[offsets.0].take() {
            self.holders[usize::from(register)] = None;
            self.save(register, offsets, None);
        }
        let Some(Memory::Spill(slot)) = self.homes[offsets.0] else {
            unreachable!("what a step has computed is saved in a spill slot")
        };
        let (register, offset) = (self.vacate(false, &[]), table * self.steps.width.bytes());
        let row = Operand::Indexed { base: CONSTANTS, index: None, scale: 1, offset };
        let upper = Instruction::new(INSERT_HALF, 32, register, Some(register), row);
        self.code.turn.push(Line::SpilledByte { slot, byte: 8 * lane });
        self.code.push(Instruction::new(LOAD, 16, register, None, row));
        self.code.turn.push(Line::SpilledByte { slot, byte: 8 * (lane + 2) });
        self.code.push(Instruction { immediate: Some(1), ..upper });
        self.release(offsets);
        self.hold(register, result);
    }

    pub fn place(&self, value: Virtual) -> Operand {
        let in_memory =
            || Operand::Memory(self.homes[value.0].expect("what is in no register is in memory"));
        self.registers[value.0].map_or_else(in_memory, Operand::Register)
    }

    pub fn hold(&mut self, register: Register, value: Virtual) {
        self.holders[usize::from(register)] = Some(value);
        self.registers[value.0] = Some(register);
    }

    /// The other `operands` of the step keep their registers.
    pub fn in_register(&mut self, value: Virtual, operands: &[Option<Virtual>]) -> Register {
        self.registers[value.0].unwrap_or_else(|| {
            let register = self.vacate(self.is_mask[value.0], operands);
            let load = self.load(register, value);
            self.code.push(load);
            register
        })
    }

    fn load(&mut self, register: Register, value: Virtual) -> Instruction {
        let home = self.place(value);
        self.hold(register, value);
        let opcode = if self.is_mask[value.0] { LOAD_MASK } else { LOAD };
        Instruction::new(opcode, self.steps.bytes_at(home), register, None, home)
    }

    /// Counts off one use, and after the last frees the register and the spill slot.
    pub fn release(&mut self, value: Virtual) {
        self.uses[value.0].pop();
        if self.uses[value.0].is_empty() {
            if let Some(register) = self.registers[value.0].take() {
                self.holders[usize::from(register)] = None;
            }
            if let (Some(Memory::Spill(slot)), false) =
                (self.homes[value.0], self.is_borrower[value.0])
            {
                self.free_slot(slot);
            }
        }
    }

    pub fn free_slot(&mut self, slot: usize) {
        match self.slot_depths[slot] < self.loops.len() {
            true => self.innermost().deferred.push(slot),
            false => self.free_slots.push(slot),
        }
    }

    /// Frees a register that holds none of the `operands`. It prefers one that need not be stored.
    fn vacate(&mut self, is_mask: bool, operands: &[Option<Virtual>]) -> Register {
        let kind = if is_mask { MASKS } else { self.vectors.clone() };
        let candidates = kind.map(|register| (register, self.holders[usize::from(register)]));
        if let Some((free, _)) = candidates.clone().find(|(_, held)| held.is_none()) {
            if !is_mask {
                self.untouched = self.untouched.min((free + 1..self.vectors.end).len());
            }
            return free;
        }
        let victims = candidates.filter(|(_, held)| !operands.contains(held));
        let (register, value) = (victims.filter_map(|(register, held)| Some((register, held?))))
            .max_by_key(|(_, value)| (self.homes[value.0].is_some(), self.uses[value.0].last()))
            .expect("a step has fewer operands than there are registers");
        (self.holders[usize::from(register)], self.registers[value.0]) = (None, None);
        self.evictions += usize::from(self.homes[value.0].is_none());
        let operand = operands.get(1).copied().flatten();
        self.save(register, value, operand.and_then(|operand| self.homes[operand.0]));
        register
    }

    /// Gives the value in a register a home, if it has none. That is not `about_to_be_read`.
    pub fn save(&mut self, register: Register, value: Virtual, about_to_be_read: Option<Memory>) {
        if self.homes[value.0].is_none() {
            let slot = Memory::Spill(self.spill_slot(about_to_be_read));
            let (opcode, bytes) =
                (if self.is_mask[value.0] { STORE_MASK } else { STORE }, self.steps.width.bytes());
            self.code.push(Instruction::new(opcode, bytes, register, None, Operand::Memory(slot)));
            self.homes[value.0] = Some(slot);
        }
    }

    pub fn spill_slot(&mut self, avoided: Option<Memory>) -> usize {
        let free = self.free_slots.iter().rposition(|&slot| avoided != Some(Memory::Spill(slot)));
        let slot = free.map_or(self.code.spills, |index| self.free_slots.swap_remove(index));
        self.code.spills = self.code.spills.max(slot + 1);
        self.slot_depths.resize(self.code.spills, 0);
        self.slot_depths[slot] = self.loops.len();
        slot
    }
}
