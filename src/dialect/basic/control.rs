//! The syntax of branches, loops and jumps.

use std::collections::HashMap;
use std::ops::Range;

use super::ast::{Action, Block, Count, Keyword, Statement, Test, Until};
use super::reader::{Basic, Reader};
use crate::builder::Relation;
use crate::error::{ErrorKind, Result, Span};
use crate::names::Case;
use crate::syntax::{Grammar, NodeId, TokenKind, Tree};

const RELATIONS: [(&str, Relation); 6] = [
    ("=", Relation::Eq),
    ("<>", Relation::Ne),
    ("<", Relation::Lt),
    ("<=", Relation::Le),
    (">", Relation::Gt),
    (">=", Relation::Ge),
];

/// The jumps and labels of one procedure, each with the number of its token.
#[derive(Default)]
pub(super) struct JumpCheck {
    jumps: Vec<(Span, usize)>,
    /// The labels of the `For` that is being read, but not those of an inner one.
    labels: Vec<Span>,
    /// The labels that are in a `For`, with the tokens of the innermost.
    enclosed: Vec<(Span, Range<usize>)>,
}

impl JumpCheck {
    /// Refuses a jump into a `For`, which would find it without a limit and a step.
    pub fn check<G: Grammar>(self, tree: &Tree<G>) -> Result<()> {
        let key = |name| Case::Ignored.key(tree.text(name));
        let enclosed: HashMap<_, _> =
            self.enclosed.into_iter().map(|(label, tokens)| (key(label), tokens)).collect();
        let enters = |&&(label, at): &&(Span, usize)| {
            enclosed.get(&key(label)).is_some_and(|tokens| !tokens.contains(&at))
        };
        match self.jumps.iter().find(enters) {
            Some(&(label, _)) => Err(ErrorKind::Syntax.at(label, "a jump cannot go into a `For`")),
            None => Ok(()),
        }
    }
}

