//! A process's part in a reload: it checks the graph, holds it ready, and takes it or gives it up when it is told to.

mod check;
mod switch;

use std::collections::BTreeMap;
use std::sync::mpsc;
use std::time::{Duration, Instant};

pub(super) use check::edition;
use check::{Check, Prepared, hashes};
use ethogram_core::files::Diagnostics;
use ethogram_core::link::Edition;
use ethogram_core::report::Mark;
use ethogram_core::{Graph, Loader};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::coordinator::Coordinator;
use crate::control::{CHECKING, Committed, Event, Prepare, Reply, Running};

/// How long a graph that is ready keeps out other changes, in case the tool that sent it has died.
const HELD: Duration = Duration::from_secs(30);
/// How long a thread gets to show that it does not hang.
const TIMEOUT: Duration = Duration::from_secs(1);
const INSECURE: &str = "this robot runs with --insecure, so it takes no code from the network";

pub(super) struct Reloads {
    pending: Option<Pending>,
    /// The last one that was taken, for a request that comes after another host's heartbeat has brought it about.
    last: Option<(u64, Committed)>,
    /// The graph's file on this machine's own disk.
    own_file: String,
    /// The hash of each file as it was last read from that disk, whether or not the graph was good.
    watched: BTreeMap<String, Option<String>>,
    /// Python may import from these at any time.
    folders: Vec<TempDir>,
    pub marks: Vec<Mark>,
}

struct Pending {
    id: u64,
    /// Until then no other change is taken.
    until: Instant,
    stage: Stage,
}

enum Stage {
    Checking { result: mpsc::Receiver<Result<Prepared, Diagnostics>>, loader: Loader, dry_run: bool, reply: Reply },
    Ready(Prepared),
}

impl Reloads {
    pub(super) fn new(graph: &Graph) -> Self {
        let (pending, last, watched, folders, marks) = Default::default();
        let mut reloads = Self { pending, last, own_file: graph.file().name().into(), watched, folders, marks };
        reloads.watch(&graph.0.loader);
        reloads
    }

    fn watch(&mut self, loader: &Loader) {
        let unreadable = loader.store.unreadable().into_iter().map(|name| (name, None));
        self.watched.extend(unreadable.chain(hashes(loader).into_iter().map(|(name, hash)| (name, Some(hash)))));
    }

    /// Whether a reload is under way, so that no other change may be made.
    pub(super) fn is_busy(&self) -> bool {
        self.pending.as_ref().is_some_and(|pending| Instant::now() < pending.until)
    }

    pub(super) fn watched(&self) -> Value {
        json!([self.own_file, self.watched])
    }
}

