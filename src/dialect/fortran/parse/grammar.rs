//! Fortran's expressions.

use super::type_names::{self, TypeName};
use crate::builder::Relation;
use crate::error::{ErrorKind, Result, Span};
use crate::syntax::{self, Grammar, Grouping, Infix, Node, NodeId, Prefix, TokenKind};

pub struct Fortran;
pub type Tree<'s> = syntax::Tree<'s, Fortran>;
pub type Parser<'s> = syntax::Parser<'s, Fortran>;

#[derive(Clone, Copy, PartialEq)]
pub enum Op {
    Power,
    Multiply,
    Divide,
    Plus,
    Minus,
    Join,
    Compare(Relation),
    Not,
    And,
    Or,
    Equivalent,
    NotEquivalent,
}

pub enum Form {
    Logical(bool),
    /// Two numbers, each perhaps with a sign.
    Complex(NodeId, NodeId),
    /// `first:last:step`, among the subscripts of an array or as the only one of a string.
    Range([Option<NodeId>; 3]),
    /// An argument that is written `NAME = ...`.
    Keyword(Span, NodeId),
    /// `[a, b]` or `(/ a, b /)`, perhaps with a type before `::`.
    Constructor(Option<TypeName>, Vec<NodeId>),
    /// `(a, b, I = 1, N)`, in a constructor or in `DATA`.
    ImpliedLoop(Vec<NodeId>, Counting),
}

/// `counter = first, last, step`.
#[derive(Clone, Copy)]
pub struct Counting {
    pub counter: NodeId,
    pub first: NodeId,
    pub last: NodeId,
    pub step: Option<NodeId>,
}

impl Counting {
    pub fn operands(self) -> impl Iterator<Item = NodeId> {
        [self.first, self.last].into_iter().chain(self.step)
    }
}

const fn comparison(spelling: &'static str, relation: Relation) -> Infix<Op> {
    Infix { spelling, op: Op::Compare(relation), level: 5, grouping: Grouping::Refused }
}

impl Grammar for Fortran {
    type Op = Op;
    type Form = Form;

    const PREFIX: &[Prefix<Op>] = &[
        Prefix { spelling: "-", op: Op::Minus, operand: 8, starts: 7 },
        Prefix { spelling: "+", op: Op::Plus, operand: 8, starts: 7 },
        Prefix { spelling: ".NOT.", op: Op::Not, operand: 5, starts: 4 },
    ];

    const INFIX: &[Infix<Op>] = &[
        Infix { spelling: "**", op: Op::Power, level: 9, grouping: Grouping::Right },
        Infix::left("*", Op::Multiply, 8),
        Infix::left("/", Op::Divide, 8),
        Infix::left("+", Op::Plus, 7),
        Infix::left("-", Op::Minus, 7),
        Infix::left("//", Op::Join, 6),
        comparison(".LT.", Relation::Lt),
        comparison(".LE.", Relation::Le),
        comparison(".EQ.", Relation::Eq),
        comparison(".NE.", Relation::Ne),
        comparison(".GT.", Relation::Gt),
        comparison(".GE.", Relation::Ge),
        comparison("<", Relation::Lt),
        comparison("<=", Relation::Le),
        comparison("==", Relation::Eq),
        comparison("/=", Relation::Ne),
        comparison(">", Relation::Gt),
        comparison(">=", Relation::Ge),
        Infix::left(".AND.", Op::And, 3),
        Infix::left(".OR.", Op::Or, 2),
        Infix::left(".EQV.", Op::Equivalent, 1),
        Infix::left(".NEQV.", Op::NotEquivalent, 1),
        Infix::left(".XOR.", Op::NotEquivalent, 1),
    ];

    fn primary(parser: &mut Parser) -> Result<NodeId> {
        let start = parser.peek().span;
        let is_true = parser.eat(".TRUE.");
        if is_true || parser.eat(".FALSE.") {
            return Ok(parser.add(Node::Form(Form::Logical(is_true)), start));
        }
        if parser.eat("(") {
            return parenthesized(parser, start);
        }
        if parser.eat("[") || parser.eat("(/") {
            return constructor(parser, start);
        }
        let mut base = parser.atom()?;
        while matches!(
            parser.tree[base],
            Node::Name | Node::Call(..) | Node::Literal(TokenKind::Text)
        ) && parser.eat("(")
        {
            let node = selection(parser, base)?;
            base = parser.add(node, start);
        }
        Ok(base)
    }
}

