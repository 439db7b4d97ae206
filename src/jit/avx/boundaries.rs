//! Register allocation where control flow meets: at the two ends of a loop, and at a call.
//!
//! At the head of a loop only its variables are in registers, and all else is in memory. So the way
//! back and the way around it have only those to put in place.

use super::Width;
use super::allocate::Allocator;
use super::assemble::{Line, Test};
use super::encode::{ALARM, Instruction, MASKS, Operand, Register, SPARE, SPARE_MASK};
use super::opcodes::{LOAD, LOAD_MASK, STORE, STORE_MASK};
use super::steps::{Memory, Variable, Virtual};
use crate::ir::Ty;
use crate::math::Function;

pub(super) struct OpenLoop {
    /// Its labels are twice this for the head, and one more for the end.
    number: usize,
    variables: Vec<(Variable, Operand)>,
    /// Spill slots from before the loop, which its next trip may read again.
    pub deferred: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Move {
    to: Operand,
    from: Operand,
    is_mask: bool,
}

impl Allocator<'_> {
    pub fn begin(&mut self, guard: Option<Virtual>, variables: &[Variable]) {
        guard.into_iter().for_each(|guard| self.test(guard));
        // Variables take registers from the top, and leave enough for the instructions of a trip.
        let spare = if self.steps.width == Width::Zmm { 8 } else { 4 };
        let mut vectors = (self.vectors.start + spare..self.vectors.end).rev();
        let mut masks = (MASKS.start + 3..MASKS.end).rev();
        let mut placed = Vec::new();
        for &variable in variables {
            let register = if variable.is_mask { masks.next() } else { vectors.next() };
            let in_memory = || Operand::Memory(Memory::Spill(self.spill_slot(None)));
            placed.push((variable, register.map_or_else(in_memory, Operand::Register)));
        }
        let firsts = |value| variables.iter().filter(|variable| variable.first == value).count();
        self.save_registers(firsts);
        self.hand_over(
            placed.iter().map(|&(own, place)| (own.first, place, own.is_mask)).collect(),
        );

        for &(Variable { inside, next, is_mask, .. }, place) in &placed {
            self.is_borrower[inside.0] = matches!(place, Operand::Memory(_));
            self.settle_in(inside, place, is_mask);
            if let Operand::Register(register) = place {
                self.preferred[next.0] = Some(register);
            }
        }
        let number = self.code.new_loop();
        self.code.turn.extend(guard.map(|_| Line::Jump(Test::Zero, 2 * number + 1)));
        self.code.turn.push(Line::Label(2 * number));
        self.loops.push(OpenLoop { number, variables: placed, deferred: Vec::new() });
    }

    pub fn end(&mut self, again: Option<Virtual>, steps: u32) {
        if let Some(again) = again {
            self.code.count_steps(steps);
            self.test(again);
        }
        let variables = std::mem::take(&mut self.innermost().variables);
        self.hand_over(
            variables.iter().map(|&(own, place)| (own.next, place, own.is_mask)).collect(),
        );
        let OpenLoop { number, deferred, .. } = self.loops.pop().expect("a loop is open");
        self.code.turn.extend(again.map(|_| Line::Jump(Test::NotZero, 2 * number)));
        self.code.turn.push(Line::Label(2 * number + 1));

        deferred.into_iter().for_each(|slot| self.free_slot(slot));
        for (Variable { after, is_mask, .. }, place) in variables {
            match place {
                Operand::Memory(Memory::Spill(slot)) if self.uses[after.0].is_empty() => {
                    self.free_slot(slot)
                }
                _ => self.settle_in(after, place, is_mask),
            }
        }
    }

    /// A math function keeps no vector register.
    pub fn call(&mut self, function: Function, ty: Ty) {
        self.save_registers(|_| 0);
        self.clear_registers();
        let whole = self.steps.mask_ty;
        let alarms = Operand::Memory(Memory::Buffer { part: 3, ty: whole, row_offset: 0 });
        self.copy(Move { to: alarms, from: Operand::Register(ALARM), is_mask: false });
        self.code.call(function, ty);
        self.copy(Move { to: Operand::Register(ALARM), from: alarms, is_mask: false });
    }

    pub fn innermost(&mut self) -> &mut OpenLoop {
        self.loops.last_mut().expect("a loop is open")
    }

    /// Sets the flags by whether any lane of a mask is set. Moves leave them alone.
    fn test(&mut self, mask: Virtual) {
        let register = self.in_register(mask, &[]);
        self.code.test(register, self.steps.rows());
        self.release(mask);
    }

    /// Stores what is only in a register and has more uses than those `about_to_end`.
    fn save_registers(&mut self, about_to_end: impl Fn(Virtual) -> usize) {
        for (register, value) in (0..).zip(self.holders) {
            if let Some(value) =
                value.filter(|&value| self.uses[value.0].len() > about_to_end(value))
            {
                self.save(register, value, None);
            }
        }
    }

    fn clear_registers(&mut self) {
        for value in self.holders.iter_mut().filter_map(Option::take) {
            self.registers[value.0] = None;
        }
    }

    fn settle_in(&mut self, value: Virtual, place: Operand, is_mask: bool) {
        self.is_mask[value.0] = is_mask;
        match place {
            _ if self.uses[value.0].is_empty() => {}
            Operand::Register(register) => self.hold(register, value),
            Operand::Memory(memory) => self.homes[value.0] = Some(memory),
            Operand::Indexed { .. } => unreachable!("no variable is kept there"),
        }
    }

    /// Moves values to their places, all at once, and forgets what any register holds.
    fn hand_over(&mut self, values: Vec<(Virtual, Operand, bool)>) {
        let moves = values.iter().map(|&(value, to, is_mask)| Move {
            to,
            from: self.place(value),
            is_mask,
        });
        let mut moves: Vec<Move> = moves.filter(|own| own.to != own.from).collect();
        let mut parked = Vec::new();
        while !moves.is_empty() {
            match moves.iter().position(|own| moves.iter().all(|other| other.from != own.to)) {
                Some(ready) => self.copy(moves.swap_remove(ready)),
                None => {
                    // Only cycles are left. Setting one value aside opens one up.
                    let (Move { to: from, is_mask, .. }, slot) = (moves[0], self.spill_slot(None));
                    let to = Operand::Memory(Memory::Spill(slot));
                    self.copy(Move { to, from, is_mask });
                    moves.iter_mut().filter(|own| own.from == from).for_each(|own| own.from = to);
                    parked.push(slot);
                }
            }
        }
        parked.into_iter().for_each(|slot| self.free_slot(slot));
        values.into_iter().for_each(|(value, ..)| self.release(value));
        self.clear_registers();
    }

    fn copy(&mut self, Move { to, from, is_mask }: Move) {
        let (load, store, spare): (_, _, Register) =
            if is_mask { (LOAD_MASK, STORE_MASK, SPARE_MASK) } else { (LOAD, STORE, SPARE) };
        let (opcode, register, operand) = match (to, from) {
            (Operand::Register(to), _) => (load, to, from),
            (_, Operand::Register(from)) => (store, from, to),
            _ => {
                self.copy(Move { to: Operand::Register(spare), from, is_mask });
                (store, spare, to)
            }
        };
        let bytes = self.steps.bytes_at(operand);
        self.code.push(Instruction::new(opcode, bytes, register, None, operand));
    }
}
