//! Starts the command, and checks what came of it.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::{fs, thread};

use tempfile::TempDir;

/// The command, with all three streams piped.
pub fn command(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_exprlift"));
    command.args(args).env("NO_COLOR", "1");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn exprlift(args: &[&str]) -> Finished {
    piped("", args)
}

pub fn piped(input: impl AsRef<[u8]>, args: &[&str]) -> Finished {
    let mut child = command(args).spawn().unwrap();
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
    thread::scope(|scope| {
        // The command may fail before it has read everything.
        scope.spawn(move || stdin.write_all(input).ok());
        Finished(child.wait_with_output().unwrap())
    })
}

pub struct Finished(pub Output);

impl Finished {
    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into_owned()
    }

    /// The output of a command that succeeded.
    #[track_caller]
    pub fn bytes(&self) -> &[u8] {
        assert_eq!(self.0.status.code(), Some(0), "{}", self.stderr());
        &self.0.stdout
    }

    #[track_caller]
    pub fn text(&self) -> &str {
        str::from_utf8(self.bytes()).unwrap()
    }

    /// Checks that it succeeded with this output, and nothing on standard error.
    #[track_caller]
    pub fn prints(&self, expected: &str) {
        assert_eq!((self.text(), &*self.stderr()), (expected, ""));
    }

    /// Checks that standard error has each of these phrases.
    #[track_caller]
    pub fn says(&self, phrases: &[&str]) -> &Self {
        let stderr = self.stderr();
        phrases.iter().for_each(|it| assert!(stderr.contains(it), "no {it:?} in:\n{stderr}"));
        self
    }

    #[track_caller]
    pub fn fails(&self, status: i32, phrases: &[&str]) -> &Self {
        assert_eq!(self.0.status.code(), Some(status), "{}", self.stderr());
        self.says(phrases)
    }
}

/// A temporary folder.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).into_os_string().into_string().unwrap()
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.0.path().read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
    }
}