/// Reads the rest of an expression in parentheses, or of a complex constant.
fn parenthesized(parser: &mut Parser, start: Span) -> Result<NodeId> {
    let first = parser.expression()?;
    let second = parser.eat(",").then(|| parser.expression()).transpose()?;
    let span = start.to(parser.expect(")")?);
    let Some(second) = second else { return Ok(parser.add(Node::Parenthesized(first), start)) };

    let tree = &parser.tree;
    let is_number = |part: NodeId| {
        let unsigned =
            if let Node::Prefix(Op::Plus | Op::Minus, inner) = tree[part] { inner } else { part };
        matches!(tree[unsigned], Node::Literal(TokenKind::Number))
    };
    if !is_number(first) || !is_number(second) {
        return Err(ErrorKind::Syntax
            .at(span, "the parts of a complex constant must be plain numbers")
            .with_hint(format!("write `CMPLX{}`", tree.text(span))));
    }
    Ok(parser.add(Node::Form(Form::Complex(first, second)), start))
}

/// Reads what follows `base(`: arguments or subscripts after a name, and else the ends of a substring.
fn selection(parser: &mut Parser, base: NodeId) -> Result<Node<Fortran>> {
    let args = arguments(parser)?;
    let tree = &parser.tree;
    let is_selectable = match tree[base] {
        Node::Call(inner, _) if tree.name(inner).is_none() => false,
        _ => tree.name(base).is_some() || substring_ends(tree, &args).is_some(),
    };
    match is_selectable {
        true => Ok(Node::Call(base, args)),
        false => Err(ErrorKind::Syntax.at(parser.previous(), "expected one substring, as `(I:J)`")),
    }
}

/// Reads arguments, up to and including `)`.
pub fn arguments(parser: &mut Parser) -> Result<Vec<NodeId>> {
    parser.list(")", argument)
}

fn argument(parser: &mut Parser) -> Result<NodeId> {
    let start = parser.peek().span;
    if parser.peek().kind == TokenKind::Word && parser.is(parser.peek_at(1), "=") {
        parser.bump();
        parser.bump();
        let value = parser.expression()?;
        return Ok(parser.add(Node::Form(Form::Keyword(start, value)), start));
    }
    if parser.at("*") && parser.peek_at(1).kind == TokenKind::Number {
        return Err(super::unsupported("an alternate return", start));
    }
    range(parser)
}

/// Reads an expression, or up to three between colons, any of which may be left out.
pub fn range(parser: &mut Parser) -> Result<NodeId> {
    let start = parser.peek().span;
    let first = (!parser.at(":") && !parser.at("::")).then(|| parser.expression()).transpose()?;
    let (mut last, mut has_step) = (None, parser.eat("::"));
    if !has_step {
        if let Some(only) = first.filter(|_| !parser.at(":")) {
            return Ok(only);
        }
        parser.bump();
        let is_open = [":", ",", ")"].iter().any(|end| parser.at(end));
        last = (!is_open).then(|| parser.expression()).transpose()?;
        has_step = parser.eat(":");
    }
    let step = has_step.then(|| parser.expression()).transpose()?;
    Ok(parser.add(Node::Form(Form::Range([first, last, step])), start))
}

/// The first and the last position, where they are given, if `args` could select a substring.
pub fn substring_ends(tree: &Tree, args: &[NodeId]) -> Option<[Option<NodeId>; 2]> {
    match (args.len(), &tree[*args.first()?]) {
        (1, &Node::Form(Form::Range([first, last, None]))) => Some([first, last]),
        _ => None,
    }
}

fn constructor(parser: &mut Parser, start: Span) -> Result<NodeId> {
    let close = if parser.tree.text(start) == "[" { "]" } else { "/)" };
    let is_typed = parser.peek().kind == TokenKind::Word
        && parser.is(parser.peek_at(after_parentheses(parser, 1)), "::");
    let ty = is_typed.then(|| type_names::type_name(parser)).transpose()?;
    parser.eat("::");
    let items = parser.list(close, item)?;
    Ok(parser.add(Node::Form(Form::Constructor(ty, items)), start))
}

