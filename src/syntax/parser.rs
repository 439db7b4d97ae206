//! A cursor over tokens, and the precedence loop.

use super::{Grammar, Grouping, Infix, Level, Link, Node, NodeId, Token, TokenKind, Tree};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::limits;
use crate::names::Case;

pub(crate) struct Parser<'s, G: Grammar> {
    pub tree: Tree<'s, G>,
    /// Whether a prefix operator may stand where its table forbids it, as in `a ** -b`.
    pub allows_stacked_operators: bool,
    tokens: Vec<Token>,
    next: usize,
    depth: usize,
}

impl<'s, G: Grammar> Parser<'s, G> {
    /// `tokens` must come from [`Scanner::tokens`](super::Scanner::tokens) over `source`.
    pub fn new(source: &'s str, tokens: Vec<Token>) -> Self {
        let tree = Tree::new(source);
        Parser { tree, allows_stacked_operators: false, tokens, next: 0, depth: 0 }
    }

    // Expressions.

    pub fn expression(&mut self) -> Result<NodeId> {
        self.expression_from(0)
    }

    /// Reads an expression that has no operator below `floor` outside parentheses.
    pub fn expression_from(&mut self, floor: Level) -> Result<NodeId> {
        let first = self.nested(|parser| parser.operand(floor))?;
        self.expression_after(first, floor)
    }

    /// Reads the rest of an expression whose first operand has been read.
    pub fn expression_after(&mut self, mut left: NodeId, floor: Level) -> Result<NodeId> {
        loop {
            left = match self.infix().filter(|infix| infix.level >= floor) {
                Some(infix) => self.chain(left, infix)?,
                None => match G::suffix(self, left, floor)? {
                    Some(extended) => extended,
                    None => return Ok(left),
                },
            };
        }
    }

    /// Reads all the operators of the level of `head`, which comes next.
    fn chain(&mut self, first: NodeId, head: &Infix<G::Op>) -> Result<NodeId> {
        let mut links = Vec::new();
        while let Some(infix) = self.infix().filter(|infix| infix.level == head.level) {
            let span = self.bump().span;
            if head.grouping == Grouping::Refused && !links.is_empty() {
                let message = format!("`{}` cannot follow `{}`", infix.spelling, head.spelling);
                let hint = "comparisons do not chain: write each one out, and join them";
                return Err(ErrorKind::Syntax.at(span, message).with_hint(hint));
            }
            let operand = match head.grouping {
                Grouping::Right => self.nested(|parser| parser.expression_from(head.level))?,
                _ => self.expression_from(head.level + 1)?,
            };
            links.push(Link { op: infix.op, span, operand });
        }
        Ok(self.add(Node::Chain(first, links), self.tree.span(first)))
    }

    fn operand(&mut self, floor: Level) -> Result<NodeId> {
        let Some(prefix) = G::PREFIX.iter().find(|prefix| self.at(prefix.spelling)) else {
            return G::primary(self);
        };
        let previous = self.previous();
        let start = self.bump().span;
        if floor <= prefix.starts {
            let operand = self.expression_from(prefix.operand)?;
            return Ok(self.add(Node::Prefix(prefix.op, operand), start));
        }
        let operand = self.expression_from(prefix.operand.max(floor))?;
        if self.allows_stacked_operators {
            return Ok(self.add(Node::Prefix(prefix.op, operand), start));
        }
        let (previous, group) = (self.tree.text(previous), start.to(self.tree.span(operand)));
        let message = format!("`{}` cannot follow `{previous}`", self.tree.text(start));
        let hint = format!(
            "add parentheses: `{} ({})`",
            previous.replace(')', "(...)"),
            self.tree.text(group)
        );
        Err(ErrorKind::Syntax.at(start, message).with_hint(hint))
    }

