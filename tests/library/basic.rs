//! What the tests of GPL and FreeBASIC share: random statements, and texts that stand for a function.

use exprlift::{Column, Compiler, Dialect, Result, Type, Value};

use crate::cases::describe;
use crate::engines::Engines;
use crate::random::Rng;

/// Writes random branches, loops and jumps over the variables `t`, `r` and `v(0 To 7)`. Every loop
/// has a counter of its own, `k0` to `k3`, and so ends.
pub struct Statements<'r> {
    rng: &'r mut Rng,
    dialect: Dialect,
    /// Writes a number of some depth, which may use the inputs.
    number: fn(&mut Rng, usize) -> String,
    /// The loops that are open.
    loops: Vec<&'static str>,
    labels: usize,
    is_in_function: bool,
}

impl<'r> Statements<'r> {
    pub fn new(
        rng: &'r mut Rng,
        dialect: Dialect,
        number: fn(&mut Rng, usize) -> String,
        is_in_function: bool,
    ) -> Self {
        Statements { rng, dialect, number, loops: Vec::new(), labels: 0, is_in_function }
    }

    /// A formula, or a function that is given the inputs `x` and `i`, and nothing else.
    pub fn text(&mut self) -> String {
        let ty = self.rng.word("Double Double Single Integer");
        let head = format!("Dim t As {ty} = x\nDim r As Double = 0\nDim v(7) As Double\n");
        let counters: String = (0..4).map(|k| format!("Dim k{k} As Integer\n")).collect();
        let body = format!("{head}{counters}{}done:\n", self.block(3));
        match self.is_in_function {
            true => format!(
                "Function g(x As Double, i As Integer) As Double\n{body}Return t + r + v(3)\nEnd Function"
            ),
            false => format!("{body}If t > r Then t + v(3) Else r"),
        }
    }

    fn block(&mut self, depth: usize) -> String {
        (0..=self.rng.below(3)).map(|_| self.statement(depth) + "\n").collect()
    }

    fn value(&mut self) -> String {
        let own = self.rng.word("t r x i k0 k1 v(k0) v(3) 2 0.5");
        match self.rng.below(3) {
            0 if !self.is_in_function => (self.number)(self.rng, 1),
            1 => format!("{own} {} {}", self.rng.word("+ - * /"), self.rng.word("t r x i 3")),
            _ => own.into(),
        }
    }

    fn condition(&mut self) -> String {
        format!("({}) {} ({})", self.value(), self.rng.word("< <= > >= = <>"), self.value())
    }

    fn statement(&mut self, depth: usize) -> String {
        match self.rng.below(if depth == 0 { 5 } else { 11 }) {
            0..3 => {
                let target = self.rng.word("t r r v(k0) v(3)");
                format!("{target} {} {}", self.rng.word("= += -= *="), self.value())
            }
            3 => format!("v(i And 7) += {}", self.value()),
            4 => format!("If {} Then {}", self.condition(), self.jump()),
            5 => {
                let (first, second) = (self.condition(), self.condition());
                let [a, b, c] = [(); 3].map(|()| self.block(depth - 1));
                format!("If {first} Then\n{a}ElseIf {second} Then\n{b}Else\n{c}End If")
            }
            6 => {
                let (subject, [a, b]) = (self.value(), [(); 2].map(|()| self.block(depth - 1)));
                format!("Select Case {subject}\nCase 0, 2 To 9\n{a}Case Is < r\n{b}End Select")
            }
            _ => self.repetition(depth),
        }
    }

    fn jump(&mut self) -> String {
        let innermost = self.loops.last().filter(|keyword| **keyword != "GoTo");
        match (innermost, self.rng.below(5)) {
            (Some(keyword), 0 | 1) => format!("Exit {keyword}"),
            (Some(keyword), 2) if self.dialect == Dialect::FreeBasic => {
                format!("Continue {keyword}")
            }
            (_, 3) if self.is_in_function => "Return t".into(),
            _ => "GoTo done".into(),
        }
    }

