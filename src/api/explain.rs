//! The stages of a formula, as text.

use super::Formula;
use crate::dialect::Notes;
use crate::error::Result;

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
}

impl Formula {
    /// Shows a stage of compilation.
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
        }
    }
}
