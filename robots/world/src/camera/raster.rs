//! Turning faces into pixels. Each row is resolved into spans of the nearest face, and each
//! span is copied from a row of its colour, so every pixel is written once.

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::Frame;
use ethogram_behaviors::vision::Pinhole;
use smallvec::SmallVec;

use super::scene::{Rgb, Scene};

/// Nothing nearer to the lens than this shows, in metres.
const NEAR_PLANE: f64 = 0.005;
/// Lets the later of two faces in one plane win despite rounding.
const DEPTH_BIAS: f64 = 1.0 + 1e-7;

/// Right, down and ahead, from the lens.
type Vector = [f64; 3];

/// A face as it appears in the frame.
struct Projected {
    /// The first row, and one past the last.
    rows: (i32, i32),
    edges: SmallVec<[Edge; 6]>,
    /// Inverse depth is linear in the frame: these multiply the column, the row and 1.
    inverse_depth: [f64; 3],
    paint: usize,
}

struct Edge {
    rows: (i32, i32),
    column_at_row_0: f64,
    slope: f64,
}

/// Part of a row, from the end of the span before it.
#[derive(Clone, Copy)]
struct Span {
    end: i32,
    /// Multiply the column and 1.
    inverse_depth: [f64; 2],
    paint: usize,
}

/// The first pixel from 0 to `count` whose middle is past `position`.
#[inline]
fn first_past(position: f64, count: i32) -> i32 {
    ((position + 0.5) as i32).clamp(0, count)
}

pub(super) fn render(scene: &Scene, camera: &Pinhole, robot: Pose) -> Frame {
    let (width, height) = (camera.width as i32, camera.height as i32);
    let lens = robot.then(camera.mount);
    let ((pan_sin, pan_cos), (tilt_sin, tilt_cos)) = (lens.heading.sin_cos(), camera.tilt.sin_cos());
    let from_lens = |[x, y, z]: [f64; 3]| {
        let (east, north, drop) = (x - lens.x.si(), y - lens.y.si(), camera.above_floor.si() - z);
        let (ahead, right) = (east * pan_cos + north * pan_sin, east * pan_sin - north * pan_cos);
        [right, drop * tilt_cos - ahead * tilt_sin, ahead * tilt_cos + drop * tilt_sin]
    };
    let focal = camera.focal();
    let mut colours: Vec<Rgb> = vec![scene.backdrop, scene.floor];
    let mut faces = Vec::new();
    for face in &scene.faces {
        let corners: SmallVec<[Vector; 12]> = face.corners.iter().copied().map(from_lens).collect();
        if let Some(projected) = project(&corners, focal, width, height) {
            let known = colours.iter().position(|colour| *colour == face.colour);
            faces.push(Projected { paint: known.unwrap_or(colours.len()), ..projected });
            colours.extend(known.is_none().then_some(face.colour));
        }
    }
    let paints: Vec<Vec<u8>> = colours.iter().map(|colour| colour.repeat(width as usize)).collect();
    let horizon = first_past(f64::from(height) / 2.0 - focal * tilt_sin / tilt_cos, height);

    let mut pixels = Vec::with_capacity(3 * width as usize * height as usize);
    let (mut stretches, mut spare) = (Vec::new(), Vec::new());
    for row in 0..height {
        stretches.clear();
        stretches.push(Span { end: width, inverse_depth: [0.0; 2], paint: usize::from(row >= horizon) });
        for face in faces.iter().filter(|face| face.rows.0 <= row && row < face.rows.1) {
            if let Some((start, stretch)) = face.across(row, width) {
                overlay(&stretches, start, stretch, &mut spare);
                std::mem::swap(&mut stretches, &mut spare);
            }
        }
        let mut start = 0;
        for stretch in &stretches {
            pixels.extend_from_slice(&paints[stretch.paint][..3 * (stretch.end - start) as usize]);
            start = stretch.end;
        }
    }
    Frame { width: camera.width, height: camera.height, pixels: pixels.into() }
}

