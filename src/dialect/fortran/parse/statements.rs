//! The executable statements of one unit. Its blocks and labels become numbered targets here, so
//! that what a unit reads and writes can be traced before anything is lowered.

use std::collections::HashMap;

use super::grammar::{self, Parser, enclosed};
use super::lines::Label;
use super::program::{Action, Assignment, RETURN, Statement, Target};
use super::{at_end, keyword, skip_statement, unsupported};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::syntax::{Node, NodeId, TokenKind, unquote};

pub struct Body<'s> {
    statements: Vec<Statement>,
    targets: usize,
    labels: HashMap<u32, Labelled>,
    blocks: Vec<Block<'s>>,
    /// The labels that `ASSIGN` names.
    assigned: Vec<(NodeId, Target)>,
    /// The position of each `GO TO` through a variable.
    assigned_jumps: Vec<usize>,
}

struct Labelled {
    target: Target,
    /// The first jump to it, for as long as it has not been placed.
    pending: Option<Label>,
}

/// A construct that is still open.
struct Block<'s> {
    shape: Shape,
    name: &'s str,
    span: Span,
    exit: Target,
}

#[derive(Clone, Copy)]
enum Shape {
    /// Where to go if the last condition fails. After `ELSE` there is none.
    If(Option<Target>),
    Do {
        top: Target,
        next: Target,
        is_counted: bool,
        last_label: Option<u32>,
    },
    /// The position of its `Select`.
    Select(usize),
}

impl Shape {
    fn keyword(self) -> &'static str {
        match self {
            Shape::If(_) => "IF",
            Shape::Do { .. } => "DO",
            Shape::Select(_) => "SELECT",
        }
    }
}

impl<'s> Body<'s> {
    pub fn new() -> Self {
        Body {
            statements: Vec::new(),
            targets: RETURN + 1,
            labels: HashMap::new(),
            blocks: Vec::new(),
            assigned: Vec::new(),
            assigned_jumps: Vec::new(),
        }
    }

    pub fn has_begun(&self) -> bool {
        self.statements.iter().rev().any(|it| !matches!(it.action, Action::Place(_)))
    }

    /// Gives the statements, and how many targets there are. Only those that a jump needs are placed.
    pub fn finish(mut self, end: Span) -> Result<(Vec<Statement>, usize)> {
        if let Some(block) = self.blocks.last() {
            return Err(block.unclosed());
        }
        let pending = self.labels.values().filter_map(|labelled| labelled.pending);
        if let Some(Label { number, span }) = pending.min_by_key(|it| it.span.range().start) {
            return Err(ErrorKind::Syntax.at(span, format!("there is no label {number}")));
        }
        for &jump in &self.assigned_jumps {
            if let Action::Select(_, cases, _) = &mut self.statements[jump].action {
                cases.clone_from(&self.assigned);
            }
        }
        self.add(Action::Place(RETURN), end);
        let mut is_needed = vec![false; self.targets];
        let targets = self.statements.iter().flat_map(|statement| statement.action.exits().0);
        targets.for_each(|target| is_needed[target] = true);
        self.statements.retain(|it| !matches!(it.action, Action::Place(at) if !is_needed[at]));
        Ok((self.statements, self.targets))
    }

    // Labels.

    pub fn place(&mut self, label: Label) -> Result<()> {
        let labelled = self.labelled(label);
        let twice = || ErrorKind::Syntax.at(label.span, "this label is defined twice");
        labelled.pending.take().ok_or_else(twice)?;
        let target = labelled.target;
        self.add(Action::Place(target), label.span);
        Ok(())
    }

    /// Ends the loops whose last statement has this label.
    pub fn end_loops_at(&mut self, label: Label) {
        while let Some(Shape::Do { last_label, .. }) = self.blocks.last().map(|block| block.shape)
            && last_label == Some(label.number)
        {
            self.close();
        }
    }

    fn labelled(&mut self, label: Label) -> &mut Labelled {
        self.labels.entry(label.number).or_insert_with(|| {
            self.targets += 1;
            Labelled { target: self.targets - 1, pending: Some(label) }
        })
    }