/// Reads an item of a constructor, which may be an implied loop.
fn item(parser: &mut Parser) -> Result<NodeId> {
    let mut depth = 0;
    let is_loop = parser.at("(")
        && (0..after_parentheses(parser, 0)).any(|offset| {
            let is = |symbol| parser.is(parser.peek_at(offset), symbol);
            depth += i32::from(is("(")) - i32::from(is(")"));
            depth == 1 && is("=")
        });
    if is_loop { implied_loop(parser, item) } else { parser.expression() }
}

pub fn implied_loop(
    parser: &mut Parser,
    item: fn(&mut Parser) -> Result<NodeId>,
) -> Result<NodeId> {
    let (start, mut items) = (parser.expect("(")?, Vec::new());
    while items.is_empty() || !parser.is(parser.peek_at(1), "=") {
        items.push(parser.nested(item)?);
        parser.expect(",")?;
    }
    let counting = counting(parser)?;
    parser.expect(")")?;
    Ok(parser.add(Node::Form(Form::ImpliedLoop(items, counting)), start))
}

pub fn counting(parser: &mut Parser) -> Result<Counting> {
    let counter = name(parser)?;
    let first = parser.expect("=").and_then(|_| parser.expression())?;
    let last = parser.expect(",").and_then(|_| parser.expression())?;
    let step = parser.eat(",").then(|| parser.expression()).transpose()?;
    Ok(Counting { counter, first, last, step })
}

pub fn name(parser: &mut Parser) -> Result<NodeId> {
    parser.word("a name").map(|span| parser.add(Node::Name, span))
}

/// Reads an expression in parentheses.
pub fn enclosed(parser: &mut Parser) -> Result<NodeId> {
    let inner = parser.expect("(").and_then(|_| parser.expression())?;
    parser.expect(")").map(|_| inner)
}

/// Reads one item or more, between commas.
pub fn separated<T>(
    parser: &mut Parser,
    mut item: impl FnMut(&mut Parser) -> Result<T>,
) -> Result<Vec<T>> {
    let mut items = vec![item(parser)?];
    while parser.eat(",") {
        items.push(item(parser)?);
    }
    Ok(items)
}

/// The offset after the parentheses that open at `offset`, if any do.
pub fn after_parentheses(parser: &Parser, mut offset: usize) -> usize {
    let mut depth = 0;
    loop {
        let token = parser.peek_at(offset);
        depth += usize::from(parser.is(token, "("));
        if depth == 0 || matches!(token.kind, TokenKind::Break | TokenKind::End) {
            return offset;
        }
        depth -= usize::from(parser.is(token, ")"));
        offset += 1;
        if depth == 0 {
            return offset;
        }
    }
}

/// The operands of a node, from left to right. The name that is called is not among them.
pub fn operands(tree: &Tree, node: NodeId) -> Vec<NodeId> {
    match &tree[node] {
        Node::Name | Node::Literal(_) | Node::Member(..) | Node::Form(Form::Logical(_)) => vec![],
        Node::Parenthesized(inner)
        | Node::Prefix(_, inner)
        | Node::Form(Form::Keyword(_, inner)) => vec![*inner],
        Node::Chain(first, links) => {
            [*first].into_iter().chain(links.iter().map(|link| link.operand)).collect()
        }
        Node::Call(base, args) => Some(base)
            .filter(|&&base| tree.name(base).is_none())
            .into_iter()
            .chain(args)
            .copied()
            .collect(),
        Node::Form(Form::Complex(re, im)) => vec![*re, *im],
        Node::Form(Form::Range(parts)) => parts.iter().flatten().copied().collect(),
        Node::Form(Form::Constructor(ty, items)) => {
            ty.and_then(TypeName::size_node).into_iter().chain(items.iter().copied()).collect()
        }
        Node::Form(Form::ImpliedLoop(items, counting)) => {
            counting.operands().chain(items.iter().copied()).collect()
        }
    }
}

/// The name that a variable, an element or a substring starts with.
pub fn root_name(tree: &Tree, mut node: NodeId) -> Option<NodeId> {
    while let Node::Call(base, _) = tree[node] {
        node = base;
    }
    tree.name(node).map(|_| node)
}
