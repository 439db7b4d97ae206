//! The commands, a file for each.

mod compare;
mod completions;
mod eval;
mod explain;
mod jsonl;
mod repl;
mod run;

pub use compare::compare;
pub use completions::completions;
pub use eval::eval;
pub use explain::explain;
pub use repl::repl;
pub use run::run;
