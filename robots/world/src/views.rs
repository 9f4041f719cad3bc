//! What observers see of a world: two messages that any world node can publish, and the marks in them.
//! No behaviour may read them, as they hold the true state.

use std::f64::consts::TAU;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::units::{Angle, Length};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::shape::{Shape, corners, left_of};

/// Red, green, blue and opacity, each from 0 to 255.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Color(pub [u8; 4]);

impl Color {
    /// Walls and furniture.
    pub const WALL: Self = Self::rgb(74, 82, 96);
    /// Open floor.
    pub const FLOOR: Self = Self::rgb(250, 249, 245);
    /// Text.
    pub const INK: Self = Self::rgb(24, 28, 36);

    /// An opaque colour.
    pub const fn rgb(red: u8, green: u8, blue: u8) -> Self {
        Self([red, green, blue, 255])
    }

    /// The same colour, with another opacity.
    #[must_use]
    pub const fn opacity(self, opacity: u8) -> Self {
        Self([self.0[0], self.0[1], self.0[2], opacity])
    }

    /// One of Okabe and Ito's colours, which colour-blind readers can tell apart.
    pub const fn nth(index: usize) -> Self {
        let all = [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233]];
        let [red, green, blue] = all[index % all.len()];
        Self::rgb(red, green, blue)
    }
}

/// The geometry of a mark.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Figure {
    /// A line through points, with round joints.
    Line {
        /// In order.
        points: Vec<Point>,
        /// It is drawn at least a pixel wide.
        width: Length,
    },
    /// A filled disc.
    Disc {
        /// Its centre.
        centre: Point,
        /// Its radius.
        radius: Length,
    },
    /// A filled polygon.
    Polygon {
        /// Its corners.
        points: Vec<Point>,
    },
    /// A short text, of a fixed size on screen.
    Label {
        /// The text's centre.
        at: Point,
        /// The text.
        text: String,
    },
}

impl Figure {
    /// Polygons that together cover the figure. A label has none.
    pub(crate) fn rings(&self) -> Vec<Vec<Point>> {
        let disc = |centre: Point, radius: Length, sides: u32| -> Vec<Point> {
            let corner = |i| centre + Point::polar(radius, Angle::rad(TAU * f64::from(i) / f64::from(sides)));
            (0..sides).map(corner).collect()
        };
        match self {
            Self::Polygon { points } => vec![points.clone()],
            Self::Disc { centre, radius } => vec![disc(*centre, *radius, 96)],
            Self::Line { points, width } => {
                let strokes = points.windows(2).map(|ends| {
                    let side = left_of(Point::polar(*width / 2.0, (ends[1] - ends[0]).direction()));
                    vec![ends[0] - side, ends[1] - side, ends[1] + side, ends[0] + side]
                });
                strokes.chain(points.iter().map(|joint| disc(*joint, *width / 2.0, 12))).collect()
            }
            Self::Label { .. } => Vec::new(),
        }
    }
}

/// Something that is drawn on the floor, and that nothing can hit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Mark {
    /// What is drawn.
    pub figure: Figure,
    /// In what colour.
    pub color: Color,
}

impl Mark {
    /// A line through `points`.
    pub fn line(points: Vec<Point>, width: Length, color: Color) -> Self {
        Self { figure: Figure::Line { points, width }, color }
    }

    /// A filled disc.
    pub fn disc(centre: Point, radius: Length, color: Color) -> Self {
        Self { figure: Figure::Disc { centre, radius }, color }
    }

    /// A filled polygon.
    pub fn polygon(points: Vec<Point>, color: Color) -> Self {
        Self { figure: Figure::Polygon { points }, color }
    }

    /// A filled shape that stands at `pose`.
    pub fn shape(shape: Shape, pose: Pose, color: Color) -> Self {
        match shape {
            Shape::Disc { radius } => Self::disc(pose.position(), radius, color),
            Shape::Rectangle { length, width } => Self::polygon(corners(pose, length, width).to_vec(), color),
        }
    }

    /// A text that is centred on `at`.
    pub fn label(at: Point, text: impl Into<String>, color: Color) -> Self {
        Self { figure: Figure::Label { at, text: text.into() }, color }
    }
}

/// The fixed part of a world. A world node sends it once, on a latched output named `plan`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct FloorPlan {
    /// The lower left corner of the free floor.
    pub min: Point,
    /// The upper right one.
    pub max: Point,
    /// Closed rings. Filled together by the even-odd rule, they give the floor; all else is wall.
    pub ground: Vec<Vec<Point>>,
    /// What is drawn on it, from the bottom up.
    pub marks: Vec<Mark>,
}

/// A body, where it is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Placed {
    /// Its name.
    pub name: String,
    /// Whether it is a robot, and not a prop.
    pub robot: bool,
    /// Its outline.
    pub shape: Shape,
    /// Where it truly is.
    pub pose: Pose,
    /// Its colour.
    pub color: Color,
    /// The width of the trail that it leaves: a sweeper's swath. Zero for a hairline.
    pub trail: Length,
}

/// The changing part of a world. A world node sends it on an output named `poses`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Poses {
    /// Robots and props.
    pub bodies: Vec<Placed>,
    /// The marks that come and go.
    pub marks: Vec<Mark>,
}
