//! Fault schedules, and how they are written as a file.

use std::fmt;
use std::time::Duration;

use super::Bandwidth;
use crate::graph::FaultKind;
use crate::report::{Mark, MarkKind};
use crate::units::format_duration;

pub(super) const FORMAT: u32 = 1;

/// What goes wrong in a simulation, and when. It displays as a faults file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Faults(#[doc(hidden)] pub Vec<Fault>);

#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub kind: FaultKind,
    pub target: Vec<String>,
    pub at: Duration,
    /// Without it, the fault lasts to the end.
    pub lasts: Option<Duration>,
    pub rate: f64,
    pub by: Duration,
    /// The path of the readings that it strikes. Without it, it strikes all that fit its amount.
    pub field: Option<String>,
    /// How wrong it makes a number. Without it, noise and outliers flip switches.
    pub amount: Option<Amount>,
    /// The time in which a drift grows by its amount.
    pub per: Duration,
    /// The link of a `bandwidth` fault.
    pub link: Bandwidth,
}

/// The size of an error in a reading.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Amount {
    pub si: f64,
    /// The SI unit of the readings that it fits. `None` for plain numbers.
    pub unit: Option<&'static str>,
}

impl Fault {
    /// One that lasts all through a run, with the defaults of a faults file.
    pub fn new(kind: FaultKind, target: Vec<String>) -> Self {
        Self {
            kind,
            target,
            at: Duration::ZERO,
            lasts: None,
            rate: if kind == FaultKind::Dropout { 1.0 } else { 0.5 },
            by: Duration::from_millis(50),
            field: None,
            amount: None,
            per: Duration::from_secs(1),
            link: Bandwidth::default(),
        }
    }

    /// How a time line shows it.
    pub fn mark(&self) -> Mark {
        let field = self.field.as_ref().map(|field| format!(" ({field})")).unwrap_or_default();
        Mark {
            kind: MarkKind::Fault,
            text: format!("{} of {}{field}", self.kind.name(), self.target.join(", ")),
            from: self.at.as_secs_f64(),
            to: self.lasts.map(|lasts| self.at.saturating_add(lasts).as_secs_f64()),
        }
    }

    pub(super) fn has_rate(&self) -> bool {
        self.kind.takes_rate() || self.kind == FaultKind::Noise && self.amount.is_none()
    }
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "format = {FORMAT}")?;
        self.0.iter().try_for_each(|fault| write!(f, "\n[[fault]]\n{fault}"))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "kind = \"{}\"\ntarget = {}", self.kind.name(), serde_json::Value::from(self.target.clone()))?;
        if let Some(field) = &self.field {
            writeln!(f, "field = {}", serde_json::Value::from(field.as_str()))?;
        }
        writeln!(f, "at = \"{}\"", format_duration(self.at))?;
        if let Some(lasts) = self.lasts {
            writeln!(f, "for = \"{}\"", format_duration(lasts))?;
        }
        if self.has_rate() {
            writeln!(f, "rate = {:?}", self.rate)?;
        }
        if self.kind.takes_by() {
            writeln!(f, "by = \"{}\"", format_duration(self.by))?;
        }
        match self.kind.amount_key().zip(self.amount) {
            Some((key, Amount { si, unit: Some(unit) })) => writeln!(f, "{key} = \"{si:?} {unit}\"")?,
            Some((key, Amount { si, unit: None })) => writeln!(f, "{key} = {si:?}")?,
            None => {}
        }
        if self.kind == FaultKind::Bandwidth {
            write!(f, "{}", self.link)?;
        }
        if self.kind == FaultKind::Drift {
            writeln!(f, "per = \"{}\"", format_duration(self.per))?;
        }
        Ok(())
    }
}
