//! `#define` and its like. A token of an expansion keeps its place in the macro's definition.

use std::collections::HashMap;
use std::rc::Rc;

use super::keywords;
use crate::dialect::context::check_arity;
use crate::error::{Error, ErrorKind, Result, Span};
use crate::limits;
use crate::names::Case;
use crate::syntax::{Token, TokenKind};

/// What fbc defines for the machine that this dialect follows.
const PREDEFINED: &[&str] = &["__FB_64BIT__", "__FB_LINUX__", "__FB_UNIX__", "__FB_VERSION__"];

/// Directives that do not change what the text computes. What an included file would have declared
/// is an unknown name, if it is needed.
const IGNORED: &[&str] = &["include", "inclib", "libpath", "print", "pragma", "cmdline"];

struct Macro {
    params: Option<Vec<Token>>,
    body: Vec<Token>,
}

/// An open `#if`.
struct Conditional {
    span: Span,
    is_active: bool,
    /// Whether no later branch can be active.
    is_settled: bool,
}

struct Preprocessor<'s> {
    source: &'s str,
    macros: HashMap<String, Rc<Macro>>,
    conditionals: Vec<Conditional>,
    expanding: Vec<Rc<Macro>>,
    /// In order, the definitions of macros and the arguments that they are given.
    stretches: Vec<Span>,
    depth: usize,
    steps: usize,
}

/// Gives the tokens that are left, and the stretches of the text that belong to macros.
pub(super) fn expand(source: &str, tokens: Vec<Token>) -> Result<(Vec<Token>, Vec<Span>)> {
    let (macros, conditionals, expanding, stretches) = Default::default();
    let mut this =
        Preprocessor { source, macros, conditionals, expanding, stretches, depth: 0, steps: 0 };
    let Some((&end, tokens)) = tokens.split_last() else { return Ok(Default::default()) };
    let mut lines = tokens.split_inclusive(|token| {
        token.kind == TokenKind::Break && &source[token.span.range()] != ":"
    });
    let mut output = Vec::with_capacity(tokens.len() + 1);
    while let Some(line) = lines.next() {
        match this.directive(line) {
            Some((word, rest)) => {
                let mut body = Vec::new();
                if this.is(word, "macro") && this.is_active() {
                    let is_end =
                        |line| this.directive(line).is_some_and(|it| this.is(it.0, "endmacro"));
                    let unclosed = || ErrorKind::Syntax.at(word.span, "this has no `#endmacro`");
                    while let Some(line) =
                        Some(lines.next().ok_or_else(unclosed)?).filter(|it| !is_end(it))
                    {
                        body.extend_from_slice(line);
                    }
                    body.pop();
                }
                let (known, last) = (this.stretches.len(), body.last().or(rest.last()));
                this.obey(word, &[rest, &body].concat())?;
                this.stretches.splice(known.., last.map(|last| word.span.to(last.span)));
            }
            None if this.is_active() => this.substitute(line, &mut output)?,
            None => {}
        }
    }
    if let Some(open) = this.conditionals.last() {
        return Err(ErrorKind::Syntax.at(open.span, "this has no `#endif`"));
    }
    output.push(end);
    Ok((output, this.stretches))
}

