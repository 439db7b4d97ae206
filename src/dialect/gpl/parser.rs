//! The syntax of GPL's modules, procedures, declarations and assignments.

use super::ast::{Declaration, Own, Owner, Parameter, Procedure, Program};
use super::grammar::{self, Gpl, Op, Parser, Tree};
use super::lexer;
use super::types::Kind;
use crate::dialect::basic::ast::{Action, Block, Keyword, Statement};
use crate::dialect::basic::items::{Heading, Role};
use crate::dialect::basic::reader::{self, Basic, Declared};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::syntax::{Level, Node, NodeId, Token, TokenKind};

type Reader<'s> = reader::Reader<'s, Gpl>;

const MOST_DIMENSIONS: usize = 4;

const ASSIGNMENTS: [(&str, Option<Op>); 10] = [
    ("=", None),
    ("+=", Some(Op::Plus)),
    ("-=", Some(Op::Minus)),
    ("*=", Some(Op::Multiply)),
    ("/=", Some(Op::Divide)),
    ("\\=", Some(Op::WholeDivide)),
    ("^=", Some(Op::Power)),
    ("<<=", Some(Op::ShiftLeft)),
    (">>=", Some(Op::ShiftRight)),
    ("&=", Some(Op::Join)),
];

/// The words that start what a formula cannot have, with some advice.
const NOT_COVERED: [(&str, &str); 11] = [
    ("Throw", "a formula fails only by a failing operation"),
    ("Catch", "a failing operation fails the formula"),
    ("Class", "use a `Module`"),
    ("Property", "use a `Function`"),
    ("Delegate", "call the procedure by its name"),
    ("Continue", "GPL has none: `GoTo` a label at the end of the loop"),
    ("With", "GPL has none: write the name out"),
    ("Enum", "GPL has none: use `Const`"),
    ("Shared", "it belongs in a class: a module's variables are shared without it"),
    ("Static", "GPL has none: declare the variable outside the procedure"),
    ("Module", "a module cannot stand inside anything else"),
];

/// In a condition, `x = 3` on the last line compares.
pub(super) fn parse(source: &str, is_condition: bool) -> Result<Program<'_>> {
    let (tokens, faults) = lexer::tokens(source)?;
    let mut reader = Reader::new(Parser::new(source, tokens), is_condition);
    let (mut items, mut owners, mut modules, mut module) = (vec![], vec![], vec![], None);
    while reader.parser.has_statement() {
        if module.is_none() && reader.eat_keyword("Module") {
            module = Some(modules.len());
            modules.push(&source[new_name(&mut reader.parser)?.range()]);
            reader.parser.end_statement()?;
        } else if module.is_some() && reader.end_word("Module").is_ok() {
            module = None;
            reader.parser.end_statement()?;
        } else {
            let is_public = reader.eat_keyword("Public");
            let is_member = is_public || reader.eat_keyword("Private");
            let heading = heading(&reader, is_member, module.is_some());
            owners.push(Owner { module, is_public });
            items.push(reader.item(heading, &faults, |reader| item(reader, heading, module))?);
        }
    }
    module.map_or(Ok(()), |_| reader.end_word("Module"))?;
    let has_goto = reader.has("GoTo");
    Ok(Program { tree: reader.finish()?, items, owners, modules, has_goto })
}

/// `is_marked` says whether `Public` or `Private` has come first.
fn heading(reader: &Reader, is_marked: bool, is_in_module: bool) -> Heading {
    let (parser, is_member) = (&reader.parser, is_marked || is_in_module);
    let starts = |word| {
        parser.at(word) && parser.peek_at(1).kind == TokenKind::Word && reader.is_before_operand()
    };
    if starts("Function") {
        Heading::block(Role::Function, "Function")
    } else if starts("Sub") {
        Heading::block(
            if parser.is(parser.peek_at(1), "Init") { Role::Init } else { Role::Sub },
            "Sub",
        )
    } else if starts("Class") {
        Heading::block(Role::Definition, "Class")
    } else if parser.at("Const") || starts("Delegate") {
        Heading::line(Role::Definition, is_member)
    } else if parser.at("Dim") || is_marked {
        Heading::line(Role::Global, is_member)
    } else {
        Heading::line(Role::Statement, false)
    }
}