impl Coordinator<'_> {
    pub(super) fn running(&self) -> Running {
        let directory = std::env::current_dir().unwrap_or_default().to_string_lossy().into_owned();
        let (host, loader, file) = (self.live.host.clone(), &self.graph.loader, self.loaded.file().name().into());
        Running { host, board: loader.board, given: self.tuning.given.clone(), file, directory, files: hashes(loader) }
    }

    /// Starts the check. The answer follows [`Event::Checked`].
    pub(super) fn prepare_reload(&mut self, request: Prepare, reply: Reply) {
        let busy = |cause: String| json!({ "host": self.live.host, "busy": cause });
        if self.reloads.is_busy() {
            return reply(busy("is in the middle of another reload".into()));
        }
        let mut retuned = Vec::new();
        for worker in &self.workers {
            match worker.ask(|engine| engine.retuned()).recv_timeout(TIMEOUT) {
                Ok(more) => retuned.extend(more),
                Err(_) => {
                    return reply(busy(format!("has a thread that `{}` holds up", worker.current_node(&self.graph))));
                }
            }
        }
        let (id, dry_run, mut loader) = (request.id, request.dry_run, self.graph.loader.afresh());
        loader.script_ban = (self.live.links.insecure && !request.is_local).then_some(INSECURE);
        let check = Check {
            request,
            loader: loader.clone(),
            running: self.graph.clone(),
            retuned,
            tuning: self.tuning.clone(),
            own_file: self.reloads.own_file.clone(),
            host: self.live.host.clone(),
            guard: self.guard(),
        };
        let ((done, result), events) = (mpsc::channel(), self.events.clone());
        let thread = std::thread::Builder::new().name("reload".into()).stack_size(ethogram_core::engine::NODE_STACK);
        match thread.spawn(move || _ = done.send(check.run()).map(|()| events.send(Event::Checked(id)))) {
            Ok(_) => {
                let stage = Stage::Checking { result, loader, dry_run, reply };
                self.set_pending(Some(Pending { id, until: Instant::now() + CHECKING, stage }));
            }
            Err(error) => reply(busy(format!("cannot start a thread: {error}"))),
        }
    }

    pub(super) fn finish_check(&mut self, id: u64) {
        let Some(Pending { stage: Stage::Checking { result, loader, dry_run, reply }, .. }) =
            self.reloads.pending.take_if(|pending| pending.id == id)
        else {
            return;
        };
        let Ok(result) = result.try_recv() else { return };
        // Files that came from another machine have other names, and are no concern of `--watch`.
        if !dry_run && loader.store.contents().iter().any(|(name, _)| *name == self.reloads.own_file) {
            self.reloads.watch(&loader);
        }
        match result {
            Err(errors) => reply(json!({ "host": self.live.host, "mistakes": errors.to_string() })),
            Ok(prepared) => {
                let answer = json!(prepared.answer(self.live.host.clone()));
                let pending = Pending { id, until: Instant::now() + HELD, stage: Stage::Ready(prepared) };
                self.set_pending((!dry_run).then_some(pending));
                reply(answer);
            }
        }
    }

    fn set_pending(&mut self, pending: Option<Pending>) {
        let ready = pending.as_ref().filter(|pending| matches!(pending.stage, Stage::Ready(_)));
        self.network.iter().for_each(|network| network.set_prepared(ready.map(|pending| pending.id)));
        self.reloads.pending = pending;
    }

    /// Gives up the reload of this name, or whichever is pending.
    pub(super) fn abort_reload(&mut self, id: Option<u64>) {
        if self.reloads.pending.as_ref().is_some_and(|pending| id.is_none_or(|id| id == pending.id)) {
            self.set_pending(None);
        }
    }

    /// `None` if this process has no such reload ready.
    pub(super) fn commit_reload(&mut self, id: u64, accepts: Vec<u64>) -> Option<Committed> {
        let is_ready = |pending: &mut Pending| pending.id == id && matches!(pending.stage, Stage::Ready(_));
        if let Some(Pending { stage: Stage::Ready(prepared), .. }) = self.reloads.pending.take_if(is_ready) {
            let Prepared { revision, tuning, dropped, is_own, folder, hosts, guardian } = prepared;
            let edition = Edition { files: edition(&revision.graph), reload: id, accepts };
            let failures = self.switch(&revision, guardian, edition, hosts);
            (self.loaded, self.tuning, self.outline) = (revision.graph.clone(), tuning, None);
            self.reloads.folders.extend(folder);
            if is_own {
                (self.reloads.own_file, self.reloads.watched) = (self.loaded.file().name().into(), BTreeMap::new());
                self.reloads.watch(&self.loaded.0.loader);
            }
            self.reloads.marks.push(Mark::reload(&revision.summary(), self.seconds()));
            self.notice(format!("reload {}: {}", self.graph.reloads, revision.summary()));
            dropped.into_iter().chain(failures.clone()).for_each(|warning| self.warn(warning));
            self.reloads.last = Some((id, Committed { host: self.live.host.clone(), failures }));
        }
        self.reloads.last.as_ref().filter(|(last, _)| *last == id).map(|(_, committed)| committed.clone())
    }
}
