//! Limits how much each node logs.

use std::fmt::Display;

use super::{RECENT, Runtime};
use crate::log::{self, Level};

/// How many lines each node may log at once, unless the user says otherwise.
pub const LOG_LINES: u64 = 10;

impl Runtime {
    /// So many lines at once; after that, live, one a second. Lines for debugging are not limited.
    pub(crate) fn log(&mut self, node: usize, level: Level, line: &dyn Display) {
        if self.quiet || !log::takes_node_line(level) {
            return;
        }
        let seconds = self.seconds(self.step.now);
        let print = |runtime: &Self, line: &dyn Display| {
            log::node_line(level, &runtime.graph.nodes[node].spec.name, seconds, format_args!("{line}"));
        };
        if level > Level::INFO {
            return print(self, line);
        }
        let earned = if self.live { seconds as u64 } else { 0 };
        let is_left_out = self.states[node].lines_logged >= earned.saturating_add(self.log_lines);
        self.states[node].lines_left_out += u64::from(is_left_out);
        let entry = self.entry.as_mut().filter(|entry| entry.node == node);
        if is_left_out && entry.is_none() {
            return;
        }
        // A recording has every line.
        let line = line.to_string();
        entry.into_iter().for_each(|entry| entry.lines.push((level, line.clone())));
        if is_left_out {
            return;
        }
        self.report_lines_left_out(node);
        self.states[node].lines_logged = self.states[node].lines_logged.max(earned) + 1;
        print(self, &line);
        if self.live {
            self.recent_lines.drain(..self.recent_lines.len().saturating_sub(RECENT - 1));
            self.recent_lines.push_back((seconds, node, level, line));
        }
    }

    pub(crate) fn report_lines_left_out(&mut self, node: usize) {
        if let count @ 1.. = std::mem::take(&mut self.states[node].lines_left_out) {
            let why = if self.live { ", as it logs more than one a second" } else { "; `--log-lines N` prints more" };
            crate::log!(
                INFO,
                "note: {count} more log lines of `{}` are left out{why}",
                self.graph.nodes[node].spec.name
            );
        }
    }
}
