//! How a node calls a goal, and hears of it.

use std::marker::PhantomData;
use std::rc::Rc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Types;
use crate::config::Located;
use crate::link::goal::{Request, State, Status};
use crate::message::Message;
use crate::node::{Context, Node, Setup};
use crate::runtime::goal_note;
use crate::topology::{Declared, GoalPort, Template};

/// A node's way to call one goal, which takes the request `Q`.
pub struct Caller<Q>(usize, PhantomData<fn(Q)>);

impl<Q> Clone for Caller<Q> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Q> Copy for Caller<Q> {}

impl<Q> std::fmt::Debug for Caller<Q> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Caller").field(&self.0).finish()
    }
}

/// One call of a goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Call {
    caller: usize,
    id: u64,
}

/// News of a call: that it was accepted, new progress, or its one outcome.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Update<P = (), R = ()> {
    /// The call.
    #[serde(skip)]
    pub call: Call,
    /// [`State::Running`], or the outcome.
    pub state: State,
    /// Why it ended so. It is empty while the goal runs, and after a success.
    pub reason: String,
    /// The latest progress, if there has been any.
    pub progress: Option<P>,
    /// The result of a success.
    pub result: Option<R>,
}

impl<Q: Serialize> Caller<Q> {
    /// Calls the goal. The handler hears of it in later steps, and gets exactly one outcome. The calls of one caller
    /// start in the order in which they were made.
    pub fn call(self, ctx: &mut Context, request: Q) -> Call {
        self.begin(ctx, request, None)
    }

    /// As [`call`](Self::call). After `limit` the outcome is [`State::TimedOut`], and the goal is cancelled.
    pub fn call_within(self, ctx: &mut Context, request: Q, limit: Duration) -> Call {
        self.begin(ctx, request, Some(limit))
    }

    fn begin(self, ctx: &mut Context, request: Q, limit: Option<Duration>) -> Call {
        let runtime = &mut *ctx.runtime;
        let (graph, id, now, trace) =
            (runtime.graph.clone(), runtime.draw_call_number(), runtime.step.now, runtime.step.lineage);
        let node = &graph.nodes[runtime.step.node];
        let port = &node.declared.callers[self.0];
        let is_connected = !graph.outputs[node.outputs.at(port.output)].edges.is_empty();
        let request = serde_json::to_value(request).map_err(|error| error.to_string()).and_then(|request| {
            let sample = Request { request, ..Request::default() };
            runtime.encode_for_goal_port(port.output, &sample).map(|_| sample.request)
        });
        if let (Ok(request), true) = (&request, runtime.entry.is_some()) {
            runtime.note_goal(goal_note::CALLS, &port.name, id, format_args!(" {:.200}", request.to_string()));
        }
        let limit = limit.into_iter().chain(node.spec.calls.get(&port.name).and_then(|call| call.within)).min();
        let end = runtime.caller(self.0);
        end.counts.begun += 1;
        end.traces.insert(id, trace);
        match request {
            _ if !is_connected => end.protocol.refuse(id, format!("the graph gives `{}` no goal to call", port.name)),
            Ok(request) => end.protocol.call(id, request, limit, now),
            Err(cause) => end.protocol.refuse(id, cause),
        }
        runtime.send_requests(self.0);
        Call { caller: self.0, id }
    }
}

impl Call {
    /// Asks for the goal to be cancelled. Its outcome still comes, and is another one if the goal ends first.
    pub fn cancel(self, ctx: &mut Context) {
        let (runtime, Self { caller, id }) = (&mut *ctx.runtime, self);
        let (now, graph) = (runtime.step.now, runtime.graph.clone());
        if runtime.caller(caller).protocol.cancel(id, now) {
            runtime.note_goal(
                goal_note::CANCELS,
                &graph.nodes[runtime.step.node].declared.callers[caller].name,
                id,
                "",
            );
            runtime.send_requests(caller);
        }
    }
}

/// A caller that has just been declared.
#[must_use = "`handle` gives the caller"]
pub struct CallerSetup<'a, Q>(&'a mut Declared, Caller<Q>);

impl<Q> CallerSetup<'_, Q> {
    /// Lets a graph leave it unconnected. Its calls are then refused.
    pub fn optional(self) -> Self {
        self.0.callers[self.1.0].is_optional = true;
        self
    }

    /// Names fields that the node reads from each [`Update`], such as `progress.left`, with the simple type that each
    /// is taken for, if any.
    #[doc(hidden)]
    pub fn reads(self, fields: impl IntoIterator<Item = (Located<String>, Option<String>)>) -> Self {
        let input = &mut self.0.inputs[self.0.callers[self.1.0].input];
        for (path, kind) in fields {
            input.fields.push(path.clone());
            input.field_kinds.extend(kind.map(|kind| (path, kind)));
        }
        self
    }

    /// Names fields that the node's requests may have.
    #[doc(hidden)]
    pub fn writes(self, fields: impl IntoIterator<Item = Located<String>>) -> Self {
        let output = self.0.callers[self.1.0].output;
        let in_envelope =
            |path: Located<String>| (output, Located { value: format!("request.{}", path.value), ..path });
        self.0.written_fields.extend(fields.into_iter().map(in_envelope));
        self
    }

    /// The caller, for the node to keep.
    pub fn handle(self) -> Caller<Q> {
        self.1
    }
}

type Handler<N, P, R> = Rc<dyn Fn(&mut N, Update<P, R>, &mut Context)>;

