//! `sweep`, `run --sensitivity` and `lyapunov`.

mod common;

use common::{Outcome, command, finish, run};

const LOGISTIC: &str = "param r = 1; x' = r*x*(1 - x); init x = 0.5; span 0 .. 2";

fn sweep(model: &str, flags: &str) -> Outcome {
    finish(&mut command(&format!("sweep - {flags}")), model)
}

fn cells(outcome: &Outcome) -> Vec<Vec<&str>> {
    outcome.stdout.lines().skip(1).map(|line| line.split(',').collect()).collect()
}

fn from_table(table: impl AsRef<[u8]>) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("members.csv"), table).unwrap();
    finish(command("sweep - --members members.csv").current_dir(&folder), LOGISTIC)
}

#[test]
fn a_grid_is_in_order_and_meets_the_closed_form() {
    let outcome = sweep(LOGISTIC, "--vary r=0..3:31 --vary x=0.1,0.25");
    outcome.assert(0, "");
    assert!(outcome.stdout.starts_with("member,r,x(0),t,x,status,message\n"));
    assert_eq!(cells(&outcome).len(), 62);
    for (index, row) in cells(&outcome).iter().enumerate() {
        let [member, r, start, t, x] = std::array::from_fn(|column| row[column].parse::<f64>().unwrap());
        let expected = [(index + 1) as f64, (index / 2) as f64 / 10.0, [0.1, 0.25][index % 2], 2.0];
        assert_eq!(([member, r, start, t], row[5]), (expected, "done"));
        assert!((x - 1.0 / (1.0 + (1.0 / start - 1.0) * (-2.0 * r).exp())).abs() < 1e-11);
    }
}

#[test]
fn threads_back_ends_and_shards_give_the_same_text() {
    let model = "param a = 1; x'' = cos(t) - a*sin(x) - x'*exp(x)/10; init x = 1, x' = 0; span 0 .. 30";
    let text = |flags: &str| sweep(model, &format!("--vary a=0..2:100 {flags}")).stdout;
    let whole = text("--threads 1 --backend interpret");
    assert_eq!(whole.lines().count(), 101);
    assert_eq!(whole, text("--threads 3 --backend native"));
    let shards = ["1/3", "2/3", "3/3"].map(|shard| text(&format!("--shard {shard}")));
    assert!(shards.iter().flat_map(|shard| shard.lines().skip(1)).eq(whole.lines().skip(1)));
}

/// Lanes sum in another order than a single solve, and chaos magnifies the difference.
#[test]
fn members_run_in_lanes_unless_their_steps_are_bounded() {
    let model = include_str!("../../examples/models/lorenz.ode");
    let alone = run(model, "--init x=2 --final").rows()[0][1];
    let member = |flags: &str| cells(&sweep(model, &format!("--vary x=2 {flags}")))[0][3].parse::<f64>().unwrap();
    assert_eq!(member("--max-step 1e9"), alone);
    assert!((member("") - alone).abs() > 0.0);
}

#[test]
fn a_member_that_fails_says_why_in_its_row() {
    let outcome = sweep("x' = x^2; span 0 .. 1", "--vary x=0.5,2,-1");
    outcome.assert(1, "1 of 3 members failed");
    assert_eq!(Vec::from_iter(cells(&outcome).iter().map(|row| row[4])), ["done", "failed", "done"]);
    assert!(outcome.stdout.contains("`x`"));
}

#[test]
fn events_have_rows_from_the_time_asked() {
    let model = "param w = 1; x'' = -w^2*x; init x = 1, x' = 0; span 0 .. 12; when x < 0 {}";
    let outcome = sweep(model, "--vary w=1,2 --events --after 5");
    let events = cells(&outcome).into_iter().filter(|row| row[5] == "event 0");
    let quarters = events.map(|row| row[1].parse::<f64>().unwrap() * row[2].parse::<f64>().unwrap() / 2f64.atan2(0.0));
    assert_eq!(Vec::from_iter(quarters.map(|count| (count * 1e9).round() / 1e9)), [5.0, 9.0, 13.0]);
}

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    let clean = from_table("r,x\n1.5,0.25\n2,0.5\n");
    clean.assert(0, "");
    assert_eq!(
        clean.stdout,
        sweep(LOGISTIC, "--vary r=1.5 --vary x=0.25").stdout + clean.stdout.lines().last().unwrap() + "\n"
    );
    let wide = "\u{feff}r\tx\r\n1.5\t0.25\r\n2\t0.5".encode_utf16().flat_map(u16::to_le_bytes);
    assert_eq!(from_table(Vec::from_iter(wide)).stdout, clean.stdout);
    for table in [
        ",r,x\n0,1.5,0.25\n1,2,0.5",
        "# r,x\n1.5,0.25\n2,0.5",
        "\u{feff}R;X\r\n1,5;0,25\r\n;\r\n2;0,5\r\n",
        "Trials, May\n\n r , x(0) ,\n\"1,5\",\"0,25\",\n2,\"0,5\",",
    ] {
        assert_eq!(from_table(table).stdout, clean.stdout, "{table}");
    }
    for (table, words) in [
        ("r,x\n\"1,500\",1\n", "could be decimal or separate thousands"),
        ("r;x\n1.5;0,25\n", "different decimal marks"),
        ("r,x\n1,\n", "line 2 has no value for `x`"),
        ("r,y\n1,2\n", "`y`"),
        ("r,x\n1,5,2\n", "no name"),
        (",r\n1,5\n3,2\n", "no name"),
        ("r,x\n", "no member"),
    ] {
        from_table(table).assert(2, words);
    }
}

