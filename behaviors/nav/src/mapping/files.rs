//! The files of a map: a ROS map, the trajectory, and a picture of both.

use std::fmt::Write;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::OccupancyGrid;
use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};

use crate::plane::{Frame, Vector, floor};

/// A picture's longer side is at least so many pixels, and at most twice `LARGE`.
const SMALL: u32 = 700;
const LARGE: u32 = 2000;
const PATH: [u8; 3] = [220, 50, 47];
const METRES: [u8; 3] = [190, 215, 240];
const AXES: [u8; 3] = [40, 110, 200];
const START: [u8; 3] = [0, 150, 70];

/// The greys that ROS's map savers write.
fn grey(percent: u8) -> u8 {
    match percent {
        0 => 254,
        100 => 0,
        _ => 205,
    }
}

/// The YAML file of a ROS map whose image is called `image`.
pub(super) fn yaml(grid: &OccupancyGrid, image: &str) -> Vec<u8> {
    let (cell, x, y) = (grid.resolution.si(), grid.origin.x.si(), grid.origin.y.si());
    // With the 0.25 that some savers write, the grey of unknown cells would be read as free.
    let thresholds = "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196";
    format!("image: {image}\nmode: trinary\nresolution: {cell:?}\norigin: [{x:.6}, {y:.6}, 0.0]\n{thresholds}\n").into()
}

pub(super) fn pgm(grid: &OccupancyGrid) -> Vec<u8> {
    let mut bytes = format!("P5\n{} {}\n255\n", grid.width, grid.height).into_bytes();
    // An image's first row is the map's last.
    bytes.extend(grid.cells.chunks(grid.width.max(1) as usize).rev().flatten().map(|percent| grey(*percent)));
    bytes
}

/// A line `t x y z qx qy qz qw` for each pose, as the TUM benchmark's tools read it.
pub(super) fn tum(trajectory: &[(f64, Pose)]) -> Vec<u8> {
    let mut text = String::new();
    for (seconds, pose) in trajectory {
        let (sin, cos) = (pose.heading / 2.0).sin_cos();
        let _ = writeln!(text, "{seconds:.6} {:.6} {:.6} 0 0 0 {sin:.9} {cos:.9}", pose.x.si(), pose.y.si());
    }
    text.into()
}

/// The map with y up, a line for each metre, the two axes, and the trajectory from a dot at its start.
pub(super) fn png(grid: &OccupancyGrid, trajectory: &[(f64, Pose)]) -> Vec<u8> {
    let longer = grid.width.max(grid.height).max(1);
    let (zoom, shrink) = (SMALL.div_ceil(longer), (longer / LARGE).max(1));
    let [width, height] = [grid.width, grid.height].map(|cells| (cells * zoom).div_ceil(shrink) as usize);
    let mut pixels = vec![[255; 3]; width * height];
    for y in 0..grid.height * zoom {
        for x in 0..grid.width * zoom {
            // The darkest cell shows, so that no wall is lost.
            let pixel = &mut pixels[(height - 1 - (y / shrink) as usize) * width + (x / shrink) as usize];
            *pixel = [grey(grid.cells[(y / zoom * grid.width + x / zoom) as usize]).min(pixel[0]); 3];
        }
    }
    let (origin, scale) = (Frame::from(grid.origin), f64::from(zoom) / f64::from(shrink) / grid.resolution.si());
    for (at, pixel) in pixels.iter_mut().enumerate().filter(|(_, pixel)| pixel[0] > 0) {
        let point = origin.outer(Vector::new((at % width) as f64, (height - 1 - at / width) as f64) * scale.recip());
        let lines =
            [point.x, point.y].map(|metres| Some(metres.round()).filter(|line| (metres - line).abs() * scale <= 0.5));
        if lines.contains(&Some(0.0)) {
            *pixel = AXES;
        } else if scale >= 10.0 && lines != [None; 2] {
            *pixel = METRES;
        }
    }
    let path: Vec<_> = trajectory.iter().map(|(_, pose)| origin.local(pose.position().into()) * scale).collect();
    let mut paint = |at: Vector, colour: [u8; 3]| {
        if (0.0..width as f64).contains(&at.x) && (0.0..height as f64).contains(&at.y) {
            pixels[(height - 1 - at.y as usize) * width + at.x as usize] = colour;
        }
    };
    for &[from, to] in path.array_windows() {
        let steps = floor((to - from).length().min(f64::from(3 * LARGE))) + 1;
        (0..=steps).for_each(|step| paint(from + (to - from) * (f64::from(step) / f64::from(steps)), PATH));
    }
    let square = (-5..=5).flat_map(|x| (-5..=5).map(move |y| Vector::new(x.into(), y.into())));
    for offset in square.filter(|offset| offset.length() < 5.5) {
        path.first().into_iter().for_each(|start| paint(*start + offset, START));
    }
    let mut bytes = Vec::new();
    // Writing to memory fails only for a picture of no pixels, which a grid never is.
    let _ = PngEncoder::new(&mut bytes).write_image(
        pixels.as_flattened(),
        width as u32,
        height as u32,
        ExtendedColorType::Rgb8,
    );
    bytes
}
