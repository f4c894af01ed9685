//! Random models, whose solutions are defined and of moderate size. Their first parameter is `a`.

use super::random::Random;

/// Defined for any A and B. `n` and `m` are whole, and `a` is not.
const SMOOTH: &[&str] = &[
    "(A + B)",
    "(A - B)",
    "(A - a*B)",
    "A*B",
    "A*B",
    "(-A)",
    "(A)^2",
    "A/(2 + sin(B))",
    "A/(1 + (B)^2)",
    "sin(A)^3",
    "cos(A)^n",
    "sin(A)^m",
    "(2 + cos(A))^-n",
    "(1 + (A)^2)^-a",
    "(2 + sin(A))^cos(B)",
    "B/sqrt(1 + (A)^2)^3",
    "sin(A)",
    "cos(A)",
    "tan(sin(A))",
    "asin(sin(A)/2)",
    "acos(cos(A)/2)",
    "atan(A)",
    "atan2(A, 2 + sin(B))",
    "sinh(sin(A))",
    "cosh(sin(A))",
    "tanh(A)",
    "asinh(A)",
    "acosh(2 + (A)^2)",
    "atanh(sin(A)/2)",
    "exp(-(A)^2)",
    "expm1(sin(A))",
    "ln(1 + (A)^2)",
    "log1p((A)^2)",
    "log10(2 + cos(A))",
    "sqrt(1 + (A)^2)",
    "cbrt(-1 - (A)^2)",
    "erf(A)",
    "t*A",
    "(1 - a*t)*A",
    "sin(2*t + a)*A",
    "exp(-a*t)*A",
    "(if a > 0.75 { A } else { B })",
];

/// The constants keep their surfaces apart from each other and from the start.
const PIECEWISE: &[&str] =
    &["abs(A - 0.11)", "max(A, 0.23)", "min(A, 0.37 + t)", "(if t > 0.31 { A } else { B })", "floor(2*t + 0.3)*A"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Small,
    Ring,
    Chain,
    Bodies,
    AllToAll,
    Irregular,
}

impl Family {
    /// The seeds take these in turn.
    pub const TURNS: [Self; 10] = {
        use Family::*;
        [Small, Ring, Small, Chain, Small, Bodies, Small, AllToAll, Small, Irregular]
    };
}

struct Writer {
    random: Random,
    is_piecewise: bool,
}

/// A model whose span is from 0 to 1. If it `switches`, it has an event, and may have piecewise terms.
pub fn random_model(seed: u64, switches: bool) -> String {
    let mut writer = Writer { random: Random(seed), is_piecewise: switches };
    let (size, equations) = match Family::TURNS[seed as usize % Family::TURNS.len()] {
        Family::Small => writer.irregular(1, 3),
        Family::Ring => writer.ring(),
        Family::Chain => writer.chain(),
        Family::Bodies => writer.bodies(),
        Family::AllToAll => writer.all_to_all(),
        Family::Irregular => writer.irregular(6, 14),
    };
    let random = &mut writer.random;
    let (n, m) = (random.among(&[0, 1, 2, 3, 4, 7]), random.among(&[1, 2, 5, 12]));
    // Its base is zero at the start.
    let hill = random.among(&["", "", "", "z' = 1 - z^n/(1 + z^m)/2; init z = 0"]);
    let events = [
        "when sin(9*t + x[0]/4) < 0.2 { x[0] = x[0]/2 }",
        "when t > 0.43 { a = a + 0.1; n = n + 1 }",
        "when t > 0.43 { m = 40 }",
        "when t + a/9 > 0.9 { stop }",
    ];
    let event = if switches { random.among(&events) } else { "" };
    format!(
        "param a = 0.7, n = {n}, m = {m}\nconst N = {size}\n{equations}\n{hill}\n{event}\n\
         for i in 0..N {{ init x[i] = 0.8*sin(1 + 2*i) }}\nspan 0 .. 1\n"
    )
}

impl Writer {
    fn between(&mut self, least: usize, most: usize) -> usize {
        least + self.random.below(most - least + 1)
    }

    fn expression(&mut self, states: &[&str], depth: usize) -> String {
        if depth == 0 {
            let leaves = if self.random.one_in(6) { &["t", "a", "0.3", "pi/4"] } else { states };
            return self.random.among(leaves).into();
        }
        let forms = if self.is_piecewise && self.random.one_in(6) { PIECEWISE } else { SMOOTH };
        let (form, lower) = (self.random.among(forms), self.random.below(depth));
        form.replace('A', &self.expression(states, depth - 1)).replace('B', &self.expression(states, lower))
    }

