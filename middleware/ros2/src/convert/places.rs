//! Maps, paths, poses and points. Ours are in the map's frame.

use std::time::Duration;

use ethogram_behaviors::{geometry, messages as ours};
use ethogram_core::units::{Angle, Length};

use super::frames::{finite, frame, read_pose, write_pose};
use super::images::{data, shared};
use super::pairs::Conversion;
use super::sensors::diagonal;
use super::{ConvertError, Result, Step};
use crate::interface::{Primitive, RosValue, builtin};
use crate::transforms::{Transform, vector_at};

fn check_cells(width: u32, height: u32, cells: &[u8]) -> Result<()> {
    match cells.len() as u64 == u64::from(width) * u64::from(height) {
        true => Ok(()),
        false => Err(format!("{} cells are not a grid of {width} x {height}", cells.len()).into()),
    }
}

pub(super) struct OccupancyGrid;

impl Conversion for OccupancyGrid {
    type Ours = ours::OccupancyGrid;
    const ROS: &[&str] = &["nav_msgs/msg/OccupancyGrid"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<Self::Ours> {
        let [width, height] = ["info.width", "info.height"].map(|path| value.number(path) as u32);
        check_cells(width, height, data(value))?;
        let resolution = finite(value, "info.resolution").filter(|side| *side > 0.0 || data(value).is_empty());
        let resolution = resolution.ok_or("its `resolution` is not above zero")?;
        let origin = read_pose(value.get("info.origin").unwrap_or(value))?;
        Ok(ours::OccupancyGrid {
            measured: step.measured(value),
            origin: step.to_map(value)?.then(&origin).planar(),
            // The decimal that the sender meant: 0.05, and not 0.05000000075.
            resolution: Length::m((resolution as f32).to_string().parse().unwrap_or(resolution)),
            width,
            height,
            cells: data(value).iter().map(|&cell| if cell <= 100 { cell } else { 255 }).collect::<Vec<_>>().into(),
        })
    }

    fn send(grid: &Self::Ours, step: &mut Step) -> Result<Option<RosValue>> {
        check_cells(grid.width, grid.height, &grid.cells)?;
        let value = (step.begin(grid.measured, &step.options.map))
            .with("info.map_load_time", step.now.epoch.saturating_add(step.or_now(grid.measured)))
            .with("info.resolution", grid.resolution.si())
            .with("info.width", grid.width)
            .with("info.height", grid.height)
            .with("info.origin", write_pose(builtin("geometry_msgs/msg/Pose").default_value(), grid.origin))
            .with("data", shared(Primitive::Int8, &grid.cells));
        Ok((!grid.cells.is_empty()).then_some(value))
    }
}

pub(super) struct Path;

impl Conversion for Path {
    type Ours = ours::Path;
    const ROS: &[&str] = &["nav_msgs/msg/Path"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<ours::Path> {
        let to_map = step.to_map(value);
        let one = |pose: &RosValue| match frame(pose) {
            own if own.is_empty() || own == frame(value) => Ok(to_map.clone()?.then(&read_pose(pose)?).planar()),
            _ => step.pose_in_map(pose),
        };
        let poses = value.get("poses").and_then(RosValue::as_list).unwrap_or_default();
        Ok(ours::Path { poses: poses.iter().map(one).collect::<Result<_, ConvertError>>()? })
    }

    fn send(path: &ours::Path, step: &mut Step) -> Result<Option<RosValue>> {
        let blank = builtin("geometry_msgs/msg/PoseStamped").default_value();
        let blank = step.stamped(blank, Duration::ZERO, &step.options.map);
        let poses: Vec<_> = path.poses.iter().map(|pose| write_pose(blank.clone(), *pose)).collect();
        Ok(Some(step.begin(Duration::ZERO, &step.options.map).with("poses", poses)))
    }
}

pub(super) struct Pose;

impl Conversion for Pose {
    type Ours = geometry::Pose;
    const ROS: &[&str] = &["geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/Pose", "geometry_msgs/msg/Pose2D"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<geometry::Pose> {
        step.pose_in_map(value)
    }

    fn send(pose: &geometry::Pose, step: &mut Step) -> Result<Option<RosValue>> {
        Ok(Some(write_pose(step.begin(Duration::ZERO, &step.options.map), *pose)))
    }
}

/// As RViz sends the initial pose. It is apart from [`Pose`] because its usual type is an estimate.
pub(super) struct UncertainPose;

impl Conversion for UncertainPose {
    type Ours = geometry::Pose;
    const ROS: &[&str] = &["geometry_msgs/msg/PoseWithCovarianceStamped"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<geometry::Pose> {
        Pose::receive(value, step)
    }

    fn send(pose: &geometry::Pose, step: &mut Step) -> Result<Option<RosValue>> {
        Pose::send(pose, step)
    }
}

pub(super) struct PoseEstimate;

impl Conversion for PoseEstimate {
    type Ours = ours::PoseEstimate;
    const ROS: &[&str] = &["geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<Self::Ours> {
        let covariance: Vec<f64> = value.numbers("pose.covariance").collect();
        let [xx, xy, yy, heading] = [0, 1, 7, 35].map(|at| covariance.get(at).copied().unwrap_or_default());
        let deviation = |variance: f64| (variance > 0.0 && variance.is_finite()).then(|| variance.sqrt());
        Ok(ours::PoseEstimate {
            measured: step.measured(value),
            pose: Some(step.pose_in_map(value)?),
            // The larger eigenvalue.
            position_deviation: deviation((xx + yy) / 2.0 + libm::hypot((xx - yy) / 2.0, xy)).map(Length::m),
            heading_deviation: deviation(heading).map(Angle::rad),
            confidence: None,
        })
    }

    fn send(estimate: &Self::Ours, step: &mut Step) -> Result<Option<RosValue>> {
        let deviations = [estimate.position_deviation.map(Length::si), estimate.heading_deviation.map(Angle::si)];
        let [position, heading] = deviations.map(|deviation| deviation.map_or(0.0, |it| it * it));
        let value = step.begin(estimate.measured, &step.options.map);
        let value = value.with("pose.covariance", diagonal([position, position, 0.0, 0.0, 0.0, heading]));
        Ok(estimate.pose.map(|pose| write_pose(value, pose)))
    }
}

pub(super) struct Point;

impl Conversion for Point {
    type Ours = geometry::Point;
    const ROS: &[&str] = &["geometry_msgs/msg/PointStamped"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<geometry::Point> {
        let translation = vector_at(value, "point").ok_or("its position is not finite")?;
        Ok(step.to_map(value)?.then(&Transform { translation, ..Transform::IDENTITY }).planar().position())
    }

    fn send(point: &geometry::Point, step: &mut Step) -> Result<Option<RosValue>> {
        let value = step.begin(Duration::ZERO, &step.options.map);
        Ok(Some(value.with("point.x", point.x.si()).with("point.y", point.y.si())))
    }
}