    fn repetition(&mut self, depth: usize) -> String {
        let (k, keyword) =
            (format!("k{}", self.loops.len()), self.rng.word("For For While Do GoTo"));
        let (last, condition) = (self.rng.pick(&["3", "(i And 3)", "(i And 7)"]), self.condition());
        self.loops.push(keyword);
        let body = self.block(depth - 1);
        self.loops.pop();
        self.labels += 1;
        let (label, is_gpl) = (format!("again{}", self.labels), self.dialect == Dialect::Gpl);
        let wend = if is_gpl { "End While" } else { "Wend" };
        let lines = match keyword {
            "For" if self.rng.below(3) == 0 => {
                format!("For {k} = {last} To 0 Step -2\n{body}Next {k}")
            }
            "For" => format!("For {k} = 0 To {last}\n{body}Next"),
            "While" => format!("While {k} < {last} AndAlso {condition}\n{k} += 1\n{body}{wend}"),
            "Do" => format!("Do\n{k} += 1\n{body}Loop Until {k} >= {last} Or {condition}"),
            _ => format!("{label}:\n{k} += 1\n{body}If {k} < {last} Then GoTo {label}"),
        };
        format!("{lines}\n{k} = 0")
    }
}

/// Evaluates a text on every engine, with a value for each of its free variables, in order.
pub fn run(compiler: Compiler, source: &str, row: &[Value]) -> Result<Value> {
    let names = compiler.free_variables(source)?;
    assert_eq!(names.len(), row.len(), "{names:?}");
    let ty = |value: &Value| value.ty().unwrap_or(Type::F64);
    let compiler = names.iter().zip(row).fold(compiler, |compiler, (name, value)| match value {
        Value::Array(elements) => {
            compiler.array(name, ty(&elements[0]), [0..=elements.len() as i64 - 1])
        }
        _ => compiler.input(name, ty(value)),
    });
    Engines::new(&compiler, source)?.agreed(&[row.to_vec()]).remove(0)
}

/// Likewise for the entry of a text, as `f64 1.5` or `overflow`.
pub fn answer(dialect: Dialect, source: &str, entry: &str, row: &[Value]) -> String {
    describe(&run(Compiler::new(dialect).entry(entry), source, row))
}

/// The text that each warning points at.
pub fn warned<'s>(compiler: &Compiler, source: &'s str) -> Vec<&'s str> {
    let formula = compiler.compile(source).unwrap();
    formula.warnings().iter().map(|warning| &source[warning.span().range()]).collect()
}

const BOTH: [Dialect; 2] = [Dialect::Gpl, Dialect::FreeBasic];

const LIBRARY: &str = "
    Function Square(v As Double) As Double
        Return v * v
    End Function
    Function Hypot2(b As Double, a As Integer) As Double
        Return Square(a) + Square(b)
    End Function";

#[test]
fn definitions_alone_are_the_function_that_no_other_calls() {
    for dialect in BOTH {
        let (compiler, row) = (Compiler::new(dialect), [0.5.into(), 2.6.into()]);
        assert_eq!(compiler.free_variables(LIBRARY).unwrap(), ["b", "a"]);
        assert_eq!(run(compiler.clone(), LIBRARY, &row), Ok(Value::F64(9.25)));
        assert_eq!(answer(dialect, LIBRARY, "SQUARE", &[3.into()]), "f64 9.0");

        let more = format!("{LIBRARY}\nFunction Other() As Double\nEnd Function");
        let error = compiler.compile(&more).unwrap_err();
        assert!(error.message().contains("`Hypot2`, `Other`"), "{error}");
        let error = compiler.clone().entry("Sqare").compile(&more).unwrap_err();
        assert!(error.hint().unwrap().contains("`Square`"), "{error}");
        let error = compiler.input("b", Type::F64).compile(LIBRARY).unwrap_err();
        assert_eq!(error.message(), "unknown name `a`");
    }
}

#[test]
fn an_entry_takes_arrays_and_gives_what_it_changes() {
    let source = "
        Function Total(v() As Double, ByRef count As Integer) As Double
            Dim k As Integer, sum As Double
            For k = 0 To count - 1
                sum += v(k) / 2
            Next
            count = -count
            Return sum
        End Function";
    for dialect in BOTH {
        let row = [[1, 2, 4].into_iter().collect(), 2.into()];
        assert_eq!(answer(dialect, source, "Total", &row), "f64 1.5");
        let compiler =
            Compiler::new(dialect).array("v", Type::I32, [0..=2]).input("count", Type::I32);
        let formula = compiler.output("count").output("total").compile(source).unwrap();
        let values = formula.eval_all(&row).unwrap();
        assert_eq!((values[0].to_string(), &values[1]), ("-2".into(), &Value::F64(1.5)));
    }
}

