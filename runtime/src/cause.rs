//! Why a solve can fail.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use crate::real::Real;

/// Why a solve failed. States are named as in the model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    /// An option has a value that cannot be used.
    #[non_exhaustive]
    InvalidOption {
        /// The option.
        option: &'static str,
        /// What it must be.
        requirement: String,
        #[doc(hidden)]
        fault: OptionFault,
    },
    /// The model lacks the structure that the method needs.
    #[non_exhaustive]
    Misfit {
        /// The method.
        method: &'static str,
        /// The term in the way.
        obstacle: String,
    },
    /// A parameter or an initial value is infinite or NaN.
    #[non_exhaustive]
    InvalidValue {
        /// The parameter or state.
        name: String,
    },
    /// States have no initial value.
    #[non_exhaustive]
    MissingInitial {
        /// Those states.
        states: Vec<String>,
    },
    /// Neither the model nor the problem gives a span.
    MissingSpan,
    /// The right-hand side is not finite: a division by zero, or a function outside its domain.
    #[non_exhaustive]
    Undefined {
        /// The state whose derivative it is.
        state: String,
        /// The innermost part of the model that is not finite.
        expression: Option<String>,
        #[doc(hidden)]
        is_singular_mass: bool,
    },
    /// The solution has no Taylor series at this point, as with `sqrt(t)` at 0.
    #[non_exhaustive]
    NoSeries {
        /// The first state whose series is not finite.
        state: String,
    },
    /// A state grows without bound.
    #[non_exhaustive]
    BlowUp {
        /// That state.
        state: String,
    },
    /// The step has shrunk to the resolution of time.
    #[non_exhaustive]
    StepTooSmall {
        /// The state that changes fastest.
        state: String,
    },
    /// A step of the fixed size did not give a finite state.
    #[non_exhaustive]
    FixedStepFailed {
        /// The first state affected.
        state: String,
    },
    /// A fixed Taylor step reaches beyond where the series converges.
    #[non_exhaustive]
    SeriesDiverges {
        /// The first state affected.
        state: String,
    },
    /// The fixed step is so long beside the solution's time scale that a multistep method cannot be started.
    FixedStepTooLong,
    /// The span needs more steps than allowed.
    #[non_exhaustive]
    StepLimit {
        /// The number allowed.
        limit: u64,
        /// Whether stiffness is the reason, so that an implicit method would do better.
        stiff: bool,
    },
    /// At the fixed step, the implicit half of a CD step has no solution: a denominator vanishes, or Newton's method
    /// fails.
    #[non_exhaustive]
    StageFailed {
        /// The state being solved for.
        state: String,
    },
    /// The fixed step is too near a pole of a fitted method's coefficients, or beyond one.
    #[non_exhaustive]
    NearPole {
        /// What the frequency times the step is, and may be.
        requirement: String,
    },
    /// An implicit method's iteration does not converge at the fixed step.
    NoConvergence,
    /// A condition or a piecewise function tests something that is not a number.
    #[non_exhaustive]
    UndefinedCondition {
        /// What it tests.
        function: String,
        /// The innermost part of the model that is not finite.
        expression: Option<String>,
    },
    /// An event would assign a value that is not finite.
    #[non_exhaustive]
    UndefinedAssignment {
        /// The event's condition.
        event: String,
        /// The state or parameter.
        name: String,
    },
    /// An event fires ever more often, as when a bouncing ball comes to rest.
    #[non_exhaustive]
    EventsPileUp {
        /// The event's condition.
        event: String,
    },
    /// The solution chatters across a switching surface, or slides where two of them meet.
    #[non_exhaustive]
    Sliding {
        /// The functions of those surfaces.
        surfaces: Vec<String>,
    },
}

/// The faults in options that a caller may want to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OptionFault {
    /// The method needs a fixed step.
    MissingStep,
    /// The span is not finite, which may be due to the parameters.
    EndlessSpan,
    /// Any other.
    Other,
}

impl Cause {
    pub(crate) fn invalid(option: &'static str, requirement: impl Into<String>) -> Self {
        OptionFault::Other.in_option(option, requirement)
    }
}

impl OptionFault {
    pub(crate) fn in_option(self, option: &'static str, requirement: impl Into<String>) -> Cause {
        Cause::InvalidOption { option, requirement: requirement.into(), fault: self }
    }
}

