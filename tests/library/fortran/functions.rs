//! Whole functions and files: source forms, units, entries, and what is refused.

use exprlift::{
    Column, Compiler, Engine, ErrorKind, Execution, OnError, SourceForm, Type, Value, View,
};

use super::{check, fortran};
use crate::cases::describe;
use crate::engines::Engines;

pub const FIXED: &str = include_str!("../../cases/functions.f");
pub const FREE: &str = include_str!("../../cases/functions.f90");

/// Runs each `=> NAME(arguments) = answers` of a file, with the whole file as the formula.
fn check_calls(file: &str) {
    let comments = file.lines().filter_map(|line| line.trim_start().strip_prefix(['C', '!']));
    let calls = Vec::from_iter(comments.filter_map(|text| text.trim_start().strip_prefix("=> ")));
    let mut faults = Vec::new();
    for call in &calls {
        let (name, rest) = call.split_once('(').unwrap();
        let (arguments, wanted) = rest.split_once(") = ").unwrap();
        let number = |text: &str| match text.parse::<i32>() {
            Ok(whole) => Value::I32(whole),
            Err(_) => Value::F64(text.parse().unwrap()),
        };
        let row: Vec<Value> = arguments.split(", ").map(number).collect();
        let compiler = fortran().entry(name);
        let answers = compiler.free_variables(file).and_then(|names| {
            // What overlaps an array that is assigned in part may still come from outside.
            let optional: &[&str] = if name == "SHARED" { &["V", "R"] } else { &[] };
            assert_eq!(names[row.len()..], *optional, "{call}");
            let add = |so_far: Compiler, (name, value): (_, &Value)| {
                so_far.input(name, value.ty().unwrap())
            };
            let engines = Engines::new(&names.into_iter().zip(&row).fold(compiler, add), file)?;
            assert!(engines.native.execution() == Execution::Jit || name == "LETTER", "{call}");
            if engines.native.outputs().len() == 1 {
                engines.agreed(std::slice::from_ref(&row));
            }
            engines.native.explain(View::Types)?;
            engines.native.eval_all(&row)
        });
        let got = match answers.clone() {
            Ok(values) => Vec::from_iter(values.into_iter().map(|it| describe(&Ok(it)))).join(", "),
            Err(error) => describe(&Err(error)),
        };
        faults.extend((got != wanted).then(|| format!("{call}, yet it gave {answers:?}")));
    }
    assert!(calls.len() > 10 && faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn fortran_77() {
    check_calls(FIXED);
}

#[test]
fn fortran_90() {
    check_calls(FREE);
}

#[test]
fn the_form_is_told_from_the_text() {
    let long = format!("      Y = D{} + 1", " ".repeat(80));
    let parenthesis_past_the_card = format!("C NOTE\n      Y = (D{} + 1)", " ".repeat(61));
    check(&[
        ("      Y = D\n     1  + X", "f32 5.0"),
        ("      Y = D\n     +  * X", "f32 6.25"),
        ("      Y = D\n     &  + X", "f32 5.0"),
        ("      Y = D +\r\n     *  X\r\n      END\r\n", "f32 5.0"),
        ("\tY = D\n\t1 + X", "f32 5.0"),
        ("C     TWICE\n      2 * D", "f64 5.0"),
        ("C = 2\nC * D", "f64 5.0"),
        ("      Y = D + &\n     &  X", "f32 5.0"),
        ("     Y = D\n     Y + 1", "f32 3.5"),
        (&long, "f32 3.5"),
        (&parenthesis_past_the_card, "f32 3.5"),
    ]);
}

#[test]
fn a_text_with_two_meanings_needs_its_form_named() {
    let compiler = fortran().input("X", Type::F32);
    let past_the_card = format!("{:72}+ 1", "      Y = X");
    for (source, fixed, free) in [
        ("      Y = X\n     1  + Y", "unknown_name", "f32 3.0"),
        ("      Y = X\nC = 1; Y = 7\n      Y", "f32 2.0", "f32 7.0"),
        (&past_the_card, "f32 2.0", "f32 3.0"),
    ] {
        let answer = |compiler: Compiler| compiler.compile(source)?.eval(&[2f32.into()]);
        assert_eq!(describe(&answer(compiler.clone().source_form(SourceForm::Fixed))), fixed);
        assert_eq!(describe(&answer(compiler.clone().source_form(SourceForm::Free))), free);
        match answer(compiler.clone()) {
            told if fixed == "unknown_name" => assert_eq!(describe(&told), free),
            told => assert!(told.unwrap_err().hint().unwrap().contains("--form"), "{source}"),
        }
    }
}

#[test]
fn a_formula_has_statements_and_can_call_units() {
    check(&[
        ("Y = 1\nIF (X > 2) Y = 2", "f32 2.0"),
        ("IF (X > 3) THEN\nY = 1\nELSE IF (X > 2) THEN\nY = 2\nELSE\nY = 3\nENDIF", "f32 2.0"),
        ("N = 0\nDO K = 1, I\nN = N + K\nEND DO\nN", "i32 28"),
        ("Y = X\nRETURN\nEND", "f32 2.5"),
        ("DATA A/1./\nA + X", "f32 3.5"),
        ("FUNCTION F(A)\nF = A * A\nEND\nF(X) + F(F(2.0))", "f32 22.25"),
        ("SUBROUTINE BUMP(N)\nN = N + 1\nEND\nCALL BUMP(I)\nCALL BUMP((I))\nI", "i32 8"),
        ("FUNCTION F(A)\nF = A\nEND\nF(D)", "type"),
        ("FUNCTION D1MACH(N)\nD1MACH = N\nEND\nD1MACH(1)", "f32 1.0"),
        ("FUNCTION F(N)\nF = 1 / N\nEND\nIZERO /= 0 .AND. F(IZERO) > 1", "bool false"),
        ("INT(Z'FFFFFFFF') + IAND(I, B'110') + INT(O'17', 8)", "i64 20"),
        ("REAL(Z'40200000') + DBLE(Z'3FF0000000000000')", "f64 3.5"),
        ("Z'FG'", "syntax"),
    ]);
}

#[test]
fn the_entry_is_the_function_that_no_other_calls() {
    let two = "FUNCTION F(A, B)\nF = G(A) - B\nEND\nFUNCTION G(C)\nG = 2 * C\nEND\n";
    assert_eq!(fortran().free_variables(two).unwrap(), ["A", "B"]);
    assert_eq!(fortran().entry("g").free_variables(two).unwrap(), ["C"]);
    let error = fortran().free_variables(&format!("{two}FUNCTION H(E)\nH = E\nEND")).unwrap_err();
    assert!(error.message().ends_with("`F`, `H`") && error.hint().unwrap().contains("--entry"));
    assert_eq!(fortran().entry("K").compile(two).unwrap_err().kind(), ErrorKind::UnknownName);
}

#[test]
fn a_subroutine_gives_the_arguments_that_it_assigns() {
    let source = "SUBROUTINE STEP(X, V, DT, E)\nV = V - X * DT\nCALL STORE(V * V, E)\nEND
        SUBROUTINE STORE(A, B)\nB = A\nEND";
    assert_eq!(fortran().free_variables(source).unwrap(), ["X", "V", "DT"]);
    let inputs = ["X", "V", "DT"].iter().fold(fortran(), |all, name| all.input(*name, Type::F32));
    let formula = inputs.compile(source).unwrap();
    let names = Vec::from_iter(formula.outputs().iter().filter_map(|output| output.name()));
    assert_eq!(names, ["V", "E"]);
    let values = formula.eval_all(&[1f32, 5.0, 2.0].map(Value::from)).unwrap();
    assert_eq!(values, [3f32, 9.0].map(Value::from));
}

#[test]
fn an_input_that_is_left_out_fails_the_rows_that_read_it() {
    for source in ["FUNCTION F(X, Y)\nIF (X < 0) Y = 1\nF = Y\nEND", "IF (X < 0) Y = 1\nY"] {
        assert_eq!(fortran().free_variables(source).unwrap(), ["X", "Y"]);
        let engines = Engines::new(&fortran().input("X", Type::F32), source).unwrap();
        let answers = engines.agreed(&[-1f32, 1.0].map(|x| vec![x.into()]));
        assert_eq!(Vec::from_iter(answers.iter().map(describe)), ["f32 1.0", "unknown_name"]);
    }
}

#[test]
fn common_is_an_input_unless_the_text_sets_it() {
    let reader = "FUNCTION F(X)\nCOMMON /C/ A, B, UNREAD\nCALL SET\nF = A * X + B\nEND
        SUBROUTINE SET\nCOMMON /C/ P, Q\nQ = 1\nEND\n";
    assert_eq!(fortran().free_variables(reader).unwrap(), ["X", "A"]);
    let compiler = fortran().input("X", Type::F32);
    assert_eq!(compiler.compile(reader).unwrap_err().kind(), ErrorKind::UnknownName);
    let formula = compiler.input("A", Type::F64).compile(reader).unwrap();
    assert_eq!(formula.eval(&[2f32.into(), 3.0.into()]), Ok(7f32.into()));
    let with_data = format!("{reader}BLOCK DATA\nCOMMON /C/ G\nDATA G /4/\nEND");
    assert_eq!(fortran().free_variables(&with_data).unwrap(), ["X"]);
}

#[test]
fn an_array_argument_of_the_entry_is_an_array_input() {
    for bounds in ["*", "N", ":", "1"] {
        let source = format!("REAL*8 FUNCTION F(C, N)\nREAL*8 C({bounds})\nF = C(1) + C(N)\nEND");
        let compiler = fortran().array("C", Type::F64, [0..=2]).input("N", Type::I32);
        let row = |n: i32| vec![Value::from_iter([1.0, 2.0, 4.0].map(Value::from)), n.into()];
        let engines = Engines::new(&compiler, &source).unwrap();
        let answers = Vec::from_iter(engines.agreed(&[row(3), row(4)]).iter().map(describe));
        assert_eq!(answers, ["f64 5.0", "bounds"], "{bounds}");
    }
}

#[test]
fn the_first_call_idiom_folds_away() {
    let source = "FUNCTION F(X)\nLOGICAL FIRST\nSAVE\nDATA FIRST /.TRUE./
        IF (FIRST) THEN\nS = 0\nDO K = 1, 100\nS = S + LOG(R1MACH(4) * K)\nEND DO\nEND IF
        FIRST = .FALSE.\nF = S * X\nEND";
    let ir = fortran().input("X", Type::F32).compile(source).unwrap().explain(View::Ir).unwrap();
    assert!(ir.contains("mul") && !ir.contains("loop") && !ir.contains("log"), "{ir}");
}

#[test]
fn output_and_undefined_routines_are_warned_of() {
    let formula = fortran().entry("GUARD").input("X", Type::F32).compile(FIXED).unwrap();
    let warned = formula.warnings().iter().map(|warning| &FIXED[warning.span().range()]);
    assert_eq!(Vec::from_iter(warned), ["XERROR", "WRITE"]);
    let message = |x: f32| formula.eval(&[x.into()]).unwrap_err().message().to_owned();
    assert_eq!(message(-1.0), "`XERROR` is called, but not defined");
    assert_eq!(message(200.0), "`STOP` is reached: TOO LARGE");
}

#[test]
fn what_is_missing_is_named_at_its_line() {
    for (statement, named) in [
        ("READ (5, *) F", "`READ`"),
        ("OPEN (5, FILE = 'A')", "`OPEN`"),
        ("ENTRY G(X)", "`ENTRY`"),
        ("WHERE (X > 0) F = 1", "`WHERE`"),
        ("INCLUDE 'A.INC'", "`INCLUDE`"),
        ("TYPE(POINT) P", "derived type"),
        ("REAL, ALLOCATABLE :: A(:)", "`ALLOCATABLE`"),
        ("REAL*16 F", "kind 16"),
        ("CALL S(X, *10)", "alternate return"),
        ("F = SPACING(X)", "`SPACING`"),
        ("F = G(X)\nEND\nFUNCTION G(Y)\nG = 1; F = 2 +", "expected"),
        ("CALL S\nEND\nSUBROUTINE S\nCALL S", "recursion"),
        ("GO TO 10", "no label 10"),
        ("DO 10 I = 1, 2", "label 10"),
        ("IF (X > 1) THEN", "`END IF`"),
        ("EXIT", "outside its loop"),
    ] {
        let source = format!("! A remark.\nFUNCTION F(X)\n{statement}\nEND");
        let error = fortran().entry("F").input("X", Type::F32).compile(&source).unwrap_err();
        let line = source[..error.span().unwrap().range().end].lines().count();
        assert!(error.message().contains(named), "{statement}: {error}");
        assert_eq!(line, 2 + statement.lines().count(), "{statement}: {error}");
    }
}

#[test]
fn an_endless_loop_fails_only_its_rows() {
    for body in ["10 IF (X > 0) GO TO 10", "DO WHILE (X > 0)\nF = F + SIN(F)\nEND DO"] {
        let source = format!("FUNCTION F(X)\nF = 1\n{body}\nEND");
        let compiler = fortran().input("X", Type::F32).max_steps(1000);
        let rows = [-1f32, 1.0].map(|x| vec![x.into()]);
        let answers = Engines::new(&compiler, &source).unwrap().agreed(&rows);
        assert_eq!(Vec::from_iter(answers.iter().map(describe)), ["f32 1.0", "limit"]);
    }
    let endless = fortran().max_steps(1000).compile("Y = 1\nDO\nEND DO\nY").unwrap();
    assert_eq!(describe(&endless.eval(&[])), "limit");
}

#[test]
fn nulls() {
    for (source, wanted) in [
        ("A > 0 .OR. B > 0", "true true null"),
        ("B > 0 .OR. A > 0", "true true null"),
        ("A < 1 .AND. B > 0", "false false null"),
        ("B > 0 .AND. A < 1", "false false null"),
        (".NOT. (B > 0 .AND. A < 1)", "true true null"),
        ("ISNULL(B) .AND. .NOT. ISNULL(A)", "false true true"),
        ("COALESCE(B, A + 0.5)", "2.0 1.5 0.5"),
        ("N = A\nIF (A < 1) N = B\nN", "1 1 null"),
        ("N = B\nIF (ISNULL(B)) N = A\nN", "2 1 0"),
        ("N = A\nDO K = 1, B\nN = N + K\nEND DO\nN", "4 null null"),
    ] {
        for engine in [Engine::Jit, Engine::Interpreter] {
            let compiler = fortran().engine(engine).input("A", Type::I32).input("B", Type::I32);
            let formula = compiler.compile(source).unwrap();
            let mut values = vec![Value::Bool(false); 3];
            let batch = formula.batch(3).on_error(OnError::Raise).column("A", &[1, 1, 0]);
            let b = Column::from(&[2, 0, 0]).with_validity(&[0b001], 0);
            let outcome = batch.column("B", b).run(&mut values).unwrap();
            let shown = |(row, value): (usize, &Value)| match outcome.is_null(0, row) {
                true => "null".into(),
                false => value.to_string(),
            };
            let got = Vec::from_iter(values.iter().enumerate().map(shown));
            assert_eq!(got.join(" "), wanted, "{source}");
        }
    }
}

#[test]
fn words_that_fixed_form_joins_are_no_second_meaning() {
    for declaration in [
        "IMPLICIT DOUBLE PRECISION (A-H, O-Z)",
        "IMPLICIT INTEGER (I-N), DOUBLE PRECISION (A-H, O-Z)",
        "IMPLICIT DOUBLE COMPLEX (Z), DOUBLE PRECISION (A-H, O-Y)",
        "DOUBLE PRECISION, INTENT(IN OUT) :: X\n      DOUBLE PRECISION THIRD",
    ] {
        let source =
            format!("      FUNCTION THIRD(X)\n      {declaration}\n      THIRD = X / 3\n      END");
        let compiler = Compiler::new(exprlift::Dialect::Fortran).input("x", Type::F64);
        let third = compiler.compile(&source).and_then(|formula| formula.eval(&[1.0.into()]));
        assert_eq!(third, Ok((1.0 / 3.0).into()), "{declaration}");
    }
}
