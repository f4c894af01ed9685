//! What the compiler found out about a model, beyond its code.

use alloc::borrow::Cow;

/// A function whose sign, or whole part, selects a smooth branch of the model or decides an event's condition.
///
/// After the parameters, the `Constants` routine reads two inputs per surface: its mode, which is that sign or whole
/// part, and whether the solution is sliding along it.
#[derive(Clone, Copy, Debug)]
pub struct Surface {
    /// Whether the mode is the whole part rather than the sign.
    pub floor: bool,
    /// Whether only conditions of events read the mode, so that a step need not end where it changes.
    pub passive: bool,
    /// Whether the right-hand side at most bends there.
    pub continuous: bool,
    /// Present if the kernels can slide along it. Two surfaces of one group cannot be slid along together.
    pub group: Option<u32>,
}

/// What a `when` statement does.
#[derive(Clone, Copy, Debug)]
pub struct Action {
    /// Its first assignment, among the values of the `Actions` routine.
    pub start: u32,
    /// One past its last.
    pub end: u32,
    /// Whether it ends the solve.
    pub stops: bool,
}

/// The pattern of y' = A·(y, z) + g(t, y), where the hidden states z absorb the forcing.
#[derive(Clone, Debug, Default)]
pub struct SplitTables {
    /// The row and column of each entry of A in the `Linear` routine, by rows. Hidden states follow the others.
    pub entries: Cow<'static, [[u32; 2]]>,
    /// How many hidden states there are.
    pub hidden: usize,
    /// The states whose g is not zero, in the order of the `Remainder` routine.
    pub perturbed: Cow<'static, [u32]>,
    /// Each position with its velocity, if all equations are of second order.
    pub oscillators: Cow<'static, [[u32; 2]]>,
    /// Whether no switching surface depends on a state.
    pub has_only_timed_switches: bool,
}

/// How the states of a mechanical system pair up.
#[derive(Clone, Debug, Default)]
pub struct MechanicsTables {
    /// Each position with its velocity or momentum.
    pub pairs: Cow<'static, [[u32; 2]]>,
    /// Whether the model is y'' = f(t, y).
    pub is_newtonian: bool,
    /// Whether it declares a frequency.
    pub has_frequency: bool,
}

/// The tables that go with a model's routines.
#[derive(Clone, Debug, Default)]
pub struct Structure {
    /// Where each row starts among the values of the `Jacobian` routine, and where the last ends. Empty if the
    /// Jacobian was too large to derive.
    pub jacobian_rows: Cow<'static, [u32]>,
    /// The column of each of those values.
    pub jacobian_columns: Cow<'static, [u32]>,
    /// The switching surfaces.
    pub surfaces: Cow<'static, [Surface]>,
    /// The events, in the model's order.
    pub actions: Cow<'static, [Action]>,
    /// What each assignment sets: a state, or past the states a parameter.
    pub targets: Cow<'static, [u32]>,
    /// The linear part and the perturbation.
    pub split: SplitTables,
    /// Positions and velocities.
    pub mechanics: MechanicsTables,
}
