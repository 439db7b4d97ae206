//! Program units: their headings, their ends, and what they contain.
//!
//! A statement that cannot be read spoils only its unit, so a whole source file can be given for the
//! sake of one function.

use super::grammar::{self, Parser, after_parentheses};
use super::keywords::{self, PREFIXES, TYPES};
use super::lexer::{Head, Lexed};
use super::program::{Class, FORMULA, Program, Role, Symbol, Unit, UnitId};
use super::specifications::{Specifier, is_specification};
use super::statements::Body;
use super::type_names::{self, TypeName};
use super::{at_end, keyword, skip_statement, unsupported};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::syntax::{Token, TokenKind};

/// A module holds procedures, which hold internal ones.
const DEEPEST_UNIT: usize = 3;

pub fn parse<'s>(source: &'s str, lexed: &'s Lexed) -> Program<'s> {
    let mut parser = Parser::new(source, lexed.tokens.clone());
    parser.tree.respell(&lexed.spellings);
    let mut reader = Reader {
        parser,
        units: vec![Unit::default()],
        symbols: Vec::new(),
        faults: Vec::new(),
        open: vec![Open { id: FORMULA, body: Body::new(), contains: false }],
        skipped: Skipped::Nothing,
    };
    lexed.heads.iter().for_each(|head| reader.line(head));
    while reader.open.len() > 1 {
        let Unit { name, span, .. } = reader.units[reader.current()];
        reader.refuse(ErrorKind::Syntax.at(span, format!("`{name}` lacks its `END`")));
        reader.close();
    }
    reader.close();
    let Reader { parser, units, symbols, faults, .. } = reader;
    Program { tree: parser.tree, units, symbols, faults, warnings: lexed.warnings.clone() }
}

struct Reader<'s> {
    parser: Parser<'s>,
    units: Vec<Unit<'s>>,
    symbols: Vec<Symbol<'s>>,
    faults: Vec<Span>,
    /// The formula, and the units that have begun and not ended.
    open: Vec<Open<'s>>,
    skipped: Skipped,
}

struct Open<'s> {
    id: UnitId,
    body: Body<'s>,
    /// Whether it has had its `CONTAINS`.
    contains: bool,
}

/// A block of declarations that is being passed over.
#[derive(Clone, Copy)]
enum Skipped {
    Nothing,
    DerivedType,
    /// With its generic name, and how many blocks are open.
    Interface(Option<Span>, usize),
}

impl<'s> Reader<'s> {
    fn line(&mut self, head: &Head) {
        let tokens: Vec<Token> = (0..)
            .map(|offset| self.parser.peek_at(offset))
            .take_while(|token| !matches!(token.kind, TokenKind::Break | TokenKind::End))
            .collect();
        // gfortran takes `X**-2` with a warning, and old code has it. A formula is held to the standard.
        self.parser.allows_stacked_operators = self.open.len() > 1;
        let outcome = match self.skipped {
            Skipped::Nothing => self.statement(head, &tokens),
            _ => self.pass_over(),
        };
        if let Err(error) = outcome {
            self.blame(error, &tokens);
        }
        skip_statement(&mut self.parser);
        self.parser.bump();
    }

    fn statement(&mut self, head: &Head, tokens: &[Token]) -> Result<()> {
        let keywords = self.keywords(tokens);
        let has = |wanted: &[&str]| keywords.iter().any(|word| wanted.contains(word));
        let outcome = match keywords.first().copied() {
            _ if has(&["FUNCTION", "SUBROUTINE"]) => self.procedure(has(&["FUNCTION"])),
            Some("MODULE") => self.named_unit(Role::Module),
            Some("PROGRAM") => self.named_unit(Role::Main),
            Some("BLOCK DATA") => self.named_unit(Role::BlockData),
            _ => self.labelled(head, tokens),
        };
        // What follows these words is not read, so it need not be made of tokens.
        let is_unread = has(&["FORMAT", "PRINT", "WRITE"]);
        let is_refused =
            outcome.as_ref().is_err_and(|it| it.span() == tokens.first().map(|it| it.span));
        match &head.fault {
            Some(fault) if !(is_unread && outcome.is_ok() || is_refused) => Err(fault.clone()),
            _ => outcome.and_then(|()| self.parser.end_statement()),
        }
    }

