//! The CD stages as machine code, on the interpreter and as generic code agree to the bit.

use odesmith_compiler::schedule::stages;
use odesmith_compiler::{MethodName, Model, compile, lower};
use odesmith_engine::{Arrays, Backend, Execution, Interpreter};
use odesmith_runtime::internal::{Driver, Extrapolator, Log, Options, Run, STRIDE, Scheme, StageTape, System};
use odesmith_runtime::{Cd, Esimm, EsimmFull};

/// Stages that are affine, by Newton's method, explicit and merged, in lanes.
const EVERY_KIND: &str =
    "x' = -x^3 + y*t; y' = x - y*z; w' = sqrt(2 + x^2) - t; z' = 1 - x; init x = 1, y = 1, z = 0, w = 0";
const LIBRARY: &str = "x' = sin(pi*t) - tanh(x) + atan2(y, 2); y' = (2 + x^2)^0.3 - y*exp(x); init x = 1, y = 0";
const SWITCHED: &str = "x' = -abs(y) + max(t, 1) - x; y' = x - y^3; init x = 1, y = -1";
/// The slope is infinite at the start.
const ROOT: &str = "x' = 1 - sqrt(x^2 + y^2); y' = -y; init x = 0, y = 0";
/// More states than a loop keeps in registers.
const CHAIN: &str = "a' = -b*h; b' = a - c; c' = b - d*c; d' = c - e; e' = d - f^3; f' = e - g; g' = f - h; h' = g - h; \
                     init a = 1, b = 0, c = 1, d = 0, e = 1, f = 0, g = 1, h = 0";
/// At a fixed step each fails, with these words.
const FAILING: [(&str, &str); 3] = [
    ("y' = -y; x' = 1e-9*y + 100*t^2*x; init x = 0, y = 1", "StageFailed"),
    ("y' = -y; x' = x^2 + y; init x = 1, y = 1", "StageFailed"),
    ("y' = sqrt(2 - t); x' = y; init x = 1, y = 1", "FixedStepFailed"),
];

fn model(source: &str) -> Model {
    compile(source, Some("m")).unwrap_or_else(|_| panic!("`{source}` does not compile")).0
}

/// Takes each run with the generic stages, and checks that the program alone gets exactly as far. A backend would hide
/// a program that gives up too soon, since the generic stages take over.
struct Checked {
    generic: StageTape<f64>,
    program: Interpreter,
    log: Log,
}

impl Checked {
    fn new(model: &Model) -> Self {
        let lowered = lower(model);
        let program = stages(&lowered.written_stages().unwrap(), None);
        let log = Log::new(lowered.listing.shape.states, program.arrays[3].length);
        Self { generic: StageTape::new(&lowered.stages).unwrap(), program: Interpreter::new(program.into()), log }
    }
}

impl Extrapolator<f64> for Checked {
    fn extrapolate(&mut self, run: &mut Run<f64>, c: &[f64], weights: &[f64], ring: &mut [f64], results: &mut [f64]) {
        let (mut own, mut own_results, stages) = (Run { ..*run }, results.to_vec(), run.stages);
        self.log.take_steps(&mut own, &mut ring.to_vec(), |log| {
            self.program.run(stages, Arrays { read: &[c, weights], written: &mut [&mut own_results, log] });
        });
        self.generic.extrapolate(run, c, weights, ring, results);
        assert_eq!((own.index, own.newest), (run.index, run.newest));
        let used = |results: &[f64]| Vec::from_iter(results.chunks(STRIDE).map(|state| state[..stages].to_vec()));
        assert!(run.index < run.stop || used(&own_results) == used(results));
    }
}

/// How a solve ends, in every digit.
fn outcome(mut system: System<f64>, method: &dyn Scheme<f64>, step: Option<f64>) -> String {
    let mut options = Options::new(system.initial(), Some([0.0, 3.0]));
    (options.step, options.max_steps, options.rtol, options.atol) = (step, Some(1000), vec![1e-5], vec![1e-5]);
    let mut driver = Driver::new(system, &options, method).unwrap();
    let end = std::iter::repeat_with(|| driver.advance_towards(None)).find(|more| !matches!(more, Ok(true))).unwrap();
    format!("{end:?} {:?} {:?}", driver.state(), driver.statistics())
}

/// What each method gives, which all three ways must agree on.
fn outcomes(source: &str, step: Option<f64>) -> Vec<String> {
    let mut methods: Vec<Box<dyn Scheme<f64>>> = vec![Box::new(Cd::new())];
    methods.extend((3..=8).map(|order| Box::new(Esimm::new().order(order)) as _));
    methods.extend([3, 7].map(|order| Box::new(EsimmFull::new().order(order)) as _));
    let backends = [Execution::Native, Execution::Interpreted].map(|how| Backend::new(model(source), how));
    let system = |backend: &Backend| backend.system::<f64>(backend.defaults(), MethodName::Cd);
    let compare = |(index, method): (usize, &dyn Scheme<f64>)| {
        let mut generic = system(&backends[0]);
        generic.stages = Some(Box::new(Checked::new(backends[0].model())));
        let expected = outcome(generic, method, step);
        for backend in &backends {
            assert_eq!(outcome(system(backend), method, step), expected, "method {index} on `{source}`");
        }
        expected
    };
    methods.iter().map(Box::as_ref).enumerate().map(compare).collect()
}

#[test]
fn every_kind_of_stage_agrees() {
    // The short step fills the log twice over, and the last step is cut short.
    for step in [None, Some(0.0093)] {
        for source in [EVERY_KIND, LIBRARY, SWITCHED, ROOT, CHAIN] {
            outcomes(source, step).iter().for_each(|end| assert!(end.starts_with("Ok"), "`{source}`: {end}"));
        }
    }
}

#[test]
fn failures_agree() {
    for (source, words) in FAILING {
        outcomes(source, Some(0.0093)).iter().for_each(|end| assert!(end.contains(words), "`{source}`: {end}"));
        outcomes(source, None);
    }
}

#[test]
fn the_program_is_generated_when_it_is_first_run() {
    let backend = Backend::new(model(EVERY_KIND), Execution::Interpreted);
    let system = backend.system::<f64>(backend.defaults(), MethodName::Cd);
    assert!(backend.compiling().is_zero());
    outcome(system, &Cd::new(), Some(0.1));
    assert!(!backend.compiling().is_zero());
}
