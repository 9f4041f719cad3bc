//! The numbers of plotted fields. Each message is read once, and only when a plot's window comes to it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ethogram_core::sync::lock;
use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::recording::{Recording, Sample};

use crate::dashboard::time::{Point, number};

/// So many messages are read together.
const BLOCK: usize = 256;
/// Those of 128 MB. With more, the other fields' are dropped.
const MAX_BLOCKS: usize = 32_768;
/// After so long the page gets what there is, and asks again.
const PATIENCE: Duration = Duration::from_millis(250);

/// By their number.
type Blocks = HashMap<usize, Vec<Point>>;
/// An output and a field.
type Key = (String, String);

#[derive(Default)]
pub(super) struct Fields(Mutex<HashMap<Key, Arc<Mutex<Blocks>>>>);

impl Fields {
    /// The points between two times and one to either side, and whether time ran out before the last of them.
    pub(super) fn points(
        &self,
        recording: &Recording,
        port: &str,
        field: &str,
        [from, to]: [Duration; 2],
    ) -> Result<(Vec<Point>, bool), Diagnostic> {
        let first = recording.messages(port, ..from)?.len().saturating_sub(2);
        let end = recording.messages(port, ..)?.len().min(recording.messages(port, ..=to)?.len() + 1);
        let (own, began, mut points) = (self.blocks((port.to_owned(), field.to_owned())), Instant::now(), Vec::new());
        let (mut blocks, mut has_read) = (lock(&own), false);
        for block in first / BLOCK..end.div_ceil(BLOCK) {
            if let std::collections::hash_map::Entry::Vacant(entry) = blocks.entry(block) {
                if std::mem::replace(&mut has_read, true) && began.elapsed() > PATIENCE {
                    return Ok((points, true));
                }
                let point = |sample: Sample| (sample.seconds, number(&sample.value, field));
                let messages = recording.messages(port, ..)?.skip(block * BLOCK).take(BLOCK);
                entry.insert(messages.map(|sample| sample.map(point)).collect::<Result<_, _>>()?);
            }
            let numbered = blocks[&block].iter().zip(block * BLOCK..);
            points.extend(numbered.filter(|(_, at)| (first..end).contains(at)).map(|(point, _)| *point));
        }
        Ok((points, false))
    }

    fn blocks(&self, key: Key) -> Arc<Mutex<Blocks>> {
        let mut all = lock(&self.0);
        let held = all.values().map(|blocks| blocks.try_lock().map_or(0, |blocks| 1 + blocks.len()));
        if held.sum::<usize>() > MAX_BLOCKS && !all.contains_key(&key) {
            all.clear();
        }
        all.entry(key).or_default().clone()
    }
}
