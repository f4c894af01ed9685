//! XPPAUT files. The expected values are closed forms, or XPPAUT's documented arithmetic.

mod common;

use common::{Outcome, command, finish, run};

fn import(source: &str) -> Outcome {
    finish(&mut command("import -"), source)
}

/// The last row, which must be the same after importing, as must all the others.
#[track_caller]
fn last_row(source: &str) -> Vec<f64> {
    let direct = run(source, "");
    direct.assert(0, "");
    assert_eq!(run(&import(source).stdout, "--from odesmith").stdout, direct.stdout);
    direct.rows().pop().unwrap()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10);
    assert!(is_near && found.len() == expected.len(), "{found:?}");
}

#[test]
fn arithmetic_is_xppauts() {
    let formulas = [
        ("2^3^2", 64.0),
        ("-2^2", -4.0),
        ("2**-1", 0.5),
        ("1<2+3", 4.0),
        ("-1<2", -1.0),
        ("2^2<3", 0.0),
        ("3>2>1", 0.0),
        ("1|0+2", 3.0),
        ("2*3&1", 1.0),
        ("1&2*3", 3.0),
        ("not(2)+1", 1.0),
        ("not(not(1<2))&not(0)", 1.0),
        ("1-(2-3)/(4*-1)", 0.75),
        ("IF(2)THEN(3)ELSE(4)^2", 9.0),
        ("heav(0)+sign(0)+mod(-1,3)+flr(-1.5)+ceil(1.5)+log(exp(2))", 5.0),
        ("sum(1,3)of(i'*sum(1,i')of(2))", 28.0),
        ("dx/dt", 3.0),
    ];
    for (formula, value) in formulas {
        assert_near(&last_row(&format!("p dx=6 dt=2\nx'=0\naux a={formula}\ndone"))[2..], &[value]);
    }
}

#[test]
fn defaults_and_options_give_the_span_and_the_grid() {
    let times = |options: &str| Vec::from_iter(run(&format!("x'=1\n{options}\nd"), "").rows().iter().map(|row| row[0]));
    assert_eq!((times("").len(), times("")[400]), (401, 20.0));
    assert_eq!(times("@ T0=1, total = 1 DT=.25,dtmin=9\n@ nout=2"), [1.0, 1.5, 2.0]);
    assert_eq!(times("@ total=1,dt=-0.5"), [0.0, -0.5, -1.0]);
    assert_eq!(run("x'=1\ndone", "--final").rows(), [[20.0, 20.0]]);
    assert_near(&last_row("x'=1\n@ fold=x,tor_per=3\n"), &[20.0, 2.0]);
}

#[test]
fn every_kind_of_statement_is_read() {
    let source = "\" A remark\r\nparams K=2, if=1.,\r\nnum half=.5\r\n!rate=k*HALF\r\nf(t,u)=rate*u*\\\r\n  if\r\n\
        dX/dT=-F(0,x)\r\ny'=flux # so far\r\nflux=x\r\naux Flux=flux\r\naux P.E.=2*y\r\ninit x=5\r\nx(0)=1\r\n\
        set slow {k=1}\r\nb x-x'\r\n@ total=1\r\ndone\r\nAnything (at all";
    let decay = (-1f64).exp();
    assert_near(&last_row(source), &[1.0, decay, 1.0 - decay, decay, 2.0 - 2.0 * decay]);
    assert!(run(source, "--set K=3").stdout.starts_with("t,X,y,Flux,P_E\n"));
    let text = import(source).stdout;
    assert!(
        ["# A remark\n", "y' = flux  # so far\n", "# Anything (at all\n"].iter().all(|line| text.contains(line)),
        "{text}"
    );
}

#[test]
fn rate_constants_may_have_primes() {
    let source = "par k'=2, k''=3, k3\"=5\nx'=k'+10*k''+100*k3\"\n@ total=1\ndone";
    assert_near(&last_row(source), &[1.0, 532.0]);
    assert!(import(source).stdout.contains("k_pp = 3"));
}

#[test]
fn arrays_and_shifts_expand() {
    let source = "u0'=1\nu[1..2]'=u[j-1]\n%[0..1]\nv[j]'=[j]+w[j]\nw[j]=[2*j-1]\n%\ninit u[1..2]=1\n\
        aux s=sum(0,2)of(shift(u0,i'))\n@ total=6\n";
    assert_near(&last_row(source), &[6.0, 6.0, 19.0, 43.0, -6.0, 12.0, 68.0]);
}

#[test]
fn an_event_assigns_in_sequence() {
    let source = "par p=3\nx'=1\ny'=0\nglobal 0 t {y=p}\nglobal 1 x-1 {x=y+1;y=x*2;p=y}\n\
        global -1 {5-x} {arret=1}\naux q=p\ndone";
    assert_near(&last_row(source), &[2.0, 5.0, 8.0, 8.0]);
}

#[test]
fn surprises_are_followed_with_a_warning() {
    let outcome = run("par a=1/2\nb=c\nc=a*t\nx'=b\n@ total=2", "--final");
    outcome.assert(0, "reads `1/2` as 1");
    outcome.assert(0, "`c` is defined later");
    assert_eq!(outcome.rows(), [[2.0, 2.0]]);
}

#[test]
fn what_is_no_ode_is_refused_by_name() {
    for (line, feature) in [
        ("y'=delay(x,1)", "delays"),
        ("wiener w", "noise"),
        ("y'=ran(1)", "noise"),
        ("table f % 3 0 1 t", "tables"),
        ("y(t)=int{exp(-t)#y}", "integral equations"),
        ("y(t+1)=y", "maps"),
        ("@ meth=discrete", "maps"),
        ("0=x-1", "algebraic equations"),
        ("markov z 2", "Markov"),
        ("#include more.ode", "included files"),
    ] {
        run(&format!("x'=1\n{line}\ndone"), "").assert(2, &format!("does not support {feature}"));
    }
}

#[test]
fn mistakes_are_placed_in_the_file() {
    for (line, words) in [
        ("y'=2*alpa", "input:3:6"),
        ("y'=2*alpa", "did you mean `alpha`?"),
        ("y'=(x", "unbalanced"),
        ("y'=sin(x,x)", "input:3:1"),
        ("X'=2", "already defined"),
        ("y[0..4000000000]'=1", "limit"),
        ("y'=sum(1,1e9)of(x)", "limit"),
        ("@ dt=0", "`dt` must not be zero"),
    ] {
        run(&format!("par alpha=1\nx'=alpha\n{line}\ndone"), "").assert(2, words);
    }
}

#[test]
fn our_own_language_comes_first() {
    let both = "param a=2\nx'=a^3^2\ninit x=0";
    assert_eq!(run(both, "--span 0..1 --final").rows(), [[1.0, 512.0]]);
    assert_eq!(run(both, "--span 0..1 --final --from xppaut").rows(), [[1.0, 64.0]]);
    run("par a = 2\nx' = a\ninit x = 0\nspan 0 .. 1", "").assert(2, "unknown statement `par`");
    run("x' = -X\ninit x = 1", "").assert(2, "unknown name `X`");
    run("x' = -x\nx(0) = 1\nspan 0 .. 1", "").assert(2, "`init x");
}
