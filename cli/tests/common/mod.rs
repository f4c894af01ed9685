//! Runs the command as a user would.

#![allow(dead_code)]

pub mod workshop;

use std::fmt::Debug;
use std::io::Write;
use std::process::{Command, Stdio};
use std::str::FromStr;

/// Longer than any number that the tests print.
pub type Long = odesmith_runtime::Big<120>;

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn rows(&self) -> Vec<Vec<f64>> {
        self.parsed()
    }

    /// The rows of a run that succeeded, with all their digits.
    #[track_caller]
    pub fn long_rows(&self) -> Vec<Vec<Long>> {
        self.assert(0, "");
        self.parsed()
    }

    fn parsed<T: FromStr<Err: Debug>>(&self) -> Vec<Vec<T>> {
        self.stdout.lines().skip(1).map(|line| line.split(',').map(|value| value.parse().unwrap()).collect()).collect()
    }

    #[track_caller]
    pub fn assert(&self, status: i32, words: &str) {
        assert!(
            self.status == status && self.stderr.contains(words),
            "status {}, not {status} with `{words}`: {}",
            self.status,
            self.stderr
        );
    }
}

pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_odesmith"));
    command.args(arguments.split_whitespace());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn finish(command: &mut Command, input: impl AsRef<[u8]>) -> Outcome {
    let mut child = command.spawn().unwrap();
    // Bad usage ends the command before it reads.
    let _ = child.stdin.take().unwrap().write_all(input.as_ref());
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome { status: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

pub fn run(model: &str, flags: &str) -> Outcome {
    finish(&mut command(&format!("run - {flags}")), model)
}

/// The outcome and the report of a run.
pub fn run_reported(model: &str, flags: &str) -> (Outcome, serde_json::Value) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report.json");
    let outcome = finish(command(&format!("run - {flags} --report")).arg(&path), model);
    let report = std::fs::read(path).unwrap_or_else(|_| panic!("no report: {}", outcome.stderr));
    (outcome, serde_json::from_slice(&report).unwrap())
}