    fn keywords(&self, tokens: &[Token]) -> Vec<&'static str> {
        let symbols = tokens.iter().filter(|token| token.kind == TokenKind::Symbol);
        let texts = symbols.map(|token| self.parser.tree.text(token.span));
        texts
            .filter(|text| text.starts_with(char::is_alphabetic))
            .filter_map(keywords::spelled)
            .collect()
    }

    /// Reads a statement that begins no unit.
    fn labelled(&mut self, head: &Head, tokens: &[Token]) -> Result<()> {
        self.note_mentions(tokens);
        let (id, word) = (self.current(), keyword(&self.parser));
        let placed = head.label.map_or(Ok(()), |label| self.innermost().body.place(label));
        if let Some(
            "END" | "END FUNCTION" | "END SUBROUTINE" | "END MODULE" | "END PROGRAM"
            | "END BLOCK DATA",
        ) = word
        {
            skip_statement(&mut self.parser);
            if self.open.len() > 1 {
                self.close();
            }
            return placed;
        }
        placed?;
        self.units[id].is_written = true;
        if let Some(early) = self.units[id].value.take() {
            return Err(ErrorKind::Syntax
                .at(self.parser.tree.span(early), "only the last line can be a bare expression")
                .with_hint("end a line with `&` to continue it"));
        }
        let outcome = match word {
            Some(word) if self.declaration(word)? => Ok(()),
            _ => self.executable(head),
        };
        head.label.inspect(|&label| self.innermost().body.end_loops_at(label));
        outcome
    }

    /// Reads the statement if it does nothing at run time, and says whether it does nothing.
    fn declaration(&mut self, word: &str) -> Result<bool> {
        let start = self.parser.peek().span;
        let is_parenthesis_next = self.parser.is(self.parser.peek_at(1), "(");
        match word {
            "FORMAT" => {}
            "CONTAINS" => self.innermost().contains = true,
            "TYPE" | "CLASS" if is_parenthesis_next => {
                return Err(unsupported("a derived type", start));
            }
            "TYPE"
                if self.parser.peek_at(1).kind != TokenKind::Number
                    && !self.parser.is(self.parser.peek_at(1), "*") =>
            {
                self.skipped = Skipped::DerivedType
            }
            "INTERFACE" | "ABSTRACT INTERFACE" => {
                let name = Some(self.parser.peek_at(1)).filter(|name| name.kind == TokenKind::Word);
                let is_operator = self.parser.is(self.parser.peek_at(2), "(");
                let name = name.filter(|_| !is_operator).map(|name| name.span);
                self.skipped = Skipped::Interface(name, 1);
            }
            _ if !is_specification(word) => return Ok(false),
            _ if word != "DATA" && self.innermost().body.has_begun() => {
                skip_statement(&mut self.parser);
                let message = "declarations come before statement functions and assignments";
                return Err(ErrorKind::Syntax.at(start.to(self.parser.previous()), message));
            }
            _ => return self.specifier().specify(word).map(|()| true),
        }
        skip_statement(&mut self.parser);
        Ok(true)
    }

    fn executable(&mut self, head: &Head) -> Result<()> {
        let Some(Open { id, body, .. }) = self.open.last_mut() else { return Ok(()) };
        let Some(value) = body.statement(&mut self.parser)? else { return Ok(()) };
        self.parser.end_statement()?;
        let span = self.parser.tree.span(value);
        if let Some(label) = head.label {
            return Err(ErrorKind::Syntax
                .at(label.span.to(span), "this is read as a label, but no statement follows it")
                .with_hint("a product is written with `*`"));
        }
        if *id != FORMULA {
            return Err(ErrorKind::Syntax.at(span, "this is an expression, and no statement"));
        }
        self.units[FORMULA].value = Some(value);
        Ok(())
    }

    /// Of an interface, only the names of its procedures matter, since calls are inlined.
    fn pass_over(&mut self) -> Result<()> {
        let word = keyword(&self.parser);
        let Skipped::Interface(generic, depth) = self.skipped else {
            if word == Some("END TYPE") {
                self.skipped = Skipped::Nothing;
            }
            return Ok(());
        };
        let mut specifics = Vec::new();
        match word {
            Some("INTERFACE") => self.skipped = Skipped::Interface(generic, depth + 1),
            Some("END INTERFACE") if depth == 1 => self.skipped = Skipped::Nothing,
            Some("END INTERFACE") => self.skipped = Skipped::Interface(generic, depth - 1),
            _ if depth > 1 => {}
            Some("MODULE PROCEDURE" | "PROCEDURE") => {
                self.parser.bump();
                self.parser.eat("::");
                specifics = grammar::separated(&mut self.parser, grammar::name)?;
            }
            _ => {
                while !at_end(&self.parser) {
                    let is_heading =
                        matches!(keyword(&self.parser), Some("FUNCTION" | "SUBROUTINE"));
                    self.parser.bump();
                    if is_heading {
                        specifics.push(grammar::name(&mut self.parser)?);
                        let name = self.parser.previous();
                        self.specifier().classify(name, Class::External)?;
                    }
                }
            }
        }
        if let Some(generic) = generic {
            let id = self.specifier().declare(generic)?;
            match &mut self.symbols[id].class {
                Class::Generic(known) => known.extend(specifics),
                class => *class = Class::Generic(specifics),
            }
        }
        Ok(())
    }

    // Headings.

    fn procedure(&mut self, is_function: bool) -> Result<()> {
        let id = self.begin(if is_function { Role::Function } else { Role::Subroutine });
        let mut ty = None;
        while let Some(word) = keyword(&self.parser) {
            if TYPES.contains(&word) {
                ty = Some(type_names::type_name(&mut self.parser)?);
                continue;
            }
            self.parser.bump();
            self.units[id].is_elemental |= word == "ELEMENTAL";
            if !PREFIXES.contains(&word) {
                break;
            }
        }
        let mut result = self.name_unit(id)?;
        if let Some(host) = self.units[id].host {
            self.specifier_of(host).classify(result, Class::Contained(id))?;
        }
        let size = type_names::star_size(&mut self.parser)?;
        if self.parser.eat("(") {
            for dummy in self.parser.list(")", |parser| match parser.at("*") {
                true => Err(unsupported("an alternate return", parser.peek().span)),
                false => parser.word("a name"),
            })? {
                let dummy = self.specifier().classify(dummy, Class::Dummy)?;
                self.units[id].dummies.push(dummy);
            }
        }
        while self.parser.at("RESULT") || self.parser.at("BIND") {
            if self.parser.at("RESULT") {
                result = self.parser.peek_at(2).span;
            }
            (0..after_parentheses(&self.parser, 1)).for_each(|_| _ = self.parser.bump());
        }
        if is_function {
            let result = self.specifier().classify(result, Class::Variable)?;
            self.symbols[result].ty = ty.map(|ty| TypeName { size: size.or(ty.size), ..ty });
            self.units[id].result = Some(result);
        }
        Ok(())
    }

    fn named_unit(&mut self, role: Role) -> Result<()> {
        let id = self.begin(role);
        self.parser.bump();
        if role != Role::BlockData || !at_end(&self.parser) {
            self.name_unit(id)?;
        }
        Ok(())
    }

    fn name_unit(&mut self, id: UnitId) -> Result<Span> {
        let span = self.parser.word("a name")?;
        (self.units[id].name, self.units[id].span) = (self.parser.tree.text(span), span);
        Ok(span)
    }

    fn begin(&mut self, role: Role) -> UnitId {
        while self.open.len() > DEEPEST_UNIT || self.open.len() > 1 && !self.innermost().contains {
            let Unit { name, span, .. } = self.units[self.current()];
            self.refuse(ErrorKind::Syntax.at(span, format!("`{name}` lacks its `END`")));
            self.close();
        }
        let (id, span) = (self.units.len(), self.parser.peek().span);
        let host = Some(self.current()).filter(|_| self.innermost().contains);
        self.units.push(Unit { role, span, host, ..Unit::default() });
        self.open.push(Open { id, body: Body::new(), contains: false });
        id
    }

    fn close(&mut self) {
        let body = std::mem::replace(&mut self.innermost().body, Body::new());
        let id = self.current();
        match body.finish(self.parser.previous()) {
            Ok(finished) => (self.units[id].body, self.units[id].targets) = finished,
            Err(error) => self.refuse(error),
        }
        self.open.pop();
    }

    // Bookkeeping.

    fn current(&self) -> UnitId {
        self.open.last().map_or(FORMULA, |open| open.id)
    }

    fn innermost(&mut self) -> &mut Open<'s> {
        self.open.last_mut().expect("the formula stays open to the end")
    }

    fn specifier(&mut self) -> Specifier<'_, 's> {
        self.specifier_of(self.current())
    }

    fn specifier_of(&mut self, id: UnitId) -> Specifier<'_, 's> {
        Specifier {
            parser: &mut self.parser,
            id,
            unit: &mut self.units[id],
            symbols: &mut self.symbols,
        }
    }

    fn note_mentions(&mut self, tokens: &[Token]) {
        let (id, parser) = (self.current(), &self.parser);
        let is_external = tokens.iter().any(|&token| parser.is(token, "EXTERNAL"));
        for (at, token) in tokens.iter().enumerate() {
            let is_called = tokens.get(at + 1).is_some_and(|&next| parser.is(next, "("))
                || at > 0 && parser.is(tokens[at - 1], "CALL");
            if token.kind == TokenKind::Word && (is_called || is_external) {
                self.units[id].mentions.push(parser.tree.text(token.span));
            }
        }
    }

    /// A module's declaration spoils only the names that it declares. Anything else spoils its unit.
    fn blame(&mut self, error: Error, tokens: &[Token]) {
        let colons = tokens.iter().position(|&token| self.parser.is(token, "::"));
        let Some(colons) = colons.filter(|_| self.units[self.current()].role == Role::Module)
        else {
            return self.refuse(error);
        };
        self.faults.extend(error.span());
        let mut depth = 0;
        for pair in tokens[colons..].windows(2) {
            let before = self.parser.tree.text(pair[0].span);
            depth +=
                i32::from(before.starts_with(['(', '['])) - i32::from(before.ends_with([')', ']']));
            if depth == 0
                && ["::", ","].contains(&before)
                && let Ok(id) = self.specifier().declare(pair[1].span)
            {
                self.symbols[id].fault = Some(error.clone());
            }
        }
    }

    fn refuse(&mut self, error: Error) {
        self.faults.push(error.span().unwrap_or_default());
        let id = self.current();
        self.units[id].fault.get_or_insert(error);
    }
}
