//! The loop around the vector instructions, as bytes and as text.
//!
//! | Register | Holds |
//! |---|---|
//! | `rdi` | the addresses of the columns |
//! | `rdx` | the number of rows |
//! | `rcx` | the current row |
//! | `rax` | the address of the column used last |
//! | `ymm15` | the alarms so far |
//!
//! Spill slots are on the stack, and the constants follow the code.

use std::fmt;

use super::opcodes::{Form, Opcode, TEST, XOR};
use super::select::Memory;

pub(super) type Register = u8;

pub(super) const ALARM: Register = 15;

const VECTOR: usize = 32;

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(Register),
    Memory(Memory),
}

/// A vector instruction over real registers.
#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub opcode: Opcode,
    pub is_full: bool,
    pub register: Register,
    pub first: Option<Register>,
    pub operand: Operand,
    pub immediate: Option<u8>,
}

impl Instruction {
    pub fn new(
        opcode: Opcode,
        is_full: bool,
        register: Register,
        first: Option<Register>,
        operand: Operand,
    ) -> Self {
        Instruction { opcode, is_full, register, first, operand, immediate: None }
    }
}

/// A line of the listing.
enum Line {
    Vector(Instruction),
    /// An instruction with no operand: its text and its bytes.
    Fixed(&'static str, &'static [u8]),
    /// One that ends in a 32-bit number, which stands for the `#` in its text.
    Numbered(&'static str, &'static [u8], usize),
    Top,
    JumpToTop,
}

/// A compiled loop.
pub(in crate::jit) struct Loop {
    turn: Vec<Instruction>,
    rows_per_turn: usize,
    constants: Vec<[u8; VECTOR]>,
    pub(super) spills: usize,
}

impl Loop {
    pub(super) fn new(rows_per_turn: usize, constants: Vec<[u8; VECTOR]>) -> Loop {
        Loop { turn: Vec::new(), rows_per_turn, constants, spills: 0 }
    }

    pub(super) fn push(&mut self, instruction: Instruction) {
        self.turn.push(instruction);
    }

    fn lines(&self) -> Vec<Line> {
        let on_alarm = |opcode, first| {
            Line::Vector(Instruction::new(opcode, true, ALARM, first, Operand::Register(ALARM)))
        };
        let mut lines = vec![
            Line::Fixed("push rbp", &[0x55]),
            Line::Fixed("mov rbp, rsp", &[0x48, 0x89, 0xe5]),
            Line::Numbered("sub rsp, #", &[0x48, 0x81, 0xec], self.spills * VECTOR),
            Line::Fixed("and rsp, -32", &[0x48, 0x83, 0xe4, 0xe0]),
            Line::Fixed("xor ecx, ecx", &[0x31, 0xc9]),
            on_alarm(XOR, Some(ALARM)),
            Line::Top,
        ];
        let mut column_in_rax = None;
        for &instruction in &self.turn {
            if let Operand::Memory(Memory::Column { stream, .. }) = instruction.operand
                && column_in_rax.replace(stream.column) != Some(stream.column)
            {
                lines.push(Line::Numbered(
                    "mov rax, [rdi + #]",
                    &[0x48, 0x8b, 0x87],
                    8 * stream.column,
                ));
            }
            lines.push(Line::Vector(instruction));
        }
        lines.extend([
            Line::Numbered("add rcx, #", &[0x48, 0x81, 0xc1], self.rows_per_turn),
            Line::Fixed("cmp rcx, rdx", &[0x48, 0x39, 0xd1]),
            Line::JumpToTop,
            on_alarm(TEST, None),
            Line::Fixed("setnz al", &[0x0f, 0x95, 0xc0]),
            Line::Fixed("vzeroupper", &[0xc5, 0xf8, 0x77]),
            Line::Fixed("leave", &[0xc9]),
            Line::Fixed("ret", &[0xc3]),
        ]);
        lines
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut code = Vec::new();
        let mut top = 0;
        // For each use of a constant: where its offset goes, where its instruction ends, and which it is.
        let mut references = Vec::new();
        for line in self.lines() {
            match line {
                Line::Fixed(_, bytes) => code.extend(bytes),
                Line::Numbered(_, bytes, number) => {
                    code.extend([bytes, &(number as u32).to_le_bytes()].concat())
                }
                Line::Top => top = code.len(),
                Line::JumpToTop => {
                    let distance = top as i32 - (code.len() + 6) as i32;
                    code.extend([0x0f, 0x82].into_iter().chain(distance.to_le_bytes()));
                }
                Line::Vector(instruction) => {
                    instruction.encode(&mut code);
                    if let Operand::Memory(Memory::Constant(index)) = instruction.operand {
                        let after_offset =
                            code.len() - usize::from(instruction.immediate.is_some());
                        references.push((after_offset - 4..after_offset, code.len(), index));
                    }
                }
            }
        }
        let pool = code.len().next_multiple_of(VECTOR);
        code.resize(pool, 0xcc);
        code.extend(self.constants.as_flattened());
        for (offset, end, index) in references {
            code[offset].copy_from_slice(&((pool + index * VECTOR - end) as u32).to_le_bytes());
        }
        code
    }
}

