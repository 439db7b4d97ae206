//! The statements that say what a unit's names are.

use std::rc::Rc;

use super::grammar::{self, Fortran, Op, Parser, after_parentheses, separated};
use super::program::{Class, Data, Dimension, High, Symbol, SymbolId, Unit, UnitId, Use};
use super::type_names::{self, TypeName};
use super::{at_end, keywords, skip_statement, unsupported};
use crate::dialect::scopes::declared_twice;
use crate::error::{Result, Span};
use crate::names::Case;
use crate::syntax::{Grammar, Node, NodeId, TokenKind};

/// What a declaration can say of a name, besides its type.
#[derive(Clone)]
enum Attribute {
    Class(Class),
    Dimension(Rc<[Dimension]>),
    IntentOut,
    Optional,
    Value,
    Public(bool),
    /// One that changes no value here, such as `SAVE`: every variable is saved.
    Idle,
}

/// The keywords of the statements that [`Specifier::specify`] reads, apart from the types.
#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "COMMON", "DATA", "DIMENSION", "EQUIVALENCE", "EXTERNAL", "IMPLICIT", "INTENT", "INTRINSIC",
    "OPTIONAL", "PARAMETER", "PRIVATE", "PUBLIC", "SAVE", "TARGET", "USE", "VALUE", "VOLATILE",
];

pub fn is_specification(keyword: &str) -> bool {
    KEYWORDS.contains(&keyword) || keywords::TYPES.contains(&keyword)
}

/// Adds to what one unit declares.
pub struct Specifier<'p, 's> {
    pub parser: &'p mut Parser<'s>,
    pub id: UnitId,
    pub unit: &'p mut Unit<'s>,
    pub symbols: &'p mut Vec<Symbol<'s>>,
}