impl<B: Basic> Reader<'_, B> {
    /// Reads a branch, a loop, a jump or a label, if one comes next.
    pub(super) fn control(&mut self) -> Result<Option<Action<B::Own>>> {
        let is_in_procedure = self.procedure().is_some();
        Ok(Some(if self.opens("If", |reader| reader.has_on_line("Then")) {
            self.conditional()?
        } else if self.opens("Select", |reader| reader.has_later("End Select")) {
            self.selection()?
        } else if self.eat_keyword("For") {
            self.counted()?
        } else if self.opens("While", |reader| reader.has_later("End While")) {
            self.while_loop()?
        } else if self.opens("Do", |reader| reader.has_later("Loop")) {
            self.do_loop()?
        } else if !B::IS_VISUAL && self.opens("Scope", |reader| reader.has_later("End Scope")) {
            let block = self.block(Keyword::Scope)?;
            self.end(Keyword::Scope).map(|()| Action::Scope(block))?
        } else if self.eat_keyword("Exit") {
            self.exit()?
        } else if !B::IS_VISUAL && self.eat_keyword("Continue") {
            let path = self.path(&[Keyword::For, Keyword::While, Keyword::Do])?;
            Action::Leave { path, continues: true }
        } else if self.opens("Return", |_| is_in_procedure) {
            self.after_return()?
        } else if self.eat_keyword("GoTo") {
            let label = self.parser.word("a label")?;
            self.jumps.jumps.push((label, self.parser.position() - 1));
            Action::GoTo(label)
        } else if self.is_at_label() {
            let label = self.parser.bump().span;
            self.parser.bump();
            self.jumps.labels.push(label);
            Action::Label(label)
        } else {
            return Ok(None);
        }))
    }

    fn opens(&mut self, word: &str, is_expected: impl FnOnce(&Self) -> bool) -> bool {
        self.at_keyword_if(word, || is_expected(self)) && self.parser.eat(word)
    }

    fn block(&mut self, keyword: Keyword) -> Result<Block<B::Own>> {
        self.parser.end_statement()?;
        self.inside(keyword, Self::statements)
    }

    fn is_at_end_of_statement(&self) -> bool {
        matches!(self.parser.peek().kind, TokenKind::Break | TokenKind::End)
    }

    // Branches.

    fn conditional(&mut self) -> Result<Action<B::Own>> {
        let first = self.condition()?;
        let is_one_line = !self.is_at_end_of_statement();
        let arm = |reader: &mut Self| {
            reader.inside(
                Keyword::If,
                if is_one_line { Self::rest_of_line } else { Self::statements },
            )
        };
        let (mut arms, mut otherwise) = (vec![(first, arm(self)?)], None);
        while otherwise.is_none() {
            let is_else = self.parser.eat("Else");
            let is_joined = is_else && B::IS_VISUAL && self.parser.eat("If");
            if is_joined || (!is_else && self.parser.eat("ElseIf")) {
                arms.push((self.condition()?, arm(self)?));
            } else if is_else {
                otherwise = Some(arm(self)?);
            } else {
                break;
            }
        }
        let has_end = !is_one_line || (!B::IS_VISUAL && self.parser.at("End"));
        if (B::IS_VISUAL || !self.parser.eat("EndIf")) && has_end {
            self.end(Keyword::If)?;
        }
        Ok(Action::If { arms, otherwise })
    }

    fn condition(&mut self) -> Result<NodeId> {
        let condition = self.parser.expression()?;
        self.parser.expect("Then").map(|_| condition)
    }

    /// Reads the statements of a one-line `If`, up to `Else` or the end of the line.
    fn rest_of_line(&mut self) -> Result<Block<B::Own>> {
        let mut block = Vec::new();
        loop {
            self.statement(&mut block)?;
            let goes_on = self.parser.peek().kind == TokenKind::Break && self.parser.eat(":");
            if !goes_on || self.is_at_closer() || self.is_at_end_of_statement() {
                return Ok(block);
            }
        }
    }

    fn selection(&mut self) -> Result<Action<B::Own>> {
        if !B::IS_VISUAL {
            self.parser.expect("Case")?;
            // It only asks for a table of jumps.
            if self.parser.eat("As") {
                self.parser.expect("Const")?;
            }
        } else if self.at_keyword_if("Case", || self.parser.peek_at(1).kind != TokenKind::Break) {
            self.parser.bump();
        }
        let subject = self.parser.expression()?;
        self.parser.end_statement()?;
        let (mut cases, mut otherwise) = (Vec::new(), None);
        while otherwise.is_none() && self.parser.has_statement() && !self.parser.at("End") {
            self.parser.expect("Case")?;
            if self.parser.eat("Else") {
                otherwise = Some(self.block(Keyword::Select)?);
            } else {
                cases.push((self.separated(Self::test)?, self.block(Keyword::Select)?));
            }
        }
        self.end(Keyword::Select).map(|()| Action::Select { subject, cases, otherwise })
    }

    fn test(&mut self) -> Result<Test> {
        let parser = &mut self.parser;
        let relation = RELATIONS.iter().find(|row| parser.is(parser.peek_at(1), row.0));
        if let Some(&(_, relation)) = relation.filter(|_| parser.at("Is")) {
            parser.bump();
            parser.bump();
            return Ok(Test::Is(relation, parser.expression()?));
        }
        let value = parser.expression()?;
        Ok(match parser.eat("To") {
            true => Test::Between(value, parser.expression()?),
            false => Test::Is(Relation::Eq, value),
        })
    }

    // Loops.

    fn counted(&mut self) -> Result<Action<B::Own>> {
        let (start, position) = (self.parser.previous(), self.parser.position());
        let outer_labels = self.jumps.labels.len();
        let (declaration, count, body) = self.inside(Keyword::For, |reader| {
            let ((counter, declaration), parser) = (B::counter(reader)?, &mut reader.parser);
            let first = parser.expect("=").and_then(|_| parser.expression())?;
            let last = parser.expect("To").and_then(|_| parser.expression())?;
            let step = if parser.eat("Step") { Some(parser.expression()?) } else { None };
            parser.end_statement()?;
            Ok((declaration, Count { counter, first, last, step }, reader.statements()?))
        })?;
        let (tokens, JumpCheck { labels, enclosed, .. }) =
            (position..self.parser.position(), &mut self.jumps);
        enclosed.extend(labels.drain(outer_labels..).map(|label| (label, tokens.clone())));
        self.next(count.counter)?;

        let (action, span) = (Action::For { count, body }, start.to(self.parser.previous()));
        Ok(match declaration.map(Action::Own) {
            Some(first) => {
                Action::Scope([first, action].map(|action| Statement { action, span }).into())
            }
            None => action,
        })
    }

    fn next(&mut self, counter: NodeId) -> Result<()> {
        let is_listed = std::mem::take(&mut self.has_more_next) && self.parser.eat(",");
        if !is_listed && !self.parser.eat("Next") {
            return Err(self.unclosed("Next"));
        }
        if is_listed || (self.parser.peek().kind == TokenKind::Word && !self.parser.at("Else")) {
            let (span, tree) = (self.parser.word("the loop's counter")?, &self.parser.tree);
            let counter = tree.text(tree.span(counter));
            if !Case::Ignored.is_same(tree.text(span), counter) {
                return Err(ErrorKind::Syntax.at(span, format!("this loop counts `{counter}`")));
            }
            self.has_more_next = self.open.last() == Some(&Keyword::For) && self.parser.at(",");
        }
        Ok(())
    }

    fn while_loop(&mut self) -> Result<Action<B::Own>> {
        let before = Some(Until { condition: self.parser.expression()?, is: false });
        let body = self.block(Keyword::While)?;
        if B::IS_VISUAL {
            self.end(Keyword::While)?;
        } else if !self.parser.eat("Wend") {
            return Err(self.unclosed("Wend"));
        }
        Ok(Action::Repeat { keyword: Keyword::While, before, body, after: None })
    }

    fn do_loop(&mut self) -> Result<Action<B::Own>> {
        let (before, body) = (self.until()?, self.block(Keyword::Do)?);
        if !self.parser.eat("Loop") {
            return Err(self.unclosed("Loop"));
        }
        let after = self.until()?;
        if let (Some(_), Some(Until { condition, .. })) = (before, after) {
            let span = self.parser.tree.span(condition);
            return Err(ErrorKind::Syntax.at(span, "a `Do` has a condition at one end only"));
        }
        Ok(Action::Repeat { keyword: Keyword::Do, before, body, after })
    }

    fn until(&mut self) -> Result<Option<Until>> {
        let is = self.parser.eat("Until");
        let has_condition = is || self.parser.eat("While");
        has_condition.then(|| Ok(Until { condition: self.parser.expression()?, is })).transpose()
    }

    // Jumps.

    fn exit(&mut self) -> Result<Action<B::Own>> {
        let start = self.parser.previous();
        let Ok(keyword) = self.keyword_among(&[Keyword::Function, Keyword::Sub]) else {
            let path = self.path(&[Keyword::For, Keyword::While, Keyword::Do, Keyword::Select])?;
            return Ok(Action::Leave { path, continues: false });
        };
        if self.procedure() != Some(keyword) {
            let message = format!("this is not inside a `{keyword:?}`");
            return Err(ErrorKind::Syntax.at(start.to(self.parser.previous()), message));
        }
        Ok(Action::Return(None))
    }

    fn path(&mut self, allowed: &[Keyword]) -> Result<Vec<Keyword>> {
        self.separated(|reader| reader.keyword_among(allowed))
    }

    fn keyword_among(&mut self, allowed: &[Keyword]) -> Result<Keyword> {
        let found = allowed.iter().find(|keyword| self.parser.eat(&format!("{keyword:?}")));
        found.copied().ok_or_else(|| self.parser.expected("the kind of block, such as `For`"))
    }

    fn after_return(&mut self) -> Result<Action<B::Own>> {
        let has_value = !self.is_at_end_of_statement() && !self.parser.at("Else");
        let (message, hint) = match (self.procedure(), has_value) {
            (Some(Keyword::Function), true) => {
                return self.parser.expression().map(|value| Action::Return(Some(value)));
            }
            (Some(Keyword::Sub), false) => return Ok(Action::Return(None)),
            (Some(Keyword::Sub), true) => ("a `Sub` returns no value", "make it a `Function`"),
            (Some(_), _) => ("this `Return` needs a value", "`Exit Function` needs none"),
            (None, _) => (
                "`Return` can only stand in a function",
                "the value of the last line is the formula's result",
            ),
        };
        Err(ErrorKind::Syntax.at(self.parser.previous(), message).with_hint(hint))
    }

    /// Where `:` also parts statements, a name before it is a label only if it starts a line and
    /// means nothing else.
    fn is_at_label(&self) -> bool {
        let (parser, first) = (&self.parser, self.parser.peek());
        let name = parser.tree.text(first.span);
        let before = parser.tokens()[..parser.position()].last();
        let starts_line =
            before.is_none_or(|&token| token.kind == TokenKind::Break && !parser.is(token, ":"));
        let is_free =
            || starts_line && self.declared(name).is_none() && !parser.is_in_last_statement();
        (first.kind == TokenKind::Word && parser.is(parser.peek_at(1), ":"))
            && !B::is_reserved(name)
            && (B::IS_VISUAL || is_free())
    }
}
