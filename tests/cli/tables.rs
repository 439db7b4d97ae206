//! `run` on CSV as people save it. The reader's own tests hold the finer cases.

use crate::process::{Folder, exprlift, piped};

fn results(table: impl AsRef<[u8]>, flags: &[&str]) -> Vec<String> {
    let finished = piped(table, &[&["run"], flags].concat());
    finished.text().lines().skip(1).map(|line| line.rsplit(',').next().unwrap().into()).collect()
}

#[test]
fn a_table_gives_the_same_results_however_it_was_saved() {
    let utf16 = "\u{FEFF}x\ty\r\n1500\t0.5\r\n\t1\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    let tables: [&[u8]; 7] = [
        b"x,y\n1500,0.5\n,1\n",
        b"\xEF\xBB\xBFX,Y\r\n1.5D3,5E-1\r\nNA,1\r\n",
        &utf16.collect::<Vec<u8>>(),
        b"x;y;Gr\xF6\xDFe\n1500,0;0,5;\xE9\n;1;\xE8\n",
        b" x , y \n 1500 , \"0.5\" \n  , 1\n",
        b"Arm 7,\n,\nx,y\n1500,0.5\n\n,\n,1\n\n",
        b"x,y\r1500,.5\rn/a,1",
    ];
    for table in tables {
        assert_eq!(results(table, &["x + y"]), ["1500.5", ""], "{}", table.escape_ascii());
    }
}

#[test]
fn whatever_is_guessed_or_left_out_is_told() {
    let table = b"Title\nx,y\n1,\xE9\n,\n2,a\n";
    let notes = ["line 2 is taken as the header", "Windows-1252", "left out 1 empty row"];
    piped(table, &["run", "x"]).says(&notes);
    piped(table, &["run", "x", "--quiet"]).prints("x,y,result\n1,é,1.0\n2,a,2.0\n");
}

#[test]
fn an_ambiguous_number_names_its_line_and_the_flag_that_settles_it() {
    for table in ["x,y\n2,1\n\"1,234\",1\n", "x;y\n2;1\n1,234;1\n", "x\ty\n2\t1\n1,234\t1\n"] {
        piped(table, &["run", "x"]).fails(1, &["line 3", "`1,234`", "ambiguous", "--decimal"]);
        piped(table, &["run", "x", "--on-error", "null"]).fails(1, &["--decimal"]);
        assert_eq!(results(table, &["x", "--decimal", "point"]), ["2.0", "1234.0"]);
        assert_eq!(results(table, &["x", "--decimal", "comma"]), ["2.0", "1.234"]);
        assert_eq!(results(table, &["y"]), ["1.0", "1.0"]);
    }
}

#[test]
fn headers_that_differ_in_case_need_a_flag_only_when_read() {
    let table = "t,T,x\n1,2,3\n";
    piped(table, &["run", "t"]).fails(1, &["line 1", "`t`", "`T`", "--column"]);
    assert_eq!(results(table, &["x"]), ["3.0"]);
    assert_eq!(results(table, &["t - heat", "--column", "t=t", "--column", "heat=T"]), ["-1.0"]);
}

#[test]
fn odd_headers_can_be_used() {
    let table = "Price (EUR),Mod,温度\n2,3,4\n";
    assert_eq!(results(table, &["price_eur * Mod_"]), ["6.0"]);
    assert_eq!(results(table, &["c", "--column", "c=温度"]), ["4.0"]);
    assert_eq!(results(table, &["Price_EUR", "--type", "Price (EUR)=i32"]), ["2"]);
    piped(table, &["run", "Mod * 2"]).fails(1, &["write its column as Mod_"]);
    assert_eq!(results("2,3\n4,5\n", &["c1 * c2", "--header-line", "0"]), ["6.0", "20.0"]);
}

#[test]
fn a_text_result_is_quoted_and_stays_text_in_a_spreadsheet() {
    let table = "s\n\"a,\"\"b\"\"\"\n=1+1\n";
    let quoted = "s,result\n\"a,\"\"b\"\"\",\"a,\"\"b\"\"\"\n";
    piped(table, &["run", "s"]).prints(&format!("{quoted}=1+1,'=1+1\n"));
    piped(table, &["run", "s", "--no-formula-guard"]).prints(&format!("{quoted}=1+1,=1+1\n"));
}

