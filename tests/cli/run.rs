//! `run`: results, nulls, failures, filters and reductions.

use crate::process::{Folder, exprlift, piped};

const TABLE: &str = "name,x,y\na,1,2\nb,3,0\nc,,4\nd,5,8\n";

#[test]
fn the_sample_table_gets_a_column() {
    let arm = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/arm.csv");
    let table = exprlift(&["run", "--as", "reach", "Math.Sqrt(x^2 + y^2 + z^2)", arm]);
    let start = "time,phase,x,y,z,grip,load,reach\n0.00,home,300.0,0.0,400.0,80,0.00,500.0\n";
    assert!(table.text().starts_with(start));
}

#[test]
fn a_null_gives_a_null() {
    piped(TABLE, &["run", "--var", "k=10", "k * x + y"])
        .prints("name,x,y,result\na,1,2,12.0\nb,3,0,30.0\nc,,4,\nd,5,8,58.0\n");
    piped("x,y\nNA,0\n", &["run", "x / y"]).prints("x,y,result\nNA,0,\n");
    piped("x\n", &["run", "x"]).prints("x,result\n");
}

#[test]
fn a_formula_file_leaves_the_first_argument_to_the_table() {
    let folder = Folder::new();
    let (formula, table) = (folder.file("f.gpl", "x + 1"), folder.file("t.csv", "x\n1\n"));
    exprlift(&["run", "-f", &formula, &table]).prints("x,result\n1,2.0\n");
    piped("x\n1\n", &["run", "-f", &formula]).prints("x,result\n1,2.0\n");
    exprlift(&["run", "-f", "-"]).fails(2, &["both be standard input"]);
    exprlift(&["run", "x", &folder.path("none.csv")]).fails(1, &["none.csv"]);
}

#[test]
fn a_numeric_column_is_f64_unless_it_is_given_a_type() {
    let halve = |flags: &[&str]| piped("n\n7\n", &[&["run", "-dfortran", "n / 2"], flags].concat());
    halve(&[]).prints("n,result\n7,3.5\n");
    halve(&["--type", "n=i32"]).prints("n,result\n7,3\n");
    halve(&["--type", "n=complex64"]).prints("n,result\n7,\"(3.5,0.0)\"\n");
    halve(&["--type", "m=i32"]).fails(1, &["no column", "the columns are n"]);

    let big = "id\n1\n9007199254740993\n";
    piped(big, &["run", "--on-error=null", "id"]).fails(1, &["line 3", "--type id=i64"]);
    piped(big, &["run", "-decl", "--type", "id=i64", "id + 2"])
        .prints("id,result\n1,3\n9007199254740993,9007199254740995\n");
    piped("p\n0.10\n", &["run", "-decl", "--type", "p=decimal(4,2)", "p * 3D"])
        .prints("p,result\n0.10,0.3\n");
}

#[test]
fn a_failing_row_is_named_with_the_failing_part() {
    let failed = piped(TABLE, &["run", "1 + x / y"]);
    failed.fails(1, &["error[division_by_zero]: line 3", "1 | 1 + x / y\n  |     ^^^^^\n"]);
    assert!(failed.0.stdout.is_empty());
}

#[test]
fn the_lowest_failure_is_reported_whatever_its_kind() {
    let first = |rows: &str| piped(format!("x,y\n1,1\n{rows}"), &["run", "1 / x"]);
    first("0,1\noops,1\n1\n").fails(1, &["line 3: division by zero"]);
    first("oops,1\n0,1\n1\n").fails(1, &["line 3: `oops` in column x is not a number"]);
    first("1\n0,1\noops,1\n").fails(1, &["line 3: the row has 1 cell"]);
}

#[test]
fn failures_can_become_counted_nulls() {
    let finished = piped("x\n0\n2\n#REF!\n0\n", &["run", "--on-error", "null", "1 / x"]);
    finished.says(&["line 2: division by zero", "2 failing rows and 1 unreadable cell"]);
    assert_eq!(finished.text(), "x,result\n0,\n2,0.5\n#REF!,\n0,\n");
}

#[test]
fn an_unknown_name_gets_the_columns_and_the_nearest() {
    piped("load,Price (EUR)\n1,2\n", &["run", "lod"])
        .fails(1, &["the columns are load, Price_EUR", "did you mean `load`?"]);
}

#[test]
fn a_type_error_gets_the_types_of_the_columns() {
    piped("s\n12\n", &["run", "Len(s)"]).fails(1, &["error[type]", "read as s:f64", "--type"]);
}

#[test]
fn a_result_never_hides_a_column() {
    piped(TABLE, &["run", "--as", "x", "1"]).fails(1, &["already a column `x`", "--as"]);
    piped(TABLE, &["run", "--var", "x=1", "x"]).says(&["--var x hides the column"]);
}

