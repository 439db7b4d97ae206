//! Runs the `exprlift` command as a user would.
#![cfg(feature = "cli")]

mod columnar;
mod eval;
mod inspect;
mod jsonl;
mod process;
mod repl;
mod run;
mod streaming;
mod tables;
