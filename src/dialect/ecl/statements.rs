//! ECL's definitions, structures, options and imports.

use super::grammar::{self, Parser, Tree};
use super::lexer;
use super::outline::{FOREIGN_STRUCTURES, Outline, Sketch};
use super::script::{Body, Definition, Script, Symbol};
use super::types;
use crate::dialect::DivideByZero;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::syntax::TokenKind;

/// What to say of a token that formulas have no use for.
const FOREIGN_TOKENS: &[(&str, &str)] = &[
    ("**", "ECL has no power operator: write `POWER(x, y)`"),
    ("==", "equality is `=`"),
    ("=>", "`=>` belongs in MAP and CASE; greater than or equal is `>=`"),
    ("=<", "less than or equal is `<=`"),
    ("&&", "write `AND`"),
    ("||", "write `OR`, or `+` to join strings"),
    ("!", "write `NOT`"),
    ("XOR", "exclusive or is `^` for integers, and `<>` for Booleans"),
    ("MOD", "the remainder is `%`"),
    (":", "workflow services, such as STORED and PERSIST, are not supported"),
    ("{", "records are not supported"),
    ("IMPORT", "functions in other languages are not supported"),
    ("$", "other files cannot be imported"),
];

/// A statement that is wrong does not stop the parse, since the entry may never reach it.
pub(super) fn parse(source: &str) -> Result<(Tree<'_>, Script)> {
    let outline = Outline::new(source, lexer::tokens(source)?);
    let mut parser = Parser::new(source, outline.tokens.clone());
    let mut reader = Reader { outline, script: Script::default() };
    reader.script.outermost = reader.statements(&mut parser, false)?;
    Ok((parser.tree, reader.script))
}

struct Reader<'s> {
    outline: Outline<'s>,
    script: Script,
}

