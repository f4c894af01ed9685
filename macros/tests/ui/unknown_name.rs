odesmith::ode! {
    model Duffing;
    param alpha = 1;
    ddot(x) + alpa*x = 0;
}

// None of these uses adds an error.
fn main() {
    let model = Duffing { alpha: 2.0, ..Duffing::new() };
    let start = DuffingState { x: 1.0, dx: 0.0 };
    println!("{}", model.problem().initial(start).solve().unwrap().last().x);
}
