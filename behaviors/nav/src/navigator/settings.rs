//! The navigator's parameters.

use std::collections::BTreeMap;
use std::time::Duration;

use ethogram_behaviors::geometry::Point;
use ethogram_core::config::{Located, Value};
use ethogram_core::files::{Diagnostic, Diagnostics, nearest};
use ethogram_core::units::{Acceleration, Angle, Length, Speed, TurnRate};
use ethogram_core::{Node, Setup};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use super::requests::Destination;
use crate::costmap::{Cell, Costmap};
use crate::driving::Base;
use crate::outline::{Area, Outline, areas};
use crate::plane::{Frame, Vector};
use crate::planning::Clearances;

/// No robot reaches more metres from its origin.
const MAX_REACH: f64 = 3.0;
/// The range of `within`, in metres.
const WITHIN: std::ops::RangeInclusive<f64> = 0.02..=100.0;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum DriveKind {
    Differential,
    Omnidirectional,
}

/// A pose that shows whether its heading was written.
#[derive(Deserialize, JsonSchema)]
pub(crate) struct PointOrPose {
    pub x: Length,
    pub y: Length,
    #[serde(default)]
    pub heading: Option<Angle>,
}

/// A point, or a pose.
#[derive(Deserialize)]
#[serde(transparent)]
struct WrittenPlace(Value);

impl JsonSchema for WrittenPlace {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Place".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["array", "object"], "examples": [["1 m", "2 m"], ["1 m", "2 m", "90 deg"]] })
    }
}

impl WrittenPlace {
    fn read(&self) -> Result<(Vector, Option<f64>), Diagnostics> {
        let PointOrPose { x, y, heading } = self.0.read()?;
        Ok((Point { x, y }.into(), heading.map(Angle::si)))
    }
}

/// A [`Destination`], with its name looked up and its defaults filled in.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub at: Vector,
    pub heading: Option<f64>,
    pub within: f64,
}

pub(super) struct Settings {
    pub base: Base,
    pub berth: f64,
    pub keep_out: BTreeMap<String, Outline>,
    places: BTreeMap<String, (Vector, Option<f64>)>,
    within: f64,
    pub confidence: f64,
    pub patience: f64,
    pub search: f64,
    pub wanders: bool,
    pub period: Duration,
}

fn read_body<N: Node>(setup: &mut Setup<N>) -> Option<Outline> {
    let radius: Option<Located<Length>> = setup.optional("radius", "Of a round robot. Give this, `size` or `corners`.");
    let size: Option<Located<Point>> = setup.optional("size", "The length and width of a rectangular one.");
    let about = "Of one of any form, from the middle of its driven axle.";
    let corners: Option<Located<Vec<Point>>> = setup.optional("corners", about);
    let given =
        [radius.as_ref().map(|it| &it.place), size.as_ref().map(|it| &it.place), corners.as_ref().map(|it| &it.place)];
    let place = match given.into_iter().flatten().collect::<Vec<_>>()[..] {
        [place] => place.clone(),
        [] => {
            setup.error(
                Diagnostic::new("the navigator needs the robot's outline").help("add one such as `radius = \"15 cm\"`"),
            );
            return None;
        }
        [_, second, ..] => {
            setup.error(second.error("a robot has one outline").help("keep one of `radius`, `size` and `corners`"));
            return None;
        }
    };
    let (at, corners) = (corners.is_none().then(Point::default), corners.map(|it| it.value));
    let area = Area { at, size: size.map(|it| it.value), angle: None, radius: radius.map(|it| it.value), corners };
    let body = area.outline().and_then(|body| match body.reach() <= MAX_REACH && body.contains(Vector::default()) {
        true => Ok(body),
        false => Err(Diagnostic::new(format!(
            "the outline must enclose the robot's origin, and be within {MAX_REACH} m of it"
        ))),
    });
    body.map_err(|error| setup.error(error.at(&place))).ok()
}

