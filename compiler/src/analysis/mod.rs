//! Finds the structure that the user should not have to state.

mod mechanics;
mod sliding;
mod split;
mod stages;
mod surface;
mod switching;
mod tangent;

pub use mechanics::{Mechanics, mechanics};
pub use split::{Oscillator, Split, split};
pub use stages::stages;
pub use switching::{Locked, lock};
pub use tangent::{Direction, Tangent, tangent};

use crate::Model;

/// What keeps the method that a model names from solving it, if anything does.
pub fn obstacle(model: &Model) -> Option<String> {
    let fit = model.method.descriptor().fit?;
    let graph = &mut model.graph.clone();
    let locked = lock(model, graph);
    let misfits = split(model, graph, &locked.derivatives).misfits;
    fit.obstacle(&mechanics(model, graph).added_to(misfits))
}