#[test]
fn bad_usage_is_named() {
    for (flags, words) in [
        ("--vary q=1", "`q`"),
        ("--vary r=0..1", "A..B:N"),
        ("--vary r=1 --vary r=2", "varied twice"),
        ("--vary r=0..1:1e6 --vary x=0..1:1e6", "limit"),
        ("--vary r=1 --shard 0/2", "from 1 to N"),
        ("--vary r=max(1,2),3 --set r=2", "`r` is varied"),
        ("--vary x=1 --init x=2", "`x(0)` is varied"),
        ("--vary r=1 --events", "no `when`"),
    ] {
        sweep(LOGISTIC, flags).assert(2, words);
    }
}

#[cfg(unix)]
#[test]
fn an_interrupt_keeps_the_finished_rows() {
    use std::io::{BufRead, BufReader, Write};
    let mut child = command("sweep - --vary r=0..1:1e9 --backend interpret").spawn().unwrap();
    child.stdin.take().unwrap().write_all(LOGISTIC.as_bytes()).unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    lines.nth(1).unwrap();
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let rows = 1 + lines.inspect(|line| assert!(line.ends_with(",done,"))).count();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert!(String::from_utf8_lossy(&output.stderr).contains(&format!("{rows} of 1000000000")));
}

#[test]
fn sensitivities_are_further_columns() {
    let outcome = run("param k = 2; x' = -k*x; init x = 3; span 0 .. 1", "--sensitivity k,x --final");
    assert!(outcome.stdout.starts_with("t,x,dx/dk,dx/dx(0)\n"));
    let row = &outcome.rows()[0];
    assert!(
        row[1..].iter().zip([3.0, -3.0, 1.0]).all(|(found, factor)| (found - factor * (-2f64).exp()).abs() < 1e-11)
    );
}

#[test]
fn the_exponents_of_a_linear_system_are_its_eigenvalues() {
    let outcome = finish(&mut command("lyapunov -"), "x' = -x + 5*y; y' = -3*y; init x = 1, y = 1; span 0 .. 200");
    assert!(outcome.rows().concat().iter().zip([-1.0, -3.0]).all(|(found, exact)| (found - exact).abs() < 1e-6));
    assert_eq!(outcome.rows().len(), 2);
}

#[test]
fn exponents_count_every_jump() {
    let lyapunov =
        |event: &str| finish(&mut command("lyapunov -"), format!("x' = x; init x = 1; span 0 .. 20; {event}"));
    // The transient ends on an event. With that one, there are 18 in as many units of time.
    for factor in [0.5f64, 1e-4, 1e6] {
        let outcome = lyapunov(&format!("when mod(t, 1) < 0.5 && t < 19.5 {{ x = {factor}*x }}"));
        assert!((outcome.rows()[0][0] - 1.0 - factor.ln()).abs() < 1e-5, "{factor}: {}", outcome.stdout);
    }
    lyapunov("when t > 5 { x = 1 }").assert(1, "scales no direction by zero");
    lyapunov("when t > 5 { stop }").assert(1, "at t = 5");
}

#[test]
fn the_jump_of_an_angle_is_refused_unless_it_is_hidden() {
    let model =
        |rate: &str| format!("param k = 1; let a = atan2(sin(k*t), cos(k*t)); x' = {rate}; init x = 0; span 0 .. 5");
    run(&model("a"), "--sensitivity k").assert(2, "`k` moves a jump");
    let found = run(&model("cos(a)"), "--sensitivity k --final").rows()[0][2];
    assert!((found - 5.0 * 5f64.cos() + 5f64.sin()).abs() < 1e-9);
}
