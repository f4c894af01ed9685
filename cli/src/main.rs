//! The `odesmith` command.

mod backend;
mod commands;
mod failure;
mod flags;
mod input;
mod method;
mod number;
mod output;
mod plot;
mod study;
mod sweep;

use std::process::ExitCode;

use clap::Parser;

/// Check, explain and solve ordinary differential equations, written as they stand in a paper.
#[derive(Parser)]
#[command(name = "odesmith", version, after_help = "Exit status: 0 done, 1 the solve failed, 2 a bad model or usage.")]
enum Command {
    /// Solve a model and print CSV: time, states, outputs and invariants
    Run(Box<commands::run::Arguments>),
    /// Report the errors and warnings in models
    Check(commands::check::Arguments),
    /// Show what the compiler found in a model, and which methods fit it
    Explain(commands::explain::Arguments),
    /// Print an XPPAUT model in odesmith's language
    Import(commands::import::Arguments),
    /// Solve for a grid or a table of parameters and initial values, on every core
    Sweep(Box<commands::sweep::Arguments>),
    /// Print the Lyapunov exponents
    Lyapunov(Box<commands::lyapunov::Arguments>),
    /// Write a solver as standalone Rust, with a C interface or as a Python package if asked
    Gen(commands::generate::Arguments),
    /// Measure methods on a model: error against time and evaluations
    Compare(Box<commands::compare::Arguments>),
    /// Measure the order of methods on a model, by halving the step
    Order(Box<commands::order::Arguments>),
    /// Find where methods are stable on linear problems
    Stability(Box<commands::stability::Arguments>),
    /// Print a script that completes these commands in a shell
    Completions(commands::completions::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(arguments) => commands::run::execute(&arguments),
        Command::Check(arguments) => commands::check::execute(&arguments),
        Command::Explain(arguments) => commands::explain::execute(&arguments),
        Command::Import(arguments) => commands::import::execute(&arguments),
        Command::Sweep(arguments) => commands::sweep::execute(&arguments),
        Command::Lyapunov(arguments) => commands::lyapunov::execute(&arguments),
        Command::Gen(arguments) => commands::generate::execute(&arguments),
        Command::Completions(arguments) => commands::completions::execute(&arguments),
        Command::Compare(arguments) => commands::compare::execute(&arguments),
        Command::Order(arguments) => commands::order::execute(&arguments),
        Command::Stability(arguments) => commands::stability::execute(&arguments),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