    fn label(&mut self, parser: &mut Parser) -> Result<Target> {
        label(parser).map(|label| self.labelled(label).target)
    }

    fn target(&mut self) -> Target {
        self.targets += 1;
        self.targets - 1
    }

    fn add(&mut self, action: Action, span: Span) {
        self.statements.push(Statement { span, action });
    }

    // Statements.

    /// Reads a statement. If it is an expression instead, gives that.
    pub fn statement(&mut self, parser: &mut Parser<'s>) -> Result<Option<NodeId>> {
        let (start, mut name) = (parser.peek().span, "");
        if parser.peek().kind == TokenKind::Word && parser.is(parser.peek_at(1), ":") {
            name = parser.tree.text(start);
            parser.bump();
            parser.bump();
        }
        match keyword(parser) {
            Some("IF") => self.begin_if(parser, name)?,
            Some("DO") => self.begin_do(parser, name)?,
            Some("SELECT CASE") => {
                parser.bump();
                let (value, exit) = (enclosed(parser)?, self.target());
                let shape = Shape::Select(self.statements.len());
                self.add(Action::Select(value, Vec::new(), exit), start);
                self.blocks.push(Block { shape, name, span: start, exit });
            }
            _ if !name.is_empty() => return Err(parser.expected("`IF`, `DO` or `SELECT CASE`")),
            Some(word @ ("ELSE" | "ELSE IF")) => self.next_arm(parser, word == "ELSE IF")?,
            Some(word @ ("CASE" | "CASE DEFAULT")) => self.next_case(parser, word == "CASE")?,
            Some(word @ ("END IF" | "END DO" | "END SELECT")) => {
                let opener = word.trim_start_matches("END ");
                self.innermost(opener, parser.bump().span)?;
                self.close();
                skip_name(parser);
            }
            _ => return self.simple(parser),
        }
        Ok(None)
    }

    /// Reads a statement that a logical `IF` can hold.
    fn simple(&mut self, parser: &mut Parser<'s>) -> Result<Option<NodeId>> {
        let start = parser.peek().span;
        let Some(word) = keyword(parser) else {
            let first = parser.expression()?;
            if !parser.at("=") {
                return Ok(Some(first));
            }
            let action = Action::Assign(assignment(parser, first)?);
            self.add(action, start.to(parser.previous()));
            return Ok(None);
        };
        parser.bump();
        let action = match word {
            "CONTINUE" => return Ok(None),
            "IF" => {
                let value = enclosed(parser)?;
                self.by_sign(parser, value)?
            }
            "GO TO" => return self.go_to(parser, start).map(|()| None),
            "ASSIGN" => {
                let number = parser.peek().span;
                let target = self.label(parser)?;
                let value = parser.add(Node::Literal(TokenKind::Number), number);
                self.assigned.push((value, target));
                parser.expect("TO")?;
                Action::Assign(Assignment { target: grammar::name(parser)?, value })
            }
            "CALL" => {
                let name = grammar::name(parser)?;
                let args = parser.eat("(").then(|| grammar::arguments(parser)).transpose()?;
                Action::Call(name, args.unwrap_or_default())
            }
            "RETURN" if at_end(parser) => Action::Jump(RETURN),
            "RETURN" => return Err(unsupported("an alternate return", start)),
            "EXIT" | "CYCLE" => self.leave(parser, word)?,
            "STOP" | "ERROR STOP" | "PAUSE" => Action::Stop(stop_message(parser, word)),
            "PRINT" | "WRITE" => {
                let is_write = word == "WRITE" && parser.eat("(");
                if parser.is(parser.peek_at(1), "=") && parser.eat("UNIT") {
                    parser.bump();
                }
                let is_named = is_write && parser.peek().kind == TokenKind::Word;
                let unit = is_named.then(|| grammar::name(parser)).transpose()?;
                skip_statement(parser);
                self.add(Action::Output(unit), start);
                return Ok(None);
            }
            _ => return Err(unsupported(format_args!("`{word}`"), start)),
        };
        self.add(action, start.to(parser.previous()));
        Ok(None)
    }