fn item(reader: &mut Reader, heading: Heading, module: Option<usize>) -> Result<Block<Own>> {
    let (start, mut block) = (reader.parser.peek().span, Vec::new());
    let actions = match heading.role {
        Role::Function => vec![procedure(reader, Keyword::Function)?],
        Role::Sub | Role::Init => vec![procedure(reader, Keyword::Sub)?],
        Role::Statement if module.is_some() => {
            refuse_uncovered(reader)?;
            return Err(ErrorKind::Syntax
                .at(start, "a statement cannot stand in a module, outside its procedures")
                .with_hint("put the formula after `End Module`"));
        }
        Role::Global | Role::Definition if heading.is_optional => {
            refuse_uncovered(reader)?;
            declarations(reader)?
        }
        _ => return reader.line(&mut block).map(|()| block),
    };
    let span = start.to(reader.parser.previous());
    reader.parser.end_statement()?;
    Ok(actions.into_iter().map(|action| Statement { action, span }).collect())
}

impl Basic for Gpl {
    type Own = Own;

    const IS_VISUAL: bool = true;
    const DEEPEST: (usize, ErrorKind) = (100, ErrorKind::Syntax);

    fn is_reserved(word: &str) -> bool {
        grammar::is_keyword(word)
    }

    fn is_assigned(parser: &Parser) -> bool {
        assignment(parser, parser.peek_at(1)).is_some()
    }

    fn mention(tree: &Tree, node: NodeId) -> Option<Span> {
        if let Node::Member(_, name) = tree[node] { Some(name) } else { None }
    }

    fn statement(reader: &mut Reader) -> Result<Vec<Action<Own>>> {
        refuse_uncovered(reader)?;
        if reader.parser.at("Dim") || reader.parser.at("Const") {
            declarations(reader)
        } else if reader.eat_keyword("ReDim") {
            let preserves = reader.eat_keyword("Preserve");
            reader.separated(|reader| resizing(&mut reader.parser, preserves))
        } else if reader.eat_keyword("Call") || reader.is_at_closing_test() {
            Ok(vec![Action::Expression(reader.parser.expression()?)])
        } else {
            Ok(vec![assignment_or_expression(reader)?])
        }
    }

    fn counter(reader: &mut Reader) -> Result<(NodeId, Option<Own>)> {
        let parser = &mut reader.parser;
        if parser.at("Each") && parser.peek_at(1).kind == TokenKind::Word {
            return Err(not_covered("For Each", parser.peek().span, "count over the indices"));
        }
        let name = new_name(parser)?;
        if parser.at("As") {
            return Err(parser.expected("`=`").with_hint("declare the counter before the loop"));
        }
        Ok((parser.add(Node::Name, name), None))
    }
}

fn not_covered(what: &str, span: Span, advice: &str) -> Error {
    ErrorKind::Syntax.at(span, format!("a formula cannot use `{what}`")).with_hint(advice)
}

fn refuse_uncovered(reader: &Reader) -> Result<()> {
    let (span, starts) = (reader.parser.peek().span, |word| reader.at_keyword_if(word, || false));
    if let Some((word, advice)) = NOT_COVERED.iter().find(|row| starts(row.0)) {
        Err(not_covered(word, span, advice))
    } else if reader.at_keyword_if("Try", || reader.has_later("End Try")) {
        Err(not_covered("Try", span, "a failing operation fails the formula"))
    } else if let Some(word) =
        ["Function", "Sub", "Public", "Private"].into_iter().find(|it| starts(it))
    {
        Err(ErrorKind::Syntax
            .at(span, format!("`{word}` cannot stand inside a procedure or a block")))
    } else {
        Ok(())
    }
}

// Declarations.

fn new_name(parser: &mut Parser) -> Result<Span> {
    if grammar::is_keyword(parser.tree.text(parser.peek().span)) {
        return Err(parser.expected("a name").with_hint("a keyword cannot be a name"));
    }
    parser.word("a name")
}

/// Reads `As T`.
fn declared_type(parser: &mut Parser) -> Result<Kind> {
    parser.expect("As")?;
    let Token { kind, span } = parser.peek();
    let word = parser.tree.text(span);
    match Kind::named(word) {
        Some(kind) => parser.word("a type").map(|_| kind),
        None if kind == TokenKind::Word => {
            let hint =
                "the types are Boolean, Byte, Short, Integer, Single, Double, String and Object";
            Err(not_covered(&format!("As {word}"), span, hint))
        }
        None => Err(parser.expected("a type, such as `Double`")),
    }
}

/// Reads a name, with `(n, m)` or `(,)` if it is an array's. Its type is yet to be filled in.
fn declarator(parser: &mut Parser) -> Result<Declaration> {
    let (name, mut rank, mut bounds) = (new_name(parser)?, 0, Vec::new());
    if parser.eat("(") {
        if parser.at(",") || parser.at(")") {
            rank = 1 + std::iter::from_fn(|| parser.eat(",").then_some(())).count();
            parser.expect(")")?;
        } else {
            bounds = parser.list(")", Parser::expression)?;
            rank = bounds.len();
        }
    }
    if rank > MOST_DIMENSIONS {
        let message = format!("an array has at most {MOST_DIMENSIONS} dimensions");
        return Err(ErrorKind::Syntax.at(name, message));
    }
    Ok(Declaration { name, kind: Kind::Double, rank, bounds, value: None, is_constant: false })
}

