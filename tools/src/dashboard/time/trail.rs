//! The paths that the poses of one output have taken.

use indexmap::IndexMap;
use serde_json::{Value, json};

/// The most points of all paths. Beyond that, every second one is dropped.
const MAX_POINTS: usize = 20_000;
/// The metres between two points, until the paths are first thinned.
const SPACING: f64 = 0.02;

#[derive(Default)]
pub(in crate::dashboard) struct Trail {
    /// Time, x, y and heading, by robot. An output of a single pose has the empty name.
    paths: IndexMap<String, Vec<[f64; 4]>>,
    /// Changes whenever points are taken away.
    edition: u64,
    halvings: u32,
}

impl Trail {
    /// One without points, which a page tells from those of any other `number`.
    pub(in crate::dashboard) fn numbered(number: u64) -> Self {
        Self { edition: number << 24, ..Self::default() }
    }

    /// Takes the robots of a `Poses`, or the `pose` of any other message.
    pub(in crate::dashboard) fn add(&mut self, at: f64, message: &Value) {
        match message["bodies"].as_array() {
            Some(bodies) => bodies.iter().filter(|body| body["robot"] == true).for_each(|body| self.add_pose(at, body)),
            None => self.add_pose(at, message),
        }
        if self.paths.values().map(Vec::len).sum::<usize>() > MAX_POINTS {
            self.paths.values_mut().for_each(|path| *path = path.iter().copied().step_by(2).collect());
            (self.edition, self.halvings) = (self.edition + 1, self.halvings + 1);
        }
    }

    fn add_pose(&mut self, at: f64, body: &Value) {
        let part = |name| body["pose"][name].as_f64().map(|value| (value * 1e4).round() / 1e4);
        let [Some(x), Some(y), Some(heading)] = ["x", "y", "heading"].map(part) else { return };
        let path = self.paths.entry(body["name"].as_str().unwrap_or_default().to_owned()).or_default();
        let spacing = SPACING * f64::from(1 + self.halvings);
        if path.last().is_none_or(|last| (x - last[1]).hypot(y - last[2]) >= spacing) {
            path.push([at, x, y, heading]);
        }
    }

    /// The points that a page lacks, which has those of an `edition` until the time `after`. For another edition, all.
    pub(in crate::dashboard) fn since(&self, edition: u64, after: f64) -> Value {
        let after = if edition == self.edition { after } else { f64::NEG_INFINITY };
        let paths =
            self.paths.iter().map(|(name, path)| (name, json!(path[path.partition_point(|it| it[0] <= after)..])));
        json!({ "edition": self.edition, "paths": paths.collect::<Value>() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_that_follows_a_trail_for_hours_never_holds_more_than_its_bound() {
        let (mut trail, mut edition, mut after, mut held) = (Trail::numbered(1), 0, 0.0, 0);
        for step in 0..100_000 {
            trail.add(f64::from(step), &json!({ "pose": { "x": f64::from(step) * 0.05, "y": 0, "heading": 0 } }));
            if step % 1000 == 0 {
                let news = trail.since(edition, after);
                held = news["paths"][""].as_array().unwrap().len() + if news["edition"] == edition { held } else { 0 };
                (edition, after) = (news["edition"].as_u64().unwrap(), f64::from(step));
                assert!(held == trail.paths[""].len() && held <= MAX_POINTS);
            }
        }
        assert!(trail.halvings > 1 && trail.paths[""][0] == [0.0; 4]);
    }
}
