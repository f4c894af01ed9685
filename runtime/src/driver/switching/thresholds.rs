//! The thresholds for switches and events, each with its reason.
//!
//! Two units recur. A surface's *noise* is how much rounding can change its function g. A *tick* is the
//! [`resolution`](crate::driver::resolution) of time: the shortest step that means anything.

// The noise of a surface.

/// The states are nudged by up to this many units in the last place, about what a step's rounding leaves in them.
pub const STATE_NUDGE: f64 = 8.0;
/// The time of a cut is uncertain by this many ticks, over which g moves at its rate.
pub const TIME_NOISE: i64 = 2;
/// The noise in the upper side's share of the motion while sliding, in units of the last place. That share is a
/// quotient of differences of rates, so it loses many digits.
pub const SLIDING_NOISE: i64 = 4096;

// Contact with a surface.

/// A crossing that lands further than this many times the noise beyond the surface was a jump of g, as at a pole.
pub const DEEPEST_CONTACT: i64 = 1024;
/// Contact ends once g has moved this many times its first offset from the surface, so that its sign can be trusted.
pub const RELEASE_OFFSETS: i64 = 2;
/// The rounds of deciding modes for each surface, and for one more: one to find its side, one to choose the way on.
pub const ROUNDS_PER_SURFACE: usize = 2;

// Cuts that pile up.

/// A return to a surface is lost in rounding if it went no further than this many times the noise, or this many ticks.
pub const UNRESOLVED: i64 = 64;
/// This many such returns in a row are not chance.
pub const MOST_UNRESOLVED: u32 = 12;
/// Events that set each other off more often than this at one instant are taken to go round in a circle.
pub const MOST_EVENT_ROUNDS: usize = 100;
/// There is room for this many firings from the start, so that ordinary runs do not allocate.
pub const USUAL_FIRINGS: usize = 16;

// Steps that misjudge a crossing.

/// The dense output and the equations may differ by this share in g's slope. The root is off by about as much.
pub const SLOPE_DISAGREEMENT: f64 = 0.01;
/// Otherwise the step is taken again in this many parts, which gains several digits at any order in use.
pub const RETAKE_PARTS: i64 = 4;
/// That happens at most this often for one crossing, since no step is short enough where g only grazes the surface.
pub const MOST_RETAKES: u32 = 3;
/// Where steps cross a kink back and forth by their own error, the next is this many times shorter.
pub const DITHER_SHORTENING: i64 = 8;
/// No step is capped below this many ticks, where the method would report that it has stalled.
pub const SHORTEST_CAP: i64 = 64;

// Bridges over the sliver beside a surface.

/// Steps stall within about this many times the noise of a surface beyond which their branch is undefined.
pub const BRIDGE_REACH: i64 = 1 << 12;
/// A bridge off a surface moves g by this many times its noise, so that the side is beyond doubt.
pub const BRIDGE_CLEARANCE: i64 = 4;
/// It also lasts at least this many ticks, so that the step after it can tell its stages' times apart.
pub const SHORTEST_BRIDGE: i64 = 8;

// Polynomials fitted to the watched functions, in fractions of a window.

/// Chebyshev points, which keep a fit of degree 8 well conditioned.
pub const NODES: [f64; 9] = [0.0, 0.0380602, 0.1464466, 0.3086583, 0.5, 0.6913417, 0.8535534, 0.9619398, 1.0];
/// Where the fit is tested: between nodes, and at no simple fraction that a periodic function could share with them.
pub const CHECKS: [f64; 2] = [0.4142136, 0.7734267];
/// A fit may be off by this share of the function's variation. It need only bracket a root, which is then polished.
pub const FIT_TOLERANCE: f64 = 1e-7;
/// It may also be off by this many times the noise, which interpolation magnifies and no shorter window lessens.
pub const FIT_NOISE: i64 = 64;
/// A poor fit will do if it stays this many times its error away from every bound.
pub const FAR_FROM_BOUND: i64 = 1000;
/// A window of fewer ticks gets a straight line, as its nodes would round onto each other.
pub const SHORTEST_WINDOW: i64 = 64;
/// A step that needs more windows ends early, which bounds the work within one step.
pub const MOST_WINDOWS: usize = 4096;

// Exits from a region.

/// A start on the wrong side of a surface is noise if it is no deeper than this share of the height that follows.
pub const SHALLOW: f64 = 1e-6;
/// Where that height is measured. Only its order of magnitude matters.
pub const HEIGHT_SAMPLES: [f64; 3] = [0.3, 0.7, 1.0];
/// Where the depth between two roots is measured. There are three places, in case the function touches zero at one.
pub const DEPTH_SAMPLES: [f64; 3] = [0.2, 0.5, 0.8];
/// If a function ends a window outside and its polynomial does not, the root is near the end: after this fraction.
pub const LATE_EXIT: f64 = 0.999;

// Roots.

/// Each interval of the search starts this many times wider than the last, to recover quickly after a cluster.
pub const INTERVAL_GROWTH: i64 = 4;
/// An interval of this many units in the last place is not halved, since its ends would round together.
pub const NARROWEST_INTERVAL: i64 = 4;
/// False position must halve a bracket within this many rounds, or one round bisects it.
pub const ROUNDS_PER_HALVING: usize = 4;
/// Twice the rounds that this needs for each bit, for a root that is far nearer to zero than its bracket is wide.
pub const ROUNDS_PER_BIT: usize = 2 * ROUNDS_PER_HALVING;
/// A short type gets the rounds of this many bits, as its range is wide beside its precision.
pub const FEWEST_ROOT_BITS: usize = 50;
