//! Lowers branches, loops and jumps to the builder's labels.

use super::ast::{Action, Block, Count, Keyword, Statement, Test, Until};
use crate::builder::flow::Label;
use crate::builder::{Builder, Relation};
use crate::dialect::Context;
use crate::dialect::jumps::{Construct, Constructs, Labels};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::Val;
use crate::syntax::NodeId;

/// Where the jumps of the formula, or of one expansion of a procedure, can go.
#[derive(Default)]
pub(crate) struct Jumps {
    constructs: Constructs<Keyword>,
    labels: Labels,
    /// The end of the procedure, once something returns early.
    end: Option<Label>,
}

/// A value of one word, with its type.
#[derive(Clone, Copy)]
pub(crate) struct Term<Kind> {
    pub kind: Kind,
    pub value: Val,
    /// The text that it came from.
    pub span: Span,
}

/// The state of a `For`.
pub(crate) struct Counter<Place, Kind> {
    pub place: Place,
    pub last: Term<Kind>,
    pub step: Term<Kind>,
    pub counts_down: Val,
}

/// What a language's types decide about its statements.
pub(crate) trait Lowering<'l, 'a>: Sized {
    type Own: 'l;
    type Kind: Copy;
    type Place;

    fn cx(&mut self) -> &mut Context<'a>;

    fn jumps(&mut self) -> (&mut Builder, &mut Jumps);

