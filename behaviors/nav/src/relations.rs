//! Scores a trajectory against measured relations, as Kümmerle and others do in *On Measuring the Accuracy of SLAM
//! Algorithms*.

use ethogram_behaviors::geometry::Pose;
use ethogram_core::files::{Diagnostic, File};
use ethogram_core::units::{Angle, Length};

use crate::plane::Frame;

/// A relation's time is that of a scan if they are within so many seconds.
const SAME_TIME: f64 = 0.005;

/// Pairs of times, each with the pose at the second as seen from the first.
#[derive(Clone, Debug)]
pub struct Relations(Vec<([f64; 2], Frame)>);

/// How far a trajectory is from some [`Relations`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct RelationErrors {
    /// The mean error of position.
    pub position: Length,
    /// The mean error of heading.
    pub heading: Angle,
    /// How many relations were compared.
    pub compared: usize,
    /// How many were not, as the trajectory has no pose at one of their times.
    pub unmatched: usize,
}

impl Relations {
    /// Reads lines of `t1 t2 x y z roll pitch yaw`.
    pub fn read(file: &File) -> Result<Self, Diagnostic> {
        let (source, mut relations) = (file.text()?, Vec::new());
        for (line, at) in source.text().lines().zip(1..) {
            let fields = line.split('#').next().unwrap_or_default().split_whitespace();
            let numbers: Option<Vec<f64>> =
                fields.map(|field| field.parse().ok().filter(|it: &f64| it.is_finite())).collect();
            match numbers.as_deref() {
                Some([]) => {}
                Some(&[first, second, x, y, _, _, _, yaw]) => relations.push(([first, second], Frame::new(x, y, yaw))),
                _ => {
                    return Err(source
                        .line(at)
                        .error("this is no relation")
                        .help("write `t1 t2 x y z roll pitch yaw`"));
                }
            }
        }
        Ok(Self(relations))
    }

    /// `None` if `trajectory` has the times of no relation.
    pub fn errors(&self, trajectory: &[(f64, Pose)]) -> Option<RelationErrors> {
        let mut poses = trajectory.to_vec();
        poses.sort_by(|a, b| a.0.total_cmp(&b.0));
        let at = |time: f64| {
            let near = poses[poses.partition_point(|(own, _)| *own < time - SAME_TIME)..].iter();
            let near = near.take_while(|(own, _)| *own <= time + SAME_TIME);
            near.min_by(|a, b| (a.0 - time).abs().total_cmp(&(b.0 - time).abs())).map(|(_, pose)| Frame::from(*pose))
        };
        let error =
            |([first, second], step): &([f64; 2], Frame)| Some(step.step_to(&at(*first)?.step_to(&at(*second)?)));
        let errors: Vec<_> = self.0.iter().filter_map(error).collect();
        let mean = |part: fn(&Frame) -> f64| errors.iter().map(part).sum::<f64>() / errors.len() as f64;
        (!errors.is_empty()).then(|| RelationErrors {
            position: Length::m(mean(|error| error.at.length())),
            heading: Angle::rad(mean(|error| error.heading().abs())),
            compared: errors.len(),
            unmatched: self.0.len() - errors.len(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_relation_is_compared_in_the_frame_of_its_first_pose() {
        let relations = Relations::read(&File::in_memory("r", "1 2 1 0 0 0 0 0\n\n1 9 0 0 0 0 0 0\n")).unwrap();
        let north = std::f64::consts::FRAC_PI_2;
        let trajectory = [(2.0, Frame::new(5.3, 1.4, north + 0.1).into()), (1.0, Frame::new(5.0, 0.0, north).into())];
        let errors = relations.errors(&trajectory).unwrap();
        assert!((errors.position.si() - 0.5).abs() < 1e-12 && (errors.heading.si() - 0.1).abs() < 1e-12);
        assert_eq!((errors.compared, errors.unmatched), (1, 1));
        assert_eq!(Relations::read(&File::in_memory("r", "\n1 2 3")).unwrap_err().place().unwrap().line(), 2);
    }
}
