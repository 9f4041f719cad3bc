//! `ros2.server`: one of our goals as a ROS service or action.

use std::time::Duration;

use ethogram_core::goal::{Call, Caller, State, Update};
use ethogram_core::{Context, Feed, Metrics, Node, Setup, Timer};
use serde_json::Value;

use super::action::{Converters, GoalId, Interface, REASONS, Stage, cancel, goal_id, part_name, status};
use super::bridge::Link;
use super::inbox::{Inbox, Payload};
use super::outlet::Outlet;
use super::watch::Watch;
use crate::convert::Options;
use crate::interface::{RosValue, builtin};
use crate::transport::{Endpoint, Qos, Reply, Role};

/// The most goals that may run, and the most requests that may wait for the result of one.
const MAX_OPEN: usize = 256;
/// How many results are kept for clients that ask late, and for how long. The time is ROS's own default.
const KEPT: (usize, Duration) = (64, Duration::from_secs(15 * 60));

/// One request of a service, or one goal of an action.
struct Served {
    call: Call,
    id: GoalId,
    /// When it was accepted, in ROS's time.
    stamp: Duration,
    status: i8,
    converters: Converters,
    /// The answer to its first request, until that is given.
    first_reply: Option<Reply>,
    /// Those who wait for an action's result.
    waiting: Vec<Reply>,
    /// The response of `get_result`, and since when there is one.
    outcome: Option<(RosValue, Duration)>,
}

impl Served {
    fn info(&self) -> RosValue {
        builtin("action_msgs/msg/GoalInfo").default_value().with("goal_id.uuid", self.id).with("stamp", self.stamp)
    }
}

pub(super) struct Server {
    link: Link,
    interface: Interface,
    options: Options,
    caller: Caller<Value>,
    feed: Feed<((Stage, Reply), Payload)>,
    check: Timer,
    /// Known once the node has started.
    converters: Option<Converters>,
    servers: Option<Vec<Endpoint>>,
    /// An action's `feedback` and `status`.
    topics: Vec<Outlet>,
    served: Vec<Served>,
    inbox: Inbox,
    watch: Watch,
}

impl Node for Server {
    const KIND: &str = "ros2.server";
    const ABOUT: &str = "Offers the goal that `calls.goal` names to ROS 2, as a service or an action. Its progress is \
        the action's feedback.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let (interface, options) = (Interface::read(setup), Options::default());
        let caller = setup.any_caller("goal", Self::on_update).handle();
        let (link, feed, check) =
            (Link::new(setup), setup.feed("ros", Self::receive), setup.timer("check", Self::check));
        let interface = interface?;
        let (own, wanted) = (interface.clone(), options.clone());
        setup.when_wired(move |wired| {
            Ok(wired.goal("goal").map_or(Ok(()), |it| own.converters(Some(&it), &wanted).map(drop))?)
        });
        let topics = interface.action.iter().flat_map(|action| {
            let kept = Qos { transient_local: true, depth: 1, ..Qos::DEFAULT };
            [
                Outlet::new(&part_name(&interface.name, "feedback"), action.feedback_message.clone(), Qos::DEFAULT),
                Outlet::new(&part_name(&interface.name, "status"), builtin("action_msgs/msg/GoalStatusArray"), kept),
            ]
        });
        let (topics, (converters, servers, served, inbox, watch)) = (topics.collect(), Default::default());
        Some(Self { link, interface, options, caller, feed, check, converters, servers, topics, served, inbox, watch })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start_checking(ctx, self.check);
        self.options = self.link.with_frames(&self.options);
        self.converters =
            ctx.wired().goal("goal").and_then(|it| self.interface.converters(Some(&it), &self.options).ok());
        self.check(ctx);
    }

    fn stop(&mut self, ctx: &mut Context) {
        // ROS's clients would wait for ever.
        while let Some(at) = self.served.iter().position(|served| served.outcome.is_none()) {
            self.conclude(at, status::ABORTED, Err("the robot's run has ended".into()), ctx);
        }
        (self.servers, self.served) = Default::default();
        self.topics.iter_mut().for_each(Outlet::close);
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.inbox.report(metrics);
        self.watch.report(metrics);
    }
}

impl Server {
    fn check(&mut self, ctx: &mut Context) {
        let Self { link, interface, inbox, feed, .. } = self;
        self.topics.iter_mut().for_each(|topic| topic.check(ctx, link));
        link.establish(ctx, &mut self.servers, |transport, ctx| {
            let serve = |((name, ros), stage): (&(String, _), Stage)| {
                let deliver = inbox.sender(ctx, *feed);
                transport.server(&link.service(name, ros), Box::new(move |bytes, reply| deliver((stage, reply), bytes)))
            };
            interface.services.iter().zip(Stage::ALL).map(serve).collect()
        });
        if self.converters.iter_mut().flat_map(Converters::all).any(|converter| converter.uses_transforms()) {
            link.tf().inspect(|tf| tf.listen(ctx, link));
        }
        if let Some(transport) = link.transport() {
            let (name, ros) = &interface.services[0];
            let own = link.service(name, ros);
            self.watch.look(ctx, transport, &own, Qos::DEFAULT, Role::Client);
        }
        self.served.retain(|served| served.outcome.as_ref().is_none_or(|(_, since)| ctx.now() < *since + KEPT.1));
    }