#[test]
fn the_output_is_plain_csv_unless_another_format_is_asked_for() {
    let table = "x;note\n1,5;a b\n";
    piped(table, &["run", "x * 3"]).prints("x,note,result\n\"1,5\",a b,4.5\n");
    piped(table, &["run", "x * 3", "--to", "same"]).prints("x;note;result\n1,5;a b;4,5\n");
    let folder = Folder::new();
    exprlift(&["run", "x * 3", &folder.file("in.csv", table), "-o", &folder.path("out.TSV")])
        .prints("");
    let written = std::fs::read_to_string(folder.path("out.TSV")).unwrap();
    assert_eq!(written, "x\tnote\tresult\n1,5\ta b\t4.5\n");
}

#[test]
fn lines_that_look_like_a_table_are_never_taken_for_a_title() {
    for (table, line) in [
        ("x,y\n1,2\n3,4\n\nx,y,z\n5,6,7\n8,9,10\n", 5),
        ("name,x,\nann,1,\nbob,2,\ncy,NA,sick\ndi,4,\n", 4),
        ("name,,city\nann,f,Paris\nbob,m,Rome\n", 2),
    ] {
        let flag = format!("--header-line {line} to leave them out");
        piped(table, &["run", "--quiet", "1"]).fails(1, &[&flag, "--header-line 1 to keep"]);
    }
    piped("Report,Q1\nx,y\n1,2\n", &["run", "x"]).fails(1, &["line 1 is taken as the header"]);
}

#[test]
fn a_column_that_the_language_cannot_read_as_it_is_gets_a_note() {
    piped("True,y\n1,2\n", &["run", "True * 2"]).says(&["write its column as True_"]);
    piped("id\n9007199254740993\n", &["run", "--type", "id=i64", "id"]).says(&["id", "rounded"]);
    piped("id\n9007199254740992\n", &["run", "--type", "id=i64", "--reduce=count", "id"])
        .prints("result_count\n1\n");
}

#[test]
fn csv_is_not_written_under_the_name_of_another_format() {
    let folder = crate::process::Folder::new();
    piped("x\n1\n", &["run", "x", "-o", &folder.path("a.XLSX.gz")]).fails(2, &[".xlsx", "--to"]);
    assert!(folder.files().is_empty());
}

#[test]
fn names_may_be_in_any_script() {
    assert_eq!(results("Größe,ΔT (°C)\n2,3\n", &["größe * ΔT_C"]), ["6.0"]);
    piped("σ,ΔT\n1,2\n", &["run", "T"]).says(&["T is taken for the column `ΔT`"]);
    piped("T,ΔT\n1,2\n", &["run", "T"]).prints("T,ΔT,result\n1,2,1.0\n");
}

#[test]
fn numpy_tells_upper_from_lower_case_and_lets_a_column_hide_a_constant() {
    let table = "t,T,e,unit price\n1,2,3,4\n";
    assert_eq!(results(table, &["-dnumpy", "T - t + e * `unit price`"]), ["13.0"]);
    assert_eq!(results(table, &["-dnumpy", "k - K", "--var", "k=5", "--var", "K=2"]), ["3"]);
    assert_eq!(results(table, &["-dnumpy", "t * k", "--type", "t=f32", "--var", "k=0.1"]), ["0.1"]);
    piped(table, &["run", "-dnumpy", "Unit_price"]).fails(1, &["`unit_price`"]);
}

#[test]
fn amounts_are_numbers_unless_the_formula_treats_them_as_text() {
    let table = "Net,Fee\n\"$1,200.50\",(3.00)\n\"$1,000\",2.00-\n";
    assert_eq!(results(table, &["Net + Fee"]), ["1197.5", "998.0"]);
    piped(table, &["run", "Net"]).says(&["column Net holds amounts", "--type Net=string"]);
    assert_eq!(results(table, &["Len(Net) + Fee"]), ["6.0", "4.0"]);
    assert_eq!(results(table, &["-dfreebasic", "Len(Net)"]), ["9", "6"]);
    assert_eq!(results(table, &["-dfreebasic", "Fee & \"!\""]), ["(3.00)!", "2.00-!"]);
    assert_eq!(results(table, &["-decl", "Net = '$1,000'"]), ["false", "true"]);
    assert_eq!(results("x;y\n10,50 €;1\n1.200 €;2\n", &["x"]), ["10.5", "1200.0"]);
    piped("x\n1.200 €\n", &["run", "x"]).fails(1, &["ambiguous", "--decimal"]);
    piped("x\n$1\n2 €\n", &["run", "x"]).says(&["several currencies"]);
}

