//! The `exprlift` command.

fn main() {}
