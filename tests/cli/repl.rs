//! `repl`, with its entries piped in.

use crate::process::piped;

#[test]
fn variables_outlive_entries_and_languages() {
    let entries = "\
Dim n As Integer = 7
n / 2
:dialect fortran
n / 2
K = 3.7
:dialect ecl
w := n + k;
:dialect freebasic
w += 1
:vars
";
    let variables = "n:i32 = 7\nK:i32 = 3\nw:i64 = 11\n";
    piped(entries, &["repl"]).prints(&format!("7\n3.5\n3\n3\n10\n11\n{variables}"));
}

#[test]
fn an_error_changes_nothing_and_ends_nothing() {
    let finished =
        piped("x = 1 / 0\n:nonsense\n:dialect ecl\nx +\nx\n:quit\n9\n", &["repl", "--var", "x=5"]);
    finished.says(&["error[division_by_zero]", ":help", "error[syntax]"]);
    assert_eq!(finished.text(), "5\n");
}

#[test]
fn a_variable_that_is_only_read_keeps_its_type() {
    piped(":var big:i64=9007199254740993\nbig > 0\n:vars\n", &["repl"])
        .prints("True\nbig:i64 = 9007199254740993\n");
}

#[test]
fn an_entry_may_have_several_lines() {
    piped("ITWICE(I) = 2 * I\\\nITWICE(4)\n", &["repl", "-d", "fortran"]).prints("8\n");
    piped("INTEGER X\\\nX = 2.5\nX\n", &["repl", "-d", "fortran"]).prints("2\n2\n");
    piped("INTEGER X\n", &["repl", "-d", "fortran"]).says(&["nothing is kept"]);
}
