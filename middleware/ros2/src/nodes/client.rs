//! `ros2.client`: a ROS service or action as one of our goals.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use ethogram_core::goal::{Goal, State, Types, WhenBusy};
use ethogram_core::{Context, Feed, MessageType, Metrics, Node, Setup, Timer};
use serde_json::Value;

use super::action::{Converters, GoalId, Interface, REASONS, Stage, cancel, goal_id, part_name, status};
use super::bridge::Link;
use super::inbox::{Inbox, Payload};
use super::params;
use super::watch::Watch;
use crate::convert::Options;
use crate::interface::RosValue;
use crate::transport::{self, Endpoint, Qos, Role, TransportError};

/// The most calls that may be open.
const MAX_CALLS: usize = 1024;

/// A client for each stage, and an action's feedback.
type Endpoints = (Vec<Box<dyn transport::Client>>, Option<Endpoint>);

enum News {
    Response(Stage, u64),
    Feedback,
}

enum Phase {
    /// For a server, with the request and until when.
    Waiting(RosValue, Duration),
    Sent,
    Accepted,
}

struct Call {
    /// `None` once it was cancelled before ROS had accepted it.
    goal: Option<Goal<Value, Value>>,
    id: GoalId,
    phase: Phase,
    converters: Converters,
    /// Those that were there when it was sent.
    servers: Vec<String>,
}

pub(super) struct Client {
    link: Link,
    interface: Interface,
    converters: Converters,
    options: Options,
    wait: Duration,
    obeys_stop: bool,
    feed: Feed<(News, Payload)>,
    check: Timer,
    endpoints: Option<Endpoints>,
    calls: BTreeMap<u64, Call>,
    made: u64,
    /// The two outcomes that the engine counts only for callers.
    lost: u64,
    unreachable: u64,
    inbox: Inbox,
    watch: Watch,
}

impl Node for Client {
    const KIND: &str = "ros2.client";
    const ABOUT: &str = "Offers a ROS 2 service or action as the goal `call`. An action's feedback is its progress, and \
        cancelling it cancels the action.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let (interface, options) = (Interface::read(setup), Options { raw: params::raw(setup), ..Options::default() });
        let wait =
            setup.param("wait", Duration::from_secs(5), "How long a call waits for a server. Then it is unreachable.");
        let about = "Whether the emergency stop cancels and refuses its calls. By default it does those of an action.";
        let obeys_stop: Option<bool> = setup.optional("obeys_stop", about);
        let (link, feed, check) =
            (Link::new(setup), setup.feed("ros", Self::receive), setup.timer("check", Self::check));
        let converters =
            interface.as_ref().and_then(|it| params::found(setup, &it.written, it.converters(None, &options)));
        let types =
            converters.as_ref().map_or(Types::of::<(), (), ()>(), |Converters { request, progress, result }| {
                let progress = progress.as_ref().map_or(MessageType::of::<()>(), |it| it.message_type().clone());
                Types::new(request.message_type().clone(), progress, result.message_type().clone())
            });
        setup.dynamic_offer("call", "Calls ROS.", &types, Self::begin, Self::cancel).when_busy(WhenBusy::Share);
        let (interface, (endpoints, calls, inbox, watch)) = (interface?, Default::default());
        let obeys_stop = obeys_stop.unwrap_or(interface.action.is_some());
        let converters = converters?;
        Some(Self {
            link,
            interface,
            converters,
            options,
            wait,
            obeys_stop,
            feed,
            check,
            endpoints,
            calls,
            made: 0,
            lost: 0,
            unreachable: 0,
            inbox,
            watch,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start_checking(ctx, self.check);
        self.options = self.link.with_frames(&self.options);
        self.check(ctx);
    }

    fn on_halt(&mut self, engaged: bool, ctx: &mut Context) {
        if engaged && self.obeys_stop {
            self.cancel_all(ctx, "the emergency stop was engaged");
        }
    }

    fn stop(&mut self, ctx: &mut Context) {
        self.cancel_all(ctx, "its node stopped");
        self.endpoints = None;
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("call_lost", self.lost);
        metrics.count("call_unreachable", self.unreachable);
        self.inbox.report(metrics);
        self.watch.report(metrics);
    }
}

impl Client {
    fn connect(&mut self, ctx: &mut Context) {
        let Self { link, interface, inbox, feed, .. } = self;
        link.establish(ctx, &mut self.endpoints, |transport, ctx| {
            let clients = interface.services.iter().zip(Stage::ALL).map(|((name, ros), stage)| {
                let deliver = inbox.sender(ctx, *feed);
                let on_response = move |number, bytes| deliver(News::Response(stage, number), bytes);
                transport.client(&link.service(name, ros), Box::new(on_response))
            });
            let clients = clients.collect::<Result<_, _>>()?;
            let feedback = interface.action.as_ref().map(|action| {
                let topic = link.topic(&part_name(&interface.name, "feedback"), &action.feedback_message);
                let deliver = inbox.sender(ctx, *feed);
                transport.subscription(&topic, Qos::DEFAULT, Box::new(move |bytes| deliver(News::Feedback, bytes)))
            });
            Ok((clients, feedback.transpose()?))
        });
    }