    fn by_sign(&mut self, parser: &mut Parser, value: NodeId) -> Result<Action> {
        let below = self.label(parser)?;
        let at = parser.expect(",").and_then(|_| self.label(parser))?;
        let above = parser.expect(",").and_then(|_| self.label(parser))?;
        Ok(Action::JumpBySign(value, [below, at, above]))
    }

    fn go_to(&mut self, parser: &mut Parser, start: Span) -> Result<()> {
        let action = if parser.eat("(") {
            let targets = parser.list(")", |parser| self.label(parser))?;
            parser.eat(",");
            Action::JumpByNumber(parser.expression()?, targets)
        } else if parser.peek().kind == TokenKind::Word {
            let (variable, astray) = (grammar::name(parser)?, self.target());
            skip_statement(parser);
            self.assigned_jumps.push(self.statements.len());
            self.add(Action::Select(variable, Vec::new(), astray), start);
            self.add(Action::Place(astray), start);
            Action::Stop("no label has been assigned to the variable".into())
        } else {
            Action::Jump(self.label(parser)?)
        };
        self.add(action, start.to(parser.previous()));
        Ok(())
    }

    // Blocks.

    fn begin_if(&mut self, parser: &mut Parser<'s>, name: &'s str) -> Result<()> {
        let span = parser.bump().span;
        let value = enclosed(parser)?;
        if parser.peek().kind == TokenKind::Number {
            let action = self.by_sign(parser, value)?;
            self.add(action, span.to(parser.previous()));
            return Ok(());
        }
        let otherwise = self.target();
        self.add(Action::JumpUnless(value, otherwise), span);
        if keyword(parser) == Some("THEN") {
            parser.bump();
            let exit = self.target();
            self.blocks.push(Block { shape: Shape::If(Some(otherwise)), name, span, exit });
            return Ok(());
        }
        if let Some(value) = self.simple(parser)? {
            return Err(ErrorKind::Syntax
                .at(parser.tree.span(value), "`IF` takes a statement, and this is an expression")
                .with_hint("assign it, or write `MERGE(a, b, test)`"));
        }
        self.add(Action::Place(otherwise), span);
        Ok(())
    }

    fn next_arm(&mut self, parser: &mut Parser, has_condition: bool) -> Result<()> {
        let span = parser.bump().span;
        let next = has_condition.then(|| self.target());
        let block = self.innermost("IF", span)?;
        let (Shape::If(Some(here)), exit) = (block.shape, block.exit) else {
            return Err(ErrorKind::Syntax.at(span, "the `IF` has had its `ELSE` already"));
        };
        block.shape = Shape::If(next);
        self.add(Action::Jump(exit), span);
        self.add(Action::Place(here), span);
        if let Some(next) = next {
            self.add(Action::JumpUnless(enclosed(parser)?, next), span);
            parser.expect("THEN")?;
        }
        skip_name(parser);
        Ok(())
    }

    fn next_case(&mut self, parser: &mut Parser, has_values: bool) -> Result<()> {
        let span = parser.bump().span;
        let block = self.innermost("SELECT", span)?;
        let (shape, exit, here) = (block.shape, block.exit, self.target());
        let values = match has_values {
            true => parser.expect("(").and_then(|_| parser.list(")", grammar::range))?,
            false => Vec::new(),
        };
        if let Shape::Select(position) = shape
            && let Action::Select(_, cases, otherwise) = &mut self.statements[position].action
        {
            cases.extend(values.into_iter().map(|value| (value, here)));
            *otherwise = if has_values { *otherwise } else { here };
        }
        self.add(Action::Jump(exit), span);
        self.add(Action::Place(here), span);
        skip_name(parser);
        Ok(())
    }

    fn begin_do(&mut self, parser: &mut Parser<'s>, name: &'s str) -> Result<()> {
        let start = parser.bump().span;
        let is_labelled = parser.peek().kind == TokenKind::Number;
        let last_label = is_labelled.then(|| label(parser)).transpose()?.map(|label| label.number);
        parser.eat(",");
        let is_while = parser.peek().kind == TokenKind::Symbol && parser.eat("WHILE");
        let condition = is_while.then(|| enclosed(parser)).transpose()?;
        let is_counted = !is_while && !at_end(parser);
        let counting = is_counted.then(|| grammar::counting(parser)).transpose()?;

        let span = start.to(parser.previous());
        let [top, next, exit] = [(); 3].map(|()| self.target());
        if let Some(counting) = counting {
            self.add(Action::BeginLoop(counting, exit), span);
        }
        self.add(Action::Place(top), span);
        if let Some(condition) = condition {
            self.add(Action::JumpUnless(condition, exit), span);
        }
        let shape = Shape::Do { top, next, is_counted, last_label };
        self.blocks.push(Block { shape, name, span, exit });
        Ok(())
    }

