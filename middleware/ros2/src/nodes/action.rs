//! What the two ends of a service or an action share: its types, their converters, and an action's names and codes.

use ethogram_core::config::Located;
use ethogram_core::files::{Diagnostic, Diagnostics};
use ethogram_core::{MessageType, Node, Setup};

use super::params;
use crate::convert::{Converter, Options};
use crate::interface::{ActionType, Interfaces, RosType, RosValue, ServiceType};

/// The codes of `action_msgs/GoalStatus`.
pub(super) mod status {
    pub(in crate::nodes) const UNKNOWN: i8 = 0;
    pub(in crate::nodes) const EXECUTING: i8 = 2;
    pub(in crate::nodes) const CANCELING: i8 = 3;
    pub(in crate::nodes) const SUCCEEDED: i8 = 4;
    pub(in crate::nodes) const CANCELED: i8 = 5;
    pub(in crate::nodes) const ABORTED: i8 = 6;
}

/// The codes of `action_msgs/CancelGoal`.
pub(super) mod cancel {
    pub(in crate::nodes) const NONE: i8 = 0;
    pub(in crate::nodes) const REJECTED: i8 = 1;
    pub(in crate::nodes) const UNKNOWN_GOAL: i8 = 2;
    pub(in crate::nodes) const TERMINATED: i8 = 3;
}

/// The fields in which ROS's responses and results usually say what went wrong.
pub(super) const REASONS: [&str; 2] = ["message", "error_msg"];

pub(super) type GoalId = [u8; 16];

/// The `UUID` at `path`.
pub(super) fn goal_id(value: &RosValue, path: &str) -> GoalId {
    let bytes = value.get(path).and_then(|id| id.get("uuid")?.as_bytes());
    bytes.and_then(|bytes| bytes[..].try_into().ok()).unwrap_or_default()
}

/// The name of one of an action's services and topics.
pub(super) fn part_name(action: &str, part: &str) -> String {
    format!("{action}/_action/{part}")
}

/// The services that a service or an action consists of, in this order.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// A service's own request, or an action's `send_goal`.
    Start,
    Result,
    Cancel,
}

impl Stage {
    pub(super) const ALL: [Self; 3] = [Self::Start, Self::Result, Self::Cancel];
}

/// A service or an action, by its name.
#[derive(Clone)]
pub(super) struct Interface {
    pub name: String,
    /// Each with its name, by [`Stage`].
    pub services: Vec<(String, ServiceType)>,
    pub action: Option<ActionType>,
    pub written: Located<String>,
}

impl Interface {
    /// Reads the parameters `name`, `type` and `definitions`.
    pub(super) fn read<N: Node>(setup: &mut Setup<N>) -> Option<Self> {
        let name = params::ros_name(setup, "name", "The service or the action, such as `/navigate_to_pose`.");
        let written: Option<Located<String>> =
            setup.required("type", "Such as `std_srvs/srv/Trigger` or `nav2_msgs/action/NavigateToPose`.");
        let (interfaces, written) = (params::interfaces(setup)?, written?);
        let found = Self::find(name.clone().unwrap_or_default(), &interfaces, &written);
        params::found(setup, &written, found).filter(|_| name.is_some())
    }

    fn find(name: String, interfaces: &Interfaces, written: &Located<String>) -> Result<Self, Diagnostics> {
        let is_short = written.matches('/').count() == 1;
        if !(written.contains("/action/") || is_short && interfaces.action(written).is_ok()) {
            let services = vec![(name.clone(), interfaces.service(written)?)];
            return Ok(Self { name, services, action: None, written: written.clone() });
        }
        let action = interfaces.action(written)?;
        let services = vec![
            (part_name(&name, "send_goal"), action.send_goal.clone()),
            (part_name(&name, "get_result"), action.get_result.clone()),
            (part_name(&name, "cancel_goal"), Interfaces::default().service("action_msgs/srv/CancelGoal")?),
        ];
        Ok(Self { name, services, action: Some(action), written: written.clone() })
    }

    pub(super) fn service(&self, stage: Stage) -> &ServiceType {
        &self.services[stage as usize].1
    }

    /// An action's result, or a service's response.
    pub(super) fn result(&self) -> &RosType {
        self.action.as_ref().map_or(&self.service(Stage::Start).response, |action| &action.result)
    }

    /// Between it and a goal with these three types, or else with the usual ones.
    pub(super) fn converters(
        &self,
        ours: Option<&[MessageType; 3]>,
        options: &Options,
    ) -> Result<Converters, Diagnostic> {
        let one = |ros: &RosType, at: usize| {
            let options = Options { is_answer: at > 0 && ours.is_some(), ..options.clone() };
            Converter::new(ros, ours.map(|ours| &ours[at]), options).map_err(|cause| {
                let part = ["request", "progress", "result"][at];
                let key = if at == 0 { "its machine's `params`".into() } else { format!("`{part}` in its [goals.NAME]") };
                let error = self.written.error(format!("the goal's {part} does not fit: {cause}"));
                error.help(format!("the goal needs each field of ROS's: `ethogram call` lists its own, and an automaton has them from {key}"))
            })
        };
        let request = self.action.as_ref().map_or(&self.service(Stage::Start).request, |action| &action.goal);
        Ok(Converters {
            request: one(request, 0)?,
            progress: self.action.as_ref().map(|action| one(&action.feedback, 1)).transpose()?,
            result: one(self.result(), 2)?,
        })
    }
}

#[derive(Clone)]
pub(super) struct Converters {
    pub request: Converter,
    pub progress: Option<Converter>,
    pub result: Converter,
}

impl Converters {
    /// Those for one goal, which share what they learn of it.
    pub(super) fn for_goal(&self, options: &Options) -> Self {
        let (mut own, options) = (self.clone(), Options { trip: Default::default(), ..options.clone() });
        own.all().for_each(|converter| converter.set_options(options.clone()));
        own
    }

    pub(super) fn all(&mut self) -> impl Iterator<Item = &mut Converter> {
        [&mut self.request, &mut self.result].into_iter().chain(&mut self.progress)
    }
}
