//! The emulated boards of a run, one for each host, and how each driver says that it is wired.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use ethogram_core::{Node, Setup};

use super::EmulatedBoard;
use crate::board::lock;

struct Entry {
    group: String,
    host: String,
    board: EmulatedBoard,
    config: Arc<dyn Any + Send + Sync>,
    has_motors: bool,
}

/// Where a part looks up its driver, so that a graph names each pin once.
#[derive(Default)]
pub(crate) struct Directory {
    boards: Mutex<BTreeMap<String, EmulatedBoard>>,
    drivers: Mutex<BTreeMap<String, Entry>>,
}

impl Directory {
    /// The directory of the run that a node is built for.
    pub(crate) fn of<N: Node>(setup: &Setup<N>) -> Arc<Self> {
        setup.shared("emulated boards", Self::default)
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
        let with_motors = lock(&self.drivers).values().find(|entry| entry.has_motors).map(|entry| entry.host.clone());
        let first = with_motors.or_else(|| lock(&self.boards).keys().next().cloned());
        if first.as_deref() == Some(host) { "pins.csv".into() } else { format!("pins-{host}.csv") }
    }

    /// Notes how a driver is wired.
    pub(crate) fn describe<N: Node>(&self, setup: &Setup<N>, config: Arc<dyn Any + Send + Sync>) {
        let entry = Entry {
            group: setup.group().to_owned(),
            host: setup.host().to_owned(),
            board: self.board(setup),
            config,
            has_motors: false,
        };
        lock(&self.drivers).insert(setup.name().to_owned(), entry);
    }

    /// Notes that a driver, which has been described, drives motors.
    pub(crate) fn note_motors<N: Node>(&self, setup: &Setup<N>) {
        if let Some(entry) = lock(&self.drivers).get_mut(setup.name()) {
            entry.has_motors = true;
        }
    }

    /// The board and configuration of the driver in `group` that has a `W`, and has `name` if one is given.
    pub(crate) fn find<W: Any + Send + Sync>(
        &self,
        group: &str,
        name: Option<&str>,
    ) -> Result<(EmulatedBoard, Arc<W>), String> {
        let drivers = lock(&self.drivers);
        let mut fitting = drivers.iter().filter(|(full, entry)| {
            entry.group == group && name.is_none_or(|name| full.rsplit('/').next() == Some(name))
        });
        let mut next =
            || fitting.find_map(|(full, entry)| Some((full, &entry.board, entry.config.clone().downcast::<W>().ok()?)));
        match (next(), next(), name) {
            (Some((_, board, config)), None, _) => Ok((board.clone(), config)),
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
