//! How a node offers a goal, and ends one.

use std::cell::{Cell, RefCell};
use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::rc::Rc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::link::goal::{Demand, Request, State, Status, request_type, status_type};
use crate::message::{Message, MessageType};
use crate::node::{Context, Node, Setup};
use crate::runtime::goal_note;
use crate::topology::GoalPort;

/// What becomes of a new goal while another is running.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WhenBusy {
    /// It takes the other's place.
    #[default]
    Preempt,
    /// It is refused.
    Refuse,
    /// Both run.
    Share,
}

/// What becomes of a running goal once its caller has been silent for its patience.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WithoutCaller {
    /// It is cancelled.
    #[default]
    Cancel,
    /// It runs to its end.
    Continue,
}

/// The three types of a goal. That of `()` stands for none.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Types {
    /// What a caller asks for.
    pub request: MessageType,
    /// What it is told meanwhile.
    pub progress: MessageType,
    /// What it gets in the end.
    pub result: MessageType,
}

impl Types {
    /// Types that are known only at run time.
    pub fn new(request: MessageType, progress: MessageType, result: MessageType) -> Self {
        Self { request, progress, result }
    }

    /// Those of these Rust types.
    pub fn of<Q: Message, P: Message, R: Message>() -> Self {
        Self::new(MessageType::of::<Q>(), MessageType::of::<P>(), MessageType::of::<R>())
    }

    /// The types of the requests and the statuses that carry them.
    pub(super) fn envelopes<N: Node>(&self, setup: &mut Setup<N>) -> [MessageType; 2] {
        [request_type(&self.request), status_type(&self.progress, &self.result)]
            .map(|made| made.map_err(|error| setup.error(error)).unwrap_or_else(|()| MessageType::of::<()>()))
    }
}

/// A goal that a node has accepted, with the progress `P` and the result `R`. Once it has ended, its methods do nothing.
pub struct Goal<P = (), R = ()> {
    offer: usize,
    id: u64,
    types: PhantomData<fn(P, R)>,
}

impl<P, R> Clone for Goal<P, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, R> Copy for Goal<P, R> {}

impl<P, R> PartialEq for Goal<P, R> {
    fn eq(&self, other: &Self) -> bool {
        (self.offer, self.id) == (other.offer, other.id)
    }
}

impl<P, R> fmt::Debug for Goal<P, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Goal").field(&self.id).finish()
    }
}

impl<P: Serialize, R: Serialize> Goal<P, R> {
    /// Tells the caller how far it has got. It may be called at any rate: the latest is sent, ten times a second at most.
    pub fn progress(self, ctx: &mut Context, progress: P) {
        let checked = self.checked(ctx, progress, |status| &mut status.progress);
        let Ok(progress) = checked.map_err(|cause| ctx.warn(format_args!("progress was not sent: {cause}"))) else {
            return;
        };
        let (runtime, text) = (&mut *ctx.runtime, progress.to_string());
        let (now, graph) = (runtime.step.now, runtime.graph.clone());
        if runtime.offer(self.offer).protocol.report(self.id, progress, now) {
            let name = &graph.nodes[runtime.step.node].declared.offers[self.offer].name;
            runtime.note_goal(goal_note::REPORTS, name, self.id, format_args!(" {text:.200}"));
            runtime.send_statuses(self.offer);
        }
    }

    /// Ends it as reached.
    pub fn succeed(self, ctx: &mut Context, result: R) {
        match self.checked(ctx, result, |status| &mut status.result) {
            Ok(result) => ctx.runtime.end_goal(self.offer, self.id, State::Succeeded, "", result),
            Err(cause) => self.fail(ctx, format_args!("it was reached, but its result cannot be sent: {cause}")),
        }
    }

    /// Gives it up.
    pub fn fail(self, ctx: &mut Context, reason: impl Display) {
        self.end(ctx, State::Failed, reason);
    }

    /// Ends it with any outcome but success.
    #[doc(hidden)]
    pub fn end(self, ctx: &mut Context, outcome: State, reason: impl Display) {
        ctx.runtime.end_goal(self.offer, self.id, outcome, &reason.to_string(), Value::Null);
    }

    /// The value as JSON, if a status can carry it in that `part`.
    fn checked(
        self,
        ctx: &Context,
        value: impl Serialize,
        part: fn(&mut Status) -> &mut Value,
    ) -> Result<Value, String> {
        let mut status = Status::new(0, 0, State::Running, "");
        *part(&mut status) = serde_json::to_value(value).map_err(|error| error.to_string())?;
        ctx.runtime.encode_for_goal_port(ctx.runtime.declared().offers[self.offer].output, &status)?;
        Ok(part(&mut status).take())
    }
}

