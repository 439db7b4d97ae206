//! Reads statements and blocks, and keeps track of the names that they declare and use.

use std::cell::RefCell;
use std::collections::HashMap;

use super::ast::{Action, Block, Keyword, Statement};
use super::control::JumpCheck;
use crate::dialect::scopes::Scopes;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::limits;
use crate::syntax::{Grammar, NodeId, Parser, TokenKind, Tree};

/// Where the statements of the two languages differ.
pub(crate) trait Basic: Grammar {
    /// The statements that only it has.
    type Own;

    /// Whether it is of the Visual Basic branch of the family. There a `While` ends with `End While`,
    /// `Else If` is `ElseIf`, a block is no scope, and `Continue` and `Scope` do not exist.
    const IS_VISUAL: bool;
    /// How deep blocks may nest, and the error past that.
    const DEEPEST: (usize, ErrorKind);

    fn is_reserved(word: &str) -> bool;

    /// Whether `=` or the like comes after the next token.
    fn is_assigned(parser: &Parser<Self>) -> bool;

    /// The name of a type or a member that a node uses, which another item may declare.
    fn mention(tree: &Tree<Self>, node: NodeId) -> Option<Span>;

    /// Reads a statement that is no branch, loop or jump. A declaration can give several actions.
    fn statement(reader: &mut Reader<Self>) -> Result<Vec<Action<Self::Own>>>;

    /// Reads the counter of a `For`, with its declaration if it has one there.
    fn counter(reader: &mut Reader<Self>) -> Result<(NodeId, Option<Self::Own>)>;
}

/// What reading needs to know about a name.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Declared {
    Value,
    Function,
    Sub,
}

/// The names that one item of a text declares and uses.
#[derive(Default)]
pub(super) struct Usage<'s> {
    /// Those declared outside every procedure.
    pub declared: Vec<Span>,
    /// Those that may be another item's.
    pub mentions: Vec<&'s str>,
    /// Those outside procedures that nothing earlier declares.
    pub free: Vec<NodeId>,
}

pub(crate) struct Reader<'s, B: Basic> {
    pub parser: Parser<'s, B>,
    /// Each with whether it is known to a block or a procedure only.
    names: Scopes<'s, (Declared, bool)>,
    /// How many of the tree's nodes `usage` has seen.
    scanned: usize,
    pub(super) usage: Usage<'s>,
    /// The blocks that are open, the innermost last.
    pub(super) open: Vec<Keyword>,
    pub(super) jumps: JumpCheck,
    /// Whether the comma that comes next closes another loop, as in `Next j, i`.
    pub(super) has_more_next: bool,
    /// The last token at which a statement starts with these words.
    last_seen: RefCell<HashMap<&'static str, usize>>,
    is_condition: bool,
}

impl<'s, B: Basic> Reader<'s, B> {
    pub fn new(parser: Parser<'s, B>, is_condition: bool) -> Self {
        Reader {
            parser,
            names: Scopes::default(),
            scanned: 0,
            usage: Usage::default(),
            open: Vec::new(),
            jumps: JumpCheck::default(),
            has_more_next: false,
            last_seen: RefCell::default(),
            is_condition,
        }
    }

    // Names.

    /// Makes a name known from here on. It is for lowering to object if it is known already.
    pub fn declare(&mut self, name: Span, declared: Declared) {
        self.scan_names();
        let is_local = !self.names.is_outermost();
        self.usage.declared.extend((!is_local).then_some(name));
        _ = self.names.declare(self.parser.tree.text(name), name, (declared, is_local));
    }

    pub fn declared(&self, name: &str) -> Option<Declared> {
        self.names.get(name).map(|&(declared, _)| declared)
    }

