//! The grammar of the command line. Its doc comments are the text of `--help`.

use std::convert::Infallible;
use std::env;
use std::ffi::OsString;
use std::fmt::Display;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, Args, CommandFactory, Parser, ValueEnum, ValueHint};
use clap_complete::Shell;
use exprlift::{Compiler, Cpu, Dialect, DivideByZero, Engine, Reduction, SourceForm, Type};

use crate::files::Codec;
use crate::table::cell::{Mark, Percent};
use crate::table::{Charset, Delimiter, Options};
use crate::variable::Variable;

/// Compiles GPL, FreeBASIC, Fortran, ECL and NumPy formulas to native code, and runs them over tables
#[derive(Parser)]
#[command(name = "exprlift", version, max_term_width = 100)]
pub enum Command {
    /// Print the value of a formula
    Eval(Eval),
    /// Add a result column to a table, or reduce the results
    Run(Run),
    /// Check the JIT against the interpreter, over a table or generated rows
    Compare(Compare),
    /// Show how a formula is read and compiled
    Explain(Explain),
    /// Evaluate formulas as they are typed
    Repl(Setting),
    /// Print a completion script for a shell
    Completions { shell: Shell },
}

#[derive(Args)]
pub struct Eval {
    #[command(flatten)]
    pub formula: FormulaArgs,
    /// Print digits that read back to the same bits, not those that the language prints
    #[arg(long)]
    pub exact: bool,
    /// Answer a JSON request on each line of standard input
    #[arg(long, conflicts_with_all = ["text", "path", "variables"])]
    pub jsonl: bool,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub formula: FormulaArgs,
    /// A table in text, Parquet or Arrow, or a folder of Parquet files [default: standard input]
    pub file: Option<PathBuf>,
    /// Name the result column; repeat it to name each of --emit [default: result]
    #[arg(long = "as", value_name = "NAME")]
    pub names: Vec<String>,
    /// Give these variables of the formula a column each, in place of its last line
    #[arg(long, value_name = "VARIABLE", value_delimiter = ',')]
    pub emit: Vec<String>,
    /// Keep only the rows where this formula is true
    #[arg(long = "where", value_name = "FORMULA", allow_hyphen_values = true)]
    pub condition: Option<String>,
    /// Write one row with these figures of the results, in place of the table
    #[arg(long, value_name = "FIGURE", value_delimiter = ',', value_parser = one_of(REDUCTIONS), conflicts_with_all = ["select", "overwrite"])]
    pub reduce: Vec<Reduction>,
    /// What a row that fails does
    #[arg(long, value_name = "ACTION", default_value = "raise")]
    pub on_error: OnError,
    /// Use this many threads [default: one for each core]
    #[arg(long, value_name = "COUNT")]
    pub threads: Option<NonZero<u16>>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub writing: Writing,
}