pub fn require_positive<T: Real>(option: &'static str, value: &T) -> Result<(), Cause> {
    if value.is_finite() && *value > T::zero() {
        Ok(())
    } else {
        Err(Cause::invalid(option, alloc::format!("a positive finite number, not {value:?}")))
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidOption { option, requirement, .. } => write!(f, "{option} must be {requirement}"),
            Self::Misfit { method, obstacle } => write!(f, "{method} does not fit this model: {obstacle}"),
            Self::Undefined { is_singular_mass: true, .. } => {
                write!(f, "the mass matrix is singular: a mass is zero, or the coordinates break down here")
            }
            Self::InvalidValue { name } => write!(f, "the value given for `{name}` is not a finite number"),
            Self::MissingInitial { states } => {
                const LISTED: usize = 8;
                write!(f, "no initial value for ")?;
                write_list(f, &states[..states.len().min(LISTED)], ", ")?;
                if states.len() > LISTED {
                    write!(f, " and {} more", states.len() - LISTED)?;
                }
                write!(f, "; add an `init` statement")
            }
            Self::MissingSpan => write!(f, "no span to solve over; add a statement such as `span 0 .. 10`"),
            Self::Undefined { state, expression, .. } => {
                write!(f, "the derivative of `{state}` is not finite")?;
                if let Some(expression) = expression {
                    write!(f, ", because `{expression}` is not")?;
                }
                write!(f, ": a domain error, a division by zero or an overflow")
            }
            Self::NoSeries { state } => {
                write!(
                    f,
                    "`{state}` has no Taylor series here, as where a root has a zero base or a function overflows; \
                 use `auto`"
                )
            }
            Self::BlowUp { state } => write!(f, "`{state}` grows without bound: the solution blows up, as at a pole"),
            Self::StepTooSmall { state } => write!(
                f,
                "`{state}` changes faster than time can resolve: the solution is probably singular here, \
                 as at a pole or the edge of a function's domain"
            ),
            Self::FixedStepFailed { state } => {
                write!(f, "the next fixed step leaves `{state}` or its derivative not finite; try a smaller step")
            }
            Self::SeriesDiverges { state } => write!(
                f,
                "the Taylor series of `{state}` diverges within the next fixed step, which is too long or passes a \
                 singular point such as 0/0; try a smaller step, or adaptive steps"
            ),
            Self::FixedStepTooLong => {
                write!(f, "the fixed step is far longer than the solution's time scale; try a smaller step")
            }
            Self::StepLimit { limit, stiff } => {
                let advice = if *stiff { ", because the problem is stiff: use `radau` or `auto`" } else { "" };
                write!(f, "the span needs more than the limit of {limit} steps{advice}")
            }
            Self::StageFailed { state } => write!(
                f,
                "the next fixed step cannot be solved for `{state}`: its denominator vanishes, or Newton's method \
                 fails; try a smaller step"
            ),
            Self::NearPole { requirement } => {
                write!(f, "the fixed step is near or beyond a pole of the fitted coefficients: {requirement}")
            }
            Self::NoConvergence => {
                write!(f, "the implicit equations of the next fixed step do not converge; try a smaller step")
            }
            Self::UndefinedCondition { function, expression } => {
                write!(f, "a condition or piecewise function tests `{function}`, which is not a number")?;
                expression.iter().try_for_each(|expression| write!(f, ", because `{expression}` is not finite"))?;
                write!(f, ": a domain error")
            }
            Self::UndefinedAssignment { event, name } => {
                write!(f, "`when {event}` would give `{name}` a value that is not finite")
            }
            Self::EventsPileUp { event } => write!(
                f,
                "events pile up: `when {event}` fires ever more often, and time cannot get past them; \
                 add an event that stops the solve or ends the bouncing"
            ),
            Self::Sliding { surfaces } => match surfaces.as_slice() {
                [surface] => write!(
                    f,
                    "switches pile up at the surface of `{surface}`: the solution chatters, \
                     a kind of sliding that cannot be resolved"
                ),
                _ => {
                    write!(f, "sliding along the surfaces of ")?;
                    write_list(f, surfaces, " and ")?;
                    write!(f, " at once cannot be resolved, as they act on each other")
                }
            },
        }
    }
}

fn write_list(f: &mut fmt::Formatter<'_>, names: &[String], separator: &str) -> fmt::Result {
    names.iter().enumerate().try_for_each(|(i, name)| write!(f, "{}`{name}`", if i > 0 { separator } else { "" }))
}

impl core::error::Error for Cause {}
