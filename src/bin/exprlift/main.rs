//! The `exprlift` command: a thin shell over the library's public API.
//!
//! | Module | Its job |
//! |---|---|
//! | `args`, `variable` | The grammar of the command line |
//! | `commands` | A file for each command |
//! | `request` | The formula and variables that a command was given |
//! | `pipeline` | Streams a table of any format through a formula |
//! | `columnar` | Reads and writes Parquet, and fits Arrow's types to other formats |
//! | `table` | Reads and writes CSV and other text |
//! | `files` | Opens inputs and outputs, and deals with their compression |
//! | `failure`, `report` | What went wrong, and how it is shown |

mod args;
mod columnar;
mod commands;
mod failure;
mod files;
mod pipeline;
mod report;
mod request;
mod table;
mod variable;

use std::process::ExitCode;

use args::Command;
use failure::Failure;

fn main() -> ExitCode {
    let command = args::parse();
    let outcome = match &command {
        Command::Eval(args) => commands::eval(args),
        Command::Run(args) => commands::run(args),
        Command::Compare(args) => commands::compare(args),
        Command::Explain(args) => commands::explain(args),
        Command::Repl(args) => commands::repl(args),
        Command::Completions { shell } => commands::completions(*shell),
    };
    match outcome {
        Ok(()) | Err(Failure::ClosedPipe) => ExitCode::SUCCESS,
        Err(failure) => {
            report::failure(&failure, |source| command.file_of(source));
            ExitCode::from(if matches!(failure, Failure::Usage(_)) { 2 } else { 1 })
        }
    }
}
