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
        if level <= Level::INFO {
            if let Some(entry) = self.entry.as_mut().filter(|entry| entry.node == node) {
                entry.lines.push((level, line.to_string()));
            }
            let earned = if self.live { seconds as u64 } else { 0 };
            if self.states[node].lines_logged >= earned.saturating_add(self.log_lines) {
                self.states[node].lines_left_out += 1;
                return;
            }
            self.report_lines_left_out(node);
            self.states[node].lines_logged = self.states[node].lines_logged.max(earned) + 1;
            if self.live {
                self.recent_lines.drain(..self.recent_lines.len().saturating_sub(RECENT - 1));
                self.recent_lines.push_back((seconds, node, level, line.to_string()));
            }
        }
        log::node_line(level, &self.graph.nodes[node].spec.name, seconds, format_args!("{line}"));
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