type Admission<N, Q> = Box<dyn Fn(&N, &Q) -> Result<(), String>>;
type Start<N, Q, P, R> = Box<dyn Fn(&mut N, Goal<P, R>, Q, &mut Context)>;
type Cancel<N, P, R> = Box<dyn Fn(&mut N, Goal<P, R>, &mut Context)>;

struct Offer<N, Q, P, R> {
    index: usize,
    when_busy: Cell<WhenBusy>,
    without_caller: Cell<WithoutCaller>,
    admit: RefCell<Admission<N, Q>>,
    start: Start<N, Q, P, R>,
    cancel: Cancel<N, P, R>,
}

/// A goal that has just been offered.
pub struct OfferSetup<N, Q, P, R>(Rc<Offer<N, Q, P, R>>);

impl<N, Q, P, R> OfferSetup<N, Q, P, R> {
    /// Has each request looked at first. An error refuses it with that reason, and leaves a running goal alone.
    pub fn admit(self, admit: impl Fn(&N, &Q) -> Result<(), String> + 'static) -> Self {
        *self.0.admit.borrow_mut() = Box::new(admit);
        self
    }

    /// By default a new goal pre-empts the running one.
    pub fn when_busy(self, choice: WhenBusy) -> Self {
        self.0.when_busy.set(choice);
        self
    }

    /// By default a goal whose caller has vanished is cancelled.
    pub fn without_caller(self, choice: WithoutCaller) -> Self {
        self.0.without_caller.set(choice);
        self
    }
}

/// The goals that it offers.
impl<N: Node> Setup<'_, '_, N> {
    /// Offers a goal as `NODE.NAME`, with the request `Q`, the progress `P` and the result `R`.
    ///
    /// `start` begins the work, and keeps the [`Goal`] to end it later. `cancel` stops the work on a goal that is
    /// cancelled, pre-empted or left by its caller. That goal ends as it returns, before any new one starts.
    pub fn offer<Q: Message, P: Message, R: Message>(
        &mut self,
        name: &str,
        about: &str,
        start: impl Fn(&mut N, Goal<P, R>, Q, &mut Context) + 'static,
        cancel: impl Fn(&mut N, Goal<P, R>, &mut Context) + 'static,
    ) -> OfferSetup<N, Q, P, R> {
        self.declare_offer(name, about, &Types::of::<Q, P, R>(), Box::new(start), Box::new(cancel))
    }

    /// Offers a request with a reply: a goal that ends as it starts. An error fails it with that reason.
    pub fn serve<Q: Message, R: Message>(
        &mut self,
        name: &str,
        about: &str,
        reply: impl Fn(&mut N, Q, &mut Context) -> Result<R, String> + 'static,
    ) {
        let start = move |node: &mut N, goal: Goal<(), R>, request, ctx: &mut Context| match reply(node, request, ctx) {
            Ok(result) => goal.succeed(ctx, result),
            Err(reason) => goal.fail(ctx, reason),
        };
        self.offer(name, about, start, |_, _, _| {});
    }

    /// As [`offer`](Self::offer), with types that are known only at run time. Their values are JSON, in SI units.
    pub fn dynamic_offer(
        &mut self,
        name: &str,
        about: &str,
        types: &Types,
        start: impl Fn(&mut N, Goal<Value, Value>, Value, &mut Context) + 'static,
        cancel: impl Fn(&mut N, Goal<Value, Value>, &mut Context) + 'static,
    ) -> OfferSetup<N, Value, Value, Value> {
        self.declare_offer(name, about, types, Box::new(start), Box::new(cancel))
    }

    fn declare_offer<Q: DeserializeOwned + 'static, P: Serialize + 'static, R: Serialize + 'static>(
        &mut self,
        name: &str,
        about: &str,
        types: &Types,
        start: Start<N, Q, P, R>,
        cancel: Cancel<N, P, R>,
    ) -> OfferSetup<N, Q, P, R> {
        let (index, [requests, statuses]) = (self.builder.declared.offers.len(), types.envelopes(self));
        let (when_busy, without_caller) = Default::default();
        let admit = RefCell::new(Box::new(|_: &N, _: &Q| Ok(())) as Admission<N, Q>);
        let offer = Rc::new(Offer { index, when_busy, without_caller, admit, start, cancel });
        let (port, on_request, on_timer) = (GoalPort::next(name, &self.builder.declared), offer.clone(), offer.clone());
        self.dynamic_input(name, about, &requests, move |node, ctx| on_request.on_request(node, ctx)).optional();
        self.dynamic_output(name, "How each of those goals stands.", &statuses);
        self.dynamic_output(&port.outside_output(), "The requests of programs outside the graph.", &requests);
        self.timer(&format!("{name} goal"), move |node, ctx| on_timer.on_timer(node, ctx));
        self.builder.declared.offers.push(port);
        OfferSetup(offer)
    }
}

