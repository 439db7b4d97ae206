//! Kernels through Cranelift. `ops` lowers each operation, for one lane or many, and `loops` each loop; `row` and `vector`
//! put a function of each shape around that.

mod branchless;
mod frameless;
mod group;
mod loops;
mod ops;
mod row;
mod vector;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::{Context, ir};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::target::unsupported;
use super::{Cpu, Kernel, Shape, Target};
use crate::error::Result;
use crate::ir::Word;
use ops::Lowering;

/// What code is made for.
#[derive(Clone, Copy)]
enum Purpose<'a> {
    /// Functions are called by absolute address, since a relative call may not reach. So is the `pool`
    /// of [`Kernel::pool`] read.
    Running { pool: &'a [Word] },
    /// Functions are called by name, which reads better and shows no address.
    Reading,
}

pub(super) fn machine_code(kernel: &Kernel, pool: &[Word], target: &Target) -> Result<Vec<u8>> {
    let mut context = Context::for_function(function(kernel, target, Purpose::Running { pool }));
    let is_hot = matches!(kernel.shape, Shape::Registers { .. }) && target.cpu == Cpu::X86_64;
    let returns = is_hot.then(|| frameless::mark_returns(&mut context.func)).flatten();
    let compiled = compile(&mut context, kernel, target)?;
    if !compiled.buffer.relocs().is_empty() {
        return Err(unsupported("this CPU needs a library call for it"));
    }
    let mut code = compiled.code_buffer().to_vec();
    if let Some(returns) = returns {
        frameless::remove_frame(compiled, returns, &mut code);
    }
    Ok(code)
}

pub(super) fn assembly(kernel: &Kernel, target: &Target) -> Result<String> {
    let mut context = Context::for_function(function(kernel, target, Purpose::Reading));
    context.set_disasm(true);
    Ok(compile(&mut context, kernel, target)?.vcode.clone().unwrap_or_default())
}

pub(super) fn clif(kernel: &Kernel, target: &Target) -> String {
    function(kernel, target, Purpose::Reading).to_string()
}

/// The optimiser hoists out of loops, and turns division by a constant into multiplication. For the rest
/// of one row it has nothing to add, and would move loads away from the instructions that can absorb them.
fn compile<'c>(
    context: &'c mut Context,
    kernel: &Kernel,
    target: &Target,
) -> Result<&'c cranelift_codegen::CompiledCode> {
    let divides = kernel.body.insts.iter().any(|inst| inst.op.is_integer_division());
    let is_optimised =
        divides || kernel.body.counts_steps() || matches!(kernel.shape, Shape::Loop(_));
    let isa = if is_optimised { &target.isa } else { &target.literal_isa };
    let compiled = context.compile(&**isa, &mut ControlPlane::default());
    compiled.map_err(|error| unsupported(format_args!("{:?}", error.inner)))
}

fn function(Kernel { body, shape }: &Kernel, target: &Target, purpose: Purpose) -> ir::Function {
    let mut function = ir::Function::new();
    function.signature.call_conv = target.kernel_convention();
    let mut scratch = FunctionBuilderContext::new();
    let builder = FunctionBuilder::new(&mut function, &mut scratch);
    let mut lowering = Lowering { builder, body, target, purpose };
    match shape {
        &Shape::Registers { tables, steps } => row::in_registers(&mut lowering, tables, steps),
        Shape::Frame { params, results, locals } => {
            row::in_frame(&mut lowering, params, results, *locals)
        }
        Shape::Loop(streams) => vector::over_columns(&mut lowering, streams),
    }
    lowering.builder.seal_all_blocks();
    lowering.builder.finalize(target.isa.frontend_config());
    function
}