    fn check(&mut self, ctx: &mut Context) {
        self.connect(ctx);
        if self.converters.all().any(|converter| converter.uses_transforms()) {
            self.link.tf().inspect(|tf| tf.listen(ctx, &self.link));
        }
        if let Some(transport) = self.link.transport() {
            let (name, ros) = &self.interface.services[0];
            let own = self.link.service(name, ros);
            self.watch.look(ctx, transport, &own, Qos::DEFAULT, Role::Server);
        }
        for number in Vec::from_iter(self.calls.keys().copied()) {
            self.advance(number, ctx);
        }
    }

    /// Sends a call that waits, if there is a server now, and ends one that has none.
    fn advance(&mut self, number: u64, ctx: &mut Context) {
        let (Some(call), servers) = (self.calls.get_mut(&number), &self.watch.fitting) else { return };
        match &call.phase {
            Phase::Waiting(request, _) if !servers.is_empty() => {
                let request = request.clone();
                (call.phase, call.servers) = (Phase::Sent, servers.clone());
                if let Err(error) = self.send(Stage::Start, number, &request) {
                    self.end(number, ctx, State::Refused, error);
                }
            }
            Phase::Waiting(_, until) if ctx.now() >= *until => {
                let nobody = format!("nobody serves `{}`", self.link.resolve(&self.interface.name));
                self.end(number, ctx, State::Unreachable, self.watch.trouble().map_or(nobody, str::to_owned));
            }
            Phase::Sent | Phase::Accepted if !call.servers.iter().any(|server| servers.contains(server)) => {
                self.end(number, ctx, State::Lost, "its ROS server has gone");
            }
            _ => {}
        }
    }

    fn send(&mut self, stage: Stage, number: u64, request: &RosValue) -> Result<(), TransportError> {
        let bytes =
            self.interface.service(stage).request.encode(request).map_err(|it| TransportError(it.to_string()))?;
        self.endpoints.as_mut().map_or(Ok(()), |(clients, _)| clients[stage as usize].call(number, bytes))
    }

    fn end(&mut self, number: u64, ctx: &mut Context, outcome: State, reason: impl std::fmt::Display) {
        if let Some(goal) = self.calls.remove(&number).and_then(|call| call.goal) {
            self.give_up(goal, ctx, outcome, reason);
        }
    }

    fn give_up(&mut self, goal: Goal<Value, Value>, ctx: &mut Context, outcome: State, reason: impl std::fmt::Display) {
        self.lost += u64::from(outcome == State::Lost);
        self.unreachable += u64::from(outcome == State::Unreachable);
        goal.end(ctx, outcome, reason);
    }

    fn begin(&mut self, goal: Goal<Value, Value>, request: Value, ctx: &mut Context) {
        let mut converters = self.converters.for_goal(&self.options);
        let request = match self.link.convert(ctx, |now| converters.request.send_json(&request, now)) {
            _ if self.obeys_stop && ctx.is_halted() => Err("the emergency stop is engaged".into()),
            _ if self.calls.len() >= MAX_CALLS => Err(format!("{MAX_CALLS} calls are open already")),
            converted => converted.map_err(|error| error.0).and_then(|value| value.ok_or("it has no value".into())),
        };
        let request = match request {
            Err(cause) => return goal.end(ctx, State::Refused, cause),
            Ok(_) if !self.link.is_live() => {
                return self.give_up(goal, ctx, State::Unreachable, "a simulation does not reach ROS");
            }
            Ok(request) => request,
        };
        // Not the run's own random numbers, which a restart would repeat.
        let halves = [0, 1].map(|half| u128::from(RandomState::new().hash_one(half)));
        let id = (halves[0] << 64 | halves[1]).to_le_bytes();
        let request = match &self.interface.action {
            Some(action) => action.send_goal.request.default_value().with("goal_id.uuid", id).with("goal", request),
            None => request,
        };
        let phase = Phase::Waiting(request, ctx.now().saturating_add(self.wait));
        self.made += 1;
        self.calls.insert(self.made, Call { goal: Some(goal), id, phase, converters, servers: Vec::new() });
        self.advance(self.made, ctx);
    }

    fn cancel(&mut self, goal: Goal<Value, Value>, ctx: &mut Context) {
        let Some((&number, call)) = self.calls.iter_mut().find(|(_, call)| call.goal == Some(goal)) else { return };
        call.goal = None;
        match call.phase {
            // ROS would not know the goal yet.
            Phase::Sent if self.interface.action.is_some() => {}
            Phase::Accepted => self.cancel_in_ros(number, ctx),
            _ => drop(self.calls.remove(&number)),
        }
    }

