//! The animation of a run: a self-contained piece of HTML for `report.html`.

use serde_json::json;

use crate::bodies::World;

/// The script that draws a [`FloorPlan`](crate::FloorPlan) and [`Poses`](crate::Poses) in a page.
const PAINTER_SCRIPT: &str = include_str!("painter.js");
const PLAYER: &str = include_str!("animation.js");
/// The page carries about this many poses at most, which is some 1.5 MB.
const MAX_POSES: usize = 60_000;

impl World {
    /// HTML that plays the run back, with a slider and a choice of speeds. It loads nothing.
    pub fn animation_html(&self) -> String {
        let total: usize = self.history.tracks.iter().map(|track| track.poses.len()).sum();
        let skip = total.div_ceil(MAX_POSES).max(1);
        let bodies = self.bodies.iter().zip(&self.history.tracks).map(|(body, track)| {
            // Short tracks, such as those of props that are moved now and then, keep every pose.
            let skip = if track.poses.len() * self.bodies.len() < MAX_POSES / 2 { 1 } else { skip };
            let kept = track.poses.iter().step_by(skip).chain(track.poses.last());
            let poses = kept.flat_map(|(time, pose)| [time.as_secs_f64(), pose.x.si(), pose.y.si(), pose.heading.si()]);
            json!({
                "name": body.name,
                "robot": body.robot_state.is_some(),
                "shape": body.outline.shape(),
                "corners": body.outline.corners(),
                "color": body.color,
                "trail": track.trail,
                "until": track.removed.map(|time| time.as_secs_f64()),
                "poses": poses.map(|value| (value * 1000.0).round() as i64).collect::<Vec<_>>(),
            })
        });
        let erased = self.history.erased.iter().map(|(mark, made, erased)| (mark, made, Some(erased.as_secs_f64())));
        let marks = erased.chain(self.history.shown.values().map(|(mark, made)| (mark, made, None)));
        let marks =
            marks.map(|(mark, made, until)| json!({ "mark": mark, "from": made.as_secs_f64(), "until": until }));
        let run = json!({
            "plan": self.plan(),
            "seconds": self.now.as_secs_f64(),
            "bodies": bodies.collect::<Vec<_>>(),
            "marks": marks.collect::<Vec<_>>(),
        });
        // With no `<` in it, a user's text cannot end the script element.
        let run = run.to_string().replace('<', "\\u003c");
        format!(
            "<div>\n<canvas role=\"img\" aria-label=\"Animation of the run\" style=\"max-width:100%;max-height:80vh\"></canvas>\n\
             <p style=\"display:flex;gap:.75em;align-items:center\"><button type=\"button\" style=\"min-width:5em\">Play</button>\n\
             <input type=\"range\" aria-label=\"Time\" min=\"0\" step=\"any\" style=\"flex:1\">\n\
             <output style=\"font-variant-numeric:tabular-nums\"></output><select aria-label=\"Speed\"></select></p>\n\
             <script type=\"application/json\">{run}</script>\n<script>\n{PAINTER_SCRIPT}{PLAYER}</script>\n</div>\n"
        )
    }
}