impl<N, Q: DeserializeOwned, P: Serialize, R: Serialize> Offer<N, Q, P, R> {
    fn goal(&self, id: u64) -> Goal<P, R> {
        Goal { offer: self.index, id, types: PhantomData }
    }

    fn on_request(&self, node: &mut N, ctx: &mut Context) {
        let Ok(request) = Request::deserialize(ctx.json()) else { return };
        let (id, now, ticket) = (request.id, ctx.runtime.step.now, ctx.runtime.draw_call_number());
        match ctx.runtime.offer(self.index).traces.get(&id) {
            Some(&trace) => ctx.runtime.join_trace(trace),
            None => {
                let trace = ctx.runtime.trace_of_goal();
                ctx.runtime.offer(self.index).traces.insert(id, trace);
            }
        }
        match ctx.runtime.offer(self.index).protocol.receive(request, now, || ticket) {
            Some(Demand::Start(request)) => match self.admitted(node, request, ctx) {
                Ok(request) => self.begin(node, id, request, ctx),
                Err(reason) => {
                    // A caller may go on without a word, and the mistake is usually one in its file.
                    let name = ctx.runtime.declared().offers[self.index].name.clone();
                    ctx.warn(format_args!("a call of `{name}` is refused: {reason}"));
                    self.goal(id).end(ctx, State::Refused, reason);
                }
            },
            Some(Demand::Cancel) => self.stop(node, id, State::Cancelled, "its caller cancelled it", ctx),
            None => {}
        }
        ctx.runtime.send_statuses(self.index);
    }

    fn admitted(&self, node: &N, request: Value, ctx: &mut Context) -> Result<Q, String> {
        let request = Q::deserialize(request).map_err(|error| format!("its request cannot be read: {error}"))?;
        let server = &ctx.runtime.offer(self.index).protocol;
        if let Some(other) = server.running().next().filter(|_| self.when_busy.get() == WhenBusy::Refuse) {
            return Err(format!("its node is busy with a goal from {}", server.caller(other).unwrap_or_default()));
        }
        self.admit.borrow()(node, &request).map(|()| request)
    }

    fn begin(&self, node: &mut N, id: u64, request: Q, ctx: &mut Context) {
        if self.when_busy.get() == WhenBusy::Preempt {
            let server = &ctx.runtime.offer(self.index).protocol;
            let reason = format!("a goal from {} took its place", server.caller(id).unwrap_or_default());
            for other in Vec::from_iter(server.running()) {
                self.stop(node, other, State::Preempted, &reason, ctx);
            }
        }
        ctx.runtime.accept_goal(self.index, id);
        (self.start)(node, self.goal(id), request, ctx);
    }

    fn stop(&self, node: &mut N, id: u64, outcome: State, reason: &str, ctx: &mut Context) {
        (self.cancel)(node, self.goal(id), ctx);
        self.goal(id).end(ctx, outcome, reason);
    }

    fn on_timer(&self, node: &mut N, ctx: &mut Context) {
        let (now, end) = (ctx.runtime.step.now, ctx.runtime.offer(self.index));
        let oldest = end.protocol.running().next();
        if let Some(&trace) = oldest.and_then(|id| end.traces.get(&id)) {
            ctx.runtime.join_trace(trace);
        }
        while let Some(id) = ctx.runtime.offer(self.index).protocol.next_abandoned(now) {
            let caller = ctx.runtime.offer(self.index).protocol.caller(id).unwrap_or_default().to_owned();
            if self.without_caller.get() == WithoutCaller::Cancel {
                ctx.warn(format_args!("cancelled a goal, as its caller, {caller}, has fallen silent"));
                self.stop(node, id, State::Cancelled, "its caller fell silent", ctx);
            } else {
                ctx.log(format_args!("goes on with a goal whose caller, {caller}, has fallen silent"));
            }
        }
        ctx.runtime.send_statuses(self.index);
    }
}