    /// Lowers a statement of its own. If its value is wanted and it has one, gives that.
    fn own(&mut self, own: &'l Self::Own, is_wanted: bool) -> Result<Option<Term<Self::Kind>>>;

    /// Likewise for an expression that stands alone.
    fn alone(&mut self, node: NodeId, is_wanted: bool) -> Result<Option<Term<Self::Kind>>>;

    /// Lowers a block, as a scope if the language has such.
    fn in_block<T>(&mut self, block: impl FnOnce(&mut Self) -> Result<T>) -> Result<T>;

    fn evaluate(&mut self, node: NodeId) -> Result<Term<Self::Kind>>;

    fn holds(&mut self, condition: NodeId) -> Result<Val>;

    fn relates(&mut self, relation: Relation, operands: [Term<Self::Kind>; 2]) -> Result<Val>;

    /// The type of a choice between a value of type `kind` and `other`.
    fn common_kind(&self, kind: Self::Kind, other: Term<Self::Kind>) -> Result<Self::Kind>;

    fn coerced(&mut self, term: Term<Self::Kind>, to: Self::Kind) -> Result<Val>;

    /// Evaluates the head of a `For`, and gives its counter the first value.
    fn start_count(&mut self, count: Count) -> Result<Counter<Self::Place, Self::Kind>>;

    fn read_count(
        &mut self,
        counter: &Counter<Self::Place, Self::Kind>,
    ) -> Result<Term<Self::Kind>>;

    fn step_count(&mut self, counter: &Counter<Self::Place, Self::Kind>) -> Result<()>;

    /// Sets the result of the current function.
    fn give(&mut self, value: NodeId, span: Span) -> Result<()>;
}

type Value<'l, 'a, L> = Option<Term<<L as Lowering<'l, 'a>>::Kind>>;

pub(super) fn no_value(span: Span) -> Error {
    ErrorKind::Syntax
        .at(span, "the last statement has no value")
        .with_hint("end the formula with an expression")
}

/// Lowers statements. If `is_wanted`, the last must have a value, which is given.
pub(crate) fn statements<'l, 'a, L: Lowering<'l, 'a>>(
    lowerer: &mut L,
    block: &'l [Statement<L::Own>],
    is_wanted: bool,
) -> Result<Value<'l, 'a, L>> {
    let mut value = None;
    for (index, Statement { action, span }) in block.iter().enumerate() {
        let is_wanted = is_wanted && index + 1 == block.len();
        let lower = |lowerer: &mut L| statement(lowerer, action, is_wanted, *span);
        value = Context::descend(lowerer, L::cx, *span, lower)?;
        if is_wanted && value.is_none() {
            return Err(no_value(*span));
        }
    }
    Ok(value)
}

/// Lowers all the statements of a procedure, in a frame of its own.
pub(crate) fn body<'l, 'a, L: Lowering<'l, 'a>>(
    lowerer: &mut L,
    block: &'l [Statement<L::Own>],
) -> Result<()> {
    // Without a jump, what is known about variables stays known to the caller.
    if let [earlier @ .., Statement { action: Action::Return(value), span }] = block {
        statements(lowerer, earlier, false)?;
        value.map_or(Ok(()), |value| lowerer.give(value, *span))?;
    } else {
        statements(lowerer, block, false)?;
    }
    finish(lowerer)
}

/// Ends the statements of a procedure, or of the formula.
pub(crate) fn finish<'l, 'a>(lowerer: &mut impl Lowering<'l, 'a>) -> Result<()> {
    let (ir, jumps) = lowerer.jumps();
    let Jumps { labels, end, .. } = std::mem::take(jumps);
    end.into_iter().for_each(|end| ir.place(end));
    labels.finish()
}

fn statement<'l, 'a, L: Lowering<'l, 'a>>(
    lowerer: &mut L,
    action: &'l Action<L::Own>,
    is_wanted: bool,
    span: Span,
) -> Result<Value<'l, 'a, L>> {
    match action {
        Action::Own(_) if is_wanted && lowerer.cx().is_condition() => {
            return Err(ErrorKind::Syntax
                .at(span, "a condition must end in a test")
                .with_hint("to compare, put the whole line in parentheses"));
        }
        Action::Own(own) => return lowerer.own(own, is_wanted),
        Action::Expression(node) => return lowerer.alone(*node, is_wanted),
        Action::If { arms, otherwise } => {
            let mut branch = Branch::new(lowerer, is_wanted, span);
            for (condition, block) in arms {
                let (holds, ir) = (lowerer.holds(*condition)?, &mut lowerer.cx().ir);
                let next = ir.label();
                ir.jump_unless(holds, next, span);
                branch.arm(lowerer, block, next)?;
            }
            return branch.finish(lowerer, otherwise.as_ref(), "Else");
        }
        Action::Select { subject, cases, otherwise } => {
            return select(lowerer, *subject, cases, otherwise.as_ref(), is_wanted, span);
        }
        Action::Scope(block) => return lowerer.in_block(|it| statements(it, block, is_wanted)),
        Action::For { count, body } => counted(lowerer, *count, body, span)?,
        Action::Repeat { keyword, before, body, after } => {
            let ends = |until: Option<Until>| {
                move |lowerer: &mut L| until.map(|until| is_over(lowerer, until)).transpose()
            };
            repeat(lowerer, *keyword, ends(*before), body, ends(*after), span)?;
        }
        Action::Leave { path, continues } => {
            let (ir, jumps) = lowerer.jumps();
            let Construct { next, exit, .. } = follow(&jumps.constructs, path, span)?;
            ir.jump(if *continues { next } else { exit }, span);
        }
        Action::Return(value) => {
            value.map_or(Ok(()), |value| lowerer.give(value, span))?;
            let (ir, jumps) = lowerer.jumps();
            let end = *jumps.end.get_or_insert_with(|| ir.label());
            ir.jump(end, span);
        }
        Action::GoTo(label) | Action::Label(label) => {
            let name = &lowerer.cx().source[label.range()];
            let (ir, Jumps { labels, .. }) = lowerer.jumps();
            if let Action::Label(_) = action {
                labels.place(ir, name, *label)?;
            } else {
                let target = labels.target(ir, name, *label);
                ir.jump(target, span);
            }
        }
    }
    Ok(None)
}

fn follow(open: &Constructs<Keyword>, path: &[Keyword], span: Span) -> Result<Construct<Keyword>> {
    let mut enclosing = open.enclosing();
    let found = path.iter().try_fold(None, |_, &keyword| {
        let missing = || ErrorKind::Syntax.at(span, format!("this is not inside a `{keyword:?}`"));
        enclosing.find(|construct| construct.tag == keyword).ok_or_else(missing).map(Some)
    })?;
    Ok(found.expect("a path has a keyword"))
}

// Branches.

/// An `If` or a `Select` that is being lowered.
struct Branch<Kind> {
    end: Label,
    /// If it closes the formula, the value of each arm. An arm goes on at its label, since the type
    /// to convert to is known only after the last.
    values: Option<Vec<(Term<Kind>, Label)>>,
    span: Span,
}

impl<Kind: Copy> Branch<Kind> {
    fn new<'l, 'a>(lowerer: &mut impl Lowering<'l, 'a>, is_wanted: bool, span: Span) -> Self {
        Branch { end: lowerer.cx().ir.label(), values: is_wanted.then(Vec::new), span }
    }

    /// Lowers an arm here, and places `next` after it.
    fn arm<'l, 'a, L: Lowering<'l, 'a, Kind = Kind>>(
        &mut self,
        lowerer: &mut L,
        block: &'l Block<L::Own>,
        next: Label,
    ) -> Result<()> {
        let value = lowerer.in_block(|it| statements(it, block, self.values.is_some()))?;
        let (ir, mut then) = (&mut lowerer.cx().ir, self.end);
        if let Some(values) = &mut self.values {
            then = ir.label();
            values.push((value.ok_or_else(|| no_value(self.span))?, then));
        }
        ir.jump(then, self.span);
        ir.place(next);
        Ok(())
    }

