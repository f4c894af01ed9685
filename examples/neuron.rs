//! The spikes of a Hodgkin-Huxley neuron under pulses of current.

odesmith::ode!(file = "examples/models/hodgkin-huxley.ode");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for current in [2.0, 5.0, 10.0, 20.0] {
        let solution = HodgkinHuxley { current, ..HodgkinHuxley::new() }.problem().solve()?;
        let spikes: Vec<_> = solution.events().iter().map(|spike| format!("{:.3}", spike.time)).collect();
        println!("{current:>2} µA/cm²: spikes at [{}] ms", spikes.join(", "));
    }
    Ok(())
}