#[derive(Args)]
pub struct Compare {
    #[command(flatten)]
    pub formula: FormulaArgs,
    /// A table, or - for standard input [default: generated rows]
    pub file: Option<PathBuf>,
    /// How many rows to generate
    #[arg(long, value_name = "COUNT", default_value_t = 100_000, conflicts_with = "file")]
    pub rows: usize,
    /// The same seed generates the same rows
    #[arg(long, value_name = "NUMBER", default_value_t = 0, conflicts_with = "file")]
    pub seed: u64,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Explain {
    #[command(flatten)]
    pub formula: FormulaArgs,
    /// The stage to show
    #[arg(long, value_name = "STAGE", default_value = "grouping")]
    pub show: Stage,
    /// The CPU to show code for [default: this machine's]
    #[arg(long, value_name = "CPU", value_parser = one_of(&[Cpu::X86_64, Cpu::Aarch64]))]
    pub target: Option<Cpu>,
    /// Show what each language makes of the text, side by side
    #[arg(long, conflicts_with_all = ["dialect", "show", "target"])]
    pub all_dialects: bool,
}

#[derive(Args)]
pub struct FormulaArgs {
    /// An expression, perhaps after declarations and assignments
    // With -f this is the table's path, which need not be UTF-8.
    #[arg(value_name = "FORMULA", allow_hyphen_values = true)]
    pub text: Option<OsString>,
    /// Read the formula from a file, or from standard input if it is -
    #[arg(short = 'f', value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub path: Option<PathBuf>,
    /// Add the derivatives by these inputs to the results
    #[arg(long, value_name = "INPUT", value_delimiter = ',', value_parser = trimmed)]
    pub gradient: Vec<String>,
    #[command(flatten)]
    pub setting: Setting,
}

/// All that a formula is evaluated in.
#[derive(Args, Clone)]
pub struct Setting {
    #[command(flatten)]
    pub language: Language,
    /// Give a variable; explain and compare also take NAME:TYPE alone
    #[arg(long = "var", value_name = "NAME[:TYPE]=VALUE")]
    pub variables: Vec<Variable>,
    /// Show no warnings, notes or progress
    #[arg(long)]
    pub quiet: bool,
}

#[derive(Args, Clone)]
pub struct Language {
    /// The formula's language
    #[arg(short, long, default_value_t, ignore_case = true, value_parser = one_of(Dialect::ALL))]
    pub dialect: Dialect,
    /// auto: native code wherever possible; jit: all native, or an error
    #[arg(long, default_value_t, value_parser = one_of(ENGINES))]
    pub engine: Engine,
    /// What dividing by zero gives in ECL [default: zero]
    #[arg(long, value_name = "MODE", value_parser = one_of(ZERO_MODES))]
    pub divide_by_zero: Option<DivideByZero>,
    /// The function to evaluate, in a text of definitions [default: the one that no other calls]
    #[arg(long, value_name = "NAME")]
    pub entry: Option<String>,
    /// How the lines of Fortran are laid out [default: detected]
    #[arg(long, ignore_case = true, value_parser = one_of(&[SourceForm::Fixed, SourceForm::Free]))]
    pub form: Option<SourceForm>,
    /// The steps that a row may take in its loops before it fails [default: 50000000]
    #[arg(long, value_name = "COUNT")]
    pub max_steps: Option<u64>,
}

#[derive(Args)]
#[command(next_help_heading = "Reading a table")]
pub struct Reading {
    /// Read a column as this type [default: f64 for numbers in text]
    #[arg(long = "type", value_name = "NAME=TYPE", value_parser = pair::<Type>)]
    pub types: Vec<(String, Type)>,
    /// Give a name to the column with this exact header, or this number
    #[arg(long = "column", value_name = "NAME=HEADER", value_parser = pair::<String>)]
    pub columns: Vec<(String, String)>,
    /// The character between cells, `tab`, `space` for any blanks, or `spaces` for two or more [default: detected]
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter)]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark; the other one may then group thousands [default: detected]
    #[arg(long, value_name = "MARK", value_parser = named(&[("point", Mark::Point), ("comma", Mark::Comma)]))]
    pub decimal: Option<Mark>,
    /// The text's encoding, such as windows-1251 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<Charset>,
    /// The line of the header; with 0 there is none, and the columns are c1, c2... [default: detected]
    #[arg(long, value_name = "LINE")]
    pub header_line: Option<u64>,
    /// How many rows under the header hold units and the like [default: detected]
    #[arg(long, value_name = "COUNT")]
    pub units_rows: Option<usize>,
    /// What a line starts with that is a remark, or `none` [default: #, unless the line is a row]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub comment: Option<String>,
    /// Whether each row starts with a cell that the header does not name, as in R [default: detected]
    #[arg(long, value_name = "ANSWER", value_parser = named(&[("yes", true), ("no", false)]))]
    pub row_names: Option<bool>,
    /// Fill a row that has too few cells with nulls
    #[arg(long)]
    pub pad_rows: bool,
    /// Leave out this many lines at the end, not counting blank ones
    #[arg(long, value_name = "LINES", default_value_t = 0)]
    pub skip_footer: usize,
    /// Read 10% as the fraction 0.1, or as the number 10
    #[arg(long, value_name = "MEANING", value_parser = named(PERCENTS))]
    pub percent: Option<Percent>,
}

#[derive(Args)]
#[command(next_help_heading = "Writing a table")]
pub struct Writing {
    /// Write to this file, which is replaced only once all has gone well
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The format to write [default: by the extension of --output, or else csv]
    #[arg(long, value_name = "FORMAT")]
    pub to: Option<Format>,
    /// Compress the output; in Parquet, its new columns [default: by the extension of --output]
    #[arg(long, value_name = "CODEC", value_parser = named(&[("gzip", Codec::Gzip), ("zstd", Codec::Zstd)]))]
    pub compress: Option<Codec>,
    /// Write only these columns, in this order, and the results [default: all]
    #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
    pub select: Vec<String>,
    /// Put a result in the place of the column that has its name
    #[arg(long)]
    pub overwrite: bool,
    /// Put no ' before a text result that a spreadsheet would run as a formula
    #[arg(long)]
    pub no_formula_guard: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum OnError {
    /// Stop with an error
    Raise,
    /// Give a null, and count the row
    Null,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Stage {
    /// Parentheses, types, and what runs natively
    Grouping,
    /// The optimised intermediate representation
    Ir,
    /// Cranelift's input
    Clif,
    /// Machine code
    Asm,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Csv,
    Tsv,
    Parquet,
    /// An Arrow IPC file
    Arrow,
    /// An Arrow IPC stream
    Arrows,
    /// That of the input, with its delimiter and decimal mark
    Same,
}

const ENGINES: &[Engine] = &[Engine::Auto, Engine::Jit, Engine::Interpreter];
const ZERO_MODES: &[DivideByZero] = &[DivideByZero::Zero, DivideByZero::Fail, DivideByZero::Nan];
const PERCENTS: &[(&str, Percent)] =
    &[("fraction", Percent::Fraction), ("number", Percent::Number)];
const REDUCTIONS: &[Reduction] =
    &[Reduction::Sum, Reduction::Mean, Reduction::Min, Reduction::Max, Reduction::Count];

impl Command {
    /// The file that a formula's text was read from.
    pub fn file_of(&self, source: &str) -> Option<&Path> {
        let formula = match self {
            Self::Run(run) if run.condition.as_deref() == Some(source) => return None,
            Self::Eval(Eval { formula, .. })
            | Self::Run(Run { formula, .. })
            | Self::Compare(Compare { formula, .. })
            | Self::Explain(Explain { formula, .. }) => formula,
            Self::Repl(_) | Self::Completions { .. } => return None,
        };
        formula.path.as_deref().filter(|&path| path != "-")
    }
}

impl Language {
    pub fn compiler(&self) -> Compiler {
        let compiler = self.entry.iter().fold(self.for_one_line(), Compiler::entry);
        self.form.into_iter().fold(compiler, Compiler::source_form)
    }

    /// A compiler without the options that describe a source file.
    pub fn for_one_line(&self) -> Compiler {
        let mode = self.divide_by_zero.unwrap_or_default();
        let compiler = Compiler::new(self.dialect).engine(self.engine).divide_by_zero(mode);
        self.max_steps.into_iter().fold(compiler, Compiler::max_steps)
    }
}

impl Reading {
    pub fn options(&self) -> Options<'_> {
        Options {
            encoding: self.encoding,
            delimiter: self.delimiter,
            decimal: self.decimal,
            header_line: self.header_line,
            comment: self
                .comment
                .as_deref()
                .map(|marker| if marker == "none" { "" } else { marker }),
            units_rows: self.units_rows,
            row_names: self.row_names,
            pads_rows: self.pad_rows,
            footer_lines: self.skip_footer,
            is_wanted: None,
        }
    }
}

impl Writing {
    /// The file to write, unless that is standard output.
    pub fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|&path| path != "-" && path != "/dev/stdout")
    }
}