    fn finish<'l, 'a, L: Lowering<'l, 'a, Kind = Kind>>(
        mut self,
        lowerer: &mut L,
        otherwise: Option<&'l Block<L::Own>>,
        spelling: &str,
    ) -> Result<Option<Term<Kind>>> {
        if let Some(block) = otherwise {
            let unreached = lowerer.cx().ir.label();
            self.arm(lowerer, block, unreached)?;
        } else if self.values.is_some() {
            let hint =
                format!("add `{spelling}` with a value, or end the formula with an expression");
            return Err(no_value(self.span).with_hint(hint));
        }
        let (Branch { end, values, span }, mut result) = (self, None);
        if let Some(values) = values {
            let widen = |kind, &(term, _): &_| lowerer.common_kind(kind, term);
            let kind = values.iter().try_fold(values[0].0.kind, widen)?;
            for (term, label) in values {
                lowerer.cx().ir.place(label);
                let (value, ir) = (lowerer.coerced(term, kind)?, &mut lowerer.cx().ir);
                let (_, variable) =
                    *result.get_or_insert_with(|| (kind, ir.variable(ir.ty(value))));
                ir.set(variable, value);
                ir.jump(end, span);
            }
        }
        let ir = &mut lowerer.cx().ir;
        ir.place(end);
        Ok(result.map(|(kind, variable)| Term { kind, value: ir.get(variable), span }))
    }
}

fn select<'l, 'a, L: Lowering<'l, 'a>>(
    lowerer: &mut L,
    subject: NodeId,
    cases: &'l [(Vec<Test>, Block<L::Own>)],
    otherwise: Option<&'l Block<L::Own>>,
    is_wanted: bool,
    span: Span,
) -> Result<Value<'l, 'a, L>> {
    let (subject, mut branch) = (lowerer.evaluate(subject)?, Branch::new(lowerer, is_wanted, span));
    // One that gives a value cannot be left without.
    if !is_wanted {
        let (ir, jumps) = lowerer.jumps();
        branch.end = jumps.constructs.open(ir, Keyword::Select).exit;
    }
    let relates = |lowerer: &mut L, relation, node| {
        let value = lowerer.evaluate(node)?;
        lowerer.relates(relation, [Term { span: value.span, ..subject }, value])
    };
    for (tests, block) in cases {
        let [chosen, next] = [(); 2].map(|()| lowerer.cx().ir.label());
        for &test in tests {
            let holds = match test {
                Test::Is(relation, value) => relates(lowerer, relation, value)?,
                Test::Between(low, high) => {
                    let is_above = relates(lowerer, Relation::Ge, low)?;
                    let outer = lowerer.cx().ir.enter(is_above);
                    let (is_below, ir) =
                        (relates(lowerer, Relation::Le, high)?, &mut lowerer.cx().ir);
                    ir.leave(outer);
                    ir.and(is_above, is_below)
                }
            };
            lowerer.cx().ir.jump_if(holds, chosen, span);
        }
        lowerer.cx().ir.jump(next, span);
        lowerer.cx().ir.place(chosen);
        branch.arm(lowerer, block, next)?;
    }
    let value = branch.finish(lowerer, otherwise, "Case Else")?;
    if !is_wanted {
        lowerer.jumps().1.constructs.close();
    }
    Ok(value)
}

// Loops.

/// Lowers a loop, with what comes before and after each trip. Either may give a reason to stop.
fn repeat<'l, 'a, L: Lowering<'l, 'a>>(
    lowerer: &mut L,
    keyword: Keyword,
    before: impl FnOnce(&mut L) -> Result<Option<Val>>,
    body: &'l Block<L::Own>,
    after: impl FnOnce(&mut L) -> Result<Option<Val>>,
    span: Span,
) -> Result<()> {
    let (ir, jumps) = lowerer.jumps();
    let (start, Construct { next, exit, .. }) = (ir.label(), jumps.constructs.open(ir, keyword));
    ir.place(start);
    if let Some(is_over) = before(lowerer)? {
        lowerer.cx().ir.jump_if(is_over, exit, span);
    }
    lowerer.in_block(|lowerer| statements(lowerer, body, false))?;
    lowerer.cx().ir.place(next);
    if let Some(is_over) = after(lowerer)? {
        lowerer.cx().ir.jump_if(is_over, exit, span);
    }
    let (ir, jumps) = lowerer.jumps();
    ir.jump(start, span);
    ir.place(exit);
    jumps.constructs.close();
    Ok(())
}

fn is_over<'l, 'a>(lowerer: &mut impl Lowering<'l, 'a>, until: Until) -> Result<Val> {
    let holds = lowerer.holds(until.condition)?;
    Ok(if until.is { holds } else { lowerer.cx().ir.not(holds) })
}

fn counted<'l, 'a, L: Lowering<'l, 'a>>(
    lowerer: &mut L,
    count: Count,
    body: &'l Block<L::Own>,
    span: Span,
) -> Result<()> {
    let counter = lowerer.start_count(count)?;
    let is_past_last = |lowerer: &mut L| {
        let operands = [lowerer.read_count(&counter)?, counter.last];
        let is_above = lowerer.relates(Relation::Ge, operands)?;
        let (is_below, ir) = (lowerer.relates(Relation::Le, operands)?, &mut lowerer.cx().ir);
        let goes_on = ir.choose(counter.counts_down, is_above, is_below);
        Ok(Some(ir.not(goes_on)))
    };
    let step = |lowerer: &mut L| lowerer.step_count(&counter).map(|()| None);
    repeat(lowerer, Keyword::For, is_past_last, body, step, span)
}
