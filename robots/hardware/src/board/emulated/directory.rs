//! The emulated boards of a run, one for each host, and how each driver says that it is wired.

use std::any::Any;
use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex};

use ethogram_core::{Node, Setup};

use super::{Connection, EmulatedBoard};
use crate::board::{Pin, lock};

/// How a driver says that it is wired. Its emulated part is wired to match.
#[derive(Clone, Default)]
pub struct Wiring {
    pub(crate) kind: &'static str,
    pub(crate) connection: Option<Connection>,
    pub(crate) pins: BTreeMap<String, Pin>,
    pub(crate) config: Option<Arc<dyn Any + Send + Sync>>,
    pub(crate) has_motors: bool,
}

impl Wiring {
    /// What the driver has [shared](crate::wiring::share), if that is a `T`.
    pub fn config<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        self.config.clone()?.downcast().ok()
    }
}

struct Entry {
    group: String,
    host: String,
    board: EmulatedBoard,
    wiring: Arc<Wiring>,
}

/// Where a part looks up its driver, so that a graph names each pin once.
#[derive(Default)]
pub(crate) struct Directory {
    boards: Mutex<BTreeMap<String, EmulatedBoard>>,
    drivers: Mutex<BTreeMap<String, Entry>>,
    /// The nodes that reloads have removed.
    removed: Arc<Mutex<HashSet<String>>>,
}

impl Directory {
    /// The directory of the run that a node is built for.
    pub(crate) fn of<N: Node>(setup: &Setup<N>) -> Arc<Self> {
        let removed = setup.removed_nodes();
        setup.shared("emulated boards", || Self { removed, ..Self::default() })
    }

    /// The board of a node's host.
    pub(crate) fn board<N: Node>(&self, setup: &Setup<N>) -> EmulatedBoard {
        let mut boards = lock(&self.boards);
        let board = boards.entry(setup.host().to_owned()).or_insert_with(|| {
            let board = EmulatedBoard::default();
            if setup.keeps_history() {
                board.state().lines.keep_log();
            }
            board
        });
        board.clone()
    }

    /// What the pin log of a host's board is called. The plain name goes to the first host that has motors.
    pub(crate) fn log_name(&self, host: &str) -> String {
        let with_motors =
            lock(&self.drivers).values().find(|entry| entry.wiring.has_motors).map(|entry| entry.host.clone());
        let first = with_motors.or_else(|| lock(&self.boards).keys().next().cloned());
        if first.as_deref() == Some(host) { "pins.csv".into() } else { format!("pins-{host}.csv") }
    }

    /// Notes a part of how a driver is wired.
    pub(crate) fn describe<N: Node>(&self, setup: &Setup<N>, note: impl FnOnce(&mut Wiring)) {
        let entry = Entry {
            group: setup.group().to_owned(),
            host: setup.host().to_owned(),
            board: self.board(setup),
            wiring: Arc::default(),
        };
        let mut drivers = lock(&self.drivers);
        let entry = drivers.entry(setup.name().to_owned()).or_insert(entry);
        // A part knows a change by the new allocation.
        let mut wiring = Wiring { kind: N::KIND, ..Wiring::clone(&entry.wiring) };
        note(&mut wiring);
        entry.wiring = Arc::new(wiring);
    }

    /// The board and wiring of the driver in `group` that `fits`, and has `name` if one is given.
    pub(crate) fn find(
        &self,
        group: &str,
        name: Option<&str>,
        fits: impl Fn(&Wiring) -> bool,
    ) -> Result<(EmulatedBoard, Arc<Wiring>), String> {
        let (drivers, removed) = (lock(&self.drivers), lock(&self.removed));
        let mut fitting = drivers.iter().filter(|(full, _)| !removed.contains(*full)).filter(|(full, entry)| {
            entry.group == group && name.is_none_or(|name| full.rsplit('/').next() == Some(name)) && fits(&entry.wiring)
        });
        match (fitting.next(), fitting.next(), name) {
            (Some((_, entry)), None, _) => Ok((entry.board.clone(), entry.wiring.clone())),
            (Some((one, ..)), Some((other, ..)), _) => {
                Err(format!("it fits both `{one}` and `{other}`: name one in `params.driver`"))
            }
            (None, _, Some(name)) => Err(format!("`{name}` is no driver of its kind in its group and process")),
            (None, _, None) => Err("there is no driver of its kind in its group and process: add one, or give \
                                    this node its driver's `host`"
                .into()),
        }
    }
}
