//! JSON, NPY and plots.

mod common;

use std::fs;

use common::{Outcome, command, finish, run};

const SPRING: &str = "x'' = -x; init x = 1, x' = 0; span 0 .. 100; output r = sqrt(x)";

/// Runs with `flags`, the last of which takes the file, and returns what that holds.
fn written(model: &str, flags: &str, name: &str) -> (Outcome, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    let outcome = finish(command(&format!("run - {flags}")).arg(&path), model);
    (outcome, fs::read(path).unwrap_or_default())
}

/// The points of the first curve in a plot, as shares of its own extent, with y upwards.
fn curve(svg: &[u8]) -> Vec<[f64; 2]> {
    let text = std::str::from_utf8(svg).unwrap();
    let path = text.lines().find(|line| line.starts_with("<path") && line.contains("fill=\"none\"")).unwrap();
    let pairs = path
        .split('"')
        .nth(1)
        .unwrap()
        .split(['M', 'L'])
        .filter_map(|pair| pair.trim_end_matches("h0").split_once(' '));
    let points: Vec<[f64; 2]> = pairs.map(|(x, y)| [x.parse().unwrap(), -y.parse::<f64>().unwrap()]).collect();
    let extent =
        |axis: usize| points.iter().fold([f64::MAX, f64::MIN], |[low, high], p| [low.min(p[axis]), high.max(p[axis])]);
    let extents = [extent(0), extent(1)];
    points.iter().map(|point| [0, 1].map(|i| (point[i] - extents[i][0]) / (extents[i][1] - extents[i][0]))).collect()
}

#[test]
fn json_and_npy_hold_the_rows_of_the_csv() {
    let bits = |value: f64| (!value.is_nan()).then(|| value.to_bits());
    let expected: Vec<_> = run(SPRING, "--every 0.05").rows().concat().into_iter().map(bits).collect();
    assert!(expected.contains(&None));

    let json: serde_json::Value = serde_json::from_slice(&written(SPRING, "--every 0.05 -o", "a.JSON").1).unwrap();
    assert_eq!(json["columns"], serde_json::json!(["t", "x", "x'", "r"]));
    let values = json["rows"].as_array().unwrap().iter().flat_map(|row| row.as_array().unwrap());
    assert_eq!(values.map(|value| value.as_f64().and_then(bits)).collect::<Vec<_>>(), expected);

    let npy = written(SPRING, "--every 0.05 -o", "a.npy").1;
    let (header, data) = npy.split_at(10 + usize::from(u16::from_le_bytes([npy[8], npy[9]])));
    assert!(header.starts_with(b"\x93NUMPY\x01\x00") && header.len() % 64 == 0 && header.ends_with(b"\n"));
    assert!(String::from_utf8_lossy(header).contains("'shape': (2001, 4)"));
    let values = data.as_chunks().0.iter().map(|bytes| bits(f64::from_le_bytes(*bytes)));
    assert_eq!(values.collect::<Vec<_>>(), expected);
    written(SPRING, "--digits 20 -o", "a.npy").0.assert(2, "only 15 digits");
}

#[test]
fn a_plot_follows_the_solution_within_long_steps() {
    let points = curve(&written(SPRING, "--final --step 50 --method gamma-series --plot", "a.svg").1);
    assert!(points.iter().all(|[t, x]| (2.0 * x - 1.0 - (100.0 * t).cos()).abs() < 0.02));
    assert!(points.windows(2).all(|pair| pair[1][0] - pair[0][0] < 0.005));

    let circle = curve(&written(SPRING, "--final --plot-x x --plot", "a.svg").1);
    assert!(circle.len() > 100 && circle.iter().all(|[x, y]| ((x - 0.5).hypot(y - 0.5) - 0.5).abs() < 0.002));

    let line = curve(&written("y' = -y; init y = -1; span 0 .. 10", "--plot-log --plot", "a.svg").1);
    assert!(line.len() > 2 && line.iter().all(|[t, y]| (t + y - 1.0).abs() < 0.002));
}

#[test]
fn a_failed_run_is_drawn_and_a_bad_flag_writes_nothing() {
    let (outcome, png) = written("y' = y^2; init y = 1; span 0 .. 2", "--plot", "a.png");
    outcome.assert(1, "without bound");
    assert!(png.starts_with(b"\x89PNG"));
    for (flags, name, words) in [("--plot-y z --plot", "a.svg", "no column `z`"), ("--plot", "a.pdf", ".svg or .png")] {
        let (outcome, file) = written(SPRING, flags, name);
        outcome.assert(2, words);
        assert!(file.is_empty() && outcome.stdout.is_empty());
    }
}

#[test]
fn a_logarithmic_time_axis_shows_an_early_transient() {
    let model = "y' = 1e8*(1 - y); init y = 0; span 0 .. 100";
    let points = curve(&written(model, "--final --plot-log x --plot", "a.svg").1);
    assert!(points.iter().filter(|[_, y]| (0.1..0.9).contains(y)).count() > 5);
}