/// The goals that it calls.
impl<N: Node> Setup<'_, '_, N> {
    /// A way to call a goal with the request `Q`, the progress `P` and the result `R`. The graph says which goal, with
    /// `calls.NAME = "NODE.GOAL"`.
    pub fn caller<Q: Message, P: Message, R: Message>(
        &mut self,
        name: &str,
        about: &str,
        handler: impl Fn(&mut N, Update<P, R>, &mut Context) + 'static,
    ) -> CallerSetup<'_, Q> {
        self.declare_caller(name, about, Some(Types::of::<Q, P, R>()), Rc::new(handler))
    }

    /// As [`caller`](Self::caller), for whichever goal the graph names. Its values are JSON, in SI units.
    pub fn any_caller(
        &mut self,
        name: &str,
        handler: impl Fn(&mut N, Update<Value, Value>, &mut Context) + 'static,
    ) -> CallerSetup<'_, Value> {
        self.declare_caller(name, "", None, Rc::new(handler))
    }

    /// The names in the graph's `calls`, for a node that takes whichever it is given.
    pub fn wired_calls(&self) -> Vec<String> {
        self.builder.spec.calls.keys().cloned().collect()
    }

    /// Names a request that the parameters spell out, so that a check holds it against the goal.
    #[doc(hidden)]
    pub fn requests(&mut self, caller: Caller<Value>, mut template: Template) {
        let request = Request { request: template.message.value, ..Request::default() };
        template.message.value = serde_json::json!(request);
        for (path, _) in &mut template.blanks {
            *path = format!("request.{path}");
        }
        self.builder.declared.templates.push((self.builder.declared.callers[caller.0].output, template));
    }

    /// Names one more field that the node reads from each [`Update`] of a caller.
    #[doc(hidden)]
    pub fn caller_reads(&mut self, caller: Caller<Value>, path: Located<String>, kind: Option<String>) {
        let _ = CallerSetup(&mut self.builder.declared, caller).reads([(path, kind)]);
    }

    fn declare_caller<Q, P: DeserializeOwned + 'static, R: DeserializeOwned + 'static>(
        &mut self,
        name: &str,
        about: &str,
        types: Option<Types>,
        handler: Handler<N, P, R>,
    ) -> CallerSetup<'_, Q> {
        let (index, port) = (self.builder.declared.callers.len(), GoalPort::next(name, &self.builder.declared));
        let on_timer = handler.clone();
        let receive = move |node: &mut N, ctx: &mut Context| on_status(index, node, &handler, ctx);
        if let Some([requests, statuses]) = types.map(|types| types.envelopes(self)) {
            self.dynamic_input(name, "How each of its calls stands.", &statuses, receive).optional();
            self.dynamic_output(name, about, &requests);
        } else {
            self.any_input(name, "How each of its calls stands.", receive).optional();
            self.any_output(name, "The calls of a goal.");
        }
        self.timer(&format!("{name} goal"), move |node, ctx| on_due(index, node, &on_timer, ctx));
        self.builder.declared.callers.push(port);
        CallerSetup(&mut self.builder.declared, Caller(index, PhantomData))
    }
}

fn join_trace(caller: usize, id: u64, ctx: &mut Context) {
    if let Some(&trace) = ctx.runtime.caller(caller).traces.get(&id) {
        ctx.runtime.join_trace(trace);
    }
}

fn on_status<N, P: DeserializeOwned, R: DeserializeOwned>(
    caller: usize,
    node: &mut N,
    handler: &Handler<N, P, R>,
    ctx: &mut Context,
) {
    let (Ok(status), now) = (Status::deserialize(ctx.json()), ctx.runtime.step.now) else { return };
    join_trace(caller, status.id, ctx);
    if let Some(news) = ctx.runtime.caller(caller).protocol.receive(status, now) {
        tell(caller, news, node, handler, ctx);
    }
    ctx.runtime.send_requests(caller);
}

fn on_due<N, P: DeserializeOwned, R: DeserializeOwned>(
    caller: usize,
    node: &mut N,
    handler: &Handler<N, P, R>,
    ctx: &mut Context,
) {
    let now = ctx.runtime.step.now;
    // One outcome in each step, so that a handler that calls again at once cannot hold the step for ever.
    let outcome = ctx.runtime.caller(caller).protocol.next_outcome(now);
    let oldest = ctx.runtime.caller(caller).protocol.open_calls().next();
    if let Some(id) = outcome.as_ref().map(|outcome| outcome.id).or(oldest) {
        join_trace(caller, id, ctx);
    }
    if let Some(outcome) = outcome {
        tell(caller, outcome, node, handler, ctx);
    }
    ctx.runtime.send_requests(caller);
}

fn tell<N, P: DeserializeOwned, R: DeserializeOwned>(
    caller: usize,
    Status { id, mut state, mut reason, progress, result, .. }: Status,
    node: &mut N,
    handler: &Handler<N, P, R>,
    ctx: &mut Context,
) {
    let result = match (state == State::Succeeded).then(|| R::deserialize(result)).transpose() {
        Ok(result) => result,
        Err(error) => {
            (state, reason) = (State::Failed, format!("it was reached, but its result cannot be read: {error}"));
            None
        }
    };
    if state.is_outcome() {
        ctx.runtime.caller(caller).counts.add(state);
    }
    let (graph, colon) = (ctx.runtime.graph.clone(), if reason.is_empty() { "" } else { ": " });
    let name = &graph.nodes[ctx.runtime.step.node].declared.callers[caller].name;
    ctx.runtime.note_goal(goal_note::HEARS, name, id, format_args!(" {state}{colon}{reason}"));
    let progress = Option::deserialize(progress).unwrap_or_default();
    handler(node, Update { call: Call { caller, id }, state, reason, progress, result }, ctx);
}
