//! `compare` and `explain`.

use crate::process::{exprlift, piped};

#[test]
fn the_engines_are_compared_on_generated_rows() {
    let flags = ["--rows", "500", "--seed", "7", "--var", "n:i32", "--var", "k=3"];
    let report = exprlift(&[&["compare", "(x / n) Mod k"], &flags[..]].concat());
    assert!(report.text().starts_with("500 rows compared, 0 differ\n"));
    assert!(report.text().contains("jit, batch") && report.text().contains("ns a row"));
}

#[test]
fn the_engines_are_compared_on_a_table() {
    let compare = |table| piped(table, &["compare", "x / n", "--var", "n:i32", "-"]);
    assert!(compare("x;n\n1,5;2\n1;0\n;3\n").text().starts_with("3 rows compared, 0 differ\n"));
    compare("x,n\n1,2.5\n").fails(1, &["line 2", "not a whole number"]);
}

#[test]
fn explain_shows_grouping_types_and_what_is_not_native() {
    let expected = "\
grouping   ((x * 2) + Len(s))
types      ((x:Double * 2:Integer->Double):Double + Len(s:String):Integer->Double):Double
inputs     s:string, x:f64
result     f64
engine     mixed
           `Len(s)`: strings are interpreted
";
    exprlift(&["explain", "--var", "s:string", "x * 2 + Len(s)"]).prints(expected);
    exprlift(&["explain", "Sqrt (x)"]).fails(1, &["did you mean `Math.Sqrt`?"]);
}

#[test]
fn explain_shows_each_stage_for_each_cpu() {
    let shows = |flags: &[&str], instruction| {
        let text = exprlift(&[&["explain", "x * y"], flags].concat());
        assert!(text.text().contains(instruction), "{}", text.text());
    };
    shows(&["--show", "ir"], "mul");
    shows(&["--show", "clif"], "fmul");
    shows(&["--show", "asm", "--target", "x86_64"], "mulsd");
    shows(&["--show", "asm", "--target", "aarch64"], "fmul d");
}

#[test]
fn explain_puts_the_languages_side_by_side() {
    let expected = "\
gpl        (7 / 2)  f64 = 3.5
freebasic  (7 / 2)  f64 = 3.5
fortran    (7 / 2)  i32 = 3
ecl        (7 / 2)  f64 = 3.5
numpy      (7 / 2)  f64 = 3.5
";
    exprlift(&["explain", "--all-dialects", "7 / 2"]).prints(expected);
    let powers = exprlift(&["explain", "--all-dialects", "2^3^2"]);
    for result in ["f64 = 64.0", "error[syntax]", "i64 = 3"] {
        assert!(powers.text().contains(result), "{}", powers.text());
    }
}