    /// Looks up the names that have been read since the last change of what is declared.
    pub(super) fn scan_names(&mut self) {
        let (tree, is_in_procedure) = (&self.parser.tree, self.procedure().is_some());
        for id in tree.ids_from(self.scanned) {
            self.scanned += 1;
            self.usage.mentions.extend(B::mention(tree, id).map(|name| tree.text(name)));
            let Some(name) = tree.name(id) else { continue };
            let found = self.names.get(name);
            self.usage
                .mentions
                .extend(found.is_none_or(|&(_, is_local)| !is_local).then_some(name));
            self.usage.free.extend((found.is_none() && !is_in_procedure).then_some(id));
        }
    }

    // Blocks.

    /// `Function` or `Sub`, inside one.
    pub fn procedure(&self) -> Option<Keyword> {
        self.open.first().copied().filter(|first| matches!(first, Keyword::Function | Keyword::Sub))
    }

    pub fn is_in_block(&self) -> bool {
        !self.open.is_empty()
    }

    /// Whether the statement that comes next is the last of a condition, where `x = 3` compares.
    pub fn is_at_closing_test(&self) -> bool {
        self.is_condition && self.procedure().is_none() && self.parser.is_in_last_statement()
    }

    /// Reads a part of the construct that `keyword` has opened.
    pub fn inside<T>(
        &mut self,
        keyword: Keyword,
        part: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (deepest, kind) = B::DEEPEST;
        if self.open.len() - usize::from(self.procedure().is_some()) >= deepest {
            let message = format!("the blocks nest more than {deepest} deep");
            return Err(kind.at(self.parser.previous(), message));
        }
        let is_scope = !B::IS_VISUAL || matches!(keyword, Keyword::Function | Keyword::Sub);
        self.scan_names();
        self.open.push(keyword);
        if is_scope {
            self.names.open();
        }
        let outcome = limits::with_stack(|| part(self));
        self.scan_names();
        if is_scope {
            self.names.close();
        }
        self.open.pop();
        outcome
    }

    /// Reads the statements of a procedure, and the `End` after them.
    pub fn body(&mut self, keyword: Keyword) -> Result<Block<B::Own>> {
        let outer = std::mem::take(&mut self.jumps);
        let block = self.parser.end_statement().and_then(|()| self.statements());
        let own = std::mem::replace(&mut self.jumps, outer);
        let block = block?;
        own.check(&self.parser.tree)?;
        self.end(keyword).map(|()| block)
    }

    /// Reads statements up to a word that closes a block.
    pub(super) fn statements(&mut self) -> Result<Block<B::Own>> {
        let mut block = Vec::new();
        while !self.has_more_next && self.parser.has_statement() && !self.is_at_closer() {
            self.line(&mut block)?;
        }
        Ok(block)
    }

    /// Reads a statement, and requires that it ends there.
    pub fn line(&mut self, block: &mut Block<B::Own>) -> Result<()> {
        if self.is_at_closer() {
            let is_end = self.parser.at("End");
            let words = self.parser.peek().span.to(self.parser.peek_at(usize::from(is_end)).span);
            let message = format!("`{}` belongs to no block here", self.parser.tree.text(words));
            return Err(ErrorKind::Syntax.at(words, message));
        }
        self.statement(block)?;
        let is_label = matches!(block.last(), Some(Statement { action: Action::Label(_), .. }));
        if is_label || self.has_more_next { Ok(()) } else { self.parser.end_statement() }
    }

    pub(super) fn statement(&mut self, block: &mut Block<B::Own>) -> Result<()> {
        let start = self.parser.peek().span;
        let actions = match self.control()? {
            Some(action) => vec![action],
            None => B::statement(self)?,
        };
        let span = start.to(self.parser.previous());
        block.extend(actions.into_iter().map(|action| Statement { action, span }));
        Ok(())
    }

    pub(super) fn is_at_closer(&self) -> bool {
        let closes =
            |word, keyword| self.at_keyword_if(word, || self.open.last() == Some(&keyword));
        (self.parser.at("End") && self.is_before_operand())
            || (!B::IS_VISUAL && (self.parser.at("EndIf") || self.parser.at("Wend")))
            || closes("Else", Keyword::If)
            || closes("ElseIf", Keyword::If)
            || closes("Case", Keyword::Select)
            || closes("Next", Keyword::For)
            || closes("Loop", Keyword::Do)
    }