#[test]
fn percentages_need_a_flag() {
    let table = "plan,actual\n9%,10%\n1.1 %,(2%)\n";
    piped(table, &["run", "actual > plan"]).fails(1, &["percentages", "--percent"]);
    piped("x\n0\n10%\n", &["run", "x", "--on-error", "null"]).fails(1, &["line 3", "--percent"]);
    assert_eq!(results(table, &["plan", "--percent", "fraction"]), ["0.09", "0.011"]);
    assert_eq!(results(table, &["actual", "--percent", "number"]), ["10.0", "-2.0"]);
    assert_eq!(results(table, &["Len(plan)"]), ["2", "5"]);
    piped(table, &["run", "plan > \"10%\""]).says(&["read as text", "--percent"]);
    piped("a,b\n9%,10%\ntbd,tbd\n?,?\n", &["run", "a < b"]).says(&["read as text", "--percent"]);
}

#[test]
fn t_and_f_are_truth_values_unless_the_formula_treats_them_as_text() {
    let table = " x  ok\n 1   T\n 2   F\n";
    assert_eq!(results(table, &["-dfortran", "MERGE(x, 0D0, ok)"]), ["1.0", "0.0"]);
    assert_eq!(results(table, &["(ok = \"F\")"]), ["false", "true"]);
    assert_eq!(results(table, &["-dfortran", "ok .EQ. 'F'"]), ["false", "true"]);
}

#[test]
fn each_guess_at_the_layout_is_told_with_its_flag() {
    let finished = piped("# t x\n s m\n 0 1\n# checked\n 1 2\n", &["run", "x"]);
    finished.says(&[
        "--delimiter",
        "--header-line",
        "--units-rows",
        "left out 1 remark; --comment",
    ]);
    piped("a\tb\nx\t1\t2\n", &["run", "a"]).says(&["--row-names no"]);
    piped("a,b\n1,2\n3\n", &["run", "a"]).fails(1, &["line 3", "--pad-rows", "--skip-footer"]);
    assert_eq!(results("a,b\n1,2\n3\n", &["b", "--pad-rows"]), ["2.0", ""]);
    assert_eq!(results("a,b\n1,2\n3\n", &["b", "--skip-footer", "1"]), ["2.0"]);
}

#[test]
fn the_formula_shows_whether_spaces_part_columns() {
    let table = "part number\nbolt 12\n";
    assert_eq!(results(table, &["Len(part_number)"]), ["7"]);
    let finished = piped(table, &["run", "number / 2", "--to", "same"]);
    assert_eq!(finished.text(), "part number result\nbolt 12 6.0\n");
}

#[test]
fn the_formula_shows_which_line_is_the_header() {
    for table in [
        "# x y\n# raw data\n1 2\n",
        "x y\n# raw data\n1 2\n",
        "My results\n# x y\n1 2\n",
        "x y z\n1 2 (0.5,1.5)\n1 2 (2.5,3.5)\n",
    ] {
        assert_eq!(results(table, &["x + y"])[0], "3.0", "{table}");
    }
    assert_eq!(results("1.5,2.5\n3.5,4.5\n", &["c1 + c2"]), ["4.0", "8.0"]);
}

#[test]
fn a_row_that_could_be_a_remark_is_pointed_out() {
    let table = "name,x\na,1\n# b,2\n#c,3\n";
    piped(table, &["run", "x"]).says(&["kept 1 row with `#`", "--comment"]);
    assert_eq!(results(table, &["x", "--comment", "#"]), ["1.0"]);
}

#[test]
fn one_number_with_grouped_thousands_settles_the_others() {
    for table in ["x,y\n\"1,234.5\",\"1,000\"\n", "x;y\n1.234,5;1.000\n", "x;y\n1 234,5;1 000\n"] {
        assert_eq!(results(table, &["x + y"]), ["2234.5"], "{table}");
    }
}

#[test]
fn a_last_row_of_totals_is_pointed_out() {
    piped("item,x\na,1\nb,2\nTotal,3\n", &["run", "x"]).says(&["line 4", "--skip-footer"]);
}
