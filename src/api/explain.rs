//! The stages of a formula, as text.

use super::Formula;
use crate::dialect::Notes;
use crate::error::Result;
use crate::jit::{Cpu, Kernel, Target};
use crate::{batch, row};

/// A way to show a formula. The text is for people, and may change between releases.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum View {
    /// The source, with every operation in parentheses.
    Grouping,
    /// The same, with `:Type` after each value and `->Type` for each conversion.
    Types,
    /// The optimised intermediate representation.
    Ir,
    /// Cranelift's input, for one row and for a batch.
    Clif(Cpu),
    /// The machine code for a typical CPU of this kind, for one row and for a batch.
    Assembly(Cpu),
}

impl Formula {
    /// Shows a stage of compilation. Code for any CPU can be shown on any host.
    ///
    /// ```
    /// use exprlift::{Compiler, View};
    ///
    /// let formula = Compiler::default().compile("-2 ^ 2 + 1")?;
    /// assert_eq!(formula.explain(View::Grouping)?, "((-(2 ^ 2)) + 1)");
    /// # Ok::<(), exprlift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If code cannot be generated for the CPU.
    pub fn explain(&self, view: View) -> Result<String> {
        match view {
            View::Grouping | View::Types => {
                let notes = self.0.compiler.lower(self.source(), Notes::detailed())?.notes;
                Ok(notes.grouping(self.source(), view == View::Types))
            }
            View::Ir => Ok(self.0.unit.program.to_string()),
            View::Clif(cpu) => self.show_kernels(cpu, |kernel, target| Ok(kernel.clif(target))),
            View::Assembly(cpu) => self.show_kernels(cpu, Kernel::assembly),
        }
    }

    fn show_kernels(
        &self,
        cpu: Cpu,
        show: fn(&Kernel, &Target) -> Result<String>,
    ) -> Result<String> {
        let (unit, target) = (&self.0.unit, Target::typical(cpu)?);
        let body = &unit.program.main;
        let for_row = row::register_kernel(&unit.program, 0)
            .map_or_else(|| row::Plan::kernels(body), |whole| vec![whole]);
        let for_batch =
            if unit.is_stateful { Vec::new() } else { batch::Plan::kernels(body, &target) };
        let mut sections = Vec::new();
        for (title, kernels) in [("one row", for_row), ("batch", for_batch)] {
            for (number, kernel) in (1..).zip(&kernels) {
                sections.push(format!(
                    "; {title}, kernel {number} of {}\n{}",
                    kernels.len(),
                    show(kernel, &target)?
                ));
            }
        }
        Ok(if sections.is_empty() {
            "; no part of the formula is native code\n".into()
        } else {
            sections.join("\n")
        })
    }
}
