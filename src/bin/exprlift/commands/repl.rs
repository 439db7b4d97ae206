//! `repl`: formulas as they are typed.
//!
//! Each entry is a formula of its own, and the variables so far are its inputs. They are kept as
//! values, so they outlive a change of language.

use std::env;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use exprlift::{Compiler, Engine, Formula, Value, View};
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use super::explain::overview;
use crate::args::Setting;
use crate::failure::{Failure, Problem, Result};
use crate::report;
use crate::request::{assume_rest, evaluate, label_outputs, with_inputs, words};
use crate::variable::{Given, Variable};

const HELP: &str = "\
Type a formula, a declaration or an assignment. A \\ at the end of a line goes on to the next.
:dialect NAME             switch language, and keep the variables
:var NAME[:TYPE]=VALUE    set a variable
:vars                     list the variables
:explain FORMULA          show its grouping, its types and what runs natively
:quit                     leave, as Ctrl-D does";

/// Each distinct word of an entry costs a compilation, to learn whether it is a variable.
const MAX_WORDS: usize = 500;

pub fn repl(setting: &Setting) -> Result<()> {
    let mut repl = Repl { setting: setting.clone(), variables: setting.valued(&[])? };
    let mut editor = DefaultEditor::new().map_err(io::Error::other)?;
    let is_typed = io::stdin().is_terminal();
    let history = history_path().filter(|_| is_typed);
    // History is a convenience, and the first run has none to load.
    let _ = history.as_ref().map(|path| editor.load_history(path));
    if is_typed {
        writeln!(io::stdout(), "exprlift {}; :help lists the commands", env!("CARGO_PKG_VERSION"))?;
    }
    while let Some(entry) = read_entry(&mut editor, &repl, is_typed)? {
        let _ = editor.add_history_entry(&entry);
        let _ = history.as_ref().map(|path| editor.append_history(path));
        if matches!(entry.trim(), ":quit" | ":q") {
            break;
        }
        match repl.answer(&entry) {
            Ok(text) if text.is_empty() => {}
            Ok(text) => writeln!(io::stdout(), "{}", text.trim_end_matches('\n'))?,
            Err(problem) => report::failure(&Failure::Failed(problem), |_| None),
        }
    }
    Ok(())
}

fn history_path() -> Option<PathBuf> {
    Some(env::home_dir()?.join(".exprlift_history"))
}

/// The next entry, or `None` at the end of the input. Ctrl-C gives an empty one.
fn read_entry(editor: &mut DefaultEditor, repl: &Repl, is_typed: bool) -> Result<Option<String>> {
    let mut prompt =
        if is_typed { format!("{}> ", repl.setting.language.dialect) } else { "".into() };
    let mut entry = String::new();
    loop {
        let line = match editor.readline(&prompt) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => return Ok(Some(String::new())),
            Err(ReadlineError::Eof) => return Ok(Some(entry).filter(|entry| !entry.is_empty())),
            Err(error) => return Err(io::Error::other(error).into()),
        };
        let Some(start) = line.strip_suffix('\\') else { return Ok(Some(entry + &line)) };
        entry.extend([start, "\n"]);
        prompt = " ".repeat(prompt.len());
    }
}

struct Repl {
    setting: Setting,
    variables: Vec<Given>,
}

impl Repl {
    fn answer(&mut self, entry: &str) -> Result<String, Problem> {
        let Some(command) = entry.trim().strip_prefix(':') else {
            return if entry.trim().is_empty() { Ok(String::new()) } else { self.evaluate(entry) };
        };
        let (name, rest) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
        match (name, rest.trim()) {
            ("help", _) => return Ok(HELP.to_owned()),
            ("vars", _) => return Ok(self.variables.iter().map(|it| self.describe(it)).collect()),
            ("explain", source) => {
                let (plain, mut inputs) =
                    (self.setting.language.compiler(), self.mentioned_in(source));
                assume_rest(&self.setting.language, source, &mut inputs);
                let compiler = with_inputs(plain, &inputs);
                return overview(&self.setting.compile(&compiler, source)?, &inputs);
            }
            ("dialect", name) => self.setting.language.dialect = name.parse()?,
            ("var", word) if word.contains('=') => {
                let variable: Variable = word.parse().map_err(|why| Problem::new("usage", why))?;
                self.keep(variable.given(self.setting.language.dialect.integer_type())?);
            }
            _ => {
                return Err(Problem::new("usage", format!("`:{command}` is no command"))
                    .hint(":help lists the commands"));
            }
        }
        Ok(String::new())
    }

