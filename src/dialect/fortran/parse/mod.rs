//! From text to a [`Program`].
//!
//! `lines` applies a source form, `keywords` and `lexer` cut tokens, and `units` hands each statement
//! to `specifications` or to `statements`. Expressions are read by `grammar`.

pub mod grammar;
mod keywords;
mod lexer;
mod lines;
pub mod program;
mod specifications;
mod statements;
pub mod type_names;
mod units;

use std::fmt::Display;

use crate::error::{Error, ErrorKind, Span};
use crate::syntax::TokenKind;
use grammar::Parser;
pub use lexer::{Lexed, lex};
pub use lines::{Layout, split};
pub use units::parse;

/// The error for a part of Fortran that is missing here.
pub fn unsupported(construct: impl Display, span: Span) -> Error {
    ErrorKind::Syntax.at(span, format!("{construct} is not supported"))
}

/// The keyword that comes next.
fn keyword(parser: &Parser) -> Option<&'static str> {
    let token = Some(parser.peek()).filter(|token| token.kind == TokenKind::Symbol)?;
    keywords::spelled(parser.tree.text(token.span))
}

fn at_end(parser: &Parser) -> bool {
    matches!(parser.peek().kind, TokenKind::Break | TokenKind::End)
}

fn skip_statement(parser: &mut Parser) {
    while !at_end(parser) {
        parser.bump();
    }
}
