//! A switching surface, which `switching` finds and `sliding` completes.

use crate::expr::NodeId;
use crate::expr::derivative::Gradient;

pub struct Surface {
    /// The function, which is zero while no branch that holds it is taken.
    pub value: NodeId,
    pub gradient: Gradient,
    pub rate: NodeId,
    pub watch: NodeId,
    /// The two inputs.
    pub mode: NodeId,
    pub sliding: NodeId,
    pub floor: bool,
    /// Whether the right-hand side jumps here, rather than only bending.
    pub jumps: bool,
    pub passive: bool,
    pub group: Option<u32>,
    pub text: String,
}
