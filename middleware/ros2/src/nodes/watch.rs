//! Says why a topic or a service is silent: nobody is there, or their type or QoS does not fit.

use std::collections::BTreeSet;
use std::time::Duration;

use ethogram_core::files::nearest;
use ethogram_core::{Context, Metrics};

use crate::transport::{Peer, Qos, Role, Topic, Transport};

/// How long discovery gets before it is said that nobody is there.
pub(super) const PATIENCE: Duration = Duration::from_secs(3);

/// Follows the other ends of one topic or service.
#[derive(Default)]
pub(super) struct Watch {
    /// The ids of those that fit.
    pub fitting: Vec<String>,
    said: BTreeSet<String>,
    since: Option<Duration>,
    /// The topic that a publisher of ours was probably meant to have.
    meant: Option<String>,
    mismatches: u64,
}

impl Watch {
    /// `theirs` is the role of the other ends.
    pub(super) fn look(&mut self, ctx: &mut Context, ros: &dyn Transport, own: &Topic, qos: Qos, theirs: Role) {
        let peers = ros.peers(&own.name, theirs);
        let faults: Vec<_> = peers.iter().map(|peer| fault(own, qos, theirs, peer)).collect();
        let fitting = peers.iter().zip(&faults).filter(|(_, fault)| fault.is_none());
        self.fitting = fitting.map(|(peer, _)| peer.id.clone()).collect();
        let differing = peers.iter().filter_map(|peer| other_definition(own, theirs, peer));
        let mut lines: BTreeSet<_> = faults.into_iter().flatten().chain(differing).collect();
        self.mismatches += lines.difference(&self.said).count() as u64;
        let nobody = match theirs {
            Role::Publisher => format!("nobody publishes `{}`", own.name),
            Role::Server => format!("nobody serves `{}`", shown(&own.name)),
            Role::Subscription | Role::Client => String::new(),
        };
        let is_late = ctx.now() >= *self.since.get_or_insert(ctx.now()) + PATIENCE;
        if peers.is_empty() && is_late && !nobody.is_empty() {
            lines.insert(nobody.clone());
        }
        if theirs == Role::Subscription && peers.is_empty() && is_late {
            // It is usual that nobody subscribes, so this is said only of a likely mistake.
            (self.since, self.meant) = (Some(ctx.now()), meant_topic(ros, own));
        }
        let meant = self.meant.as_ref().filter(|_| peers.is_empty());
        lines.extend(meant.map(|meant| format!("nobody subscribes to `{}`: did you mean `{meant}`?", own.name)));
        for line in lines.difference(&self.said) {
            let advice = if *line == nobody { advice(ros, &own.name, theirs) } else { String::new() };
            ctx.warn(format_args!("{line}{advice}"));
        }
        if lines.is_empty() && !self.said.is_empty() && !self.fitting.is_empty() {
            ctx.log(format_args!("`{}` now has a {}", shown(&own.name), noun(theirs)));
        }
        self.said = lines;
    }

    /// Notes that a message has arrived. It may be the graph's own, whose publisher is no peer.
    pub(super) fn hear(&mut self, ctx: &Context) {
        self.since = Some(ctx.now());
    }

    /// What is wrong now, if anything has been said.
    pub(super) fn trouble(&self) -> Option<&str> {
        self.said.first().map(String::as_str)
    }

    pub(super) fn report(&self, metrics: &mut Metrics) {
        metrics.set("peers", self.fitting.len() as f64);
        metrics.count("mismatches", self.mismatches);
    }
}

/// An action is watched through its first service.
fn shown(name: &str) -> &str {
    name.trim_end_matches("/_action/send_goal")
}

fn noun(role: Role) -> &'static str {
    match role {
        Role::Publisher => "publisher",
        Role::Subscription => "subscriber",
        Role::Server => "server",
        Role::Client => "client",
    }
}

/// The one of `names` that is the same in another namespace, or else the one that is spelt nearly alike.
fn similar(name: &str, names: &[String]) -> Option<String> {
    let last = |name: &str| name.rsplit('/').next().map(str::to_owned);
    let in_other_namespace = names.iter().find(|other| last(shown(other)) == last(shown(name))).cloned();
    in_other_namespace.or_else(|| nearest(shown(name), names.iter().map(|name| shown(name))))
}

/// A similar topic of our type, on which a subscriber waits for a publisher.
fn meant_topic(ros: &dyn Transport, own: &Topic) -> Option<String> {
    // The user has not chosen these names.
    if own.name.contains("/_action/") || own.type_name.starts_with("tf2_msgs/") {
        return None;
    }
    similar(&own.name, &ros.names(Role::Subscription)).filter(|name| {
        let has_our_type = ros.peers(name, Role::Subscription).iter().any(|peer| peer.type_name == own.type_name);
        has_our_type && ros.peers(name, Role::Publisher).is_empty()
    })
}

fn advice(ros: &dyn Transport, name: &str, theirs: Role) -> String {
    match similar(name, &ros.names(theirs)) {
        Some(near) => format!(": did you mean `{}`?", shown(&near)),
        None if ros.names(Role::Publisher).is_empty() => ", and no ROS node is seen at all: check ROS_DOMAIN_ID and \
            the transport, and give --ros-network if it is on another machine"
            .into(),
        None => String::new(),
    }
}

/// Why nothing passes between us and this peer.
fn fault(own: &Topic, qos: Qos, theirs: Role, peer: &Peer) -> Option<String> {
    let who = format!("a {} of `{}`", noun(theirs), shown(&own.name));
    let (offered, asked) = if theirs == Role::Publisher { (peer.qos, qos) } else { (qos, peer.qos) };
    let misfit = |theirs: &str, policy: &str| {
        Some(format!("incompatible QoS: {who} is {theirs}, so nothing passes: set `{policy} = \"{theirs}\"`"))
    };
    let short = |name: &str| format!("`{}`", name.trim_end_matches("_SendGoal"));
    match theirs {
        _ if peer.type_name != own.type_name => Some(format!(
            "wrong type: {who} has {}, and this node has {}",
            short(&peer.type_name),
            short(&own.type_name)
        )),
        Role::Publisher if asked.reliable && !offered.reliable => misfit("best_effort", "reliability"),
        Role::Publisher if asked.transient_local && !offered.transient_local => misfit("volatile", "durability"),
        Role::Subscription if asked.reliable && !offered.reliable => misfit("reliable", "reliability"),
        Role::Subscription if asked.transient_local && !offered.transient_local => {
            misfit("transient_local", "durability")
        }
        _ => peer
            .demands
            .as_ref()
            .map(|demand| format!("incompatible QoS: {who} asks for {demand}, which is not offered")),
    }
}

fn other_definition(own: &Topic, theirs: Role, peer: &Peer) -> Option<String> {
    let differs = peer.hash.as_ref().is_some_and(|hash| hash.starts_with("RIHS01_") && *hash != own.hash);
    (differs && peer.type_name == own.type_name).then(|| {
        format!(
            "a {} of `{}` has another definition of `{}`: name its package's folder in `definitions`",
            noun(theirs),
            shown(&own.name),
            own.type_name.trim_end_matches("_SendGoal")
        )
    })
}
