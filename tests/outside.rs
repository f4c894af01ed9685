//! A new crate outside the checkout, which depends on odesmith by a git URL and under another name.

use std::fs;
use std::path::Path;
use std::process::Command;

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
    for part in
        ["Cargo.toml", "README.md", "src", "docs", "cli", "compiler", "generator", "grammar", "macros", "runtime"]
    {
        copy(&checkout.join(part), &repository.join(part));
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
    write(
        "Cargo.toml",
        &format!(
            "[package]\nname = 'user'\nedition = '2021'\n[dependencies]\nsolver = {{ package = 'odesmith', git = {url:?} }}"
        ),
    );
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
}
