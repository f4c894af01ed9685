//! A folder in which to generate and build solvers.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::{Outcome, command, finish};

pub const EVERY_METHOD: &str = "auto,taylor,dop853,radau,t-series,t-explicit,t-implicit,t-pece,gamma-series,gamma-pece,\
    cd,esimm,esimm-full,trig-rkn,variational,trig-verlet,gauss,adams-bashforth,adams-moulton,bdf";

/// Every method fits it, and it has something of everything.
pub const RICH: &str = "model Rich
    param α = 1, k = 0.1
    x'' + α*x = -k*x^3 + cos(2*t)
    init x = 1, x' = 0
    span 0 .. 6
    output twice = 2*x
    when x < -1 { x' = -x'/2 }";

/// Names and comments that would end a string, a comment or a line, or that the generated code uses itself.
pub const AWKWARD: &str = "/// */ \" ''' \"\"\" \\ ``` \u{202e} {x} ??/
    pub model model // \r# \u{2028}// fn main() { \u{1b}[0m \\
    param type = 1, self = 2, None = 3, lambda = 4, int = 5, rt = 6, T = 7, ρ = 8, rho = 9, p = 10, _ = 11, gen = 12
    x'' = -type*x - (self + None + lambda + int + rt + T + ρ + rho + p + _ + gen)*dx/100
    dx' = x_1_0 - x_1[0] + (if x > 0 { 1 } else { 0 })
    x_1_0' = 1; x_1[0]' = 2
    init x = 1, x' = 0, dx = 0, x_1_0 = 0, x_1[0] = 0
    output Solved = x - x, STATES = x*0
    when x' > 0 && x < 5 { }
    span 0 .. 4";

pub struct Workshop(TempDir);

impl Workshop {
    pub fn new(model: &str) -> Self {
        let workshop = Self(tempfile::tempdir().unwrap());
        workshop.write("model.ode", model);
        workshop
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn odesmith(&self, arguments: &str) -> Outcome {
        finish(command(arguments).current_dir(self.0.path()), "")
    }

    #[track_caller]
    pub fn generate(&self, flags: &str) {
        self.odesmith(&format!("gen model.ode {flags}")).assert(0, "");
    }

    /// A program that was built here, or else one on the path.
    pub fn command(&self, program: &str) -> Command {
        let own = Some(self.path(&format!("{program}{}", std::env::consts::EXE_SUFFIX))).filter(|path| path.exists());
        let mut command = Command::new(own.unwrap_or(program.into()));
        command.current_dir(self.0.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, program: &str, arguments: &str) -> Outcome {
        finish(self.command(program).args(arguments.split_whitespace()), "")
    }

    /// With `rustc` or `clippy-driver`, which must have nothing to say. `libm` is at hand.
    #[track_caller]
    pub fn compile(&self, compiler: &str, arguments: &str) {
        let built = fs::read_dir(std::env::current_exe().unwrap().parent().unwrap()).unwrap().flatten();
        let is_libm = |name: &str| name.starts_with("liblibm-") && name.ends_with(".rlib");
        let libm = built.filter(|file| is_libm(&file.file_name().to_string_lossy()));
        let libm = libm.max_by_key(|file| file.metadata().unwrap().modified().unwrap()).unwrap().path();
        let mut command = self.command(compiler);
        command.args(["-D", "warnings", "--extern", &format!("libm={}", libm.display())]);
        let outcome = finish(command.args(arguments.split_whitespace()), "");
        assert!(outcome.status == 0 && outcome.stderr.is_empty(), "{arguments}: {}", outcome.stderr);
    }
}
