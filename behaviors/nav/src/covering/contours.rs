//! The lines that keep one distance from the walls, by marching squares.

use std::collections::{BTreeMap, BTreeSet};

use crate::costmap::Costmap;
use crate::plane::Vector;

/// Each line has the wall on its right. One that is closed ends just before its first point.
pub(super) fn contours(map: &Costmap, clearance: f64) -> Vec<Vec<Vector>> {
    // Half a millimetre more, so that no cell's centre is on the line.
    let (level, columns) = ((clearance * 1000.0).floor() + 0.5, map.columns);
    let is_clear = |at: usize| f64::from(map.clearances[at]) > level;
    // A crossing goes by the cells that it lies between, the clear one first.
    let mut next = BTreeMap::new();
    for at in 0..map.cells.len() - columns - 1 {
        let corners = [at, at + 1, at + columns + 1, at + columns];
        let clear = corners.map(is_clear);
        if clear == [clear[0]; 4] {
            continue;
        }
        for side in (0..4).filter(|side| clear[*side] && !clear[(side + 1) % 4]) {
            let first = (1..4).map(|back| (side + 4 - back) % 4).find(|corner| !clear[*corner]).unwrap_or(side);
            next.insert((corners[side], corners[(side + 1) % 4]), (corners[(first + 1) % 4], corners[first]));
        }
    }
    let point = |(clear, tight): (usize, usize)| {
        let [high, low] = [clear, tight].map(|at| f64::from(map.clearances[at]));
        map.centre(clear) + (map.centre(tight) - map.centre(clear)) * ((high - level) / (high - low))
    };
    let (mut seen, mut lines) = (BTreeSet::new(), Vec::new());
    for first in next.keys() {
        let crossings = std::iter::successors(Some(first), |crossing| next.get(crossing));
        let line: Vec<_> = crossings.take_while(|crossing| seen.insert(*crossing)).copied().map(point).collect();
        lines.extend(Some(line).filter(|line| line.len() > 3));
    }
    lines
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::costmap::tests::floor_of;
    use crate::route::Route;

    #[test]
    fn a_room_with_a_pillar_has_a_rectangle_with_the_wall_on_its_right_and_a_circle() {
        let map = Costmap::new(&floor_of((4.0, 3.0), 0.025, |x, y| (x - 2.0).hypot(y - 1.5) < 0.5), []).unwrap();
        let lines = contours(&map, 0.2);
        let [walls, pillar] =
            [0, 1].map(|at| lines[at].iter().chain(&lines[at][..1]).copied().collect::<Route>().length());
        assert!(
            lines.len() == 2 && (walls - 12.4).abs() < 0.08 && (pillar / (TAU * 0.7) - 1.0).abs() < 0.02,
            "{walls}, {pillar}"
        );
        assert!(lines[0].windows(2).map(|ends| ends[0].cross(ends[1])).sum::<f64>() > 0.0);
    }
}
