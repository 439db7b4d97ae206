//! A language's view of the host, and of the program that it is building.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::{DivideByZero, Environment, Notes};
use crate::builder::{Builder, flow};
use crate::error::{Error, ErrorKind, Result, Span};
use crate::ir::{Program, Ty, Val, Word};
use crate::limits;
use crate::names::Case;
use crate::runtime::Host;
use crate::value::{Output, Type};

/// A value as the host holds it: see [`Ty::of`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Datum {
    pub ty: Type,
    pub value: Val,
    /// The second word of a complex number, whose first is its real part.
    pub imaginary: Option<Val>,
}

impl Datum {
    pub fn new(ty: Type, value: Val) -> Datum {
        Datum { ty, value, imaginary: None }
    }
}

/// What the host means by a name.
pub(crate) enum Binding<'a> {
    Input(Datum),
    Constant(Datum),
    Array(HostArray<'a>),
    Function(&'a Host),
}

/// An array input. Its elements are in the storage order of the formula's language.
pub(crate) struct HostArray<'a> {
    pub ty: Type,
    pub dims: &'a [RangeInclusive<i64>],
    start: u32,
    len: u32,
}

impl HostArray<'_> {
    /// A new array with its elements, followed for a complex type by one with their imaginary parts.
    pub fn copy(&self, ir: &mut Builder) -> Vec<flow::Array> {
        let (word, parts) = Ty::of(self.ty);
        let starts = (0..parts as u32).map(|part| self.start + part * self.len);
        starts.map(|start| ir.array_from_table(word, self.len, start)).collect()
    }
}

/// A formula, translated.
pub(crate) struct Lowered {
    pub program: Program,
    /// Their words are the program's results.
    pub outputs: Vec<Output>,
    /// Where each input goes: at this parameter or, for an array, at this place among the tables.
    pub places: Vec<usize>,
    pub notes: Notes,
}

#[derive(Clone, Copy)]
enum Declaration {
    Input(usize),
    Constant(Type, [Word; 2]),
    Function(usize),
}

pub(crate) struct Context<'a> {
    pub source: &'a str,
    pub ir: Builder,
    pub notes: Notes,
    pub environment: &'a Environment,
    /// The names of the outputs. A language may supply them where the host has asked for none.
    pub output_names: Vec<String>,
    pub case: Case,
    /// By [`Case::key`].
    declarations: HashMap<String, Declaration>,
    places: Vec<usize>,
    depth: usize,
    visits: usize,
}

impl<'a> Context<'a> {
    pub fn new(
        source: &'a str,
        environment: &'a Environment,
        case: Case,
        notes: Notes,
    ) -> Result<Context<'a>> {
        let mut params = Vec::new();
        let mut places = Vec::new();
        let mut table_len = 0;
        for input in &environment.inputs {
            let (ty, words) = Ty::of(input.ty);
            if input.dims.is_empty() {
                places.push(params.len());
                params.extend([ty].repeat(words));
            } else {
                places.push(table_len);
                table_len += words * input.len();
            }
        }
        let mut ir = Builder::new(&params);
        ir.reserve_table(table_len as u32);

