//! A new crate outside the checkout, which depends on odesmith by a git URL and under another name.

use std::fs;
use std::path::Path;
use std::process::Command;

/// Programs under the strictest lints, with the names that they use themselves, unoptimised and on a small stack.
const STRICT: &str = r#"#![forbid(unsafe_code)]
    #![deny(warnings)]
    solver::ode!(file = "six-bodies.ode");
    solver::ode!("model V4
        param slots = 1, step = 2, i0 = 3, i1 = 4, V1 = 5, LAYOUT = 6, gen = 7, größe = 8, memory = 9, f64 = 1, None = 2
        rows' = -slots*sin(v3) - step*u1*rt/9; v3' = rows/i0 - v3^3/i1; u1' = cos(V1*t) - u1*LAYOUT/gen
        rt' = rows*角/größe - rt; 角' = exp(-角)*f64/memory - rows_1/None; rows_1' = time - V4; time' = -time; V4' = -角
        init rows = 1, v3 = 0, u1 = 0, rt = 1, 角 = 0, rows_1 = 0, time = 1, V4 = 0; span 0 .. 2");
    fn solve() {
        use solver::Dop853;
        let (bodies, names) = (|| SixBodies::new().problem().span(0.0, 1.0), || V4::new().problem());
        let errors = [
            bodies().solve_final().unwrap().x[1] - bodies().method(Dop853::new()).solve_final().unwrap().x[1],
            names().solve_final().unwrap().rt - names().method(Dop853::new()).solve_final().unwrap().rt,
        ];
        print!("{} {}", errors[0].abs() < 1e-9, errors[1].abs() < 1e-9);
    }
    fn main() { std::thread::Builder::new().stack_size(2 << 20).spawn(solve).unwrap().join().unwrap() }"#;

fn run(folder: &Path, program: &str, arguments: &[&str]) -> String {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("outside-target");
    let mut command = Command::new(program);
    command.env("CARGO_PROFILE_DEV_DEBUG", "false");
    // A hook that runs these tests would otherwise point git at the checkout's own repository.
    for variable in ["GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE"] {
        command.env_remove(variable);
    }
    let output = command.args(arguments).current_dir(folder).env("CARGO_TARGET_DIR", target).output().unwrap();
    assert!(output.status.success(), "{program} {arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        fs::read_dir(from).unwrap().flatten().for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())));
    } else {
        fs::copy(from, to).unwrap();
    }
}

#[test]
fn a_new_crate_solves_a_model_and_follows_edits_to_its_file() {
    // A repository of the working tree, so that what is tested is what is about to be committed.
    let (checkout, repository) =
        (Path::new(env!("CARGO_MANIFEST_DIR")), Path::new(env!("CARGO_TARGET_TMPDIR")).join("outside-repository"));
    let _ = fs::remove_dir_all(&repository);
    fs::create_dir_all(&repository).unwrap();
    let parts = fs::read_dir(checkout).unwrap().map(|entry| entry.unwrap().file_name());
    for part in parts.filter(|part| ![".git", "target", "benches", "fuzz"].iter().any(|left_out| part == left_out)) {
        copy(&checkout.join(&part), &repository.join(&part));
    }
    run(&repository, "git", &["init", "--quiet"]);
    run(&repository, "git", &["add", "."]);
    let identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"];
    run(&repository, "git", &[&identity[..], &["commit", "--quiet", "--message", "Snapshot"]].concat());

    let user = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(user.path().join(name), text).unwrap();
    let url = format!("file://{}", repository.display()).replace('\\', "/").replace(' ', "%20");
    fs::create_dir(user.path().join("src")).unwrap();
    copy(&checkout.join("Cargo.lock"), &user.path().join("Cargo.lock"));
    let write_manifest = |edition: u32| {
        let dependency = format!("solver = {{ package = 'odesmith', git = {url:?} }}");
        write("Cargo.toml", &format!("[package]\nname = 'user'\nedition = '{edition}'\n[dependencies]\n{dependency}"));
    };
    write_manifest(2021);
    write(
        "src/main.rs",
        r#"#![deny(warnings)]
        solver::ode!(file = "free-fall.ode");
        fn main() { print!("{}", FreeFall::new().problem().solve().unwrap().last().h) }"#,
    );
    for (gravity, height) in [(2, "-9"), (4, "-18")] {
        write("free-fall.ode", &format!("h'' = -{gravity}\ninit h = 0, h' = 0\nspan 0 .. 3"));
        assert_eq!(run(user.path(), env!("CARGO"), &["run", "--quiet"]), height);
    }

    write("src/main.rs", STRICT);
    copy(&checkout.join("examples/models/six-bodies.ode"), &user.path().join("six-bodies.ode"));
    for edition in [2021, 2024] {
        write_manifest(edition);
        assert_eq!(run(user.path(), env!("CARGO"), &["run", "--quiet"]), "true true");
    }
}
