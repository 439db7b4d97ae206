//! The parts of a text: its procedures, its declarations, and the statements between them.
//!
//! A whole source file has much that a formula cannot have. So a part that cannot be read is passed
//! over, and its error is kept until the part turns out to be needed.

use std::collections::HashMap;

use super::ast::{Action, Block, Statement};
use super::reader::{Basic, Reader};
use crate::error::{Error, Result, Span};
use crate::syntax::{NodeId, Scanner, Token, TokenKind, Tree};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Statement,
    /// Variables that procedures cannot see.
    Local,
    /// Variables that they can.
    Global,
    /// Constants, types and the like.
    Definition,
    Function,
    Sub,
    /// A `Sub` that runs by itself before anything else.
    Init,
}

impl Role {
    pub fn is_procedure(self) -> bool {
        matches!(self, Role::Function | Role::Sub | Role::Init)
    }
}

/// What the first words of an item say about it.
#[derive(Clone, Copy)]
pub(crate) struct Heading {
    pub role: Role,
    /// Whether even a formula needs it only if one of its names is used.
    pub is_optional: bool,
    /// The keyword that opens it, if `End` and that keyword close it.
    pub block: Option<&'static str>,
}

impl Heading {
    pub fn line(role: Role, is_optional: bool) -> Heading {
        Heading { role, is_optional, block: None }
    }

    pub fn block(role: Role, keyword: &'static str) -> Heading {
        Heading { role, is_optional: true, block: Some(keyword) }
    }
}

pub(crate) struct Item<'s, Own> {
    pub role: Role,
    pub is_optional: bool,
    /// Whether it is one line with an `=`, as a constant or a variable with an initial value is.
    pub has_value: bool,
    pub span: Span,
    /// The names that it declares for other items.
    pub names: Vec<Span>,
    /// The names in it that may be another item's.
    pub mentions: Vec<&'s str>,
    /// The names outside procedures that nothing earlier declares.
    pub free: Vec<NodeId>,
    pub content: Result<Block<Own>>,
}

impl<Own> Item<'_, Own> {
    /// It has none if it could not be read.
    pub fn statements(&self) -> &[Statement<Own>] {
        self.content.as_deref().unwrap_or_default()
    }

    /// The language's own among its statements, but not those in their blocks.
    pub fn own(&self) -> impl Iterator<Item = &Own> {
        self.statements().iter().filter_map(|statement| match &statement.action {
            Action::Own(own) => Some(own),
            _ => None,
        })
    }
}

/// By their spans, what is wrong with the stretches of a text that are no tokens.
pub(crate) type Faults = HashMap<Span, Error>;

/// As [`Scanner::tokens`], but an error makes the rest of its line one symbol that no rule accepts.
pub(crate) fn tokens<'s>(
    source: &'s str,
    mut next: impl FnMut(&mut Scanner<'s>) -> Result<Option<TokenKind>>,
) -> Result<(Vec<Token>, Faults)> {
    let mut faults = Faults::new();
    let tokens = Scanner::tokens(source, |scanner| {
        next(scanner).or_else(|error| {
            scanner.eat_line();
            faults.insert(scanner.span(), error);
            Ok(Some(TokenKind::Symbol))
        })
    })?;
    Ok((tokens, faults))
}

impl<'s, B: Basic> Reader<'s, B> {
    /// Reads an item with `rule`. This fails only if its end cannot be found.
    pub fn item(
        &mut self,
        Heading { role, is_optional, block }: Heading,
        faults: &Faults,
        rule: impl FnOnce(&mut Self) -> Result<Block<B::Own>>,
    ) -> Result<Item<'s, B::Own>> {
        let (start, first) = (self.parser.position(), self.parser.peek().span);
        let content = rule(self).map_err(|error| {
            let at_fault = [error.span(), Some(self.parser.peek().span)].into_iter().flatten();
            at_fault.filter_map(|span| faults.get(&span)).next().cloned().unwrap_or(error)
        });
        self.scan_names();
        let mut usage = std::mem::take(&mut self.usage);
        if let Err(error) = &content {
            self.has_more_next = false;
            self.pass_over(start, block).ok_or_else(|| error.clone())?;
        }