impl Settings {
    /// `None` if there are mistakes, which `setup` then holds.
    pub(super) fn read<N: Node>(setup: &mut Setup<N>) -> Option<Self> {
        let body = read_body(setup);
        let drive = setup.param("drive", DriveKind::Differential, "How the robot moves.");
        let speed = setup.param("max_speed", Speed::m_per_s(0.4), "The fastest that it drives.").si();
        let turn = setup.param("max_turn", TurnRate::deg_per_s(120.0), "The fastest that it turns.").si();
        let about = "It gathers speed at this rate, and counts on braking at half of it.";
        let acceleration = setup.param("acceleration", Acceleration::m_per_s2(1.0), about).si();
        let margin = setup.param("margin", Length::cm(5.0), "It comes no nearer to anything that the lidar sees.").si();
        let berth = setup.param("berth", Length::cm(20.0), "It plans to keep this far off, where there is room.").si();
        let about = "Points or poses on the map, by name, for `go_to`.";
        let places: BTreeMap<String, WrittenPlace> = setup.optional("places", about).unwrap_or_default();
        let read = |(name, place): (String, WrittenPlace)| {
            Some((name, place.read().map_err(|errors| setup.error(errors)).ok()?))
        };
        let places = places.into_iter().filter_map(read).collect();
        let keep_out =
            areas(setup, "keep_out", "Areas that it stays out of, by name, each a box, a disc or a polygon.");
        let within = setup.param("within", Length::cm(10.0), "How near to a goal is an arrival.").si();
        let confidence =
            setup.param("confidence", 0.95, "It starts when its pose is this sure, and stops under half of that.");
        let patience = setup.period("patience", Duration::from_secs(60), "It gives up after so long without progress.");
        let search = setup.period("search", Duration::from_secs(600), "It gives up after being lost for so long.");
        let about =
            "Whether it drives about while it is lost, or only turns. By default it does, unless it has `keep_out`.";
        let wanders = setup.optional("wanders", about).unwrap_or(keep_out.is_empty());
        let period = setup.period("period", Duration::from_millis(50), "How often it sends a command.");
        let checks = [
            ((0.02..=5.0).contains(&speed), "max_speed", "from 2 cm/s to 5 m/s"),
            ((0.1..=20.0).contains(&turn), "max_turn", "from 0.1 to 20 rad/s"),
            ((0.05..=100.0).contains(&acceleration), "acceleration", "from 0.05 to 100 m/s^2"),
            ((0.0..=1.0).contains(&margin), "margin", "from 0 to 1 m"),
            ((0.0..=2.0).contains(&berth), "berth", "from 0 to 2 m"),
            (WITHIN.contains(&within), "within", "from 2 cm to 100 m"),
            ((0.0..=1.0).contains(&confidence), "confidence", "from 0 to 1"),
            ((5..=200).contains(&period.as_millis()), "period", "from 5 to 200 ms"),
        ];
        let holds = checks.map(|(holds, name, must_be)| setup.check(holds, name, must_be));
        let base = Base {
            body: body?,
            is_omnidirectional: drive == DriveKind::Omnidirectional,
            margin,
            speed,
            turn,
            acceleration,
        };
        let (patience, search) = (patience.as_secs_f64(), search.as_secs_f64());
        (!holds.contains(&false)).then_some(Self {
            base,
            berth,
            keep_out,
            places,
            within,
            confidence,
            patience,
            search,
            wanders,
            period,
        })
    }

    pub(super) fn clearances(&self) -> Clearances {
        let Base { body, margin, .. } = &self.base;
        Clearances {
            least: body.half_width() + margin,
            turning: body.reach() + margin,
            comfortable: body.reach() + self.berth,
        }
    }

    /// A line for each place and each keep-out zone that is of no use on `map`.
    pub(super) fn misplaced(&self, map: &Costmap) -> Vec<String> {
        let places = self.places.iter().filter_map(|(name, (at, _))| match map.kind(*at) {
            Cell::Free => None,
            Cell::KeepOut => Some(format!("the place `{name}` is in a keep-out zone")),
            Cell::Unknown | Cell::Occupied => {
                Some(format!("the place `{name}` is not on the floor that the map shows"))
            }
        });
        let zones = self.keep_out.iter().filter(|(_, zone)| map.near(zone).all(|at| map.cells[at] != Cell::KeepOut));
        places
            .chain(zones.map(|(name, _)| format!("the keep-out zone `{name}` covers no floor that the map shows")))
            .collect()
    }

    /// The error says why a request is refused.
    pub(super) fn target(&self, wish: &Destination) -> Result<Target, String> {
        let (at, heading) = match (&wish.place, wish.x, wish.y) {
            (None, Some(x), Some(y)) => (Point { x, y }.into(), None),
            (Some(name), None, None) => {
                *self.places.get(name).ok_or_else(|| unknown("place", name, self.places.keys()))?
            }
            _ => return Err("it takes either a `place`, or `x` and `y`".into()),
        };
        let (heading, within) = (wish.heading.map(Angle::si).or(heading), wish.within.map_or(self.within, Length::si));
        if !WITHIN.contains(&within) {
            return Err("`within` must be from 2 cm to 100 m".into());
        }
        let is_usable = Frame::new(at.x, at.y, heading.unwrap_or(0.0)).is_usable();
        is_usable.then_some(Target { at, heading, within }).ok_or_else(|| "the goal is over 100,000 km away".into())
    }
}

/// Why a request that names something unknown is refused.
pub(crate) fn unknown<'a>(noun: &str, name: &str, known: impl Iterator<Item = &'a String> + Clone) -> String {
    let listed = || known.clone().take(20).map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ");
    match nearest(name, known.clone()) {
        Some(other) => format!("there is no {noun} `{name:.60}`; did you mean `{other}`?"),
        None if known.clone().next().is_none() => format!("there is no {noun} `{name:.60}`, nor any other"),
        None => format!("there is no {noun} `{name:.60}`; there are {}", listed()),
    }
}
