//! `run --watch`: reloads the graph whenever one of its files is saved.
//!
//! It looks at the files a few times a second. That also sees an editor that saves by renaming, a file that does not
//! exist yet, and a network drive, each of which the kernel's notifications miss.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use ethogram_core::files::{File, content_hash};
use ethogram_core::{Registry, log};
use ethogram_live::LiveHandle;
use ethogram_live::control::{Refusal, Reloaded};

const PERIOD: Duration = Duration::from_millis(150);
/// How often a reload is tried again while a host is busy.
const RETRIES: u32 = 3;

/// What changes when a file is saved.
type Stamp = Option<[i64; 4]>;

fn stamp(name: &str) -> Stamp {
    std::fs::metadata(name).ok().map(|it| [it.ino() as i64, it.size() as i64, it.ctime(), it.ctime_nsec()])
}

pub(super) struct Watcher {
    pub run: LiveHandle,
    /// The run's name, if it has other hosts, to which the files are sent.
    #[cfg_attr(not(feature = "zenoh"), allow(dead_code))]
    pub team: Option<(String, Registry)>,
}

impl Watcher {
    /// It lasts as long as the process.
    pub(super) fn watch(self) {
        let (mut seen, mut checked) = (BTreeMap::new(), BTreeMap::new());
        loop {
            std::thread::sleep(PERIOD);
            let Some((graph, mut hashes)) = self.run.watched() else { continue };
            hashes.retain(|name, _| File::on_disk(name).path().is_some());
            let stamps: BTreeMap<_, _> = hashes.keys().map(|name| (name.clone(), stamp(name))).collect();
            // An editor may take several steps to save, and may save several files.
            if std::mem::replace(&mut seen, stamps.clone()) != stamps {
                continue;
            }
            let before = std::mem::replace(&mut checked, stamps);
            let is_edited = |(name, hash): &(&String, &Option<String>)| {
                before.get(*name) != checked.get(*name)
                    && File::on_disk(name).bytes().ok().map(|bytes| content_hash(&bytes)) != **hash
            };
            if let Some((name, _)) = hashes.iter().find(is_edited) {
                log!(INFO, "`{name}` has changed");
                self.reload(&graph);
            }
        }
    }

    fn reload(&self, graph: &str) {
        let mut result = self.try_reload(graph);
        for attempt in 1..=RETRIES {
            if matches!(result, Err(Refusal::Unready(_))) {
                // Two hosts that watch the same files get in each other's way, unless they wait for different times.
                std::thread::sleep(PERIOD * attempt + PERIOD * (std::process::id() % 13) / 4);
                result = self.try_reload(graph);
            }
        }
        match result {
            // The run itself has told of the rest.
            Ok(reloaded) => {
                reloaded.changes.iter().for_each(|change| log!(INFO, "{}", reloaded.line(change)));
                reloaded.absences().for_each(|warning| log!(WARN, "{warning}"));
            }
            Err(refusal) => log!(INFO, "{refusal}\n\nthe robot goes on as it was"),
        }
    }

    #[cfg_attr(not(feature = "zenoh"), allow(unused_variables))]
    fn try_reload(&self, graph: &str) -> Result<Reloaded, Refusal> {
        #[cfg(feature = "zenoh")]
        if let Some((name, registry)) = &self.team {
            return ethogram_live::Remote::connect(Some(name), &[], None)?.reload(Some((graph, registry)), false);
        }
        self.run.reload()
    }
}
