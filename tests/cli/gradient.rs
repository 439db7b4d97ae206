//! `--gradient`, in every command that takes it.

use serde_json::{Value, json};

use crate::process::{exprlift, piped};

#[test]
fn derivatives_are_columns_that_are_named_after_their_result() {
    let run = |flags: &[&str]| {
        piped("x,y\n3,2\n,1\n", &[&["run", "k * x * x * y", "--var", "k=1"], flags].concat())
    };
    run(&["--gradient", "x, K"])
        .prints("x,y,result,dresult_dx,dresult_dk\n3,2,18.0,12.0,18.0\n,1,,,\n");
    run(&["--gradient", "y", "--as", "v"]).prints("x,y,v,dv_dy\n3,2,18.0,9.0\n,1,,\n");
    run(&["--gradient=y", "--as=v", "--as=slope", "--reduce=sum"])
        .prints("v_sum,slope_sum\n18.0,9.0\n");
    run(&["--gradient", "z"]).fails(1, &["no input `z`"]);
    run(&["--gradient", "x", "--type", "x=i32"]).fails(1, &["--type x=f64"]);
}

#[test]
fn each_emitted_variable_gets_its_derivatives() {
    let flags = ["-dnumpy", "--emit=p,q", "--as=a", "--as=b", "--gradient=x,y", "--select=a"];
    piped("x,y\n3,2\n", &[&["run", "p = x * y\nq = x - y"], &flags[..]].concat())
        .prints("a,b,da_dx,db_dx,da_dy,db_dy\n6.0,1.0,2.0,1.0,3.0,-1.0\n");
}

#[test]
fn one_value_is_shown_compared_and_explained_with_its_derivatives() {
    let with =
        |flags: &[&str]| exprlift(&[flags, &["x ^ 3", "--var", "x=2", "--gradient", "x"]].concat());
    with(&["eval"]).prints("result = 8\ndresult_dx = 12\n");
    assert!(with(&["explain"]).text().contains("dresult_dx:f64 = 12.0"));
    assert!(with(&["compare", "--rows", "100"]).text().starts_with("100 rows compared, 0 differ"));
}

#[test]
fn a_request_may_ask_for_derivatives() {
    let vars = json!([{"name": "x", "type": "f64", "value": "3"}]);
    let request = json!({"formula": "x * x", "vars": vars, "gradient": ["x"]});
    let answer: Value =
        serde_json::from_str(piped(request.to_string(), &["eval", "--jsonl"]).text()).unwrap();
    assert_eq!(answer["value"], "9.0");
    assert_eq!(answer["outputs"][1], json!({"name": "dresult_dx", "type": "f64", "value": "6.0"}));
}
