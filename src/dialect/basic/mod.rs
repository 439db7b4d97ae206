//! What GPL and FreeBASIC have in common. Their expressions and types differ, but their statements
//! are those of one family.
//!
//! | Module | Its job |
//! |---|---|
//! | `ast`, `reader`, `control` | Read blocks, branches, loops and jumps, and note which names are free |
//! | `items`, `plan` | Cut a text into declarations and statements, and find the ones that are needed |
//! | `flow` | Lower branches, loops and jumps |
//! | `storage`, `procedures` | Keep in memory what needs an address, and give bodies to what recurses |
//! | `conditionals`, `lints` | What operators do with nulls, and warnings about assignments |

pub(super) mod ast;
pub(super) mod conditionals;
mod control;
pub(super) mod flow;
pub(super) mod items;
pub(super) mod lints;
pub(super) mod plan;
pub(super) mod procedures;
pub(super) mod reader;
pub(super) mod storage;