#[test]
fn an_endless_loop_is_a_limit_and_an_error_gives_its_place() {
    for dialect in BOTH {
        let compiler = Compiler::new(dialect).max_steps(10_000);
        let endless = "Do While x > 0\nx += 1\nLoop\nx";
        assert_eq!(describe(&run(compiler.clone(), endless, &[1.0.into()])), "limit");
        assert_eq!(describe(&run(compiler.clone(), endless, &[0.0.into()])), "f64 0.0");
        let faulty =
            format!("{LIBRARY}\nFunction Bad(v As Double) As Double\nReturn v ~ 2\nEnd Function");
        let error = compiler.entry("Bad").compile(&faulty).unwrap_err();
        assert_eq!(&faulty[error.span().unwrap().range()], "~");
        assert_eq!(answer(dialect, &faulty, "Square", &[2.into()]), "f64 4.0");
    }
}

#[test]
fn assignments_and_declarations_that_were_meant_otherwise_get_warnings() {
    for dialect in BOTH {
        let compiler = Compiler::new(dialect).input("i", Type::I32).input("n", Type::I32);
        assert_eq!(warned(&compiler, "i = 3"), ["i = 3"]);
        let formula = compiler.compile("i = 7 And n = 2").unwrap();
        let hints: Vec<&str> = formula.warnings().iter().map(|warning| warning.hint()).collect();
        assert_eq!(hints, ["write `(i = 7 And n = 2)` to compare"]);
        assert_eq!(warned(&compiler, "If n Then\nDim i As Double = 1\nEnd If\nn"), ["i"]);
        assert_eq!(warned(&compiler, "Dim qty As Double\nqty * 2"), ["qty"]);
        for ordinary in ["(i = 3)", "i = i * 2", "i = 3\ni + n", "Dim k As Double\nk = 1\nk"] {
            assert_eq!(warned(&compiler, ordinary), [""; 0], "{ordinary}");
        }
        assert!(compiler.compile_condition("i = 3").unwrap().warnings().is_empty());
    }
}

#[test]
fn nulls_can_be_tested_and_filled_and_a_known_operand_settles_logic() {
    let (a, b) = ([1.0, 0.0, 0.0, 0.0, 1.0], [0.0, 0.0, 1.0, 0.0, 0.0]);
    let (a_is_valid, b_is_valid) = ([0b00011], [0b01100]);
    for dialect in BOTH {
        for (source, wanted) in [
            ("CDbl(a > 0 Or b > 0)", "-1 . -1 . ."),
            ("CDbl(a > 0 OrElse b > 0)", "-1 . -1 . ."),
            ("CDbl(a > 0 And b > 0)", ". 0 . 0 ."),
            ("CDbl(a > 0 AndAlso b > 0)", ". 0 . 0 ."),
            ("CDbl(IsNull(a + 1))", "0 0 -1 -1 -1"),
            ("Coalesce(a, b + 5, 7)", "1 0 6 5 7"),
            ("Coalesce(a, 2 / (b - 3))", "1 0 -1 -0.6666666666666666 ."),
            ("If IsNull(a) Then b Else a + 2", "3 2 1 0 ."),
        ] {
            let compiler = Compiler::new(dialect).input("a", Type::F64).input("b", Type::F64);
            assert!(compiler.free_variables(source).unwrap().iter().all(|name| name.len() == 1));
            let (formula, mut out) = (compiler.compile(source).unwrap(), [0.0f64; 5]);
            let batch = formula.batch(5);
            let batch = batch.column("a", Column::from(&a[..]).with_validity(&a_is_valid, 0));
            let batch = batch.column("b", Column::from(&b[..]).with_validity(&b_is_valid, 0));
            let outcome = batch.run(&mut out).unwrap();
            let shown = (0..5)
                .map(|row| if outcome.is_null(0, row) { ".".into() } else { out[row].to_string() });
            assert_eq!(shown.collect::<Vec<_>>().join(" "), wanted, "{dialect}: {source}");
        }
        let row = [2.0.into(), 3.0.into()];
        assert_eq!(run(Compiler::new(dialect), "isnull + coalesce", &row), Ok(Value::F64(5.0)));
    }
}
