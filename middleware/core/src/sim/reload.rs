//! A reload in a simulation. It reaches every host at once, whatever their links do, and waits for one that is frozen.

use std::sync::Arc;

use super::Harness;
use crate::files::{Diagnostic, Diagnostics};
use crate::graph::Graph;
use crate::message::Nanos;
use crate::reload::{Loaded, Revision, Tuning};
use crate::report::Mark;
use crate::runtime::Ending;

/// The reloads that are to come, and what the earlier ones have left.
#[derive(Default)]
pub(super) struct Reloads {
    /// The latest first.
    pub scheduled: Vec<(Nanos, Graph)>,
    pub tuning: Tuning,
    pub marks: Vec<Mark>,
    pub warnings: Vec<String>,
    pub observer: Option<Observer>,
}

/// Is told of a reload once the old nodes have stopped, and before any other takes a step in the new graph.
pub(super) type Observer = Box<dyn Fn(&Arc<Revision>, Nanos)>;

impl Harness {
    /// Changes the running graph into `graph`, as the `reload` command does. Returns a line for each change.
    /// One that is refused changes nothing.
    pub fn reload(&mut self, graph: &Graph) -> Result<Vec<String>, Diagnostics> {
        self.settle();
        if let Some(host) = self.injector.frozen_host(&self.engine.graph) {
            let error = format!("the host `{}` is frozen, so it cannot take a reload", self.engine.graph.hosts[host]);
            return Err(Diagnostic::new(error).into());
        }
        let tuning = Tuning { tuned: self.reloads.tuning.tuned.clone(), ..Tuning::of(graph) };
        let Loaded { graph, tuning, dropped } = match tuning.tuned.is_empty() {
            true => Loaded { graph: graph.clone(), tuning, dropped: Vec::new() },
            false => tuning.load(&graph.0.loader, graph.file())?,
        };
        let revision = Arc::new(Revision::new(&self.engine.graph, &self.engine.retuned(), &graph)?);
        let now = self.now;
        self.engine.retire(&revision, now, |_| ());
        self.settle();
        self.reloads.observer.iter().for_each(|observer| observer(&revision, now));
        let nodes: Vec<_> = revision.after.present().map(|(node, _)| node).collect();
        self.engine.rewire(&revision, &nodes, &|_| None, now);
        self.transport.reload(&revision, &mut self.engine, now);
        self.injector.extend_to(&revision, now, &mut self.engine, &mut self.transport);
        self.transport.feed_latched(&revision, &mut self.engine, now);
        let failures = self.engine.launch(&revision, now, |node| self.injector.keeps_down(node), |_| ());
        if let Some(failure) = failures.first() {
            self.engine.runtime.panic.get_or_insert_with(|| format!("after a reload, {failure}"));
        }
        self.settle();
        self.reloads.tuning = tuning;
        self.reloads.warnings.extend(dropped);
        self.reloads.marks.push(Mark::reload(&revision.summary(), self.now().as_secs_f64()));
        Ok(revision.changes.iter().map(ToString::to_string).collect())
    }

    #[doc(hidden)]
    pub fn observe_reloads(&mut self, observer: Observer) {
        self.reloads.observer = Some(observer);
    }

    #[inline]
    pub(super) fn next_reload(&self) -> Option<Nanos> {
        let (at, _) = self.reloads.scheduled.last()?;
        self.injector.frozen_host(&self.engine.graph).is_none().then_some((*at).max(self.now))
    }

    pub(super) fn reload_as_scheduled(&mut self) {
        let Some((_, graph)) = self.reloads.scheduled.pop() else { return };
        if let Err(errors) = self.reload(&graph) {
            let cause = errors.first().map(Diagnostic::message).unwrap_or_default();
            self.engine
                .runtime
                .end(Ending::Failed(format!("the reload of `{}` is refused: {cause}", graph.file().name())));
        }
    }
}
