//! Flags, output and exit statuses.

mod common;
#[path = "../../tests/common/largest.rs"]
mod largest;

use std::fs;
use std::io::Read;

use common::{command, finish, run, run_reported};
use largest::largest;

const SPRING: &str =
    "param k = 1; x'' = -k*x; init x = 1, x' = 0; span 0 .. 1; invariant H = k*x^2 + x'^2; output v = x'";
const BLOW_UP: &str = "y' = y^2; init y = 1; span 0 .. 2";

#[test]
fn columns_rows_and_the_report() {
    let (outcome, report) = run_reported(SPRING, "--span 0..10");
    outcome.assert(0, "`H` drifted");
    assert!(outcome.stdout.starts_with("t,x,x',v,H\n0.0,1.0,0.0,0.0,1.0\n"));
    let rows = outcome.rows();
    assert!(rows.iter().all(|row| (row[1] - row[0].cos()).abs() < 1e-11));
    assert_eq!(report["steps"], rows.len() - 1);
    assert_eq!(report["method"], "taylor");
    assert_eq!(report["drift"]["H"], largest(rows.iter().map(|row| row[4] - 1.0)));
}

#[test]
fn flags_override_the_model_with_expressions() {
    let rows = run(SPRING, "--set k=2^2 --init x=0 --init dot(x)=-2 --span -pi/4..0 --final").rows();
    assert!(rows.len() == 1 && rows[0][0] == 0.0 && (rows[0][1] + 1.0).abs() < 1e-11, "{rows:?}");
}

#[test]
fn grids_and_fixed_steps_land_on_the_end() {
    let times = |flags| run(SPRING, flags).rows().iter().map(|row| row[0]).collect::<Vec<_>>();
    assert_eq!(times("--every 0.4"), [0.0, 0.4, 0.8, 1.0]);
    assert_eq!(times("--step 1/3 --method taylor --order 4"), [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0]);
    assert_eq!(times("--step 0.5 --span 1..0"), [1.0, 0.5, 0.0]);
    assert_eq!(times("--every 0.1 --span 0..0.3").len(), 4);
    assert_eq!(times("--every 1 --span 2..2"), [2.0]);
}

#[test]
fn a_failure_keeps_its_rows_and_its_report() {
    let (outcome, report) = run_reported(BLOW_UP, "--final");
    outcome.assert(1, "`y` grows without bound");
    assert!((outcome.rows()[0][0] - 1.0).abs() < 1e-9);
    assert!(report["error"].as_str().unwrap().contains("pole"));
    assert_eq!(run(BLOW_UP, "--every 0.3").rows().len(), 4);
}

#[test]
fn failures_name_the_state_and_the_subexpression() {
    run("level' = 1 + ln(level - 2); init level = 1; span 0 .. 1", "")
        .assert(1, "`level` is not finite, because `ln(level - 2)`");
    run("param m = 0; m*x' = 1; init x = 1; span 0 .. 1", "").assert(1, "`1/m`");
    run("y' = sqrt(1 - t); init y = 0; span 0 .. 2", "").assert(1, "`sqrt(1 - t)`");
    run("y' = sqrt(t); init y = 0; span 0 .. 1", "--method taylor").assert(1, "no Taylor series");
    run(BLOW_UP, "--step 0.25").assert(1, "smaller step");
    run(SPRING, "--span 0..100 --max-steps 3").assert(1, "limit of 3 steps");
    run("x' = -1; init x = 1; span 0 .. 2; output l = ln(x)", "").assert(0, "warning: `l` is not finite");
}

#[test]
fn bad_usage_is_refused_before_any_row() {
    let cases = [
        ("--tol nan", "not a finite number"),
        ("--tol 0", "positive"),
        ("--atol -1e-9", "positive"),
        ("--tol 1e-30", "below the precision"),
        ("--step 0", "positive"),
        ("--step -0.1", "positive"),
        ("--step 1e-12", "limit"),
        ("--step 1/0", "division by zero"),
        ("--every 1e-14", "rows"),
        ("--step 0.1 --max-step 1", "cannot be used with"),
        ("--step 0.1 --method dop853 --tol 1e-6", "no effect"),
        ("--order 4", "needs a method"),
        ("--method taylor --order 0", "order"),
        ("--method radau --order 7", "5, 9 or 13"),
        ("--method dop853 --order 5", "must be 8"),
        ("--method taylor --order 100000000000", "order"),
        ("--max-steps 0.5", "whole"),
        ("--method tailor", "did you mean `taylor`"),
        ("--set K=1", "did you mean `k`"),
        ("--init y=1", "no state `y`"),
        ("--span 5", "A..B"),
        ("--span 0..1e999", "not a finite number"),
        ("-o rows.xlsx", "extension"),
        ("--report no/such/folder/report.json", "cannot write"),
    ];
    for (flags, words) in cases {
        let outcome = run(SPRING, flags);
        outcome.assert(2, words);
        assert_eq!(outcome.stdout, "", "{flags}");
    }
    run("x'' = 1; init x = 0; span 0 .. 1", "").assert(2, "no initial value for `x'`");
    run("x' = 1; init x = 0", "").assert(2, "--span");
}