/// Reads the command line, or exits with help or a usage error.
///
/// A formula may start with `-`, so any word that is no option could be one. A first reading, which
/// allows no such formula, keeps `--dialcet` a misspelt option.
pub fn parse() -> Command {
    let words: Vec<OsString> = env::args_os().map(spell_out_dialect).collect();
    let no_hyphens =
        |arg: Arg| if arg.is_positional() { arg.allow_hyphen_values(false) } else { arg };
    let strict = Command::command().mut_subcommands(|command| command.mut_args(no_hyphens));
    match strict.try_get_matches_from(&words) {
        Err(error) if is_about_long_option(&error) => error.exit(),
        _ => Command::parse_from(words),
    }
}

/// `-d*2` is a formula, and `-dgpl` is an option with its value.
fn spell_out_dialect(word: OsString) -> OsString {
    let value = word.to_str().and_then(|word| word.strip_prefix("-d=").or(word.strip_prefix("-d")));
    let dialect = value.and_then(|value| value.parse::<Dialect>().ok());
    dialect.map_or(word, |dialect| format!("--dialect={dialect}").into())
}

/// `--i` and `--x+1` are formulas, and `--verbose` is hardly one.
fn is_about_long_option(error: &clap::Error) -> bool {
    let word = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    let is_name = |name: &str| name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'-');
    error.kind() == ErrorKind::UnknownArgument
        && word.strip_prefix("--").is_some_and(|name| name.len() > 2 && is_name(name))
}

/// A parser for one of the library's enums, whose choices help and completions can list.
fn one_of<T>(choices: &[T]) -> impl TypedValueParser<Value = T>
where
    T: Display + FromStr<Err = exprlift::Error> + Clone + Send + Sync + 'static,
{
    let names = choices.iter().map(|choice| &*choice.to_string().leak());
    PossibleValuesParser::new(names).try_map(|name| name.parse())
}

fn trimmed(word: &str) -> Result<String, Infallible> {
    Ok(word.trim().to_owned())
}

fn pair<T: FromStr<Err: Display>>(word: &str) -> Result<(String, T), String> {
    let (name, value) = word.split_once('=').ok_or("there is no `=`")?;
    Ok((name.to_owned(), value.parse().map_err(|error: T::Err| error.to_string())?))
}

/// A parser for the choices with these names.
fn named<T: Copy + Send + Sync>(choices: &'static [(&str, T)]) -> impl TypedValueParser<Value = T> {
    let find = |name: String| {
        choices.iter().find(|it| it.0 == name).map(|it| it.1).ok_or("no such choice")
    };
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).try_map(find)
}

fn delimiter(word: &str) -> Result<Delimiter, &'static str> {
    match word.as_bytes() {
        b"tab" | b"\\t" | b"\t" => Ok(Delimiter::Byte(b'\t')),
        b"space" | b" " => Ok(Delimiter::Blanks),
        b"spaces" | b"  " => Ok(Delimiter::WideBlanks),
        &[mark] if mark.is_ascii_punctuation() && mark != b'"' => Ok(Delimiter::Byte(mark)),
        _ => Err(
            "a delimiter is `tab`, `space`, `spaces`, or one punctuation mark other than the quote",
        ),
    }
}

fn encoding(label: &str) -> Result<Charset, &'static str> {
    Charset::for_label(label)
        .ok_or("some encodings are utf-8, utf-16le, windows-1251, shift_jis, gbk and euc-kr")
}
