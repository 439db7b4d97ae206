//! `eval --jsonl`.

use std::io::{BufRead, BufReader, Write};

use serde_json::{Value, json};

use crate::process::{command, piped};

fn answers(requests: impl AsRef<[u8]>) -> Vec<Value> {
    let finished = piped(requests, &["eval", "--jsonl"]);
    finished.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_answer_comes_before_the_next_request_is_read() {
    let mut child = command(&["eval", "--jsonl", "--engine", "interpreter"]).spawn().unwrap();
    let mut requests = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for (formula, value) in [("3 / 2", "1.5"), ("1 / 4", "0.25")] {
        writeln!(requests, "{}", json!({"formula": formula})).unwrap();
        let expected = format!(r#"{{"type":"f64","value":"{value}","engine":"interpreter"}}"#);
        assert_eq!(answers.next().unwrap().unwrap(), expected);
    }
    drop(requests);
    assert!(child.wait().unwrap().success());
}

#[test]
fn every_kind_of_variable_is_read() {
    let object = |name, label| json!({"name": name, "type": "object", "value": label});
    let array = json!({"name": "v", "type": "i32", "dims": [[-1, 0]], "value": ["5", "6"]});
    let decimal = json!({"name": "m", "type": "decimal", "digits": [7, 2], "value": "10.30"});
    let complex = json!({"name": "z", "type": "complex128", "value": "(1.5,-2.0)"});
    for (dialect, formula, vars, ty, value) in [
        ("gpl", "a Is b", vec![object("a", "arm"), object("b", "arm")], "bool", "true"),
        ("gpl", "a Is b", vec![object("a", "arm"), object("b", "leg")], "bool", "false"),
        ("gpl", "a", vec![object("a", "arm")], "object", "arm"),
        ("fortran", "v(0)", vec![array], "i32", "6"),
        ("fortran", "-z", vec![complex], "complex128", "(-1.5,2.0)"),
        ("ecl", "m * 2D", vec![decimal], "decimal", "20.6"),
    ] {
        let request = json!({"dialect": dialect, "formula": formula, "vars": vars});
        let answer = &answers(request.to_string())[0];
        assert_eq!((&answer["type"], &answer["value"]), (&json!(ty), &json!(value)), "{answer}");
    }
}

#[test]
fn a_bad_line_gets_an_error_and_the_stream_goes_on() {
    let deep = "[".repeat(100_000);
    let lines: [&[u8]; 9] = [
        b"{",
        b"",
        b"\xFF",
        deep.as_bytes(),
        br#"{"formula":1}"#,
        br#"{"formula":"1","dialect":"cobol"}"#,
        br#"{"formula":"v","vars":[{"name":"v","type":"i32","dims":[[0]],"value":[]}]}"#,
        br#"{"formula":"1 + 2 / 0"}"#,
        br#"{"formula":"1"}"#,
    ];
    let answers = answers(lines.join(&b'\n'));
    assert!(answers[..7].iter().all(|answer| answer["error"] == "input"), "{answers:?}");
    assert_eq!(answers[7]["error"], "division_by_zero");
    assert_eq!(answers[7]["span"], json!([4, 9]));
    assert_eq!(answers[8]["value"], "1");
}

#[test]
fn an_answer_carries_its_warnings() {
    let answers = answers("{\"formula\":\"-2 ^ 2\"}\n{\"formula\":\"2 ^ 2\"}");
    let warning = &answers[0]["warnings"][0];
    assert!(warning["message"].is_string() && warning["hint"].is_string(), "{warning}");
    assert_eq!(warning["span"], json!([0, 6]));
    assert_eq!(answers[1].get("warnings"), None);
}