impl<'s> Specifier<'_, 's> {
    /// Reads a statement that starts with `keyword`.
    pub fn specify(&mut self, keyword: &str) -> Result<()> {
        if keywords::TYPES.contains(&keyword) {
            let (ty, mut attributes) = (type_names::type_name(self.parser)?, Vec::new());
            while self.parser.eat(",") {
                attributes.push(attribute(self.parser)?);
            }
            return self.entities(Some(ty), &attributes);
        }
        if ["EXTERNAL", "INTENT", "INTRINSIC", "OPTIONAL", "VALUE"].contains(&keyword) {
            let attribute = attribute(self.parser)?;
            return self.entities(None, &[attribute]);
        }
        self.parser.bump();
        match keyword {
            "IMPLICIT" => self.implicit(),
            "DIMENSION" => self.entities(None, &[]),
            "PARAMETER" => {
                self.parser.expect("(")?;
                self.entities(None, &[Attribute::Class(Class::Parameter)])?;
                self.parser.expect(")").map(|_| ())
            }
            "COMMON" => self.common(),
            "DATA" => self.data(),
            "EQUIVALENCE" => {
                let set = |parser: &mut Parser| {
                    parser.expect("(").and_then(|_| parser.list(")", variable))
                };
                separated(self.parser, set).map(|sets| self.unit.equivalences.extend(sets))
            }
            "USE" => self.use_module(),
            "PUBLIC" | "PRIVATE" => {
                self.access(keyword == "PUBLIC");
                Ok(())
            }
            _ => {
                skip_statement(self.parser);
                Ok(())
            }
        }
    }

    /// The unit's own symbol for the name at `span`, which is made if need be.
    pub fn declare(&mut self, span: Span) -> Result<SymbolId> {
        let name = self.parser.tree.text(span);
        if let Some(&known) = self.unit.names.get(name) {
            return Ok(known);
        }
        self.unit.names.declare(name, span, self.symbols.len())?;
        let unit = self.id;
        self.symbols.push(Symbol { name, span, unit, is_declared: true, ..Symbol::default() });
        Ok(self.symbols.len() - 1)
    }

    /// Declares the name at `span` as something other than a variable.
    pub fn classify(&mut self, span: Span, class: Class) -> Result<SymbolId> {
        let id = self.declare(span)?;
        let symbol = &mut self.symbols[id];
        match (&symbol.class, class) {
            (Class::Variable, class) => symbol.class = class,
            (Class::Dummy, Class::External) => {}
            _ => return Err(declared_twice(symbol.name, span)),
        }
        Ok(id)
    }

    fn entities(&mut self, ty: Option<TypeName>, attributes: &[Attribute]) -> Result<()> {
        self.parser.eat("::");
        loop {
            self.entity(ty, attributes)?;
            if !self.parser.eat(",") {
                return Ok(());
            }
        }
    }

    fn entity(&mut self, ty: Option<TypeName>, attributes: &[Attribute]) -> Result<SymbolId> {
        let node = grammar::name(self.parser)?;
        let span = self.parser.tree.span(node);
        let id = self.declare(span)?;
        let mut dims = self.parser.at("(").then(|| dimensions(self.parser)).transpose()?;
        let size = type_names::star_size(self.parser)?;
        let mut needs_value = false;
        for attribute in attributes {
            match attribute {
                Attribute::Class(class) => {
                    needs_value |= *class == Class::Parameter;
                    self.classify(span, class.clone())?;
                }
                Attribute::Dimension(shared) => _ = dims.get_or_insert_with(|| Rc::clone(shared)),
                Attribute::IntentOut => self.symbols[id].is_intent_out = true,
                Attribute::Optional => self.symbols[id].is_optional = true,
                Attribute::Value => self.symbols[id].is_by_value = true,
                Attribute::Public(is_public) => self.show(span, *is_public),
                Attribute::Idle => {}
            }
        }
        let value = (needs_value || self.parser.at("="))
            .then(|| self.parser.expect("=").and_then(|_| self.parser.expression()))
            .transpose()?;
        if ty.is_some() && self.parser.at("/") {
            self.unit.data.push(Data { targets: vec![node], values: values(self.parser)? });
        }

        let symbol = &mut self.symbols[id];
        let has_value = symbol.value.is_some();
        if (ty.is_some() && symbol.ty.is_some())
            || (dims.is_some() && (has_value || !symbol.dims.is_empty()))
            || (value.is_some() && has_value)
        {
            return Err(declared_twice(symbol.name, span));
        }
        if let Some(ty) = ty {
            symbol.ty = Some(TypeName { size: size.or(ty.size), ..ty });
            symbol.late_type = has_value.then_some(span);
        }
        symbol.value = symbol.value.or(value);
        symbol.dims = dims.unwrap_or_else(|| Rc::clone(&symbol.dims));
        Ok(id)
    }

    fn implicit(&mut self) -> Result<()> {
        if self.parser.eat("NONE") {
            self.unit.implicit.push((None, b'a'..=b'z'));
            skip_statement(self.parser);
            return Ok(());
        }
        let rules = separated(self.parser, |parser| {
            let kind = type_names::words(parser)?;
            let has_size =
                parser.at("*") || parser.is(parser.peek_at(after_parentheses(parser, 0)), "(");
            let size = if has_size { type_names::size(parser, kind)? } else { None };
            parser.expect("(")?;
            parser.list(")", |parser| {
                let first = letter(parser, b'a')?;
                let last = if parser.eat("-") { letter(parser, first)? } else { first };
                Ok((Some(TypeName { kind, size }), first..=last))
            })
        })?;
        self.unit.implicit.extend(rules.into_iter().flatten());
        Ok(())
    }

    fn common(&mut self) -> Result<()> {
        let mut block = String::new();
        loop {
            if self.parser.eat("//") {
                block.clear();
            } else if self.parser.eat("/") {
                let name =
                    (!self.parser.at("/")).then(|| self.parser.word("a name")).transpose()?;
                let name = name.map_or("", |name| self.parser.tree.text(name));
                block = Case::Ignored.key(name).into_owned();
                self.parser.expect("/")?;
            }
            let member = self.entity(None, &[])?;
            self.unit.common.push((block.clone(), member));
            if !self.parser.eat(",") && !self.parser.at("/") && !self.parser.at("//") {
                return Ok(());
            }
        }
    }

    fn data(&mut self) -> Result<()> {
        loop {
            let targets = separated(self.parser, data_target)?;
            self.unit.data.push(Data { targets, values: values(self.parser)? });
            if !self.parser.eat(",") && at_end(self.parser) {
                return Ok(());
            }
        }
    }

    fn use_module(&mut self) -> Result<()> {
        let parser = &mut *self.parser;
        if parser.eat(",") {
            parser.word("`INTRINSIC`")?;
        }
        parser.eat("::");
        let (module, mut listed) = (parser.word("the name of a module")?, Vec::new());
        let is_only = parser.eat(",") && parser.is(parser.peek_at(1), ":") && parser.eat("ONLY");
        parser.eat(":");
        while !at_end(parser) {
            let local = parser.word("a name")?;
            let original = if parser.eat("=>") { parser.word("a name")? } else { local };
            listed.push((parser.tree.text(local), parser.tree.text(original)));
            if !parser.eat(",") {
                break;
            }
        }
        self.unit.uses.push(Use { module, is_only, listed });
        Ok(())
    }

    /// `PUBLIC` or `PRIVATE`. The names may be another module's, so this declares none.
    fn access(&mut self, is_public: bool) {
        if at_end(self.parser) {
            self.unit.is_public.insert(String::new(), is_public);
        }
        while !at_end(self.parser) {
            let token = self.parser.bump();
            if token.kind == TokenKind::Word {
                self.show(token.span, is_public);
            }
        }
    }

    fn show(&mut self, name: Span, is_public: bool) {
        let key = Case::Ignored.key(self.parser.tree.text(name));
        self.unit.is_public.insert(key.into_owned(), is_public);
    }
}

