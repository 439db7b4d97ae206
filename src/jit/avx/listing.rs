//! A loop as text, in Intel's syntax.

use std::fmt;

use super::Width;
use super::assemble::{Line, Loop, Test};
use super::encode::{Base, Instruction, Operand, Register, SPARE_MASK};
use super::opcodes::Form;
use super::steps::{BUFFER_PART, Memory};

impl fmt::Display for Loop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for line in self.lines() {
            match line {
                Line::Vector(instruction, base) => {
                    writeln!(f, "  {}", self.text(&instruction, base))
                }
                Line::Address(Base(base, ..), column) => {
                    writeln!(f, "  mov {base}, [rdi + {}]", 8 * column)
                }
                Line::Fixed(text, _) => writeln!(f, "  {}", text.replace("; ", "\n  ")),
                Line::Call(function, ty) => writeln!(f, "  call {}_{ty}", function.name()),
                Line::Numbered(text, _, number) => {
                    writeln!(f, "  {}", text.replace('#', &number.to_string()))
                }
                Line::Prefetch { base: Base(base, ..), scale, offset } => {
                    writeln!(f, "  prefetcht1 [{base} + {scale}*rcx + {offset}]")
                }
                Line::AddressOfConstants => writeln!(f, "  lea r15, [constant0]"),
                Line::SpilledByte { slot, byte } => {
                    writeln!(f, "  movzx eax, byte [rsp + {}]", self.spill_offset(slot) + byte)
                }
                Line::Label(label) => writeln!(f, "{}:", label_name(label)),
                Line::Jump(Test::Below, label) => writeln!(f, "  jb {}", label_name(label)),
                Line::Jump(Test::Zero, label) => writeln!(f, "  jz {}", label_name(label)),
                Line::Jump(Test::NotZero, label) => writeln!(f, "  jnz {}", label_name(label)),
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

fn label_name(label: usize) -> String {
    match label {
        0 => "top".into(),
        1 => "out_of_steps".into(),
        _ => format!("{}{}", ["loop", "end"][label % 2], label / 2),
    }
}

impl Loop {
    fn text(&self, instruction: &Instruction, base: Base) -> String {
        let width = self.width;
        let Instruction { opcode, bytes, register, first, operand, mask, immediate } = *instruction;
        let name = |register: Register, bytes: usize| match register >= SPARE_MASK {
            true => format!("k{}", register % 8),
            false => format!("{}mm{register}", ['x', 'y', 'z'][bytes / 32]),
        };
        let mut operands =
            vec![name(register, if opcode.form == Form::Narrowing { bytes / 2 } else { bytes })];
        operands.extend(first.map(|register| name(register, bytes)));
        operands.push(match (operand, opcode.form) {
            (_, Form::ToRax) => "rax".into(),
            (Operand::Indexed { base: Base(base, _), index, scale, offset }, _) => {
                format!(
                    "[{base} + {scale}*{} + {offset}]",
                    index.map_or("rax".into(), |index| name(index, bytes))
                )
            }
            (Operand::Register(register), Form::Widening) => name(register, bytes / 2),
            (Operand::Register(register), _) => name(register, bytes),
            (Operand::Memory(memory), _) => self.address(memory, base),
        });
        match (mask.map(|mask| name(mask, bytes)), width) {
            (Some(mask), Width::Zmm) => operands[0] += &format!("{{{mask}}}"),
            (mask, _) => operands.extend(mask),
        }
        operands.extend(immediate.map(|byte| byte.to_string()));
        if matches!(opcode.form, Form::Store | Form::StoreMask | Form::ToRax) {
            operands.reverse();
        }
        let name = match width {
            _ if opcode.is_fused() => opcode.name.replace("231", opcode.order()),
            Width::Zmm => opcode.name.replace("round", "rndscale"),
            Width::Ymm => opcode.name.into(),
        };
        format!("{name} {}", operands.join(", "))
    }

    fn address(&self, memory: Memory, Base(base, ..): Base) -> String {
        match memory {
            Memory::Constant(index) => format!("[constant{index}]"),
            Memory::Spill(slot) => format!("[rsp + {}]", self.spill_offset(slot)),
            Memory::Buffer { part, ty, row_offset } => {
                format!("[rsp + {}]", part * BUFFER_PART + row_offset * ty.bytes())
            }
            Memory::Column { stream, .. } if stream.is_uniform => format!("[{base}]"),
            Memory::Column { ty, row_offset, .. } => {
                format!("[{base} + {}*rcx + {}]", ty.bytes(), row_offset * ty.bytes())
            }
        }
    }
}