    fn evaluate(&mut self, entry: &str) -> Result<String, Problem> {
        let inputs = self.mentioned_in(entry);
        let compiler = with_inputs(self.setting.language.compiler(), &inputs);
        let (formula, has_value) = match self.setting.compile(&compiler, entry) {
            Ok(formula) => (formula, true),
            Err(problem) => (as_statement(&compiler, entry).ok_or(problem)?, false),
        };
        let values = evaluate(&formula, &inputs)?;
        let changed = changed_variables(&compiler, &formula, &inputs);
        if !has_value && changed.is_empty() && !self.setting.quiet {
            report::note(
                "nothing is kept but variables with a value; a \\ goes on to the next line",
            );
        }
        changed.into_iter().for_each(|variable| self.keep(variable));
        let shown = label_outputs(&formula, values.iter().map(|value| self.show(value)), " = ");
        Ok(if has_value { shown + "\n" } else { String::new() })
    }

    /// The variables that `source` mentions, which are its inputs.
    fn mentioned_in(&self, source: &str) -> Vec<Given> {
        let dialect = self.setting.language.dialect;
        words(dialect, source)
            .filter(|word| !dialect.is_reserved(word))
            .filter_map(|word| {
                self.variables.iter().find(|given| given.is_called(word, dialect)).cloned()
            })
            .collect()
    }

    fn keep(&mut self, variable: Given) {
        let dialect = self.setting.language.dialect;
        match self.variables.iter_mut().find(|known| known.is_called(&variable.name, dialect)) {
            Some(known) => *known = variable,
            None => self.variables.push(variable),
        }
    }

    fn describe(&self, Given { name, ty, value, .. }: &Given) -> String {
        value.iter().map(|value| format!("{name}:{ty:#} = {}\n", self.show(value))).collect()
    }

    fn show(&self, value: &Value) -> String {
        self.setting.language.dialect.format(value)
    }
}

/// A declaration may have no value and a formula must end in one, so it is given a last line.
fn as_statement(compiler: &Compiler, entry: &str) -> Option<Formula> {
    let formula = compiler.compile(&format!("{entry}\n0")).ok()?;
    // Where lines run on, the 0 would also complete `1 +`.
    let stands_alone = formula.explain(View::Grouping).ok()?.lines().last() == Some("0");
    stands_alone.then_some(formula)
}

/// The variables that `formula` sets: those of its words that can be asked for as an output.
fn changed_variables(compiler: &Compiler, formula: &Formula, inputs: &[Given]) -> Vec<Given> {
    let source = formula.source();
    let final_value = |name: &str, source: &str| {
        let compiler = compiler.clone().engine(Engine::Interpreter).output(name);
        let formula = compiler.compile(source).ok()?;
        Some((formula.outputs()[0].ty(), evaluate(&formula, inputs).ok()?.pop()?))
    };
    let changed = |name: &str| {
        let (ty, value) = final_value(name, source)?;
        // A language converts the types that it lacks, and that is no change.
        let is_same = final_value(name, name).is_some_and(|(_, old)| old.is_identical(&value));
        (!is_same).then(|| Given { name: name.to_owned(), ty, is_weak: false, value: Some(value) })
    };
    words(formula.dialect(), source).take(MAX_WORDS).filter_map(changed).collect()
}
