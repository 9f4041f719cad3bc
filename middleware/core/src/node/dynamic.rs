//! A node that is made of closures, for a kind that no Rust type stands behind.

use super::{Context, Node, Setup};
use crate::files::Diagnostic;
use crate::metrics::Metrics;

type Hook<S> = Option<Box<dyn Fn(&mut S, &mut Context)>>;
type HaltHook<S> = Option<Box<dyn Fn(&mut S, bool, &mut Context)>>;
type MetricsHook<S> = Option<Box<dyn Fn(&S, &mut Metrics)>>;

/// A node of a kind that was given to [`Registry::add_kind`](crate::Registry::add_kind): some state, and closures for
/// what a [`Node`] has methods for.
///
/// ```
/// use ethogram_core::{DynamicNode, Loader, MessageType, Registry, Setup, Simulation, Tick};
/// use serde_json::json;
///
/// // The names could come from a file, or from another language.
/// let (kind, field) = (String::from("demo.counter"), String::from("count"));
/// let total = MessageType::record("Total", [(&field, MessageType::of::<u64>())])?;
///
/// let mut registry = Registry::new();
/// registry.add_kind(&kind, "Counts ticks.", move |setup: &mut Setup<DynamicNode<u64>>| {
///     let (out, field) = (setup.dynamic_output("out", "The count so far.", &total), field.clone());
///     setup.try_input("in", "What to count.", move |node, _: Tick, ctx| {
///         node.state += 1;
///         Ok(ctx.send_json(out, &json!({ &field: node.state }))?)
///     });
///     Some(DynamicNode::new(0).on_metrics(|count, metrics| metrics.count("ticks", *count)))
/// });
/// let graph = Loader::new(&registry).parse(r#"
///     nodes.ticker = { kind = "util.ticker", params.count = 3 }
///     nodes.counter = { kind = "demo.counter", inputs.in = "ticker.out" }
/// "#)?;
/// assert_eq!(Simulation::new(&graph).run().metrics["counter.ticks"], 3.0);
/// # Ok::<(), ethogram_core::files::Diagnostics>(())
/// ```
pub struct DynamicNode<S> {
    /// What its handlers work on.
    pub state: S,
    start: Hook<S>,
    stop: Hook<S>,
    halt: HaltHook<S>,
    metrics: MetricsHook<S>,
}

impl<S> DynamicNode<S> {
    /// A node that reacts only through the handlers of its ports and timers.
    pub fn new(state: S) -> Self {
        Self { state, start: None, stop: None, halt: None, metrics: None }
    }

    /// Sets what [`Node::start`] does.
    #[must_use]
    pub fn on_start(self, hook: impl Fn(&mut S, &mut Context) + 'static) -> Self {
        Self { start: Some(Box::new(hook)), ..self }
    }

    /// Sets what [`Node::stop`] does.
    #[must_use]
    pub fn on_stop(self, hook: impl Fn(&mut S, &mut Context) + 'static) -> Self {
        Self { stop: Some(Box::new(hook)), ..self }
    }

    /// Sets what [`Node::on_halt`] does.
    #[must_use]
    pub fn on_emergency_stop(self, hook: impl Fn(&mut S, bool, &mut Context) + 'static) -> Self {
        Self { halt: Some(Box::new(hook)), ..self }
    }

    /// Sets what [`Node::metrics`] does.
    #[must_use]
    pub fn on_metrics(self, hook: impl Fn(&S, &mut Metrics) + 'static) -> Self {
        Self { metrics: Some(Box::new(hook)), ..self }
    }
}

impl<S: 'static> Node for DynamicNode<S> {
    const KIND: &str = "dynamic";
    const ABOUT: &str = "A node that is made of closures.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.error(Diagnostic::new("a `DynamicNode` has no kind of its own").help("use `Registry::add_kind`"));
        None
    }

    fn start(&mut self, ctx: &mut Context) {
        self.start.iter().for_each(|hook| hook(&mut self.state, ctx));
    }

    fn on_halt(&mut self, engaged: bool, ctx: &mut Context) {
        self.halt.iter().for_each(|hook| hook(&mut self.state, engaged, ctx));
    }

    fn stop(&mut self, ctx: &mut Context) {
        self.stop.iter().for_each(|hook| hook(&mut self.state, ctx));
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.metrics.iter().for_each(|hook| hook(&self.state, metrics));
    }
}