/// `None` if the face looks away or lies outside the frame.
fn project(corners: &[Vector], focal: f64, width: i32, height: i32) -> Option<Projected> {
    let (middle_x, middle_y) = (f64::from(width) / 2.0, f64::from(height) / 2.0);
    let mut normal = [0.0; 3];
    let mut outline: SmallVec<[[f64; 2]; 14]> = SmallVec::new();
    let mut show = |[x, y, z]: Vector| outline.push([middle_x + focal * x / z, middle_y + focal * y / z]);
    for (at, &a) in corners.iter().enumerate() {
        let b = corners[(at + 1) % corners.len()];
        for (axis, (i, j)) in [(1, 2), (2, 0), (0, 1)].into_iter().enumerate() {
            normal[axis] += a[i] * b[j] - a[j] * b[i];
        }
        if a[2] >= NEAR_PLANE {
            show(a);
        }
        if (a[2] >= NEAR_PLANE) != (b[2] >= NEAR_PLANE) {
            let share = (NEAR_PLANE - a[2]) / (b[2] - a[2]);
            show([a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), NEAR_PLANE]);
        }
    }
    let offset: f64 = normal.iter().zip(corners.first()?).map(|(n, c)| n * c).sum();
    let in_view = outline.iter().any(|p| p[0] > 0.0) && outline.iter().any(|p| p[0] < f64::from(width));
    if !(offset < 0.0 && in_view) {
        return None;
    }
    let (mut edges, mut rows) = (SmallVec::new(), (height, 0));
    for (at, &a) in outline.iter().enumerate() {
        let b = outline[(at + 1) % outline.len()];
        let (top, bottom) = if a[1] < b[1] { (a, b) } else { (b, a) };
        let (first, end) = (first_past(top[1], height), first_past(bottom[1], height));
        if first < end {
            let slope = (bottom[0] - top[0]) / (bottom[1] - top[1]);
            edges.push(Edge { rows: (first, end), column_at_row_0: top[0] + slope * (0.5 - top[1]), slope });
            rows = (rows.0.min(first), rows.1.max(end));
        }
    }
    let [per_column, per_row] = [normal[0], normal[1]].map(|part| part / (offset * focal));
    let inverse_depth = [per_column, per_row, normal[2] / offset - per_column * middle_x - per_row * middle_y];
    (rows.0 < rows.1).then_some(Projected { rows, edges, inverse_depth, paint: 0 })
}

impl Projected {
    /// Where the face starts in `row`, and its span.
    #[inline]
    fn across(&self, row: i32, width: i32) -> Option<(i32, Span)> {
        let (mut start, mut end) = (width, 0);
        for edge in self.edges.iter().filter(|edge| edge.rows.0 <= row && row < edge.rows.1) {
            let column = first_past(edge.column_at_row_0 + edge.slope * f64::from(row), width);
            (start, end) = (start.min(column), end.max(column));
        }
        let inverse_depth =
            [self.inverse_depth[0], self.inverse_depth[1] * (f64::from(row) + 0.5) + self.inverse_depth[2]];
        (start < end).then_some((start, Span { end, inverse_depth, paint: self.paint }))
    }
}

/// Writes `row` to `out`, with `new` from column `start` wherever it is the nearer.
#[inline]
fn overlay(row: &[Span], start: i32, new: Span, out: &mut Vec<Span>) {
    out.clear();
    let mut done = 0;
    for &old in row {
        let (from, to) = (done.max(start), old.end.min(new.end));
        if from < to {
            let lead = [0, 1].map(|part| new.inverse_depth[part] * DEPTH_BIAS - old.inverse_depth[part]);
            let wins = |column: i32| lead[0] * (f64::from(column) + 0.5) + lead[1] >= 0.0;
            let crossing = || first_past(-lead[1] / lead[0], to).max(from);
            let (from, to) = match (wins(from), wins(to - 1)) {
                (true, true) => (from, to),
                (true, false) => (from, crossing()),
                (false, true) => (crossing(), to),
                (false, false) => (from, from),
            };
            if from < to {
                if done < from {
                    out.push(Span { end: from, ..old });
                }
                out.push(Span { end: to, ..new });
                done = to;
            }
        }
        if done < old.end {
            out.push(old);
        }
        done = old.end;
    }
}

