//! Runs the `exprlift` command as a user would.
#![cfg(feature = "cli")]

mod columnar;
mod eval;
mod files;
mod gradient;
mod inspect;
mod jsonl;
mod manual;
mod parquet;
mod process;
mod repl;
mod run;
mod sources;
mod streaming;
mod tables;
