//! How fast frames are rendered and searched, and the rover simulated.

use std::hint::black_box;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::vision::{Colour, Detector, Pinhole};
use ethogram_middleware::program::Failure;
use ethogram_middleware::units::{Angle, Length};
use ethogram_middleware::{Rng, Simulation};
use ethogram_robots::camera::{Scene, with_grain};

use super::{Bench, Row, seconds};

const REPEATS: u32 = 200;

fn microseconds<T>(mut work: impl FnMut() -> T) -> f64 {
    1e6 * seconds(|| (0..REPEATS).for_each(|_| drop(black_box(work())))) / f64::from(REPEATS)
}

/// A red post so far ahead, between a blue box and a green one.
fn scene(metres: f64) -> Scene {
    let (mut scene, side) = (Scene::default(), Length::cm(30.0));
    for (y, colour) in [(0.5, [50, 90, 190]), (-0.6, [60, 150, 80])] {
        scene.block(Pose::new(Point::m(1.5, y), Angle::deg(30.0)), side, side, Length::ZERO..side, colour);
    }
    scene.post(Point::m(metres, 0.0), Length::cm(7.0), Length::ZERO..Length::cm(16.0), [205, 38, 34]);
    scene
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let (camera, mut rows) = (Pinhole::default(), Vec::new());
    let failed = |error: ethogram_behaviors::vision::VisionError| Failure::Failed(error.to_string());
    let mut detector = Detector::new([("post", Colour::RED)]).map_err(failed)?;
    // Behind the camera, far and near. Grain leaves no stretch of one colour for the detector to skip.
    for metres in [-1.0, 1.5, 0.7] {
        let frame = with_grain(&scene(metres).render(&camera, Pose::default()), 8, &mut Rng::new(1, "grain"));
        let area: u32 = detector.detect(&frame).map_err(failed)?.iter().map(|blob| blob.area).sum();
        let share = 100.0 * f64::from(area) / f64::from(frame.width * frame.height);
        let pass = || black_box(&frame).pixels.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte));
        let [ours, plain] = bench.rounds(|_| Ok([microseconds(|| detector.detect(&frame)), microseconds(pass)]))?;
        let measure = format!("Find a colour that covers {share:.0}% of a noisy 640 x 480 frame");
        rows.push(Row::new(&measure, "µs", &ours).beside("a vectorised sum of its bytes", &plain).at_most(2.0));
    }

    let scene = scene(1.5);
    let render = || scene.render(&camera, Pose::default());
    let frame = render();
    let [ours, copy] = bench.rounds(|_| Ok([microseconds(render), microseconds(|| frame.pixels.to_vec())]))?;
    rows.push(Row::new("Render three solids at 640 x 480", "µs", &ours).beside("copying the frame", &copy));

    let graph = bench.graph("rover/5", &[])?;
    let [pace] = bench.rounds(|seed| {
        let run = Simulation::new(&graph).seed(seed).run();
        Ok([run.sim_seconds / run.wall_seconds])
    })?;
    rows.push(Row::new("Simulate Robot V, with its camera", "x real time", &pace));
    Ok(rows)
}
