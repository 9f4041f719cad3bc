//! `ros2.node`: the settings of the ROS node that a graph appears as.

use std::time::Duration;

use ethogram_core::files::File;
use ethogram_core::{Context, Node, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::bridge::Link;
use super::names;
use super::outlet::Outlet;
use crate::interface::builtin;
use crate::transport::Qos;

/// The highest domain whose DDS ports fit in 16 bits.
pub(super) const MAX_DOMAIN: u16 = 232;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Middleware {
    #[default]
    Dds,
    Zenoh,
}

/// The names of tf's frames, by REP 105.
#[derive(Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Frames {
    pub map: String,
    pub odom: String,
    pub base: String,
}

impl Default for Frames {
    fn default() -> Self {
        Self { map: "map".into(), odom: "odom".into(), base: "base_link".into() }
    }
}

#[derive(Clone, Default)]
pub(super) struct Settings {
    pub name: Option<String>,
    /// Empty, or as in `/r1`.
    pub namespace: String,
    pub domain: Option<u16>,
    pub transport: Middleware,
    #[cfg(feature = "zenoh")]
    pub router: Option<std::sync::Arc<ethogram_live::net::ForeignRouter>>,
    pub router_name: String,
    pub frames: Frames,
    /// Whether ROS's time is the run's.
    pub has_clock: bool,
}

impl Settings {
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let key = |it: &Self| {
            let router = (it.transport == Middleware::Zenoh).then(|| it.router_name.clone());
            (it.name.clone(), it.namespace.clone(), it.domain, router, it.frames.clone(), it.has_clock)
        };
        key(self) == key(other)
    }
}

pub(super) struct RosNode {
    link: Link,
    clock: Option<(Duration, Outlet)>,
    tick: Timer,
}

impl Node for RosNode {
    const KIND: &str = "ros2.node";
    const ABOUT: &str = "Names the ROS node that the `ros2.*` nodes of its group and host appear as, and chooses its \
        transport. It can publish `/clock`. Without one, they have these defaults.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let name: Option<String> = setup.optional("name", "The node's name. By default, the graph's.");
        setup.check(name.as_deref().is_none_or(names::is_node_name), "name", "letters, digits and `_`");
        let namespace =
            setup.param("namespace", "/".to_owned(), "What stands before each relative name, such as `/r1`.");
        let namespace = namespace.trim_matches('/');
        let is_namespace = namespace.is_empty() || names::is_valid(namespace) && !namespace.starts_with('~');
        setup.check(is_namespace, "namespace", "words of letters, digits and `_`, with `/` between them");
        let domain: Option<u16> = setup.optional("domain", "By default `ROS_DOMAIN_ID`, or else 0.");
        setup.check(domain.is_none_or(|domain| domain <= MAX_DOMAIN), "domain", "from 0 to 232");
        let transport = setup.param("transport", Middleware::Dds, "With `zenoh`, it speaks the protocol of rmw_zenoh.");
        let router: Option<String> =
            setup.optional("router", "The endpoint of rmw_zenoh's router. By default, `tcp/127.0.0.1:7447`.");
        let config: Option<File> =
            setup.optional("zenoh_config", "A Zenoh configuration, for that router's TLS or password.");
        let is_zenoh = transport == Middleware::Zenoh;
        setup.check(is_zenoh || router.is_none(), "router", "left out unless `transport = \"zenoh\"`");
        setup.check(is_zenoh || config.is_none(), "zenoh_config", "left out unless `transport = \"zenoh\"`");
        let router_name = router.unwrap_or_else(|| "tcp/127.0.0.1:7447".into());
        let frames = setup.param("frames", Frames::default(), "The names of the map's, odometry's and robot's frames.");
        let are_apart = frames.map != frames.base && frames.odom != frames.base;
        let are_named = [&frames.map, &frames.odom, &frames.base].iter().all(|name| !name.is_empty());
        setup.check(are_apart && are_named, "frames", "names, of which the robot's differs from the other two");
        let clock: Option<Duration> = setup.optional(
            "clock",
            "Publishes the run's time on `/clock` so often, and stamps messages with that time and not with the date.",
        );
        setup.check(clock.is_none_or(|period| period >= Duration::from_millis(1)), "clock", "at least 1 ms");
        let settings = Settings {
            name,
            namespace: if namespace.is_empty() { String::new() } else { format!("/{namespace}") },
            domain,
            transport,
            #[cfg(feature = "zenoh")]
            router: is_zenoh.then(|| open_route(setup, &router_name, config.as_ref())).flatten(),
            router_name,
            frames,
            has_clock: clock.is_some(),
        };
        let resource = format!("the ROS node of the group `/{}`", setup.group());
        setup.claim(&resource, &setup.place("name"));
        let link = Link::new(setup);
        link.configure(settings);
        let qos = Qos { depth: 1, ..Qos::DEFAULT };
        let clock = clock.map(|period| (period, Outlet::new("/clock", builtin("rosgraph_msgs/msg/Clock"), qos)));
        Some(Self { link, clock, tick: setup.timer("clock", Self::tick) })
    }

    fn start(&mut self, ctx: &mut Context) {
        if let (true, Some((period, _))) = (self.link.start(ctx), &self.clock) {
            ctx.every(self.tick, *period);
        }
        if self.link.is_outdated() {
            ctx.fail("other `ros2.*` nodes keep its ROS node open as it was: end the run, and start it again");
        }
    }

    fn stop(&mut self, _: &mut Context) {
        self.clock = None;
        self.link.stop();
    }
}

#[cfg(feature = "zenoh")]
fn open_route(
    setup: &mut Setup<RosNode>,
    endpoint: &str,
    config: Option<&File>,
) -> Option<std::sync::Arc<ethogram_live::net::ForeignRouter>> {
    // Credentials belong to the robot's own machine, and must not go into a recording.
    let config = config.and_then(File::path).filter(|_| setup.is_live());
    let route = ethogram_live::net::ForeignRouter::new(endpoint, config);
    route.map_err(|error| setup.error(error.at(&setup.place("router")))).ok().map(Into::into)
}

impl RosNode {
    fn tick(&mut self, ctx: &mut Context) {
        if let Some((_, outlet)) = &mut self.clock {
            let time = outlet.ros().default_value().with("clock", ctx.now());
            outlet.publish(ctx, &self.link, &time);
        }
    }
}
