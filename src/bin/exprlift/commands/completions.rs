//! `completions`: a script for a shell.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;

use crate::args::Command;
use crate::failure::Result;

pub fn completions(shell: Shell) -> Result<()> {
    // The generator panics if its writer fails, so it is given one that cannot.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "exprlift", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
