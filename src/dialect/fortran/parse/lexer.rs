//! Fortran's tokens. Their spans are in the text as it was given, whatever its form.

use std::ops::Range;

use super::keywords;
use super::lines::{self, Label, Layout, Line, Lines};
use crate::error::{Error, ErrorKind, Result, Span, Warning};
use crate::syntax::{Scanner, Spellings, Token, TokenKind};

#[rustfmt::skip]
const SYMBOLS: &[&str] = &[
    "**", "//", "==", "/=", "<=", ">=", "::", "=>", "(/", "/)",
    "+", "-", "*", "/", "=", "<", ">", "(", ")", "[", "]", ",", ":",
];

const DOTTED: &[&str] = &[
    ".LT.", ".LE.", ".EQ.", ".NE.", ".GT.", ".GE.", ".NOT.", ".AND.", ".OR.", ".EQV.", ".NEQV.",
    ".XOR.", ".TRUE.", ".FALSE.",
];

/// A text, as one source form reads it.
#[derive(Default)]
pub struct Lexed {
    /// A `Break` stands between two statements. Keywords are symbols.
    pub tokens: Vec<Token>,
    pub spellings: Spellings,
    /// One for each statement.
    pub heads: Vec<Head>,
    pub warnings: Vec<Warning>,
}

pub struct Head {
    pub label: Option<Label>,
    /// A statement with a fault has only the tokens before it.
    pub fault: Option<Error>,
}

pub fn lex(source: &str, Lines { lines, warnings, .. }: Lines, layout: Layout) -> Lexed {
    let mut lexed = Lexed { warnings, ..Lexed::default() };
    let (count, mut end) = (lines.len(), 0);
    for (index, mut line) in lines.into_iter().enumerate() {
        let is_value = index + 1 == count && lexed.is_closing_expression(source, &line);
        if layout != Layout::Free {
            line.squeeze();
        }
        let keywords =
            if is_value { Vec::new() } else { keywords::find(&line, layout != Layout::Free) };
        let (tokens, fault) = cut(&line, &keywords);
        if index > 0 {
            lexed.tokens.push(Token { kind: TokenKind::Break, span: Span::new(end..end) });
        }
        for Token { kind, span } in tokens {
            let (text, span) = (&line.text[span.range()], line.span(span.range()));
            if source[span.range()].contains(char::is_whitespace) {
                let is_text = kind == TokenKind::Text;
                let spelling =
                    if is_text { text.into() } else { text.split_whitespace().collect() };
                lexed.spellings.insert(span, spelling);
            }
            lexed.tokens.push(Token { kind, span });
            end = span.range().end;
        }
        lexed.heads.push(Head { label: line.label, fault: line.fault.or(fault) });
    }
    lexed.tokens.push(Token { kind: TokenKind::End, span: Span::new(end..end) });
    lexed
}

impl Lexed {
    pub fn spelling<'s>(&'s self, source: &'s str, token: Token) -> &'s str {
        self.spellings.get(&token.span).map_or(&source[token.span.range()], String::as_str)
    }

    /// Whether the last line is the value of a formula, though it may start like a statement, as
    /// `REAL(N) / 2` and `END - START` do.
    fn is_closing_expression(&self, source: &str, line: &Line) -> bool {
        let (tokens, _) = cut(line, &[]);
        let text = |token: &Token| &line.text[token.span.range()];
        if let [only] = &tokens[..] {
            let word = keywords::spelled(text(only)).unwrap_or_default();
            let closes = word.starts_with("END") || ["RETURN", "CONTINUE", "STOP"].contains(&word);
            let has = |kind, wanted: &str| {
                let mut tokens = self.tokens.iter().filter(|token| token.kind == kind);
                tokens.any(|&token| self.spelling(source, token).eq_ignore_ascii_case(wanted))
            };
            let has_units = ["FUNCTION", "SUBROUTINE"].iter().any(|it| has(TokenKind::Symbol, it));
            return !closes || self.heads.is_empty() || has(TokenKind::Word, word) && !has_units;
        }
        let (mut depth, mut follows_operand) = (0, false);
        tokens.iter().all(|token| {
            let is_operand = token.kind != TokenKind::Symbol;
            let fits =
                depth > 0 || !(is_operand && follows_operand || [",", "::"].contains(&text(token)));
            depth += i32::from(text(token).starts_with(['(', '[']));
            depth -= i32::from(!is_operand && text(token).ends_with([')', ']']));
            follows_operand = is_operand || text(token) == ")";
            fits
        })
    }
}

