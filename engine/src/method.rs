//! A method that is chosen at run time.

use odesmith_runtime::Real;
use odesmith_runtime::internal::{Descriptor, MethodName, Setting, Settings, ToleranceUse};

/// A method's name, with its settings.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Method {
    pub name: MethodName,
    pub settings: Settings,
}

impl Method {
    /// With no settings.
    pub fn named(name: MethodName) -> Self {
        Self { name, settings: Settings::default() }
    }

    /// At this order, or at its own choice of one.
    #[must_use]
    pub fn at_order(self, order: Option<usize>) -> Self {
        Self { settings: Settings { order, ..self.settings }, ..self }
    }

    /// What there is to know of it.
    pub fn descriptor(&self) -> &'static Descriptor {
        self.name.descriptor()
    }

    /// Whether its order can be set.
    pub fn takes_order(&self) -> bool {
        self.descriptor().reads(Setting::order)
    }

    /// Whether a tolerance matters even at a fixed step.
    pub fn always_reads_tolerance<T: Real>(&self) -> bool {
        match self.descriptor().tolerance {
            ToleranceUse::Never => false,
            ToleranceUse::ForOrder => self.settings.order.or(self.settings.functions).is_none(),
            ToleranceUse::BeyondF64 => !T::PRIMITIVE,
        }
    }

    /// As in a legend.
    pub fn label(&self) -> String {
        let order = self.settings.order.map(|order| format!(" {order}")).unwrap_or_default();
        format!("{}{order}{}", self.name.name(), if self.settings.midpoint == Some(true) { " midpoint" } else { "" })
    }
}