#[test]
fn a_row_that_is_filtered_out_cannot_fail() {
    piped(TABLE, &["run", "--where", "y <> 0", "x / y"])
        .prints("name,x,y,result\na,1,2,0.5\nc,,4,\nd,5,8,0.625\n");
    piped("kind,x\nsum,oops\nrow,1\n,2\n", &["run", "--where", "kind = \"row\"", "x"])
        .prints("kind,x,result\nrow,1,1.0\n");
    piped(TABLE, &["run", "-dfreebasic", "--where", "x = 3", "y"])
        .prints("name,x,y,result\nb,3,0,0.0\n");
}

#[test]
fn a_failing_condition_is_shown_in_its_own_text() {
    piped(TABLE, &["run", "--where", "0 < 1 / y", "x"]).fails(1, &["line 3", "1 | 0 < 1 / y"]);
    piped(TABLE, &["run", "--where", "1 / (y - 4) < 9", "x / y"])
        .fails(1, &["line 3", "1 | x / y"]);
    piped("x,y\n1,1\n1,?\n", &["run", "--where", "y > 0", "x"]).fails(1, &["line 3", "`?`"]);
    piped(TABLE, &["run", "--where", "x + 1", "y"]).fails(1, &["this is no condition"]);
    piped(TABLE, &["run", "--type", "x=i32", "--where", "x = 3 ' only three", "y"])
        .prints("name,x,y,result\nb,3,0,0.0\n");
    piped(TABLE, &["run", "-d=fortran", "--where", "n = 3", "y"]).fails(1, &["`.EQ.`"]);
    exprlift(&["run", "--where", "x > 1", "examples/arm.csv"])
        .fails(2, &["a formula must come before"]);
}

#[test]
fn several_variables_get_a_column_each() {
    let formula = "Dim total As Double = x + y\nDim big As Boolean = total > 2";
    let run = |flags: &[&str]| piped("x,y\n1,2\n", &[&["run", formula], flags].concat());
    run(&["--emit", "total,big"]).prints("x,y,total,big\n1,2,3.0,true\n");
    run(&["--emit=big", "--emit=total", "--as=b", "--as=t"]).prints("x,y,b,t\n1,2,true,3.0\n");
    run(&["--emit", "total,big", "--as", "t"]).fails(2, &["--as"]);
    run(&["--emit", "totl"]).fails(1, &["error[unknown_name]"]);
}

#[test]
fn reductions_pass_over_nulls_and_filtered_rows() {
    let reduce = |flags: &[&str]| {
        piped(TABLE, &[&["run", "--as", "r", "--reduce", "sum,mean,min,max,count"], flags].concat())
    };
    let header = "r_sum,r_mean,r_min,r_max,r_count\n";
    reduce(&["x"]).prints(&format!("{header}9.0,3.0,1.0,5.0,3\n"));
    reduce(&["CInt(y)", "--where", "y > 2"]).prints(&format!("{header}12,6.0,4,8,2\n"));
    reduce(&["x", "--where", "y > 9"]).prints(&format!("{header}0.0,,,,0\n"));
    reduce(&["name"]).fails(1, &["has no sum"]);
    piped("x\nNaN\ninf\n", &["run", "--reduce", "max", "x"]).prints("result_max\nNaN\n");
}

#[test]
fn a_result_can_overwrite_a_column() {
    let run = |flags: &[&str]| {
        piped("id,unit price,n\n1,2,3\n", &[&["run", "unit_price * n"], flags].concat())
    };
    run(&["--as", "unit_price", "--overwrite"]).prints("id,unit price,n\n1,6.0,3\n");
    run(&["--as", "n"]).fails(1, &["--overwrite"]);
    run(&["--as", "m", "--overwrite"]).fails(1, &["no column `m`"]);
}

#[test]
fn the_written_columns_can_be_chosen() {
    let run = |flags: &[&str]| {
        piped("id,unit price,n\n1,\"2\",3\n", &[&["run", "n + 1"], flags].concat())
    };
    run(&["--select", "unit price,1"]).prints("unit price,id,result\n\"2\",1,4.0\n");
    run(&["--select", "result,ID"]).prints("result,id\n4.0,1\n");
    run(&["--select", "id", "--as", "n"]).prints("id,n\n1,4.0\n");
    run(&["--select", "n,id", "--as", "n", "--overwrite"]).prints("n,id\n4.0,1\n");
    run(&["--select", "m"]).fails(1, &["--select names m", "the columns are"]);
}

#[test]
fn decimals_are_summed_exactly() {
    piped(
        "p\n99.10\n99.21\n",
        &["run", "-decl", "--type", "p=decimal(4,2)", "p", "--reduce", "sum,max"],
    )
    .prints("result_sum,result_max\n198.31,99.21\n");
}
