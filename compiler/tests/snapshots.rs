//! Generated code, as a person would read it. Review changes with `cargo insta review`.

use odesmith_compiler::{MethodName, compile, lower, model_items, standalone_items};
use quote::quote;
use syn::{Expr, Item, Stmt};

/// All but the programs.
fn generated(source: &str) -> String {
    let (model, _) = compile(source, None).unwrap();
    let mut file: syn::File =
        syn::parse2(model_items(&model, &lower(&model), &quote!(odesmith), Default::default())).unwrap();
    let is_programs =
        |statement: &Stmt| matches!(statement, Stmt::Item(Item::Mod(it)) if it.ident.to_string().starts_with("__"));
    for item in &mut file.items {
        if let Item::Const(constant) = item
            && let Expr::Block(body) = &mut *constant.expr
        {
            body.block.stmts.retain(|statement| !is_programs(statement));
        }
    }
    prettyplease::unparse(&file)
}

/// The rest goes on likewise for many pages.
#[test]
fn the_start_of_a_program() {
    let (model, _) = compile("model Pendulum; param g = 9.81; theta'' = -g*sin(theta)", None).unwrap();
    let programs = standalone_items(&model, &lower(&model), &[MethodName::Taylor], quote!(), &[], true).programs;
    let lines = programs[0].contents.lines().skip_while(|line| !line.contains("/// Taylor steps")).take(70);
    insta::assert_snapshot!(Vec::from_iter(lines).join("\n"));
}

#[test]
fn pendulum() {
    insta::assert_snapshot!(generated(
        "/// A forced pendulum.
        pub model Pendulum
        param gamma = 0.1, omega = 2/3
        theta'' + gamma*theta' + sin(theta) = cos(omega*t)
        init theta = 1, theta' = 0
        span 0 .. 10"
    ));
}

#[test]
fn kepler() {
    insta::assert_snapshot!(generated(
        "model Kepler
        let r = sqrt(q[0]^2 + q[1]^2)
        for i in 0..2 { q[i]'' = -q[i]/r^3 }
        invariant energy = (q[0]'^2 + q[1]'^2)/2 - 1/r"
    ));
}