impl Reader<'_> {
    /// Reads the statements of the text, or those of a module up to its `END`.
    fn statements(&mut self, parser: &mut Parser, is_module: bool) -> Result<Vec<Symbol>> {
        let mut symbols = Vec::new();
        while parser.has_statement() && !(is_module && at_word(parser, "END")) {
            let start = parser.peek().span;
            if parser.eat("#") {
                option(parser, &mut self.script)?;
            } else if !parser.eat(";") {
                match self.statement(parser, is_module) {
                    Ok(symbol) => symbols.extend(symbol),
                    Err(error) if error.kind() == ErrorKind::Limit => return Err(error),
                    Err(error) if is_module && !parser.has_statement() => return Err(error),
                    Err(error) => symbols.extend(self.skip(parser, start, error)),
                }
            }
        }
        Ok(symbols)
    }

    fn statement(&mut self, parser: &mut Parser, is_module: bool) -> Result<Option<Symbol>> {
        let mut symbol = None;
        if parser.eat("IMPORT") {
            import(parser)?;
        } else {
            if let Some(result) = self.script.result.take() {
                self.script.has_stray_statement = true;
                self.script.first_fault.get_or_insert(
                    ErrorKind::Syntax
                        .at(
                            parser.tree.span(result),
                            "only the last statement can be an expression",
                        )
                        .with_hint(
                            "a definition is written `name := value;`, and a formula has one value",
                        ),
                );
            }
            if is_module || at_definition(parser) {
                symbol = Some(self.definition(parser, true)?);
            } else {
                self.script.result = Some(parser.expression()?);
            }
        }
        end_statement(parser).map(|()| symbol)
    }

    /// Passes the rest of a statement that is at fault, and gives what it was to define.
    fn skip(&mut self, parser: &mut Parser, start: Span, error: Error) -> Option<Symbol> {
        let Sketch { end, name, has_params, head, words } = self.outline.sketch(start);
        while parser.has_statement() && parser.peek().span.range().start < end {
            parser.bump();
        }
        let text = |span| parser.tree.text(span);
        let foreign = head.filter(|&head| is_foreign(text(head)) && words.len() > 2);
        let error = match (foreign, error.span().map(text)) {
            (Some(head), _) => unsupported(text(head), head),
            (_, Some(found)) => with_token_hint(error, found),
            _ => error,
        };
        self.script.first_fault.get_or_insert_with(|| error.clone());
        self.script.has_stray_statement |=
            name.is_none() && !text(start).eq_ignore_ascii_case("IMPORT");
        let params = (has_params && foreign.is_none()).then(Vec::new);
        let body = Body::Unreadable { error, words };
        Some(self.script.add(Definition { name: name?, declared: None, params, body }))
    }

    /// Only a definition that `is_unit`, and so is in no function, can be a module.
    fn definition(&mut self, parser: &mut Parser, is_unit: bool) -> Result<Symbol> {
        if at_scope(parser) {
            parser.bump();
        }
        let declared = at_type(parser).then(|| grammar::type_name(parser)).transpose()?;
        let name = new_name(parser)?;
        let params = parser.eat("(").then(|| parser.list(")", |parser| self.param(parser)));
        let params = params.transpose()?;
        parser.expect(":=")?;
        // It only asks the real compiler not to inline the function.
        if at_structure(parser, "DEFINE") {
            parser.bump();
        }
        let is_bare = declared.is_none() && params.is_none();
        let body = if at_structure(parser, "FUNCTION") {
            parser.nested(|parser| self.function(parser))?
        } else if at_structure(parser, "MODULE")
            || (parser.at("MODULE") && parser.is(parser.peek_at(1), ","))
        {
            let keyword = parser.bump().span;
            if !is_bare || !is_unit || parser.at(",") {
                let message =
                    "a `MODULE` with parameters or options, or in a function, is not supported";
                return Err(ErrorKind::Syntax.at(keyword, message));
            }
            let members = parser.nested(|parser| self.statements(parser, true))?;
            parser.expect("END")?;
            Body::Module(members)
        } else if is_bare && grammar::at_built_in_type(parser, 0) {
            Body::Alias(grammar::type_name(parser)?)
        } else if FOREIGN_STRUCTURES.iter().any(|word| at_structure(parser, word)) {
            let keyword = parser.peek().span;
            return Err(unsupported(parser.tree.text(keyword), keyword));
        } else {
            Body::Value { locals: Vec::new(), result: parser.expression()? }
        };
        Ok(self.script.add(Definition { name, declared, params, body }))
    }

    /// Reads `FUNCTION definitions RETURN value; END`.
    fn function(&mut self, parser: &mut Parser) -> Result<Body> {
        parser.bump();
        let mut locals = Vec::new();
        while !at_word(parser, "RETURN") {
            if parser.eat("#") {
                option(parser, &mut self.script)?;
            } else if parser.eat("IMPORT") {
                import(parser)?;
            } else if at_definition(parser) {
                locals.push(self.definition(parser, false)?);
            } else if !parser.at(";") {
                return Err(parser.expected("a definition or `RETURN`"));
            }
            end_statement(parser)?;
        }
        parser.bump();
        let result = parser.expression()?;
        end_statement(parser)?;
        parser.expect("END")?;
        Ok(Body::Value { locals, result })
    }

    fn param(&mut self, parser: &mut Parser) -> Result<Symbol> {
        if let Some(word) = ["DATASET", "DICTIONARY"].iter().find(|word| parser.at(word))
            && (parser.is(parser.peek_at(1), "(") || at_type(parser))
        {
            return Err(unsupported(word, parser.peek().span));
        }
        if parser.at("CONST") && parser.peek_at(1).kind == TokenKind::Word {
            parser.bump();
        }
        let declared = at_type(parser).then(|| grammar::type_name(parser)).transpose()?;
        let name = new_name(parser)?;
        let default = parser.eat("=").then(|| parser.expression()).transpose()?;
        let body = Body::Parameter { default };
        Ok(self.script.add(Definition { name, declared, params: None, body }))
    }
}

fn end_statement(parser: &mut Parser) -> Result<()> {
    match parser.eat(";") || !parser.has_statement() {
        true => Ok(()),
        false => Err(parser.expected("an operator or `;`")),
    }
}

/// Whether a definition that starts so is something other than a formula.
fn is_foreign(head: &str) -> bool {
    lexer::is_embedded_code(head)
        || FOREIGN_STRUCTURES.iter().any(|word| word.eq_ignore_ascii_case(head))
}

fn unsupported(construct: &str, span: Span) -> Error {
    let name = if lexer::is_embedded_code(construct) {
        "embedded code".into()
    } else {
        format!("`{construct}`")
    };
    ErrorKind::Syntax
        .at(span, format!("{name} is not supported"))
        .with_hint("a formula has scalars, sets and functions; name an entry to pass over the rest")
}

fn with_token_hint(error: Error, found: &str) -> Error {
    match FOREIGN_TOKENS.iter().find(|(spelling, _)| spelling.eq_ignore_ascii_case(found)) {
        Some(&(_, hint)) => error.with_hint(hint),
        None => error,
    }
}

