//! `eval`, and what all commands share: arguments, errors and warnings.

use crate::process::{Folder, exprlift, piped};

#[test]
fn a_value_is_printed_as_its_language_would() {
    exprlift(&["eval", "13.3 Mod 2"]).prints("1.3\n");
    exprlift(&["eval", "--exact", "13.3 Mod 2"]).prints("1.3000000000000007\n");
    exprlift(&["eval", "-d", "fortran", "7 / 2"]).prints("3\n");
    exprlift(&["eval", "--dialect=ECL", "'a' + 'b'"]).prints("ab\n");
}

#[test]
fn an_untyped_variable_takes_its_type_from_its_spelling() {
    let halve = |variable| exprlift(&["eval", "-dfortran", "--exact", "n / 2", "--var", variable]);
    halve("n=7").prints("3\n");
    halve("n=7.0").prints("3.5\n");
    halve("n=7D0").prints("3.5\n");
    halve("n:f64=7").prints("3.5\n");
    halve("n=7000000000").fails(2, &["n:f64=7000000000"]);
    halve("n=seven").fails(2, &["n:string=seven"]);
    halve("n:f64").fails(2, &["needs a value"]);
    halve("n:real=7").fails(2, &["the types are"]);
    exprlift(&["eval", "s", "--var", "s:string=a=b:c"]).prints("a=b:c\n");
}

#[test]
fn a_formula_may_start_with_a_minus() {
    for (formula, value) in [("-1", "-1\n"), ("-d*2", "-6\n"), ("-d + 1", "-2\n"), ("--d", "3\n")] {
        exprlift(&["eval", formula, "--var", "d=3"]).prints(value);
        exprlift(&["eval", "--var", "d=3", "-d", "gpl", formula]).prints(value);
    }
    exprlift(&["eval", "--var", "d=3", "--", "-d"]).prints("-3\n");
}

#[test]
fn wrong_usage_exits_with_2() {
    exprlift(&[]).fails(2, &["Usage"]);
    exprlift(&["eval"]).fails(2, &["give a formula"]);
    exprlift(&["eval", "--dialcet", "gpl", "1"]).fails(2, &["--dialect"]);
    exprlift(&["eval", "--verbose"]).fails(2, &["--verbose"]);
    exprlift(&["eval", "-d", "cobol", "1"]).fails(2, &["fortran"]);
    exprlift(&["eval", "-f", "a.gpl", "1"]).fails(2, &["not both"]);
    exprlift(&["eval", "--var", "a=1", "--var", "A=2", "a"]).fails(2, &["twice"]);
}

#[test]
fn a_formula_is_read_from_a_file() {
    let folder = Folder::new();
    let text = "\u{FEFF}Dim n As Integer = 2\r\nn * 3\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for content in [text.as_bytes(), &utf16, b"6 ' Gr\xF6\xDFe"] {
        exprlift(&["eval", "-f", &folder.file("a.gpl", content)]).prints("6\n");
    }
    piped(text, &["eval", "-f", "-"]).prints("6\n");
    exprlift(&["eval", "-f", &folder.path("none.gpl")]).fails(1, &["none.gpl"]);
}

#[test]
fn an_error_shows_its_kind_its_place_and_a_hint() {
    let expected = "\
error[unknown_name]: unknown name `sped`
  |
2 | 2 * sped + 1
  |     ^^^^
  |
  = help: did you mean `speed`?
";
    let failed = exprlift(&["eval", "Dim speed As Double\n2 * sped + 1"]);
    assert_eq!(failed.fails(1, &[]).stderr(), expected);
}

#[test]
fn an_error_in_a_huge_line_is_short() {
    let terms = "1 + ".repeat(1 << 17);
    let failed = piped(format!("{terms}* {terms}1"), &["eval", "-f", "-"]);
    assert!(failed.fails(1, &["error[syntax]", "1 + * 1", "^"]).stderr().len() < 400);
    let failed = piped("§".repeat(1 << 19), &["eval", "-f", "-"]);
    assert!(failed.fails(1, &["error[syntax]"]).stderr().len() < 1000);
}

#[test]
fn awkward_text_is_an_error_and_no_panic() {
    for formula in
        ["", " ", "\n\n", "1 +\n", "1 +\r\n", "\"é", "\t(\u{1b}[31m", "1 + \u{301}", "😀"]
    {
        let failed = exprlift(&["eval", formula]);
        assert!(!failed.fails(1, &["error[syntax]"]).stderr().contains('\u{1b}'));
    }
}

#[test]
fn warnings_go_to_standard_error_unless_silenced() {
    assert_eq!(exprlift(&["eval", "-2 ^ 2"]).says(&["warning", "^^^^^^", "(-2)"]).text(), "-4\n");
    exprlift(&["eval", "--quiet", "-2 ^ 2"]).prints("-4\n");
}

#[test]
fn the_engine_and_the_division_mode_are_obeyed() {
    let length = |engine| exprlift(&["eval", "--engine", engine, "--var", "s:string=ab", "Len(s)"]);
    length("interpreter").prints("2\n");
    length("jit").fails(1, &["error[unsupported]"]);
    let divide = |mode| exprlift(&["eval", "-decl", "--exact", "--divide-by-zero", mode, "1 / 0"]);
    divide("zero").prints("0.0\n");
    divide("nan").prints("nan\n");
    divide("fail").fails(1, &["error[division_by_zero]"]);
}

#[test]
fn completions_know_the_flags_and_their_values() {
    for shell in ["bash", "zsh", "fish"] {
        let script = exprlift(&["completions", shell]);
        assert!(script.text().contains("on-error") && script.text().contains("freebasic"));
    }
}