impl Instruction {
    fn encode(&self, code: &mut Vec<u8>) {
        const RAX: u8 = 0;
        const RCX: u8 = 1;
        const RSP: u8 = 4;
        /// As a base, this means that a scale-index-base byte follows. As an index, that there is none.
        const SPECIAL: u8 = 4;
        const RIP_RELATIVE: u8 = 5;

        let Opcode { prefix, map, w, code: opcode, .. } = self.opcode;
        let extension =
            if let Operand::Register(register) = self.operand { register >> 3 } else { 0 };
        code.extend([
            0xc4,
            !(self.register >> 3 << 7 | extension << 5) & 0xe0 | map,
            u8::from(w) << 7
                | (!self.first.unwrap_or(0) & 15) << 3
                | u8::from(self.is_full) << 2
                | prefix,
            opcode,
        ]);
        let mod_rm = |mode: u8, rm: u8| mode << 6 | (self.register & 7) << 3 | rm;
        let mut indexed = |scale: usize, index: u8, base: u8, offset: usize| {
            let sib = (scale.ilog2() as u8) << 6 | index << 3 | base;
            match i8::try_from(offset) {
                Ok(short) => code.extend([mod_rm(1, SPECIAL), sib, short as u8]),
                Err(_) => code.extend(
                    [mod_rm(2, SPECIAL), sib].into_iter().chain((offset as u32).to_le_bytes()),
                ),
            }
        };
        match self.operand {
            Operand::Memory(Memory::Spill(slot)) => indexed(1, SPECIAL, RSP, slot * VECTOR),
            Operand::Memory(Memory::Column { stream, .. }) if stream.is_uniform => {
                code.push(mod_rm(0, RAX))
            }
            Operand::Memory(Memory::Column { ty, row_offset, .. }) => {
                indexed(ty.bytes(), RCX, RAX, row_offset * ty.bytes())
            }
            Operand::Memory(Memory::Constant(_)) => {
                code.extend([mod_rm(0, RIP_RELATIVE), 0, 0, 0, 0])
            }
            Operand::Register(register) => code.push(mod_rm(3, register & 7)),
        }
        code.extend(self.immediate);
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let form = self.opcode.form;
        let name = |register: Register, is_half: bool| {
            format!("{}mm{register}", if self.is_full && !is_half { 'y' } else { 'x' })
        };
        let mut operands = vec![name(self.register, form == Form::Narrowing)];
        operands.extend(self.first.map(|register| name(register, false)));
        operands.push(match self.operand {
            Operand::Register(register) => name(register, form == Form::Widening),
            Operand::Memory(Memory::Constant(index)) => format!("[constant{index}]"),
            Operand::Memory(Memory::Spill(slot)) => format!("[rsp + {}]", slot * VECTOR),
            Operand::Memory(Memory::Column { stream, .. }) if stream.is_uniform => "[rax]".into(),
            Operand::Memory(Memory::Column { ty, row_offset, .. }) => {
                format!("[rax + {}*rcx + {}]", ty.bytes(), row_offset * ty.bytes())
            }
        });
        operands.extend(self.immediate.map(|byte| match form {
            Form::Masked => name(byte >> 4, false),
            _ => byte.to_string(),
        }));
        if form == Form::Store {
            operands.reverse();
        }
        write!(f, "{} {}", self.opcode.name, operands.join(", "))
    }
}

impl fmt::Display for Loop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for line in self.lines() {
            match line {
                Line::Vector(instruction) => writeln!(f, "  {instruction}"),
                Line::Fixed(text, _) => writeln!(f, "  {text}"),
                Line::Numbered(text, _, number) => {
                    writeln!(f, "  {}", text.replace('#', &number.to_string()))
                }
                Line::Top => writeln!(f, "top:"),
                Line::JumpToTop => writeln!(f, "  jb top"),
            }?;
        }
        for (index, bytes) in self.constants.iter().enumerate() {
            let words = bytes
                .as_chunks()
                .0
                .iter()
                .map(|&word| format!("{:#018x}", u64::from_le_bytes(word)));
            writeln!(f, "constant{index}: {}", words.collect::<Vec<_>>().join(", "))?;
        }
        Ok(())
    }
}
