//! The driver that keeps a forecaster's history on disk, through restarts and power cuts.

use std::fmt::Write as _;
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use ethogram_core::config::{self, Located};
use ethogram_core::files::{Diagnostics, File};
use ethogram_core::{Context, Metrics, Node, Output, Setup};
use serde::Deserialize;

use super::archive::Archive;
use super::forecaster::MAX_VALUE;
use super::series::{MAX_HISTORY, MIN_KEPT};
use super::timeline::History;

const FORMAT: u32 = 1;

/// The file.
#[derive(Deserialize)]
struct Saved {
    step: Located<Duration>,
    /// When the last step ended, in seconds since 1970.
    ended: Located<f64>,
    values: Located<Vec<Located<f64>>>,
}

impl History {
    /// Reads a history file. `now` is the wall clock; one that is behind the file counts as no time gone by.
    pub fn load(file: &File, now: SystemTime) -> Result<Self, Diagnostics> {
        let saved: Saved = config::read_versioned(&file.text()?, FORMAT)?;
        if saved.step.value.is_zero() {
            return Err(saved.step.error("`step` must be above zero").into());
        }
        if let Some(extra) = saved.values.value.get(MAX_HISTORY) {
            return Err(extra.error(format!("a history holds at most {MAX_HISTORY} values")).into());
        }
        if let Some(bad) = saved.values.value.iter().find(|value| !(-MAX_VALUE..=MAX_VALUE).contains(&value.value)) {
            return Err(bad.error("a value must be a number within ±1e100").into());
        }
        let ended = Duration::try_from_secs_f64(saved.ended.value)
            .map_err(|_| saved.ended.error("`ended` must be a time in seconds since 1970"))?;
        let values = saved.values.value.iter().map(|value| value.value).collect();
        Ok(Self { step: saved.step.value, age: since_1970(now).saturating_sub(ended), values })
    }

    /// Replaces a history file. After a power cut at any moment it holds all of the old history or all of the new.
    pub fn save(&self, path: &Path, now: SystemTime) -> io::Result<()> {
        self.save_under("", path, now)
    }

    fn save_under(&self, comments: &str, path: &Path, now: SystemTime) -> io::Result<()> {
        let ended = since_1970(now).saturating_sub(self.age).as_secs_f64();
        let mut text = format!(
            "{comments}format = {FORMAT}\nstep = \"{} s\"\nended = {ended:.3}\nvalues = [\n",
            self.step.as_secs_f64()
        );
        for value in &self.values {
            let _ = writeln!(text, "  {value:?},");
        }
        text.push_str("]\n");
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let draft = path.with_added_extension("new");
        let mut file = std::fs::File::create(&draft)?;
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        std::fs::rename(&draft, path)?;
        // The rename is on the disk only once the folder is.
        if cfg!(unix) { std::fs::File::open(folder)?.sync_all() } else { Ok(()) }
    }
}

fn since_1970(time: SystemTime) -> Duration {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default()
}

pub(super) struct Store {
    /// `None` in a simulation, which must neither read nor change a real robot's history.
    path: Option<PathBuf>,
    /// The longest recent history, and when it was true.
    held: (History, Duration),
    archive: Archive,
    saves: u64,
    failures: u64,
    restored: Output<History>,
}

impl Node for Store {
    const KIND: &str = "forecast.store";
    const ABOUT: &str = "Saves a forecaster's history atomically, and hands it back after a restart.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        s.driver();
        s.own_thread();
        s.input("history", "The `history` of a `forecast.series`.", Self::on_history);
        let restored = s.latched_output("restored", "What was saved, for that forecaster's `history` input.");
        let file: String = s.required("file", "Where to save. Relative to the working directory, not to the graph.")?;
        s.check(Path::new(&file).file_name().is_some() && !file.ends_with('/'), "file", "the name of a file");
        s.claim(&format!("the file `{file}`"), &s.place("file"));
        let (held, archive) = Default::default();
        Some(Self { path: s.is_live().then(|| file.into()), held, archive, saves: 0, failures: 0, restored })
    }

    fn start(&mut self, ctx: &mut Context) {
        let Some(path) = self.path.as_deref().filter(|path| path.try_exists().unwrap_or(true)) else { return };
        let file = File::on_disk(path);
        match History::load(&file, SystemTime::now()) {
            Ok(history) => {
                self.archive = Archive::of(&history, file.text().as_ref().map_or("", |source| source.text()));
                ctx.send(self.restored, history.clone());
                self.held = (history, ctx.now());
            }
            Err(errors) => {
                self.path = None;
                ctx.fail(format_args!(
                    "the history was left as it is; mend it, or move it away to start afresh\n{errors}"
                ));
            }
        }
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("saves", self.saves);
        metrics.count("failures", self.failures);
    }
}