    fn term(&mut self, states: &[&str]) -> String {
        let depth = self.between(1, 2);
        format!("({})/3", self.expression(states, depth))
    }

    fn irregular(&mut self, least: usize, most: usize) -> (usize, String) {
        let size = self.between(least, most);
        let states = Vec::from_iter((0..size).map(|i| format!("x[{i}]")));
        let states = Vec::from_iter(states.iter().map(String::as_str));
        let equation = |state: &&str| match self.random.below(5) {
            0 => format!("{state}' = {}\n", self.random.among(&states)),
            1 => format!("{state}'' = {} - {state}; init {state}' = 0.1\n", self.term(&states)),
            2 => format!("{state}' = {} - {}\n", self.term(&states), self.term(&states)),
            _ => format!("{state}' = {} - {state}\n", self.term(&states)),
        };
        (size, states.iter().map(equation).collect())
    }

    fn ring(&mut self) -> (usize, String) {
        let near = ["x[i]", "x[(i + 1) % N]", "x[(i - 1) % N]", "x[(i - 2) % N]", "x[(3*i + 1) % N]", "(x[i] - i/N)"];
        let (size, reach) = (self.between(5, 45), self.between(2, near.len()));
        let mut equations =
            format!("x[i]' = {} - {} - field*x[i]", self.term(&near[..reach]), self.term(&near[..reach]));
        if self.random.one_in(3) {
            let term = self.term(&["x[i]", "y[i]", "y[(i + 1) % N]"]);
            equations += &format!(" + y[i]; y[i]' = {term} - x[i]; init y[i] = cos(i)/2");
        }
        // Long sums are cut into parts.
        let field = self.random.among(&["0", "0", "sum(j in 0..N, x[j]^2)/N", "sum(j in 0..N, cos(j)*x[j])/N"]);
        (size, format!("let field = {field}\nfor i in 0..N {{ {equations} }}"))
    }

    fn chain(&mut self) -> (usize, String) {
        let (size, force) = (self.between(5, 45), self.term(&["d"]));
        let [first, last] = [["x[0]", "x[1]"], ["x[N - 1]", "x[N - 2]"]].map(|states| self.term(&states));
        let inner = "x[i]'' = force(x[i + 1] - x[i]) - force(x[i] - x[i - 1]); init x[i]' = cos(i)/4";
        (
            size,
            format!("fn force(d) = d + {force}\nx[0]' = {first}\nx[N - 1]' = {last}\nfor i in 1..N - 1 {{ {inner} }}"),
        )
    }

    fn bodies(&mut self) -> (usize, String) {
        let (size, axes) = (self.between(2, 7), &["x", "y", "w"][..self.between(2, 3)]);
        let squares: String = axes.iter().map(|q| format!(" + ({q}[j] - {q}[i])^2")).collect();
        let (softening, power) = (self.random.among(&["a", "0.5"]), self.random.among(&["1.5", "1", "(a + 1)"]));
        let mass = self.random.among(&["1", "(1 + j/N)", "(a + j/N)"]);
        let mut body = String::new();
        for (q, turn) in axes.iter().zip(0..) {
            body += &format!("{q}[i]'' = sum(j in 0..N if j != i, {mass}*({q}[j] - {q}[i])/square(i, j)^{power})/N\n");
            body += &format!("init {q}[i]' = cos(i + {turn})/4\n");
            body += &if turn > 0 { format!("init {q}[i] = cos({turn}*i)\n") } else { String::new() };
        }
        (size, format!("fn square(i, j) = {softening}{squares}\nfor i in 0..N {{\n{body}}}"))
    }

    fn all_to_all(&mut self) -> (usize, String) {
        let (size, coupling) = (self.between(3, 7), self.term(&["(x[j] - x[i])", "(x[j] - x[i])", "x[j]", "x[i]"]));
        let own = self.term(&["x[i]", "mean"]);
        let equation = format!("x[i]' = i/N + {own} + sum(j in 0..N if j != i, {coupling})/N");
        (size, format!("let mean = sum(j in 0..N, x[j])/N\nfor i in 0..N {{ {equation} }}"))
    }
}