fn declarations(reader: &mut Reader) -> Result<Vec<Action<Own>>> {
    let is_constant = !reader.parser.eat("Dim") && reader.parser.eat("Const");
    let groups = reader.separated(|reader| {
        let mut group = reader.separated(|reader| declarator(&mut reader.parser))?;
        let (kind, mut value) = (declared_type(&mut reader.parser)?, None);
        if is_constant || reader.parser.at("=") {
            let equals = reader.parser.expect("=")?;
            if group.len() > 1 {
                return Err(ErrorKind::Syntax.at(equals, "a value can be given to one name only"));
            } else if group[0].rank > 0 {
                return Err(ErrorKind::Syntax.at(equals, "an array takes no initial values"));
            }
            value = Some(reader.parser.expression()?);
        }
        for declaration in &mut group {
            (declaration.kind, declaration.value, declaration.is_constant) =
                (kind, value, is_constant);
            reader.declare(declaration.name, Declared::Value);
        }
        Ok(group)
    })?;
    Ok(groups.into_iter().flatten().map(|it| Action::Own(Own::Declare(it))).collect())
}

fn procedure(reader: &mut Reader, keyword: Keyword) -> Result<Action<Own>> {
    reader.parser.bump();
    let name = new_name(&mut reader.parser)?;
    reader.declare(name, if keyword == Keyword::Sub { Declared::Sub } else { Declared::Function });
    let parser = &mut reader.parser;
    let params = if parser.eat("(") { parser.list(")", parameter)? } else { Vec::new() };
    let result = (keyword == Keyword::Function).then(|| declared_type(parser)).transpose()?;
    let body = reader.inside(keyword, |reader| {
        params.iter().for_each(|param| reader.declare(param.declaration.name, Declared::Value));
        reader.body(keyword)
    })?;
    Ok(Action::Own(Own::Procedure(Procedure { name, params, result, body })))
}

fn parameter(parser: &mut Parser) -> Result<Parameter> {
    if parser.at("Optional") && !parser.is(parser.peek_at(1), "As") {
        let advice = "GPL has none: define a second procedure with fewer parameters";
        return Err(not_covered("Optional", parser.peek().span, advice));
    }
    let is_by_ref = !parser.eat("ByVal") && parser.eat("ByRef");
    let declaration = declarator(parser)?;
    if let Some(&bound) = declaration.bounds.first() {
        return Err(ErrorKind::Syntax.at(parser.tree.span(bound), "a parameter has no bounds"));
    }
    Ok(Parameter {
        declaration: Declaration { kind: declared_type(parser)?, ..declaration },
        is_by_ref,
    })
}

// Assignments.

fn assignment(parser: &Parser, token: Token) -> Option<Option<Op>> {
    ASSIGNMENTS.iter().find(|(spelling, _)| parser.is(token, spelling)).map(|&(_, op)| op)
}

fn resizing(parser: &mut Parser, preserves: bool) -> Result<Action<Own>> {
    let node = parser.expression_from(Level::MAX)?;
    match &parser.tree[node] {
        Node::Call(array, bounds) => {
            Ok(Action::Own(Own::ReDim { array: *array, bounds: bounds.clone(), preserves }))
        }
        _ => Err(parser.expected("`(` and the new bounds")),
    }
}

/// A line that starts with a name, an element or a member and `=` assigns. But on the last line
/// `a(0) = 5` and `s.Length = 5` compare, unless the text has declared that array.
fn assignment_or_expression(reader: &mut Reader) -> Result<Action<Own>> {
    let first = reader.parser.peek();
    if first.kind != TokenKind::Word || grammar::is_keyword(reader.parser.tree.text(first.span)) {
        return reader.parser.expression().map(Action::Expression);
    }
    let target = reader.parser.expression_from(Level::MAX)?;
    let (parser, tree) = (&reader.parser, &reader.parser.tree);
    let is_variable = |name| reader.declared(name) == Some(Declared::Value);
    let is_place = match tree[target] {
        Node::Name => true,
        Node::Call(array, _) if tree.name(array).is_some_and(is_variable) => true,
        _ => reader.is_in_block() || !parser.is_in_last_statement(),
    };
    let parser = &mut reader.parser;
    match assignment(parser, parser.peek()).filter(|op| is_place || op.is_some()) {
        Some(op) => {
            parser.bump();
            Ok(Action::Own(Own::Assign { target, op, value: parser.expression()? }))
        }
        None => parser.expression_after(target, 0).map(Action::Expression),
    }
}