fn attribute(parser: &mut Parser) -> Result<Attribute> {
    if at_end(parser) {
        return Err(parser.expected("an attribute"));
    }
    let span = parser.bump().span;
    Ok(match &*parser.tree.text(span).to_ascii_uppercase() {
        "PARAMETER" => Attribute::Class(Class::Parameter),
        "EXTERNAL" => Attribute::Class(Class::External),
        "INTRINSIC" => Attribute::Class(Class::Intrinsic),
        "DIMENSION" => Attribute::Dimension(dimensions(parser)?),
        "INTENT" => {
            let is_out = parser.expect("(").map(|_| parser.at("OUT"))?;
            while ["IN", "OUT", "INOUT"].iter().any(|word| parser.eat(word)) {}
            parser.expect(")")?;
            if is_out { Attribute::IntentOut } else { Attribute::Idle }
        }
        "OPTIONAL" => Attribute::Optional,
        "VALUE" => Attribute::Value,
        "PUBLIC" => Attribute::Public(true),
        "PRIVATE" => Attribute::Public(false),
        "SAVE" | "TARGET" | "VOLATILE" | "PROTECTED" | "CONTIGUOUS" => Attribute::Idle,
        word => return Err(unsupported(format_args!("the attribute `{word}`"), span)),
    })
}

fn dimensions(parser: &mut Parser) -> Result<Rc<[Dimension]>> {
    let high = |parser: &mut Parser| match parser.eat("*") {
        true => Ok(High::AssumedSize),
        false => parser.expression().map(High::Given),
    };
    parser.expect("(")?;
    let dims = separated(parser, |parser| {
        let low = match (!parser.at(":")).then(|| high(parser)).transpose()? {
            Some(High::Given(low)) if parser.at(":") => Some(low),
            Some(high) => return Ok(Dimension { low: None, high }),
            None => None,
        };
        parser.bump();
        let is_open = low.is_none() || parser.at(",") || parser.at(")");
        Ok(Dimension { low, high: if is_open { High::AssumedShape } else { high(parser)? } })
    })?;
    parser.expect(")").map(|_| dims.into())
}

fn letter(parser: &mut Parser, least: u8) -> Result<u8> {
    match parser.tree.text(parser.peek().span).to_ascii_lowercase().as_bytes() {
        &[letter] if (least..=b'z').contains(&letter) => parser.word("a letter").map(|_| letter),
        _ => {
            Err(parser
                .expected(&format!("a letter from {} to Z", char::from(least).to_uppercase())))
        }
    }
}

/// Reads a name, perhaps with subscripts.
fn variable(parser: &mut Parser) -> Result<NodeId> {
    match parser.peek().kind {
        TokenKind::Word => Fortran::primary(parser),
        _ => Err(parser.expected("a name")),
    }
}

fn data_target(parser: &mut Parser) -> Result<NodeId> {
    if parser.at("(") { grammar::implied_loop(parser, data_target) } else { variable(parser) }
}

/// Reads `/ 1, 3 * -2.5 /`.
fn values(parser: &mut Parser) -> Result<Vec<(Option<NodeId>, NodeId)>> {
    parser.expect("/")?;
    parser.list("/", |parser| {
        let repeats = parser.is(parser.peek_at(1), "*").then(|| parser.atom()).transpose()?;
        parser.eat("*");
        let start = parser.peek().span;
        let is_negative = !parser.eat("+") && parser.eat("-");
        let value = Fortran::primary(parser)?;
        let signed = is_negative.then(|| parser.add(Node::Prefix(Op::Minus, value), start));
        Ok((repeats, signed.unwrap_or(value)))
    })
}