fn option(parser: &mut Parser, script: &mut Script) -> Result<()> {
    if !parser.eat("OPTION") && !parser.eat("WORKUNIT") {
        let name = parser.word("`OPTION`")?;
        let message = format!("`#{}` is not supported", parser.tree.text(name));
        return Err(ErrorKind::Syntax.at(name, message).with_hint("a formula can have `#OPTION`"));
    }
    parser.expect("(")?;
    if parser.peek().kind != TokenKind::Text {
        return Err(parser.expected("the name of an option, in quotes"));
    }
    let name = parser.bump();
    parser.expect(",")?;
    if matches!(parser.peek().kind, TokenKind::Symbol | TokenKind::End) {
        return Err(parser.expected("the value of the option"));
    }
    let value = parser.bump().span;
    parser.expect(")")?;
    if !parser.is(name, "'divideByZero'") {
        script.ignored_options.push(name.span);
        return Ok(());
    }
    let spelling = parser.tree.text(value);
    script.divide_by_zero = Some(match spelling.to_ascii_lowercase().as_str() {
        "'zero'" | "'0'" | "0" => DivideByZero::Zero,
        "'fail'" | "'throw'" => DivideByZero::Fail,
        "'nan'" => DivideByZero::Nan,
        _ => {
            return Err(ErrorKind::Syntax
                .at(value, format!("divideByZero cannot be {spelling}"))
                .with_hint("its values are 'zero', 'fail' and 'nan'"));
        }
    });
    Ok(())
}

/// The standard library is there whether or not it is imported, and no other module is.
fn import(parser: &mut Parser) -> Result<()> {
    loop {
        let module = grammar::path(parser)?;
        if !["Std", "Std.Str", "Std.Math"].iter().any(|it| it.eq_ignore_ascii_case(&module.text)) {
            return Err(ErrorKind::UnknownName
                .at(module.span, format!("unknown module `{}`", module.text))
                .with_hint("a formula can import `Std`, `Std.Str` and `Std.Math`, and need not"));
        }
        if parser.at("AS") || parser.at("FROM") {
            return Err(unsupported("IMPORT ... AS or FROM", parser.peek().span));
        }
        if !parser.eat(",") {
            return Ok(());
        }
    }
}

// None of the words below is reserved, so each is told from a name by what follows it.

/// No expression starts with a type, or has `:=` after a name and its parentheses.
fn at_definition(parser: &Parser) -> bool {
    if grammar::at_built_in_type(parser, 0) || at_scope(parser) {
        return true;
    }
    let name = if at_type(parser) { grammar::path_len(parser, 0) } else { 0 };
    let (mut offset, mut depth) = (name + 1, 0);
    loop {
        let token = parser.peek_at(offset);
        depth += i32::from(parser.is(token, "("));
        if depth == 0 || token.kind == TokenKind::End || parser.is(token, ";") {
            return parser.is(token, ":=");
        }
        depth -= i32::from(parser.is(token, ")"));
        offset += 1;
    }
}

/// Whether a word that is no operator stands so many tokens on.
fn at_name_or_type(parser: &Parser, offset: usize) -> bool {
    let token = parser.peek_at(offset);
    let word = parser.tree.text(token.span);
    token.kind == TokenKind::Word
        && word != "("
        && (types::is_type_name(word) || !grammar::is_keyword(word))
}

/// An alias is told by the name that follows it.
fn at_type(parser: &Parser) -> bool {
    grammar::at_built_in_type(parser, 0)
        || (at_name_or_type(parser, 0) && at_name_or_type(parser, grammar::path_len(parser, 0)))
}

fn at_scope(parser: &Parser) -> bool {
    (parser.at("EXPORT") || parser.at("SHARED") || parser.at("LOCAL")) && at_name_or_type(parser, 1)
}

fn at_structure(parser: &Parser, keyword: &str) -> bool {
    let next = parser.peek_at(1);
    parser.at(keyword)
        && (at_name_or_type(parser, 1) || parser.is(next, "IMPORT") || parser.is(next, "#"))
}

/// Whether `RETURN` or `END` comes next, and not a definition of that name.
fn at_word(parser: &Parser, keyword: &str) -> bool {
    parser.at(keyword) && !parser.is(parser.peek_at(1), ":=")
}

fn new_name(parser: &mut Parser) -> Result<Span> {
    if grammar::is_keyword(parser.tree.text(parser.peek().span)) {
        return Err(parser.expected("a name").with_hint("a keyword cannot be a name"));
    }
    match at_name_or_type(parser, 0) {
        true => Ok(parser.bump().span),
        false => Err(parser.expected("a name")),
    }
}