#[test]
fn bad_files_get_an_error() {
    let check = |bytes: &[u8]| finish(&mut command("check -"), bytes);
    check(b"").assert(2, "no equation");
    check(b"\x89PNG\r\n\x1a\n").assert(2, "binary");
    check(b"x' = 1\0\0").assert(2, "binary");
    check(&vec![b'#'; 17 << 20]).assert(2, "16 MiB");
    finish(&mut command("check no-such.ode"), "").assert(2, "cannot read no-such.ode");
    for length in 0..SPRING.len() {
        assert!([0, 2].contains(&check(&SPRING.as_bytes()[..length]).status), "cut at {length}");
    }
}

#[test]
fn every_example_model_checks_clean_and_solves() {
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models")).unwrap().flatten() {
        let checked = finish(command("check").arg(entry.path()), "");
        assert_eq!((checked.status, checked.stderr.as_str()), (0, ""));
        let solved = finish(command("run --final").arg(entry.path()), "");
        assert!(solved.status == 0 && solved.rows()[0].iter().all(|value| value.is_finite()), "{}", solved.stderr);
    }
}

#[test]
fn explain_shows_the_first_order_system_and_its_structure() {
    let text = finish(&mut command("explain -"), "param m = 2; m*x'' + sin(x) = t").stdout;
    for words in [
        "d(x')/dt = ",
        "depends on t",
        "nonlinear, because of sin(x)",
        "x has none",
        "taylor",
        "radau",
        "Jacobian: 2 of 4",
    ] {
        assert!(text.contains(words), "{text}");
    }
}

#[test]
fn a_file_is_replaced_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let in_folder = |arguments: &str| finish(command(arguments).current_dir(folder.path()), SPRING);
    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    in_folder("run - -o rows.csv").assert(0, "");
    assert_eq!(read("rows.csv"), run(SPRING, "").stdout);
    in_folder("run - -o rows.csv --report missing/report.json --final").assert(2, "cannot write");
    assert_eq!(read("rows.csv"), run(SPRING, "").stdout);
    fs::write(folder.path().join("model.ode"), SPRING).unwrap();
    in_folder("run model.ode --report ./model.ode").assert(2, "overwritten");
    assert_eq!(read("model.ode"), SPRING);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn rows_stream_and_a_closed_pipe_ends_the_run_quietly() {
    let mut child = command("run - --method taylor --span 0..1e12 --max-steps 1e15").spawn().unwrap();
    std::io::Write::write_all(&mut child.stdin.take().unwrap(), SPRING.as_bytes()).unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 1000]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.as_slice()), (Some(0), &[][..]));
}

#[test]
fn the_report_lists_events_and_says_what_ran() {
    let model = "y' = -1e6*(y - cos(t)); init y = 1; span 0 .. 100; when y < 0 { }; when t > 9 { stop }";
    let (outcome, report) = run_reported(model, "--every 4");
    assert_eq!(outcome.rows().iter().map(|row| row[0]).collect::<Vec<_>>(), [0.0, 4.0, 8.0, 9.0]);
    let events = report["events"].as_array().unwrap();
    assert_eq!(
        events.iter().map(|event| event["when"].as_str().unwrap()).collect::<Vec<_>>(),
        ["y < 0", "y < 0", "t > 9"]
    );
    assert!((events[0]["t"].as_f64().unwrap() - std::f64::consts::FRAC_PI_2 - 1e-6).abs() < 1e-10);
    assert_eq!((&report["method"], &report["stopped"]), (&"radau".into(), &true.into()));
    assert!(report["methods"][0]["reason"].as_str().unwrap().contains("stiff"));
}
