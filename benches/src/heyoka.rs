//! heyoka, in a Python process that waits between requests.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use crate::Outcome;

/// The settings worth trying on a small model.
pub const SETTINGS: [&str; 4] = ["default", "fast_math", "slp_vectorize", "fast_math, slp_vectorize"];

pub struct Heyoka {
    process: Child,
    answers: BufReader<ChildStdout>,
    pub version: String,
    /// For settings that start with `batch`.
    pub threads: usize,
}

pub struct Answer {
    /// For each start and state, two numbers that add up to its final value.
    pub finals: Vec<Vec<[f64; 2]>>,
    /// For each start, the first state's final value with all its digits.
    pub texts: Vec<String>,
    pub seconds: f64,
}

impl Heyoka {
    pub fn start() -> Outcome<Self> {
        let mut python = Command::new("target/python/bin/python");
        let mut process = python.arg("heyoka_peer.py").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let mut answers = BufReader::new(process.stdout.take().ok_or("no pipe from heyoka")?);
        let mut greeting = read(&mut answers)?;
        let version = serde_json::from_value(greeting["version"].take())?;
        Ok(Self { process, answers, version, threads: 1 })
    }

    /// Solves from each of `starts` at time 0 until `end`.
    pub fn solve(
        &mut self,
        model: &str,
        setting: &str,
        tolerance: f64,
        starts: &[Vec<f64>],
        end: f64,
    ) -> Outcome<Answer> {
        let request = json!({
            "model": model, "setting": setting, "tolerance": tolerance, "starts": starts, "end": end,
            "threads": self.threads,
        });
        let mut answer = self.ask(&request)?;
        let seconds = answer["seconds"].as_f64().ok_or("heyoka gave no time")?;
        let texts = serde_json::from_value(answer["texts"].take())?;
        Ok(Answer { finals: serde_json::from_value(answer["finals"].take())?, texts, seconds })
    }

    /// The time to construct an integrator at the default tolerance, with nothing cached.
    pub fn seconds_to_compile(&mut self, model: &str, setting: &str) -> Outcome<f64> {
        let answer = self.ask(&json!({ "compile": model, "setting": setting }))?;
        Ok(answer["seconds"].as_f64().ok_or("heyoka gave no time")?)
    }

    fn ask(&mut self, request: &Value) -> Outcome<Value> {
        writeln!(self.process.stdin.as_mut().ok_or("no pipe to heyoka")?, "{request}")?;
        read(&mut self.answers)
    }
}

fn read(answers: &mut impl BufRead) -> Outcome<Value> {
    let mut line = String::new();
    answers.read_line(&mut line)?;
    Ok(serde_json::from_str(&line)?)
}
