//! A loop as text, in Intel's syntax.

use std::fmt;

use super::Width;
use super::encode::{Instruction, Line, Loop, Operand, Register};
use super::opcodes::Form;
use super::steps::Memory;

impl fmt::Display for Loop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for line in self.lines() {
            match line {
                Line::Vector(instruction) => writeln!(f, "  {}", text(&instruction, self.width)),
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

fn text(instruction: &Instruction, width: Width) -> String {
    let Instruction { opcode, bytes, register, first, operand, immediate } = *instruction;
    let vector =
        |register: Register, bytes: usize| format!("{}mm{register}", ['x', 'y', 'z'][bytes / 32]);
    let mut operands = vec![match opcode.form {
        Form::Comparing if width == Width::Zmm => format!("k{register}"),
        Form::Narrowing => vector(register, bytes / 2),
        _ => vector(register, bytes),
    }];
    operands.extend(first.map(|register| vector(register, bytes)));
    operands.push(match (operand, opcode.form) {
        (Operand::Register(register), Form::FromMask) => format!("k{register}"),
        (Operand::Register(register), Form::Widening) => vector(register, bytes / 2),
        (Operand::Register(register), _) => vector(register, bytes),
        (Operand::Memory(memory), _) => address(memory, width),
    });
    operands.extend(immediate.map(|byte| match opcode.form {
        Form::Masked => vector(byte >> 4, bytes),
        _ => byte.to_string(),
    }));
    if opcode.form == Form::Store {
        operands.reverse();
    }
    let name = if width == Width::Zmm {
        opcode.name.replace("round", "rndscale")
    } else {
        opcode.name.into()
    };
    format!("{name} {}", operands.join(", "))
}

fn address(memory: Memory, width: Width) -> String {
    match memory {
        Memory::Constant(index) => format!("[constant{index}]"),
        Memory::Spill(slot) => format!("[rsp + {}]", slot * width.bytes()),
        Memory::Column { stream, .. } if stream.is_uniform => "[rax]".into(),
        Memory::Column { ty, row_offset, .. } => {
            format!("[rax + {}*rcx + {}]", ty.bytes(), row_offset * ty.bytes())
        }
    }
}