    fn cancel_all(&mut self, ctx: &mut Context, reason: &str) {
        for goal in Vec::from_iter(self.calls.values().filter_map(|call| call.goal)) {
            self.cancel(goal, ctx);
            goal.end(ctx, State::Cancelled, reason);
        }
    }

    fn cancel_in_ros(&mut self, number: u64, ctx: &mut Context) {
        let Some(call) = self.calls.remove(&number) else { return };
        let request =
            self.interface.service(Stage::Cancel).request.default_value().with("goal_info.goal_id.uuid", call.id);
        if let Err(error) = self.send(Stage::Cancel, number, &request) {
            ctx.warn(format_args!("a goal of `{}` could not be cancelled: {error}", self.interface.name));
        }
    }

    fn receive(&mut self, (news, payload): (News, Payload), ctx: &mut Context) {
        let ros = match (&news, &self.interface.action) {
            (News::Response(stage, _), _) => &self.interface.service(*stage).response,
            (News::Feedback, Some(action)) => &action.feedback_message,
            (News::Feedback, None) => return,
        };
        match (news, self.inbox.decode(ctx, ros, &payload)) {
            (News::Feedback, Some(feedback)) => self.report(&feedback, ctx),
            (News::Feedback | News::Response(Stage::Cancel, _), None) => {}
            (News::Response(_, number), None) => self.end(number, ctx, State::Lost, "ROS's answer is malformed"),
            (News::Response(Stage::Start, number), Some(response)) if self.interface.action.is_some() => {
                self.on_acceptance(number, response.get("accepted").and_then(RosValue::as_bool) == Some(true), ctx);
            }
            (News::Response(Stage::Start, number), Some(response)) => {
                let has_failed = response.get("success").and_then(RosValue::as_bool) == Some(false);
                self.conclude(number, if has_failed { status::ABORTED } else { status::SUCCEEDED }, &response, ctx);
            }
            (News::Response(Stage::Result, number), Some(response)) => {
                self.conclude(
                    number,
                    response.number("status") as i8,
                    response.get("result").unwrap_or(&response),
                    ctx,
                );
            }
            (News::Response(Stage::Cancel, _), Some(response)) => {
                if response.number("return_code") as i8 == cancel::REJECTED {
                    ctx.warn(format_args!("`{}` refuses to cancel a goal, which may go on", self.interface.name));
                }
            }
        }
    }

    fn on_acceptance(&mut self, number: u64, is_accepted: bool, ctx: &mut Context) {
        let Some(call) = self.calls.get_mut(&number).filter(|call| matches!(call.phase, Phase::Sent)) else { return };
        call.phase = Phase::Accepted;
        let request = self.interface.service(Stage::Result).request.default_value().with("goal_id.uuid", call.id);
        if !is_accepted {
            self.end(number, ctx, State::Refused, "its ROS server rejected it");
        } else if call.goal.is_none() {
            self.cancel_in_ros(number, ctx);
        } else if let Err(error) = self.send(Stage::Result, number, &request) {
            self.end(number, ctx, State::Lost, error);
        }
    }

    fn report(&mut self, feedback: &RosValue, ctx: &mut Context) {
        let (id, Some(value)) = (goal_id(feedback, "goal_id"), feedback.get("feedback")) else { return };
        let Some(Call { goal: Some(goal), converters: Converters { progress: Some(converter), .. }, .. }) =
            self.calls.values_mut().find(|call| call.id == id)
        else {
            return;
        };
        match self.link.convert(ctx, |now| converter.receive(value, now)) {
            Ok(progress) => goal.progress(ctx, progress.to_json()),
            Err(cause) => ctx.warn(format_args!("feedback of `{}` is dropped: {cause}", self.interface.name)),
        }
    }

    fn conclude(&mut self, number: u64, code: i8, result: &RosValue, ctx: &mut Context) {
        let Some(Call { goal: Some(goal), mut converters, .. }) = self.calls.remove(&number) else { return };
        let said = REASONS.iter().map(|field| result.text(field)).find(|text| !text.is_empty());
        let error_code = result.get("error_code").and_then(RosValue::as_i64).filter(|code| *code != 0);
        let said =
            said.map(|text| format!(": {text:.300}")).or(error_code.map(|code| format!(" with the code {code}")));
        let said = said.unwrap_or_default();
        match code {
            status::SUCCEEDED => match self.link.convert(ctx, |now| converters.result.receive(result, now)) {
                Ok(result) => goal.succeed(ctx, result.to_json()),
                Err(cause) => goal.fail(ctx, format_args!("it was reached, but its result cannot be read: {cause}")),
            },
            status::ABORTED => goal.fail(ctx, format_args!("it failed in ROS{said}")),
            status::CANCELED => goal.end(ctx, State::Cancelled, format_args!("it was cancelled in ROS{said}")),
            _ => self.give_up(goal, ctx, State::Lost, "its ROS server does not know it"),
        }
    }
}