    /// Reads `End` and a keyword.
    pub(super) fn end(&mut self, keyword: Keyword) -> Result<()> {
        self.end_word(&format!("{keyword:?}"))
    }

    pub fn end_word(&mut self, word: &str) -> Result<()> {
        if !(self.parser.at("End") && self.parser.is(self.parser.peek_at(1), word)) {
            return Err(self.unclosed(&format!("End {word}")));
        }
        self.parser.bump();
        self.parser.bump();
        Ok(())
    }

    pub(super) fn unclosed(&self, closer: &str) -> Error {
        let parser = &self.parser;
        if parser.at("End") && self.is_before_operand() {
            let found = parser.peek().span.to(parser.peek_at(1).span);
            let message = format!("expected `{closer}`, found `{}`", parser.tree.text(found));
            return ErrorKind::Syntax.at(found, message);
        }
        parser.expected(&format!("`{closer}`"))
    }

    // Keywords. Most are not reserved, so that `end - start` and `step * 2` can be formulas.

    /// Passes `word`, if it is the keyword that the next statement starts with.
    pub fn eat_keyword(&mut self, word: &str) -> bool {
        self.at_keyword_if(word, || false) && self.parser.eat(word)
    }

    /// Whether the next statement starts with the keyword `word`. Where it could as well be a name,
    /// as before `(`, a sign or the end of the line, that depends on whether it `is_expected`.
    pub fn at_keyword_if(&self, word: &str, is_expected: impl FnOnce() -> bool) -> bool {
        let (parser, next) = (&self.parser, self.parser.peek_at(1));
        if !parser.at(word) || B::is_reserved(word) {
            return parser.at(word);
        }
        let is_prefix = B::PREFIX.iter().any(|prefix| parser.is(next, prefix.spelling));
        let is_operator = self.is_before_infix() && !is_prefix && !parser.is(next, "Is");
        !(B::is_assigned(parser) || is_operator || parser.is(next, "."))
            && (self.is_before_operand() || is_expected())
    }

    fn is_before_infix(&self) -> bool {
        B::INFIX.iter().any(|infix| self.parser.is(self.parser.peek_at(1), infix.spelling))
    }

    /// Whether the next token but one is a word or a literal that no name can stand before.
    pub fn is_before_operand(&self) -> bool {
        let next = self.parser.peek_at(1);
        matches!(next.kind, TokenKind::Word | TokenKind::Number | TokenKind::Text)
            && !self.is_before_infix()
            && !["Else", "ElseIf"].iter().any(|word| self.parser.is(next, word))
    }

    /// Whether a later statement starts with `words`.
    pub fn has_later(&self, words: &'static str) -> bool {
        let (parser, tokens) = (&self.parser, self.parser.tokens());
        let starts_at = |&at: &usize| {
            tokens[at - 1].kind == TokenKind::Break
                && words.split(' ').zip(&tokens[at..]).all(|(word, &token)| parser.is(token, word))
        };
        let last = || (1..tokens.len()).rfind(starts_at).unwrap_or(0);
        *self.last_seen.borrow_mut().entry(words).or_insert_with(last) > parser.position()
    }

    /// Whether the rest of the statement has `spelling` outside parentheses.
    pub fn has_on_line(&self, spelling: &str) -> bool {
        let (parser, mut depth) = (&self.parser, 0);
        let rest = parser.tokens()[parser.position()..].iter();
        rest.take_while(|token| token.kind != TokenKind::Break).any(|&token| {
            depth += i32::from(parser.is(token, "(")) - i32::from(parser.is(token, ")"));
            depth == 0 && parser.is(token, spelling)
        })
    }

    /// Reads one or more items between commas.
    pub fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.parser.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }
}
