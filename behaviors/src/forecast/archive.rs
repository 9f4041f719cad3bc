//! Keeps what a history file held when it was opened, since a forecaster hands back only the stretch that it needs.

use std::io;
use std::path::{Path, PathBuf};

use super::series::MAX_HISTORY;
use super::timeline::History;

/// The file, which is written whole at each step, may grow to this many values, or to twice as many as it had.
const MAX_VALUES: usize = 100_000;

#[derive(Default)]
pub(super) struct Archive {
    /// The values before those of the forecaster's latest history.
    older: Vec<f64>,
    /// How many values the file may hold. It is 0 once nothing in the file is from before this run.
    limit: usize,
    /// The file's comments, a line each.
    pub comments: String,
}

impl Archive {
    pub(super) fn of(history: &History, text: &str) -> Self {
        let comments = text.lines().filter_map(|line| Some(format!("{}\n", &line[line.find('#')?..]))).collect();
        let limit =
            if history.values.is_empty() { 0 } else { (2 * history.values.len()).clamp(MAX_VALUES, MAX_HISTORY) };
        Self { older: Vec::new(), limit, comments }
    }

    /// All that is to be saved at `path` when `new` follows `last`. If the file's own values cannot be among that, the
    /// file is first copied, and this also gives the copy's path.
    pub(super) fn extend(
        &mut self,
        last: &History,
        new: &History,
        path: &Path,
    ) -> io::Result<(History, Option<PathBuf>)> {
        let shared = if self.limit > 0 && last.step == new.step { overlap(&last.values, &new.values) } else { 0 };
        let (dropped, mut copy) = (&last.values[..last.values.len() - shared], None);
        let goes_on = shared > 0 && 2 * shared >= last.values.len().min(new.values.len());
        if goes_on && self.older.len() + dropped.len() + new.values.len() <= self.limit {
            self.older.extend(dropped);
        } else if self.limit > 0 {
            copy = Some(copy_aside(path)?);
            (self.older, self.limit) = (Vec::new(), 0);
        }
        Ok((History { step: new.step, age: new.age, values: [&self.older[..], &new.values].concat() }, copy))
    }
}

/// Copies a file to its own name with `.1` added, or the first such number that is free.
fn copy_aside(path: &Path) -> io::Result<PathBuf> {
    let mut names = (1..u32::MAX).map(|number| path.with_added_extension(number.to_string()));
    let copy = names.find(|name| name.symlink_metadata().is_err()).ok_or(io::ErrorKind::AlreadyExists)?;
    std::fs::copy(path, &copy)?;
    std::fs::File::open(&copy)?.sync_all().map(|()| copy)
}

/// The length of the longest end of `old` that `new` starts with, by Knuth, Morris and Pratt's method.
fn overlap(old: &[f64], new: &[f64]) -> usize {
    let mut borders = vec![0; new.len() + 1];
    let step = |borders: &[usize], mut length: usize, value: f64| {
        while length > 0 && new.get(length) != Some(&value) {
            length = borders[length];
        }
        length + usize::from(new.get(length) == Some(&value))
    };
    for at in 1..new.len() {
        borders[at + 1] = step(&borders, borders[at], new[at]);
    }
    old.iter().fold(0, |length, &value| step(&borders, length, value))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn history(seconds: u64, values: impl IntoIterator<Item = u32>) -> History {
        History {
            step: Duration::from_secs(seconds),
            age: Duration::ZERO,
            values: values.into_iter().map(f64::from).collect(),
        }
    }

    #[test]
    fn what_the_forecaster_forgets_stays_in_the_file_or_in_a_copy() {
        let folder = tempfile::tempdir().unwrap();
        let (path, cycle) = (folder.path().join("h.toml"), |range: std::ops::Range<u32>| range.map(|at| at % 10));
        std::fs::write(&path, "as it was").unwrap();
        let whole = history(1, cycle(0..10_000));
        let mut archive = Archive::of(&whole, "# by the gate\nstep = '1 s' # not 2");
        assert_eq!(archive.comments, "# by the gate\n# not 2\n");
        let first = history(1, cycle(9600..10_000).chain([77]));
        assert_eq!(archive.extend(&whole, &first, &path).unwrap(), (history(1, cycle(0..10_000).chain([77])), None));
        let second = history(1, cycle(9700..10_000).chain([77, 78]));
        assert_eq!(archive.extend(&first, &second, &path).unwrap().0, history(1, cycle(0..10_000).chain([77, 78])));
        let coarser = history(2, 0..150);
        let (saved, copy) = archive.extend(&second, &coarser, &path).unwrap();
        assert_eq!((saved, std::fs::read_to_string(copy.unwrap()).unwrap()), (coarser.clone(), "as it was".into()));
        assert_eq!(archive.extend(&coarser, &history(2, 50..151), &path).unwrap(), (history(2, 50..151), None));
    }
}
