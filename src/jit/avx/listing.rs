//! A loop as text, in Intel's syntax.

use std::fmt;

use super::Width;
use super::encode::{Base, Instruction, Line, Loop, MASKS, Operand, Register};
use super::opcodes::Form;
use super::steps::Memory;

impl fmt::Display for Loop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for line in self.lines() {
            match line {
                Line::Vector(instruction, base) => {
                    writeln!(f, "  {}", text(&instruction, base, self.width))
                }
                Line::Address(Base(base, ..), column) => {
                    writeln!(f, "  mov {base}, [rdi + {}]", 8 * column)
                }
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

fn text(instruction: &Instruction, base: Base, width: Width) -> String {
    let Instruction { opcode, bytes, register, first, operand, mask, immediate } = *instruction;
    let name = |register: Register, bytes: usize| match MASKS.contains(&register) {
        true => format!("k{}", register % 8),
        false => format!("{}mm{register}", ['x', 'y', 'z'][bytes / 32]),
    };
    let mut operands =
        vec![name(register, if opcode.form == Form::Narrowing { bytes / 2 } else { bytes })];
    operands.extend(first.map(|register| name(register, bytes)));
    operands.push(match (operand, opcode.form) {
        (Operand::Register(register), Form::Widening) => name(register, bytes / 2),
        (Operand::Register(register), _) => name(register, bytes),
        (Operand::Memory(memory), _) => address(memory, base, width),
    });
    match (mask.map(|mask| name(mask, bytes)), width) {
        (Some(mask), Width::Zmm) => operands[0] += &format!("{{{mask}}}"),
        (mask, _) => operands.extend(mask),
    }
    operands.extend(immediate.map(|byte| byte.to_string()));
    if matches!(opcode.form, Form::Store | Form::StoreMask) {
        operands.reverse();
    }
    let name = if width == Width::Zmm {
        opcode.name.replace("round", "rndscale")
    } else {
        opcode.name.into()
    };
    format!("{name} {}", operands.join(", "))
}

fn address(memory: Memory, Base(base, ..): Base, width: Width) -> String {
    match memory {
        Memory::Constant(index) => format!("[constant{index}]"),
        Memory::Spill(slot) => format!("[rsp + {}]", slot * width.bytes()),
        Memory::Column { stream, .. } if stream.is_uniform => format!("[{base}]"),
        Memory::Column { ty, row_offset, .. } => {
            format!("[{base} + {}*rcx + {}]", ty.bytes(), row_offset * ty.bytes())
        }
    }
}