impl Preprocessor<'_> {
    fn text(&self, token: Token) -> &str {
        &self.source[token.span.range()]
    }

    fn is(&self, token: Token, spelling: &str) -> bool {
        self.text(token).eq_ignore_ascii_case(spelling)
    }

    fn key(&self, name: Token) -> String {
        Case::Ignored.key(self.text(name)).into_owned()
    }

    fn is_active(&self) -> bool {
        self.conditionals.last().is_none_or(|innermost| innermost.is_active)
    }

    /// The word after the `#` that starts a line, and the rest of the line.
    fn directive<'t>(&self, line: &'t [Token]) -> Option<(Token, &'t [Token])> {
        let [hash, word, rest @ ..] = line else { return None };
        let has_break = rest.last().is_some_and(|last| last.kind == TokenKind::Break);
        (self.is(*hash, "#") && word.kind == TokenKind::Word)
            .then(|| (*word, &rest[..rest.len() - usize::from(has_break)]))
    }

    fn obey(&mut self, word: Token, rest: &[Token]) -> Result<()> {
        let (directive, is_active) = (self.text(word).to_ascii_lowercase(), self.is_active());
        let stray = || ErrorKind::Syntax.at(word.span, "this has no `#if`");
        match (directive.as_str(), rest) {
            ("if" | "ifdef" | "ifndef", _) => {
                let holds = is_active && self.holds(word, rest)?;
                let is_settled = holds || !is_active;
                self.conditionals.push(Conditional {
                    span: word.span,
                    is_active: holds,
                    is_settled,
                });
            }
            ("else" | "elseif", _) => {
                let Conditional { span, is_settled, .. } =
                    self.conditionals.pop().ok_or_else(stray)?;
                let is_active = !is_settled && (directive == "else" || self.holds(word, rest)?);
                self.conditionals.push(Conditional {
                    span,
                    is_active,
                    is_settled: is_settled || is_active,
                });
            }
            ("endif", _) => _ = self.conditionals.pop().ok_or_else(stray)?,
            _ if !is_active || IGNORED.contains(&directive.as_str()) => {}
            ("define" | "macro", &[name @ Token { kind: TokenKind::Word, .. }, ref rest @ ..]) => {
                let definition = self.definition(name, rest)?;
                self.macros.insert(self.key(name), Rc::new(definition));
            }
            ("undef", &[name]) => _ = self.macros.remove(&self.key(name)),
            ("lang", &[dialect]) if self.is(dialect, "\"fb\"") => {}
            _ => return Err(self.not_covered(word, rest)),
        }
        Ok(())
    }

    fn not_covered(&self, word: Token, rest: &[Token]) -> Error {
        let span = rest.iter().fold(word.span, |span, token| span.to(token.span));
        let message = format!("a formula cannot use this `#{}`", self.text(word));
        ErrorKind::Syntax.at(span, message)
    }

    /// The condition of an `#if`, which can only be a number or ask whether a name is defined.
    fn holds(&mut self, word: Token, rest: &[Token]) -> Result<bool> {
        let is_defined = |name: Token| {
            self.macros.contains_key(&self.key(name))
                || keywords::is_among(PREDEFINED, self.text(name))
                || keywords::is_reserved(self.text(name))
        };
        let is_negated = rest.first().is_some_and(|&first| self.is(first, "Not"));
        match rest[usize::from(is_negated)..] {
            [name] if self.is(word, "ifdef") => return Ok(is_defined(name)),
            [name] if self.is(word, "ifndef") => return Ok(!is_defined(name)),
            [test, _, name, _] if self.is(test, "defined") => {
                return Ok(is_defined(name) != is_negated);
            }
            _ => {}
        }
        let mut expanded = Vec::new();
        self.substitute(rest, &mut expanded)?;
        let number = if let [only] = expanded[..] { self.text(only).parse().ok() } else { None };
        let hint = "the condition can be a number, `defined(name)` or `Not defined(name)`";
        number
            .map(|number: u64| number != 0)
            .ok_or_else(|| self.not_covered(word, rest).with_hint(hint))
    }

    /// A macro has parameters if a `(` touches its name.
    fn definition(&self, name: Token, rest: &[Token]) -> Result<Macro> {
        let touches = |open: &&Token| open.span.range().start == name.span.range().end;
        if !rest.first().filter(touches).is_some_and(|&open| self.is(open, "(")) {
            return Ok(Macro { params: None, body: rest.to_vec() });
        }
        let (params, body) = self.arguments(name, rest)?;
        let params = params.into_iter().map(|param| match *param {
            [param @ Token { kind: TokenKind::Word, .. }] => Ok(param),
            _ => Err(ErrorKind::Syntax.at(name.span, "a macro's parameter must be a name")),
        });
        Ok(Macro { params: Some(params.collect::<Result<_>>()?), body: body.to_vec() })
    }

    /// Cuts `(a, b)` from the start of some tokens. Gives the parts, and what follows.
    fn arguments<'t>(
        &self,
        name: Token,
        tokens: &'t [Token],
    ) -> Result<(Vec<&'t [Token]>, &'t [Token])> {
        let (mut args, mut start, mut depth) = (Vec::new(), 1, 0);
        for (at, &token) in tokens.iter().enumerate() {
            depth += i32::from(self.is(token, "(")) - i32::from(self.is(token, ")"));
            if depth == 0 || (depth == 1 && self.is(token, ",")) {
                args.extend((depth, at).ne(&(0, 1)).then(|| &tokens[start..at]));
                start = at + 1;
            }
            if depth == 0 {
                return Ok((args, &tokens[start..]));
            }
        }
        Err(ErrorKind::Syntax.at(name.span, "the parenthesis after this macro is not closed"))
    }

    fn substitute(&mut self, mut tokens: &[Token], output: &mut Vec<Token>) -> Result<()> {
        if self.macros.is_empty() {
            output.extend_from_slice(tokens);
            return Ok(());
        }
        while let &[token, ref rest @ ..] = tokens {
            tokens = rest;
            self.spend(1 + token.span.range().len() / 16, token.span)?;
            let is_called = rest.first().is_some_and(|&open| self.is(open, "("));
            let found = (token.kind == TokenKind::Word).then(|| self.macros.get(&self.key(token)));
            match found.flatten().filter(|found| found.params.is_none() || is_called).cloned() {
                Some(found) => {
                    let mut args = Vec::new();
                    if found.params.is_some() {
                        (args, tokens) = self.arguments(token, rest)?;
                    }
                    let given = &rest[..rest.len() - tokens.len()];
                    if let (0, Some(close)) = (self.depth, given.last()) {
                        self.stretches.push(token.span.to(close.span));
                    }
                    self.spend(given.len() + self.depth, token.span)?;
                    self.depth += 1;
                    limits::with_stack(|| self.call(token, found, &args, output))?;
                    self.depth -= 1;
                }
                None => output.push(token),
            }
        }
        Ok(())
    }

    fn call(
        &mut self,
        name: Token,
        called: Rc<Macro>,
        args: &[&[Token]],
        output: &mut Vec<Token>,
    ) -> Result<()> {
        let (params, text) = (called.params.as_deref().unwrap_or_default(), self.text(name));
        check_arity(text, args.len(), params.len()..=params.len(), name.span)?;
        if self.expanding.iter().any(|open| Rc::ptr_eq(open, &called)) {
            return Err(ErrorKind::Syntax.at(name.span, format!("the macro `{text}` uses itself")));
        }
        let mut values = HashMap::new();
        for (&param, arg) in params.iter().zip(args) {
            self.substitute(arg, values.entry(self.key(param)).or_default())?;
        }
        let mut body = Vec::new();
        for token in &called.body {
            let value =
                values.get(&self.key(*token)).map_or(std::slice::from_ref(token), Vec::as_slice);
            self.spend(1 + value.len(), name.span)?;
            body.extend_from_slice(value);
        }
        self.expanding.push(called);
        self.substitute(&body, output)?;
        self.expanding.pop();
        Ok(())
    }

    fn spend(&mut self, steps: usize, span: Span) -> Result<()> {
        self.steps += steps;
        if self.steps > limits::compile_steps(self.source.len()) / 4 || self.depth > limits::NESTING
        {
            return Err(ErrorKind::Limit.at(span, "the macros expand to too much text"));
        }
        Ok(())
    }
}
