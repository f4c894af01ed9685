//! The call that a build script makes.

use std::fs;
use std::process::Command;

use odesmith_build::Generator;

#[test]
fn the_file_can_be_included_anywhere() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::write(path("free-fall.ode"), "h'' = -2\ninit h = 0, h' = 0\nspan 0 .. 3").unwrap();
    Generator::new(path("free-fall.ode")).method("taylor").write(path("fall.rs")).unwrap();
    let program = r#"mod deep { pub mod fall { include!("fall.rs"); } }
        fn main() { print!("{}", deep::fall::FreeFall::new().problem().solve().unwrap().last().h) }"#;
    fs::write(path("main.rs"), program).unwrap();
    let mut rustc = Command::new("rustc");
    assert!(rustc.args(["--edition=2024", "-Dwarnings", "main.rs"]).current_dir(&folder).status().unwrap().success());
    assert_eq!(Command::new(path("main")).output().unwrap().stdout, b"-9");
}

#[test]
fn errors_name_their_cause() {
    let folder = tempfile::tempdir().unwrap();
    let (model, solver) = (folder.path().join("a.ode"), folder.path().join("a.rs"));
    let message = |generator: Generator| generator.write(&solver).unwrap_err().to_string();
    assert!(message(Generator::new(&model)).contains("cannot read"));
    fs::write(&model, "param alpha = 1\nx' = -alpa*x").unwrap();
    assert!(message(Generator::new(&model)).contains("a.ode:2:7"));
    fs::write(&model, "x' = -x").unwrap();
    assert!(message(Generator::new(&model).method("tailor")).contains("did you mean `taylor`"));
    assert!(message(Generator::new(&model).memory(4096)).contains("only without `std`"));
    assert!(Generator::new(&model).write(&model).is_err() && !solver.exists());
}