#[cfg(test)]
mod tests {
    use ethogram_behaviors::geometry::Point;
    use ethogram_behaviors::vision::{Colour, ColourBlob, Detector};
    use ethogram_core::units::{Angle, Length};

    use super::*;

    const RED: Rgb = [220, 20, 20];
    const BLUE: Rgb = [20, 20, 220];

    /// Level, 1 m up, with a focal length of 100 pixels.
    fn camera() -> Pinhole {
        let (field_of_view, above_floor) = (Angle::deg(90.0), Length::m(1.0));
        Pinhole { width: 200, height: 200, field_of_view, above_floor, ..Pinhole::default() }
    }

    fn blobs(scene: &Scene, camera: &Pinhole, robot: Pose) -> Vec<ColourBlob> {
        let mut detector = Detector::new([("red", Colour::RED), ("blue", Colour::BLUE)]).unwrap();
        detector.detect(&scene.render(camera, robot)).unwrap()
    }

    fn boxes(scene: &Scene) -> Vec<[u32; 4]> {
        blobs(scene, &camera(), Pose::default()).iter().map(|b| [b.left, b.top, b.right, b.bottom]).collect()
    }

    fn wall(scene: &mut Scene, from: (f64, f64), to: (f64, f64), colour: Rgb) {
        scene.prism(&[Point::m(from.0, from.1), Point::m(to.0, to.1)], Length::ZERO..Length::m(2.0), colour);
    }

    #[test]
    fn the_nearer_wall_hides_the_farther_whichever_was_added_first() {
        let walls = [((2.0, 0.0), (2.0, 1.0), RED), ((4.0, -1.0), (4.0, 1.0), BLUE)];
        for order in [[0, 1], [1, 0]] {
            let mut scene = Scene::default();
            order.map(|at| walls[at]).into_iter().for_each(|(from, to, colour)| wall(&mut scene, from, to, colour));
            assert_eq!(boxes(&scene), [[50, 50, 100, 150], [100, 75, 125, 125]]);
        }
    }

    #[test]
    fn walls_that_cross_meet_at_the_crossing() {
        let mut scene = Scene::default();
        wall(&mut scene, (2.0, 1.0), (4.0, -1.0), RED);
        wall(&mut scene, (2.0, -1.0), (4.0, 1.0), BLUE);
        assert_eq!(boxes(&scene).iter().map(|b| (b[0], b[2])).collect::<Vec<_>>(), [(50, 100), (100, 150)]);
    }

    #[test]
    fn a_patch_that_runs_under_the_lens_reaches_the_bottom_of_the_frame() {
        let mut scene = Scene::default();
        scene.patch(&[Point::m(-5.0, 0.5), Point::m(4.0, 0.5), Point::m(4.0, -0.5), Point::m(-5.0, -0.5)], RED);
        assert_eq!(boxes(&scene), [[50, 125, 150, 200]]);
    }

    #[test]
    fn a_patch_on_a_patch_is_found_where_it_lies_by_a_tilted_camera_on_a_turned_robot() {
        let (robot, spot) = (Pose::new(Point::m(3.0, 1.0), Angle::deg(120.0)), Point::m(2.6, 2.2));
        let mut scene = Scene::default();
        for (size, colour) in [(0.5, BLUE), (0.06, RED)] {
            scene.patch(
                &[(1., 1.), (-1., 1.), (-1., -1.), (1., -1.)].map(|(x, y)| spot + Point::m(x, y) * size),
                colour,
            );
        }
        let camera = Pinhole { tilt: Angle::deg(40.0), above_floor: Length::m(1.0), ..Pinhole::default() };
        let red = &blobs(&scene, &camera, robot)[0];
        assert_eq!(red.colour, "red");
        assert!((robot.to_outer(camera.floor_point(red.x, red.y).unwrap()) - spot).length() < Length::cm(1.0));
    }
}