    fn answer(&self, stage: Stage, reply: Reply, response: &RosValue, ctx: &mut Context) {
        let ros = &self.interface.service(stage).response;
        let encoded = ros.encode(response).or_else(|error| {
            ctx.warn(format_args!("`{}` gives an empty answer, as its own does not fit: {error}", self.interface.name));
            ros.encode(&ros.default_value())
        });
        encoded.into_iter().zip([reply]).for_each(|(bytes, reply)| reply(bytes));
    }

    fn blank(&self, stage: Stage) -> RosValue {
        self.interface.service(stage).response.default_value()
    }

    fn receive(&mut self, ((stage, reply), payload): ((Stage, Reply), Payload), ctx: &mut Context) {
        match (stage, self.inbox.decode(ctx, &self.interface.service(stage).request, &payload)) {
            (Stage::Start, None) => self.refuse(reply, "the request is malformed", ctx),
            (Stage::Start, Some(request)) => self.begin(&request, reply, ctx),
            (Stage::Result, Some(request)) => {
                let id = goal_id(&request, "goal_id");
                match self.served.iter_mut().find(|served| served.id == id && served.waiting.len() < MAX_OPEN) {
                    Some(Served { outcome: None, waiting, .. }) => waiting.push(reply),
                    known => {
                        let outcome = known.and_then(|served| Some(served.outcome.clone()?.0));
                        self.answer(
                            stage,
                            reply,
                            &outcome.unwrap_or(self.blank(stage).with("status", status::UNKNOWN)),
                            ctx,
                        );
                    }
                }
            }
            (Stage::Cancel, Some(request)) => self.cancel(&request, reply, ctx),
            (Stage::Cancel, None) => {
                self.answer(stage, reply, &self.blank(stage).with("return_code", cancel::REJECTED), ctx)
            }
            (Stage::Result, None) => self.answer(stage, reply, &self.blank(stage), ctx),
        }
    }

    /// Rejects an action's goal. A service has no way to, and gives an empty response.
    fn refuse(&self, reply: Reply, reason: &str, ctx: &mut Context) {
        ctx.warn(format_args!("a call of `{}` is refused: {reason}", self.interface.name));
        self.answer(Stage::Start, reply, &with_reason(self.blank(Stage::Start), reason), ctx);
    }

    fn begin(&mut self, request: &RosValue, reply: Reply, ctx: &mut Context) {
        let Some(mut converters) = self.converters.as_ref().map(|it| it.for_goal(&self.options)) else { return };
        let (is_action, id) = (self.interface.action.is_some(), goal_id(request, "goal_id"));
        let wish = request.get("goal").filter(|_| is_action).unwrap_or(request);
        match self.link.convert(ctx, |now| converters.request.receive(wish, now)) {
            _ if is_action && self.served.iter().any(|served| served.id == id) => {
                self.refuse(reply, "its id is taken", ctx)
            }
            _ if self.served.len() >= MAX_OPEN + KEPT.0 => self.refuse(reply, "too many calls are open", ctx),
            Err(cause) => self.refuse(reply, &cause.0, ctx),
            Ok(wish) => self.served.push(Served {
                call: self.caller.call(ctx, wish.to_json()),
                id,
                stamp: self.link.epoch(ctx) + ctx.now(),
                status: status::EXECUTING,
                converters,
                first_reply: Some(reply),
                waiting: Vec::new(),
                outcome: None,
            }),
        }
    }

    /// No id and no stamp mean every goal. A stamp means all that were accepted by then.
    fn cancel(&mut self, request: &RosValue, reply: Reply, ctx: &mut Context) {
        let id = Some(goal_id(request, "goal_info.goal_id")).filter(|id| *id != GoalId::default());
        let stamp = request.get("goal_info.stamp").and_then(RosValue::as_time).filter(|stamp| !stamp.is_zero());
        let is_meant =
            |served: &Served| id == Some(served.id) || stamp.map_or(id.is_none(), |stamp| served.stamp <= stamp);
        let mut cancelling = Vec::new();
        for served in self.served.iter_mut().filter(|served| served.outcome.is_none() && is_meant(served)) {
            served.status = status::CANCELING;
            served.call.cancel(ctx);
            cancelling.push(served.info());
        }
        let code = match id.map(|id| self.served.iter().any(|served| served.id == id)) {
            _ if !cancelling.is_empty() => cancel::NONE,
            Some(true) => cancel::TERMINATED,
            Some(false) => cancel::UNKNOWN_GOAL,
            None => cancel::REJECTED,
        };
        let response = self.blank(Stage::Cancel).with("return_code", code).with("goals_canceling", cancelling);
        self.answer(Stage::Cancel, reply, &response, ctx);
        self.publish_status(ctx);
    }

