//! What a robot has said of its pose and its trips, held against the truth.

/// Sums over one robot's run, or over a fleet's.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Claims {
    /// Whether any node reports trips, so that a count of zero means something.
    pub has_trips: bool,
    pub goals: u64,
    pub arrivals: u64,
    /// Arrivals that the robot claimed in a wrong place.
    pub false_arrivals: u64,
    /// Whether all of its errands have ended, if it has any.
    pub is_done: Option<bool>,
    /// Over the errands that arrived: the metres driven, and those of the shortest ways.
    pub driven: f64,
    pub shortest: f64,
    /// The metres between its estimates and its true positions, and how many there were.
    pub pose_error: f64,
    pub poses: u64,
}

impl Claims {
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            has_trips: self.has_trips || other.has_trips,
            goals: self.goals + other.goals,
            arrivals: self.arrivals + other.arrivals,
            false_arrivals: self.false_arrivals + other.false_arrivals,
            is_done: None,
            driven: self.driven + other.driven,
            shortest: self.shortest + other.shortest,
            pose_error: self.pose_error + other.pose_error,
            poses: self.poses + other.poses,
        }
    }

    /// The robot says that it has arrived.
    pub(super) fn note_arrival(&mut self, is_there: bool) {
        *if is_there { &mut self.arrivals } else { &mut self.false_arrivals } += 1;
    }

    /// The metrics other than `goals` and `arrivals`. NaN stands for what does not apply.
    pub(super) fn figures(&self) -> [(&'static str, f64); 4] {
        [
            ("false_arrivals", if self.has_trips { self.false_arrivals as f64 } else { f64::NAN }),
            ("shortest_m", if self.shortest > 0.0 { self.shortest } else { f64::NAN }),
            ("path_ratio", if self.shortest > 0.0 { self.driven / self.shortest } else { f64::NAN }),
            ("pose_error_m", self.pose_error / self.poses as f64),
        ]
    }
}