        let declarations = HashMap::new();
        let mut cx = Context {
            source,
            ir,
            notes,
            environment,
            output_names: environment.outputs.clone(),
            case,
            declarations,
            places,
            depth: 0,
            visits: 0,
        };
        for (index, input) in environment.inputs.iter().enumerate() {
            cx.declare(&input.name, Declaration::Input(index))?;
        }
        for (index, function) in environment.functions.iter().enumerate() {
            cx.declare(&function.name, Declaration::Function(index))?;
        }
        for (name, value) in &environment.constants {
            let is_array = || ErrorKind::Type.error(format!("the constant `{name}` is an array"));
            let ty = value.ty().ok_or_else(is_array)?;
            let words = cx.ir.texts().import(value, ty)?;
            cx.declare(name, Declaration::Constant(ty, words))?;
        }
        Ok(cx)
    }

    /// Throws away all that has been built. The work still counts against the limit.
    pub fn restart(&mut self) -> Result<()> {
        let (notes, visits) = (std::mem::take(&mut self.notes), self.visits + self.ir.steps());
        *self =
            Context { visits, ..Context::new(self.source, self.environment, self.case, notes)? };
        Ok(())
    }

    fn declare(&mut self, name: &str, declaration: Declaration) -> Result<()> {
        match self.declarations.insert(self.case.key(name).into_owned(), declaration) {
            None => Ok(()),
            Some(_) => {
                let error = ErrorKind::Input.error(format!("the name `{name}` is given twice"));
                Err(match self.case {
                    Case::Ignored => error.with_hint("formulas do not tell upper from lower case"),
                    Case::Significant => error,
                })
            }
        }
    }

    fn datum(&mut self, ty: Type, mut part: impl FnMut(&mut Builder, Ty, usize) -> Val) -> Datum {
        let (word, words) = Ty::of(ty);
        let value = part(&mut self.ir, word, 0);
        Datum { ty, value, imaginary: (words == 2).then(|| part(&mut self.ir, word, 1)) }
    }

    pub fn finish(mut self, results: &[Datum]) -> Result<Lowered> {
        let words = results.iter().flat_map(|datum| [Some(datum.value), datum.imaginary]).flatten();
        let mut words: Vec<Val> = words.collect();
        debug_assert!(results.iter().all(|out| self.ir.ty(out.value) == Ty::of(out.ty).0));
        let most_steps = self.ir.steps() + 2 * limits::compile_steps(self.source.len());
        self.ir.structure(&mut words, most_steps)?;
        let program = Program { max_steps: self.environment.max_steps, ..self.ir.finish(words) };
        debug_assert_eq!(program.verify(), Ok(()));
        let mut names = self.output_names.into_iter();
        let outputs = results.iter().map(|datum| Output { name: names.next(), ty: datum.ty });
        Ok(Lowered { program, outputs: outputs.collect(), places: self.places, notes: self.notes })
    }

    /// What the host means by `name`. The values of inputs and arrays belong to the main body.
    pub fn lookup(&mut self, name: &str) -> Option<Binding<'a>> {
        Some(match *self.declarations.get(&*self.case.key(name))? {
            Declaration::Function(index) => Binding::Function(&self.environment.functions[index]),
            Declaration::Constant(ty, words) => {
                Binding::Constant(self.datum(ty, |ir, word, part| ir.constant(word, words[part])))
            }
            Declaration::Input(index) => {
                let (input, place) = (&self.environment.inputs[index], self.places[index]);
                if input.dims.is_empty() {
                    Binding::Input(self.datum(input.ty, |_, _, part| Val::new(place + part)))
                } else {
                    let (start, len) = (place as u32, input.len() as u32);
                    Binding::Array(HostArray { ty: input.ty, dims: &input.dims, start, len })
                }
            }
        })
    }

    /// Whether `name` is an input that stands for a number of no particular precision.
    pub fn is_weak(&self, name: &str) -> bool {
        matches!(self.declarations.get(&*self.case.key(name)), Some(Declaration::Input(index))
            if self.environment.weak_inputs.binary_search(index).is_ok())
    }

    /// The variables whose final values the host wants, in place of the last line's.
    pub fn outputs(&self) -> &'a [String] {
        &self.environment.outputs
    }

    pub fn is_condition(&self) -> bool {
        self.environment.is_condition
    }

    pub fn divide_by_zero(&self) -> DivideByZero {
        self.environment.divide_by_zero
    }

    /// Lowers one node within the limits on depth and work. `cx` finds the context in a lowerer.
    /// Every recursion over a tree goes through here, inlined functions included.
    pub fn descend<L, T>(
        lowerer: &mut L,
        cx: fn(&mut L) -> &mut Context<'a>,
        span: Span,
        lower: impl FnOnce(&mut L) -> Result<T>,
    ) -> Result<T> {
        cx(lowerer).spend(1, span)?;
        cx(lowerer).depth += 1;
        let outcome = limits::with_stack(|| lower(lowerer));
        cx(lowerer).depth -= 1;
        outcome
    }

    /// Counts work against the limits. A loop that visits no nodes should call it too.
    pub fn spend(&mut self, steps: usize, span: Span) -> Result<()> {
        self.visits = self.visits.saturating_add(steps);
        let steps = self.visits.saturating_add(self.ir.steps());
        if self.depth >= limits::LOWERING_DEPTH {
            Err(ErrorKind::Limit.at(span, "the formula nests too deeply"))
        } else if steps > limits::compile_steps(self.source.len())
            || self.ir.body().insts.len() > limits::OPERATIONS
        {
            Err(ErrorKind::Limit.at(span, "the formula expands to too many operations"))
        } else {
            Ok(())
        }
    }

    /// The error for a name that nothing defines. It suggests the nearest of the host's names and of
    /// those `known` to the language, or else lists the inputs.
    pub fn unknown_name<'k>(&self, name: &str, known: impl IntoIterator<Item = &'k str>) -> Error {
        const MOST_LISTED: usize = 12;
        let Environment { inputs, constants, functions, .. } = self.environment;
        let inputs: Vec<&str> = inputs.iter().map(|input| input.name.as_str()).collect();
        let candidates = (inputs.iter().copied())
            .chain(constants.iter().map(|(name, _)| name.as_str()))
            .chain(functions.iter().map(|function| &*function.name))
            .chain(known.into_iter().map(|name| -> &str { name }));

        let error = ErrorKind::UnknownName.error(format!("unknown name `{name}`"));
        match nearest(name, candidates) {
            Some(near) => error.with_hint(format!("did you mean `{near}`?")),
            None if (1..=MOST_LISTED).contains(&inputs.len()) => {
                error.with_hint(format!("the inputs are {}", inputs.join(", ")))
            }
            None => error,
        }
    }
}

/// The candidate that a typing slip could have turned into `name`, or that only adds a qualifier.
pub(super) fn nearest<'k>(
    name: &str,
    candidates: impl Iterator<Item = &'k str>,
) -> Option<&'k str> {
    const LONGEST_COMPARED: usize = 64;
    let name = Case::Ignored.key(name);
    let distance = |candidate: &str| {
        let candidate = Case::Ignored.key(candidate);
        let unqualified = candidate.rsplit('.').next().unwrap_or_default();
        strsim::osa_distance(&name, &candidate).min(strsim::osa_distance(&name, unqualified))
    };
    let tolerance = name.rsplit('.').next().unwrap_or_default().chars().count() / 3;
    candidates
        .filter(|candidate| candidate.len().max(name.len()) <= LONGEST_COMPARED)
        .map(|candidate| (distance(candidate), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// Refuses a call of `name` that has too few or too many arguments.
pub(crate) fn check_arity(
    name: &str,
    given: usize,
    wanted: RangeInclusive<usize>,
    span: Span,
) -> Result<()> {
    let takes = match (*wanted.start(), *wanted.end()) {
        _ if wanted.contains(&given) => return Ok(()),
        (1, 1) => "1 argument".into(),
        (least, usize::MAX) => format!("{least} or more arguments"),
        (least, most) if least == most => format!("{least} arguments"),
        (least, most) => format!("{least} to {most} arguments"),
    };
    Err(ErrorKind::Type.at(span, format!("`{name}` takes {takes}, not {given}")))
}