    /// The infix operator that comes next.
    pub fn infix(&self) -> Option<&'static Infix<G::Op>> {
        G::INFIX.iter().find(|infix| self.at(infix.spelling))
    }

    /// Runs a rule that can recurse, within the limit on nesting.
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == limits::NESTING {
            let message = format!("the formula nests more than {} levels deep", limits::NESTING);
            return Err(ErrorKind::Limit.at(self.peek().span, message));
        }
        self.depth += 1;
        let outcome = limits::with_stack(|| rule(self));
        self.depth -= 1;
        outcome
    }

    /// Reads a literal, a name or an expression in parentheses.
    pub fn atom(&mut self) -> Result<NodeId> {
        let Token { kind, span } = self.peek();
        let node = match kind {
            TokenKind::Number | TokenKind::Text => Node::Literal(self.bump().kind),
            TokenKind::Word if self.infix().is_none() => {
                self.bump();
                Node::Name
            }
            _ if self.eat("(") => {
                let inner = self.expression()?;
                self.expect(")")?;
                Node::Parenthesized(inner)
            }
            _ => return Err(self.expected("a value")),
        };
        Ok(self.add(node, span))
    }

    /// Reads items between commas, perhaps none, up to and including `close`.
    pub fn list<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Adds a node that reaches from `start` to the last token read.
    pub fn add(&mut self, node: Node<G>, start: Span) -> NodeId {
        self.tree.add(node, start.to(self.previous()))
    }

    // Tokens.

    pub fn peek(&self) -> Token {
        self.peek_at(0)
    }

    /// The token `offset` tokens on, or the end.
    pub fn peek_at(&self, offset: usize) -> Token {
        self.tokens[(self.next + offset).min(self.tokens.len() - 1)]
    }

    pub fn tokens(&self) -> &[Token] {
        &self.tokens
    }

    /// The number of the next token.
    pub fn position(&self) -> usize {
        self.next
    }

    /// Goes on at the token with this number.
    pub fn seek(&mut self, position: usize) {
        self.next = position.min(self.tokens.len() - 1);
    }

    /// The span of the last token read.
    pub fn previous(&self) -> Span {
        self.tokens[self.next.saturating_sub(1)].span
    }

    pub fn bump(&mut self) -> Token {
        let token = self.peek();
        self.next += usize::from(token.kind != TokenKind::End);
        token
    }

    /// Whether `token` is this word or symbol.
    pub fn is(&self, token: Token, spelling: &str) -> bool {
        let text = || self.tree.text(token.span);
        token.span.range().len() >= spelling.len()
            && match G::CASE {
                Case::Ignored => text().eq_ignore_ascii_case(spelling),
                Case::Significant => text() == spelling,
            }
    }

    pub fn at(&self, spelling: &str) -> bool {
        self.is(self.peek(), spelling)
    }

    pub fn eat(&mut self, spelling: &str) -> bool {
        let found = self.at(spelling);
        self.next += usize::from(found);
        found
    }

    pub fn expect(&mut self, spelling: &str) -> Result<Span> {
        match self.eat(spelling) {
            true => Ok(self.previous()),
            false => Err(self.expected(&format!("`{spelling}`"))),
        }
    }

    /// Reads any word. `what` names it in the error.
    pub fn word(&mut self, what: &str) -> Result<Span> {
        match self.peek().kind {
            TokenKind::Word => Ok(self.bump().span),
            _ => Err(self.expected(what)),
        }
    }

    /// Passes empty lines, and says whether a statement follows.
    pub fn has_statement(&mut self) -> bool {
        while self.peek().kind == TokenKind::Break {
            self.bump();
        }
        self.peek().kind != TokenKind::End
    }

    /// Whether no statement follows the one that is being read.
    pub fn is_in_last_statement(&self) -> bool {
        let mut kinds = self.tokens[self.next..].iter().map(|token| token.kind);
        _ = kinds.find(|&kind| kind == TokenKind::Break);
        kinds.find(|&kind| kind != TokenKind::Break).is_none_or(|kind| kind == TokenKind::End)
    }

    /// Requires the end of a line, or of the formula.
    pub fn end_statement(&mut self) -> Result<()> {
        match self.peek().kind {
            TokenKind::Break | TokenKind::End => Ok(()),
            _ => Err(self.expected("an operator or the end of the line")),
        }
    }

    /// A syntax error at the next token, which is not `what` it should be.
    pub fn expected(&self, what: &str) -> Error {
        let token = self.peek();
        let found = match token.kind {
            TokenKind::End => "the end of the formula".into(),
            TokenKind::Break => "the end of the line".into(),
            TokenKind::Text => "a string".into(),
            _ => format!("`{}`", self.tree.text(token.span)),
        };
        ErrorKind::Syntax.at(token.span, format!("expected {what}, found {found}"))
    }
}