impl Store {
    fn on_history(&mut self, history: History, ctx: &mut Context) {
        let span = |history: &History| history.step.as_secs_f64() * history.values.len() as f64;
        if history.step.is_zero() || !history.values.iter().all(|value| value.abs() <= MAX_VALUE) {
            self.failures += 1;
            return;
        }
        let (held, since) = &self.held;
        let age = held.age.saturating_add(ctx.now().saturating_sub(*since));
        let new_age = history.age.saturating_add(ctx.now().saturating_sub(ctx.sent_at()));
        let ends_earlier = !held.values.is_empty() && new_age > age.saturating_add(history.step / 2);
        if ends_earlier || (history.values.len() < MIN_KEPT && span(&history) < span(held) / 2.0) {
            // The forecaster has restarted, or never heard of its past. Saving this would erase that past.
            return ctx.send(self.restored, History { age, ..held.clone() });
        }
        if let Some(path) = &self.path {
            let (whole, copy) = match self.archive.extend(held, &history, path) {
                Ok(extended) => extended,
                Err(error) => {
                    self.failures += 1;
                    return ctx.log(format_args!("cannot copy `{}`, so it is left as it is: {error}", path.display()));
                }
            };
            if let Some(copy) = copy {
                ctx.log(format_args!("the older values of `{}` are now in `{}`", path.display(), copy.display()));
            }
            let sent = SystemTime::now() - ctx.now().saturating_sub(ctx.sent_at());
            match whole.save_under(&self.archive.comments, path, sent) {
                Ok(()) => self.saves += 1,
                Err(error) => {
                    self.failures += 1;
                    ctx.log(format_args!("cannot save `{}`: {error}", path.display()));
                }
            }
        }
        self.held = (history, ctx.sent_at());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)
    }

    fn history() -> History {
        History {
            step: Duration::from_millis(1500),
            age: Duration::from_secs(5),
            values: vec![0.1 + 0.2, -1e-300, 1e100, 3.0],
        }
    }

    #[test]
    fn a_saved_history_comes_back_exactly_and_older_by_the_time_switched_off() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state/sun.toml");
        history().save(&path, at(1000)).unwrap();
        let load = |now| History::load(&File::on_disk(&path), at(now)).unwrap();
        assert_eq!(load(1060), History { age: Duration::from_secs(65), ..history() });
        assert_eq!(load(0).age, Duration::ZERO);
    }

    #[test]
    fn a_save_that_fails_or_was_cut_off_leaves_the_old_history() {
        let folder = tempfile::tempdir().unwrap();
        let (path, draft) = (folder.path().join("sun.toml"), folder.path().join("sun.toml.new"));
        std::fs::write(&draft, "format = 1\nstep = \"1").unwrap();
        history().save(&path, at(1000)).unwrap();
        std::fs::create_dir(&draft).unwrap();
        assert!(History { values: vec![7.0], ..history() }.save(&path, at(1000)).is_err());
        assert_eq!(History::load(&File::on_disk(&path), at(1000)).unwrap(), history());
    }

    #[test]
    fn a_damaged_or_newer_file_is_refused_at_its_line() {
        for (text, cause) in [
            ("format = 2", "h.toml:1"),
            ("format = 1\nstep = '0 s'\nended = 5\nvalues = []", "h.toml:2"),
            ("format = 1\nstep = '1 s'\nended = -5\nvalues = []", "h.toml:3"),
            ("format = 1\nstep = '1 s'\nended = 5\nvalues = [\n1,\nnan]", "h.toml:6"),
            ("format = 1\nstep = '1 s'\nended = 5\nvalues = [1, 2", "h.toml:4"),
        ] {
            let error = History::load(&File::in_memory("h.toml", text), at(9)).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
