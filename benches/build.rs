//! Generates the standalone solver that is timed beside the macro's.

const METHODS: &str = "auto taylor dop853 radau t-series t-explicit t-implicit t-pece gamma-series gamma-pece cd esimm \
                       esimm-full trig-rkn variational trig-verlet gauss adams-bashforth adams-moulton bdf";

fn main() -> Result<(), odesmith_build::Error> {
    let generator = odesmith_build::Generator::new("../examples/models/henon-heiles.ode");
    METHODS.split(' ').fold(generator, odesmith_build::Generator::method).write("standalone.rs")
}