    /// `EXIT` or `CYCLE`.
    fn leave(&mut self, parser: &mut Parser, word: &str) -> Result<Action> {
        let start = parser.previous();
        let name = skip_name(parser).map(|name| parser.tree.text(name));
        let is_meant = |block: &&Block| match name {
            Some(name) => block.name.eq_ignore_ascii_case(name),
            None => matches!(block.shape, Shape::Do { .. }),
        };
        match (word, self.blocks.iter().rfind(is_meant)) {
            ("EXIT", Some(block)) => Ok(Action::Jump(block.exit)),
            (_, Some(&Block { shape: Shape::Do { next, .. }, .. })) => Ok(Action::Jump(next)),
            _ => Err(ErrorKind::Syntax
                .at(start.to(parser.previous()), format!("this `{word}` is outside its loop"))),
        }
    }

    /// The innermost block, which the statement at `span` needs to be one of `opener`.
    fn innermost(&mut self, opener: &str, span: Span) -> Result<&mut Block<'s>> {
        match self.blocks.last_mut() {
            Some(block) if block.shape.keyword() == opener => Ok(block),
            Some(block) => Err(block.unclosed()),
            None => Err(ErrorKind::Syntax.at(span, format!("this belongs to no `{opener}`"))),
        }
    }

    fn close(&mut self) {
        let Some(Block { shape, span, exit, .. }) = self.blocks.pop() else { return };
        match shape {
            Shape::If(Some(otherwise)) => self.add(Action::Place(otherwise), span),
            Shape::Do { top, next, is_counted, .. } => {
                self.add(Action::Place(next), span);
                self.add(if is_counted { Action::EndLoop(top) } else { Action::Jump(top) }, span);
            }
            Shape::If(None) | Shape::Select(_) => {}
        }
        self.add(Action::Place(exit), span);
    }
}

impl Block<'_> {
    fn unclosed(&self) -> Error {
        let (opener, end) = match self.shape {
            Shape::Do { last_label: Some(number), .. } => ("DO", format!("label {number}")),
            shape => (shape.keyword(), format!("`END {}`", shape.keyword())),
        };
        ErrorKind::Syntax.at(self.span, format!("this `{opener}` lacks its {end}"))
    }
}

fn label(parser: &mut Parser) -> Result<Label> {
    let number = parser.tree.text(parser.peek().span).parse();
    let number = number.map_err(|_| parser.expected("a label"))?;
    Ok(Label { number, span: parser.bump().span })
}

/// Passes the name of a construct, if one comes next.
fn skip_name(parser: &mut Parser) -> Option<Span> {
    (parser.peek().kind == TokenKind::Word).then(|| parser.bump().span)
}

fn assignment(parser: &mut Parser, target: NodeId) -> Result<Assignment> {
    let tree = &parser.tree;
    if grammar::root_name(tree, target).is_none() {
        return Err(ErrorKind::Syntax
            .at(tree.span(target), "this cannot be assigned")
            .with_hint("a test for equality is written `==` or `.EQ.`"));
    }
    parser.expect("=")?;
    Ok(Assignment { target, value: parser.expression()? })
}

fn stop_message(parser: &mut Parser, word: &str) -> String {
    let (code, kind) = (parser.tree.text(parser.peek().span), parser.peek().kind);
    skip_statement(parser);
    match kind {
        TokenKind::Text if code.starts_with(['\'', '"']) => {
            format!("`{word}` is reached: {}", unquote(code).trim())
        }
        TokenKind::Number => format!("`{word} {code}` is reached"),
        _ => format!("`{word}` is reached"),
    }
}