    fn on_update(&mut self, update: Update<Value, Value>, ctx: &mut Context) {
        let Some(at) = self.served.iter().position(|served| served.call == update.call) else { return };
        if matches!(update.state, State::Refused | State::Unreachable)
            && let Some(reply) = self.served[at].first_reply.take()
        {
            self.served.remove(at);
            return self.refuse(reply, &update.reason, ctx);
        }
        self.accept(at, ctx);
        let Served { converters, id, .. } = &mut self.served[at];
        match update.state {
            State::Running => {
                let Some((converter, progress)) = converters.progress.as_mut().zip(update.progress) else { return };
                let feedback = &mut self.topics[0];
                match self.link.convert(ctx, |now| converter.send_json(&progress, now)) {
                    Ok(Some(value)) => {
                        let message = feedback.ros().default_value().with("goal_id.uuid", *id).with("feedback", value);
                        feedback.publish(ctx, &self.link, &message);
                    }
                    Ok(None) => {}
                    Err(cause) => feedback.refuse(ctx, cause),
                }
            }
            State::Succeeded => {
                let json = update.result.unwrap_or_default();
                match self.link.convert(ctx, |now| converters.result.send_json(&json, now)) {
                    Ok(value) => {
                        let value = value.unwrap_or_else(|| self.interface.result().default_value());
                        self.conclude(at, status::SUCCEEDED, Ok(as_success(value, &json)), ctx);
                    }
                    Err(cause) => {
                        self.conclude(at, status::ABORTED, Err(format!("its result does not fit: {cause}")), ctx)
                    }
                }
            }
            // ROS lets only a goal that was asked to be cancelled end so.
            State::Cancelled if self.served[at].status == status::CANCELING => {
                self.conclude(at, status::CANCELED, Err(update.reason), ctx);
            }
            _ => self.conclude(at, status::ABORTED, Err(update.reason), ctx),
        }
    }

    /// Tells an action's client that its goal is accepted, unless it knows.
    fn accept(&mut self, at: usize, ctx: &mut Context) {
        if let Some(reply) = self.served[at].first_reply.take_if(|_| self.interface.action.is_some()) {
            let response = self.blank(Stage::Start).with("accepted", true).with("stamp", self.served[at].stamp);
            self.answer(Stage::Start, reply, &response, ctx);
            self.publish_status(ctx);
        }
    }

    fn conclude(&mut self, at: usize, code: i8, result: Result<RosValue, String>, ctx: &mut Context) {
        let result = result.unwrap_or_else(|reason| {
            if code == status::ABORTED {
                ctx.warn(format_args!("a call of `{}` has failed: {reason}", self.interface.name));
            }
            with_reason(self.interface.result().default_value(), &reason)
        });
        self.accept(at, ctx);
        let mut served = self.served.remove(at);
        if let Some(reply) = served.first_reply.take() {
            return self.answer(Stage::Start, reply, &result, ctx);
        }
        let response = self.blank(Stage::Result).with("status", code).with("result", result);
        std::mem::take(&mut served.waiting)
            .into_iter()
            .for_each(|reply| self.answer(Stage::Result, reply, &response, ctx));
        self.served.push(Served { status: code, outcome: Some((response, ctx.now())), ..served });
        let ended = || (0..self.served.len()).filter(|&at| self.served[at].outcome.is_some());
        if let Some(oldest) = ended().next().filter(|_| ended().count() > KEPT.0) {
            self.served.remove(oldest);
        }
        self.publish_status(ctx);
    }

    fn publish_status(&mut self, ctx: &mut Context) {
        let entry = |served: &Served| {
            builtin("action_msgs/msg/GoalStatus")
                .default_value()
                .with("goal_info", served.info())
                .with("status", served.status)
        };
        let entries: Vec<_> = self.served.iter().filter(|served| served.first_reply.is_none()).map(entry).collect();
        if let Some(outlet) = self.topics.get_mut(1) {
            let message = outlet.ros().default_value().with("status_list", entries);
            outlet.publish(ctx, &self.link, &message);
        }
    }
}

/// Fills in the field in which ROS would say what went wrong, if there is one.
fn with_reason(value: RosValue, reason: &str) -> RosValue {
    let field = REASONS.into_iter().find(|field| value.get(field).and_then(RosValue::as_str).is_some());
    let value = field.into_iter().fold(value, |value, field| value.with(field, reason));
    set_success(value, false)
}

fn set_success(value: RosValue, success: bool) -> RosValue {
    if value.get("success").and_then(RosValue::as_bool).is_some() { value.with("success", success) } else { value }
}

/// Fills in `success`, unless our result has it. A response with nothing but that and `message`, as those of `std_srvs`,
/// gets the result there as JSON.
fn as_success(value: RosValue, ours: &Value) -> RosValue {
    let is_bare = matches!(&value, RosValue::Message(_, fields) if fields.len() == 2) && value.get("success").is_some();
    let has_more =
        ours.get("message").is_none() && ours.as_object().map_or(!ours.is_null(), |fields| !fields.is_empty());
    let is_text = value.get("message").and_then(RosValue::as_str) == Some("");
    let value = if is_bare && has_more && is_text { value.with("message", ours.to_string()) } else { value };
    if ours.get("success").is_none() { set_success(value, true) } else { value }
}
