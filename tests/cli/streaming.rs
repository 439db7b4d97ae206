//! `run` on tables of many pieces: threads, pipes and the file that it replaces.

use std::fs;
use std::io::{BufRead, BufReader, Write};

use crate::process::{Finished, Folder, command, exprlift, piped};

const ROWS: usize = 60_000;

/// Some 2 MB, where each row takes two lines.
fn long_table() -> String {
    let rows = (0..ROWS).map(|n| format!("{n},{}.1,\"two\nlines, and more\"\n", n % 997));
    std::iter::once("n,x,note\n".to_owned()).chain(rows).collect()
}

#[test]
fn any_number_of_threads_gives_the_same_bytes() {
    let table = long_table();
    for flags in [&["x / 7"][..], &["x / 7", "--reduce", "sum,mean,count"]] {
        let run = |threads| piped(&table, &[&["run", "--threads", threads], flags].concat());
        let (one, many) = (run("1"), run("5"));
        assert!(one.text() == many.text());
        assert!(one.text().ends_with(",60000\n") || one.text().lines().count() == 2 * ROWS + 1);
    }
}

#[test]
fn the_first_error_is_that_of_the_lowest_row() {
    let table = long_table() + "malformed\n";
    for threads in ["1", "5"] {
        let formula = "1 / (n - 20000) + 1 / (n - 30000)";
        piped(&table, &["run", "--threads", threads, formula]).fails(1, &["line 40002: division"]);
        piped(&table, &["run", "--threads", threads, "n"]).fails(1, &["line 120002: the row has"]);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    let table = folder.file("long.csv", long_table());
    for format in ["csv", "parquet", "arrow", "arrows"] {
        let mut child = command(&["run", "x", &table, "--to", format]).spawn().unwrap();
        BufReader::new(child.stdout.take().unwrap()).fill_buf().unwrap();
        Finished(child.wait_with_output().unwrap()).prints("");
    }
}

#[test]
fn the_input_can_be_replaced_and_an_error_leaves_it_whole() {
    let (folder, table) = (Folder::new(), long_table());
    let path = folder.file("long.csv", &table);
    exprlift(&["run", "1 / (n - 59999)", &path, "-o", &path]).fails(1, &["line 120000"]);
    assert!(fs::read_to_string(&path).unwrap() == table);
    exprlift(&["run", "n + 1", &path, "-o", &path]).prints("");
    assert!(fs::read_to_string(&path).unwrap().ends_with("and more\",60000.0\n"));
    assert_eq!(folder.files().len(), 1);
}

#[test]
fn a_kill_leaves_an_earlier_file_whole() {
    let folder = Folder::new();
    let path = folder.file("out.csv", "earlier");
    let mut child = command(&["run", "x", "--threads", "1", "-o", &path]).spawn().unwrap();
    // A pipe holds far less than this, so most of it has been evaluated and written.
    child.stdin.as_mut().unwrap().write_all(long_table().as_bytes()).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "earlier");
}
