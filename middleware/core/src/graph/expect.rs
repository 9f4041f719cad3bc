//! A graph's `[expect]` table: the bounds that `ethogram test` holds its metrics to.

use std::fmt;

use indexmap::IndexMap;

use super::spec::{Keys, Scope, entries, matches_node};
use crate::config::{Located, Value};
use crate::files::Diagnostics;
use crate::metrics::Metrics;
use crate::topology::Absence;

#[derive(Clone)]
pub struct Expectation {
    /// The full `NODE.METRIC`.
    pub metric: Located<String>,
    /// For every run.
    pub each: Bounds,
    /// For the mean over the runs.
    pub mean: Bounds,
    /// It also holds in a run with faults.
    pub under_faults: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Bounds {
    pub fn is_open(&self) -> bool {
        *self == Self::default()
    }

    /// Whether `value` is inside. NaN is inside no bound.
    pub fn hold(&self, value: f64) -> bool {
        self.min.is_none_or(|min| value >= min) && self.max.is_none_or(|max| value <= max)
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.min, self.max) {
            (Some(min), Some(max)) if min == max => write!(f, "exactly {min}"),
            (Some(min), Some(max)) => write!(f, "from {min} to {max}"),
            (Some(min), None) => write!(f, "at least {min}"),
            (None, Some(max)) => write!(f, "at most {max}"),
            (None, None) => f.write_str("anything"),
        }
    }
}

pub(super) fn read(document: &Value, scope: &Scope, into: &mut Vec<Expectation>, errors: &mut Diagnostics) {
    for (key, entry) in entries(document.get("expect"), errors) {
        // Without quotes, `world.coverage` is a table in a table.
        let metrics = match key.contains('.') {
            true => vec![(key.clone(), entry)],
            false => entries(Some(&entry.value), errors)
                .into_iter()
                .map(|(metric, entry)| (format!("{key}.{metric}"), entry))
                .collect(),
        };
        for (metric, entry) in metrics {
            let before = errors.len();
            let mut keys = Keys::new(&entry.value, &["min", "max", "mean_min", "mean_max", "faults"], errors);
            let under_faults = keys.read("faults").unwrap_or(true);
            let each = Bounds { min: keys.read("min"), max: keys.read("max") };
            let mean = Bounds { min: keys.read("mean_min"), max: keys.read("mean_max") };
            if each.is_open() && mean.is_open() && errors.len() == before {
                errors.add(entry.key.error("this expects nothing").help("give it a `min` or a `max`"));
            }
            if [each, mean].iter().any(|bounds| bounds.min.zip(bounds.max).is_some_and(|(min, max)| min > max)) {
                errors.add(entry.key.error("its minimum is above its maximum").help("swap them"));
            }
            into.push(Expectation {
                metric: Located { value: scope.full_name(&metric), place: entry.key.clone() },
                each,
                mean,
                under_faults,
            });
        }
    }
}

/// Checks each expectation's name, and puts one for each node that has the metric in the place of one with a `*`.
/// `metrics` has every node, with `None` for one that could not be built.
pub(super) fn resolve(
    written: Vec<Expectation>,
    metrics: &IndexMap<String, Option<Metrics>>,
    absent: &IndexMap<String, Absence>,
    errors: &mut Diagnostics,
) -> Vec<Expectation> {
    let mut resolved = Vec::new();
    for expectation in written {
        let (name, before) = (&expectation.metric, resolved.len());
        let (pattern, metric) = name.split_once('.').unwrap_or((name, ""));
        let (nodes, any_absent): (Vec<_>, _) = match pattern.contains('*') {
            true => (
                metrics.iter().filter(|(node, _)| matches_node(pattern, node)).collect(),
                absent.keys().any(|node| matches_node(pattern, node)),
            ),
            false => (metrics.get_key_value(pattern).into_iter().collect(), absent.contains_key(pattern)),
        };
        for (node, _) in
            nodes.iter().filter(|(_, own)| own.as_ref().is_none_or(|own| own.names().any(|it| it == metric)))
        {
            let metric = Located { value: format!("{node}.{metric}"), place: name.place.clone() };
            resolved.push(Expectation { metric, ..expectation.clone() });
        }
        if resolved.len() > before || any_absent {
            continue;
        }
        let known = nodes.iter().filter_map(|(_, own)| own.as_ref()).flat_map(Metrics::names);
        let known: indexmap::IndexSet<_> = known.map(|metric| format!("{pattern}.{metric}")).collect();
        errors.add(match nodes.is_empty() {
            true => name.error(format!("there is no node `{pattern}`")).suggest(pattern, metrics.keys()),
            false => name.error(format!("there is no metric `{}`", name.value)).suggest(name, known),
        });
    }
    resolved
}
