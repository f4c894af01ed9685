//! The time and memory of another program. Memory is read from Linux's `/proc`.

use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::Outcome;

/// What a program prints. This returns as soon as the program ends, so it can be timed.
pub fn output(program: &str, arguments: &str) -> Outcome<String> {
    let output = Command::new(program).args(arguments.split(' ')).output()?;
    if !output.status.success() {
        return Err(format!("`{program} {arguments}` failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// A program's seconds and peak megabytes, by looking every millisecond.
pub fn measure(program: &str, arguments: &str) -> Outcome<[f64; 2]> {
    let (began, mut peak) = (Instant::now(), 0.0);
    let mut child = Command::new(program).args(arguments.split(' ')).stdout(Stdio::null()).spawn()?;
    while child.try_wait()?.is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
        peak = kilobytes.map_or(Ok(peak), str::parse)?;
        std::thread::sleep(Duration::from_millis(1));
    }
    if !child.wait()?.success() {
        return Err(format!("`{program} {arguments}` failed").into());
    }
    Ok([began.elapsed().as_secs_f64(), peak / 1024.0])
}
