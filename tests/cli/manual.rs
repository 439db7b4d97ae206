//! Runs the commands that the README and the guide show, and compares what they print.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

/// Each `$ command` of a page's `console` blocks, with the lines that follow it. A backslash continues one.
fn transcripts(page: &str) -> Vec<(String, String)> {
    let blocks = page.split("```console").skip(1).filter_map(|rest| rest.split_once("```"));
    let commands = blocks.flat_map(|(block, _)| block.split("\n$ ").skip(1));
    let transcript = |text: &str| {
        let text = text.replace("\\\n", "");
        let (command, output) = text.split_once('\n').unwrap_or((&text, ""));
        (command.to_owned(), output.trim_end().to_owned())
    };
    commands.map(transcript).collect()
}

fn check(page: &str) {
    let transcripts = transcripts(page);
    assert!(!transcripts.is_empty());
    for (command, expected) in transcripts {
        let script = format!("exprlift() {{ \"$0\" \"$@\"; }}; exec 2>&1; {command}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_exprlift")]);
        let output = shell.current_dir(Path::new(env!("CARGO_MANIFEST_DIR"))).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout).trim_end(), expected, "{command}");
    }
}

#[test]
fn the_readme_shows_what_is_printed() {
    check(include_str!("../../README.md"));
}

#[test]
fn the_guide_shows_what_is_printed() {
    check(include_str!("../../docs/guide.md"));
}