/// The tokens of a line, with spans in the line, as far as the first fault.
fn cut(line: &Line, keywords: &[(Range<usize>, TokenKind)]) -> (Vec<Token>, Option<Error>) {
    let (mut keywords, mut fault) = (keywords.iter().peekable(), None);
    let tokens = Scanner::tokens(&line.text, |scanner| {
        let at = scanner.span().range().start;
        if let Some((bytes, kind)) = keywords.next_if(|(bytes, _)| bytes.start == at) {
            scanner.eat(&line.text[bytes.clone()]);
            return Ok(Some(*kind));
        }
        token(scanner).or_else(|error| {
            let moved = error.kind().at(line.span(scanner.span().range()), error.message());
            fault = Some(error.hint().into_iter().fold(moved, Error::with_hint));
            scanner.eat_while(|_| true);
            Ok(None)
        })
    });
    let mut tokens = tokens.unwrap_or_default();
    tokens.pop();
    (tokens, fault)
}

fn token(scanner: &mut Scanner) -> Result<Option<TokenKind>> {
    Ok(Some(match (scanner.peek(0), scanner.peek(1)) {
        _ if scanner.eat_blanks() => return Ok(None),
        (b'\'' | b'"', _) => scanner.eat_quoted().map(|()| TokenKind::Text)?,
        (b'0'..=b'9', _) | (b'.', b'0'..=b'9') => number(scanner)?,
        (first, b'\'' | b'"') if b"BOZ".contains(&first.to_ascii_uppercase()) => {
            scanner.bump();
            scanner.eat_quoted().map(|()| TokenKind::Number)?
        }
        (first, _) if first != b'_' && scanner.eat_name() => TokenKind::Word,
        _ if scanner.eat_any(SYMBOLS) || scanner.eat_any(DOTTED) => TokenKind::Symbol,
        _ => return Err(stray(scanner)),
    }))
}

/// Whether letters between two dots come next, as after the `1` of `1.EQ.2`.
fn at_dotted_word(scanner: &Scanner) -> bool {
    let letters = (1..).take_while(|&offset| scanner.peek(offset).is_ascii_alphabetic()).count();
    scanner.peek(0) == b'.' && letters > 0 && scanner.peek(letters + 1) == b'.'
}

fn number(scanner: &mut Scanner) -> Result<TokenKind> {
    scanner.eat_digits();
    if !at_dotted_word(scanner) && scanner.eat(".") {
        scanner.eat_digits();
    }
    scanner.eat_exponent(b"eEdD");
    let has_kind = scanner.peek(0) == b'_' && scanner.peek(1).is_ascii_alphanumeric();
    match scanner.eat_word() && !has_kind {
        true => Err(scanner.error("this is not a number")),
        false => Ok(TokenKind::Number),
    }
}

fn stray(scanner: &mut Scanner) -> Error {
    if at_dotted_word(scanner) {
        scanner.bump();
        scanner.eat_word();
        scanner.bump();
        let hint = format!("the dotted words are {}", DOTTED.join(" "));
        return scanner.error("there is no such operator").with_hint(hint);
    }
    let hint = match scanner.peek(0) {
        b'^' => "a power is written `**`",
        b'%' => "a remainder is written `MOD(a, p)`, and derived types are not supported",
        b'#' => "preprocessor lines are not supported",
        b'&' => {
            scanner.bump();
            let error = ErrorKind::Syntax.at(scanner.span(), lines::MISPLACED_AMPERSAND);
            return error.with_hint("`.AND.` joins conditions, and `//` joins strings");
        }
        _ => return scanner.stray(),
    };
    scanner.stray().with_hint(hint)
}
