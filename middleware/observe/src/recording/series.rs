//! Numbered recordings in a folder, within a budget on disk.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::format::MAGIC;

/// The least size of a piece, and the least budget.
pub(super) const MIN_SIZE: u64 = 1_000_000;

/// Reads a size on disk, such as `100MB` or `1.5 GiB`.
#[doc(hidden)]
pub fn parse_size(text: &str) -> Result<u64, String> {
    let units = [("k", 1), ("m", 2), ("g", 3), ("t", 4)].into_iter().flat_map(|(prefix, power)| {
        [("", 1000f64), ("b", 1000.0), ("ib", 1024.0)].map(|(end, base)| (format!("{prefix}{end}"), base.powi(power)))
    });
    let text = text.trim().to_lowercase();
    let mut sizes = units.filter_map(|(unit, size)| Some(text.strip_suffix(&unit)?.trim().parse::<f64>().ok()? * size));
    let size = sizes.next().filter(|size| (MIN_SIZE as f64..1e18).contains(size));
    size.map(|size| size as u64).ok_or_else(|| "write a size of at least 1 MB, such as 100MB or 2GB".into())
}

/// Whether a file has bytes, and they are not those of an MCAP file.
pub(super) fn holds_something_else(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = |file: File| file.take(MAGIC.len() as u64).read_to_end(&mut start);
    path.is_file() && File::open(path).and_then(read).is_ok() && !MAGIC.starts_with(&start)
}

/// The files `STEM-000001.mcap` and on, or with a label `STEM-000001-LABEL.mcap`. Those of earlier runs belong to it too.
pub(super) struct Series {
    pub folder: PathBuf,
    pub stem: OsString,
    /// The labels that its files may have, each with its dash.
    pub labels: &'static [&'static str],
    pub budget: Option<u64>,
}

impl Series {
    fn path(&self, number: u64, label: &str) -> PathBuf {
        let mut name = self.stem.clone();
        name.push(format!("-{number:06}{label}.mcap"));
        self.folder.join(name)
    }

    /// Each file with its number, oldest first.
    fn list(&self) -> io::Result<Vec<(u64, PathBuf)>> {
        let numbered = |name: OsString| {
            let rest = name.as_encoded_bytes().strip_prefix(self.stem.as_encoded_bytes())?.strip_prefix(b"-")?;
            let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
            // A date in a name, as in `run-20260102.mcap`, has more.
            let number = str::from_utf8(&rest[..digits]).ok().filter(|_| digits < 8)?.parse().ok()?;
            let mut paths = self.labels.iter().map(|label| self.path(number, label));
            paths.find(|path| path.file_name() == Some(&name)).map(|path| (number, path))
        };
        let entries = Path::new(".").join(&self.folder).read_dir()?.flatten();
        let mut files: Vec<_> = entries.filter_map(|entry| numbered(entry.file_name())).collect();
        files.sort();
        Ok(files)
    }

    /// Creates the next file, once there is room for `size` bytes more.
    pub(super) fn create(&self, label: &str, size: u64) -> io::Result<(PathBuf, File)> {
        self.make_room(size)?;
        let mut number = self.list()?.last().map_or(0, |(number, _)| *number);
        loop {
            number += 1;
            let path = self.path(number, label);
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                created => return created.map(|file| (path, file)),
            }
        }
    }

    /// Deletes the oldest recordings until `size` bytes more fit the budget. The newest always stays.
    pub(super) fn make_room(&self, size: u64) -> io::Result<()> {
        let Some(budget) = self.budget else { return Ok(()) };
        let sized =
            |(_, path): (_, PathBuf)| Some((path.symlink_metadata().ok().filter(|it| it.is_file())?.len(), path));
        let files: Vec<_> = self.list()?.into_iter().filter_map(sized).collect();
        let files: Vec<_> = files.into_iter().filter(|(_, path)| !holds_something_else(path)).collect();
        let mut total = size + files.iter().map(|(size, _)| size).sum::<u64>();
        for (size, path) in &files[..files.len().saturating_sub(1)] {
            if total <= budget {
                break;
            }
            fs::remove_file(path)
                .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })?;
            total -= size;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_both_kinds_of_unit() {
        let sizes = ["100MB", " 1.5 gb", "2MiB", "3M", "5", "1kB", "-2GB", "infGB"].map(|text| parse_size(text).ok());
        assert_eq!(sizes[..4], [100_000_000, 1_500_000_000, 2 << 20, 3_000_000].map(Some));
        assert_eq!(sizes[4..], [None; 4]);
    }

    #[test]
    fn only_the_oldest_recordings_of_the_series_are_deleted() {
        let folder = tempfile::tempdir().unwrap();
        let others = ["run.mcap", "run-1.mcap", "run-20260102.mcap", "run-000001-keep.mcap", "run2-000001.mcap"];
        let own = ["run-000002.mcap", "run-000003.mcap", "run-000004.mcap"];
        others.iter().chain(&own).for_each(|name| fs::write(folder.path().join(name), MAGIC).unwrap());
        fs::write(folder.path().join("run-000001.mcap"), "my notes").unwrap();
        let series = Series { folder: folder.path().into(), stem: "run".into(), labels: &[""], budget: Some(24) };
        assert!(series.create("", 8).unwrap().0.ends_with("run-000005.mcap"));
        let exists = |name: &str| folder.path().join(name).exists();
        assert_eq!(own.map(exists), [false, true, true]);
        assert!(others.into_iter().all(exists) && exists("run-000001.mcap"));
    }
}