        let (parser, tokens) = (&self.parser, &self.parser.tokens()[start..self.parser.position()]);
        if role == Role::Statement {
            usage.declared.clear();
        } else if content.is_err() {
            usage.declared = self.guess_names(tokens, block);
        }
        let words = tokens.iter().filter(|token| content.is_err() && token.kind == TokenKind::Word);
        usage.mentions.extend(words.map(|word| parser.tree.text(word.span)));
        Ok(Item {
            role,
            is_optional,
            has_value: block.is_none()
                && tokens.iter().any(|&token| parser.is(token, "=") || parser.is(token, "=>")),
            span: first.to(parser.previous()),
            names: usage.declared,
            mentions: usage.mentions,
            free: usage.free,
            content,
        })
    }

    /// Counts a name that is no node of the tree as used.
    pub fn mention(&mut self, name: Span) {
        self.usage.mentions.push(self.parser.tree.text(name));
    }

    /// Counts the name of a type as declared. Types have names of their own.
    pub fn export(&mut self, name: Span) {
        self.usage.declared.push(name);
    }

    /// Whether the text has `word` anywhere.
    pub fn has(&self, word: &str) -> bool {
        self.parser.tokens().iter().any(|&token| self.parser.is(token, word))
    }

    /// Ends the text.
    pub fn finish(self) -> Result<Tree<'s, B>> {
        self.jumps.check(&self.parser.tree).map(|()| self.parser.tree)
    }

    /// Moves to the end of the item that began at the token `start`.
    fn pass_over(&mut self, start: usize, block: Option<&str>) -> Option<()> {
        let (parser, tokens) = (&self.parser, self.parser.tokens());
        let Some(keyword) = block else {
            let is_end = |&at: &usize| matches!(tokens[at].kind, TokenKind::Break | TokenKind::End);
            let end = (parser.position().max(start + 1)..tokens.len()).find(is_end)?;
            self.parser.seek(end);
            return Some(());
        };
        let can_nest = !matches!(keyword, "Function" | "Sub");
        let mut depth = 0usize;
        for at in (start..tokens.len() - 1).filter(|&at| parser.is(tokens[at], keyword)) {
            let follows = |word| at > start && parser.is(tokens[at - 1], word);
            if follows("End") {
                depth = depth.saturating_sub(1);
                if depth == 0 {
                    self.parser.seek(at + 1);
                    return Some(());
                }
            } else if tokens[at + 1].kind == TokenKind::Word
                && !["Exit", "As", "Declare"].into_iter().any(follows)
            {
                depth = (can_nest || depth == 0).then_some(depth + 1)?;
            }
        }
        None
    }

    /// The names that a declaration which cannot be read seems to declare.
    fn guess_names(&self, tokens: &[Token], block: Option<&str>) -> Vec<Span> {
        let (parser, is_word) = (&self.parser, |token: &Token| token.kind == TokenKind::Word);
        if let Some(keyword) = block {
            let mut after = tokens.iter().skip_while(|&&token| !parser.is(token, keyword)).skip(1);
            let name = after.next().filter(|name| is_word(name));
            let is_member = after.next().is_some_and(|&next| parser.is(next, "."));
            return Vec::from_iter(name.filter(|_| !is_member).map(|name| name.span));
        }
        let (mut names, mut depth, mut is_in_value) = (Vec::new(), 0, false);
        let mut is_type = false;
        for token in tokens {
            let has = |spellings: [&str; 2]| spellings.iter().any(|&it| parser.is(*token, it));
            depth += i32::from(has(["(", "{"])) - i32::from(has([")", "}"]));
            if depth == 0 && has(["=", ","]) {
                is_in_value = parser.is(*token, "=");
            }
            let is_reserved = || B::is_reserved(parser.tree.text(token.span));
            if depth == 0 && !is_in_value && !is_type && is_word(token) && !is_reserved() {
                names.push(token.span);
            }
            is_type = has(["As", "New"]);
        }
        names
    }
}
