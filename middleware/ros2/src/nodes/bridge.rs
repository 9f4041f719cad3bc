//! What the `ros2.*` nodes of one ROS node share: its transport, its clock and what it knows of tf.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::time::{Duration, SystemTime};

use ethogram_core::sync::lock;
use ethogram_core::{Context, Node, Setup};

use super::names;
use super::ros_node::{Frames, MAX_DOMAIN, Middleware, Settings};
use super::tf_tree::TfTree;
use crate::convert::{Now, Options};
use crate::interface::{RosType, ServiceType};
use crate::transport::{Service, Topic, Transport, TransportError};

/// How often a node looks at its peers.
const CHECK: Duration = Duration::from_millis(100);
/// A larger difference between the date and our reckoning of it is a change of the date.
const DATE_JUMP: Duration = Duration::from_secs(1);

type HostAndGroup = (String, String);
type Slot = Arc<OnceLock<Result<Arc<dyn Transport>, TransportError>>>;

/// The ROS nodes of a run.
#[derive(Default)]
struct Bridges(Mutex<BTreeMap<HostAndGroup, (Settings, Weak<Bridge>)>>);

struct Bridge {
    /// As in `/r1/patrol`.
    name: String,
    settings: Settings,
    /// ROS's time at the start of the run.
    epoch: Mutex<Duration>,
    tf: TfTree,
    /// Empty while a Zenoh router is being looked for.
    transport: Slot,
}

/// One node's way to its ROS node.
pub(super) struct Link {
    bridges: Arc<Bridges>,
    place: HostAndGroup,
    is_live: bool,
    has_network: bool,
    bridge: Option<Arc<Bridge>>,
}

impl Link {
    /// Also makes the node a driver, whose parameters are fixed.
    pub(super) fn new<N: Node>(setup: &mut Setup<N>) -> Self {
        setup.driver();
        setup.fixed_except(&[], "ROS has been told of it");
        Self {
            bridges: setup.shared("ros2", Bridges::default),
            place: (setup.host().to_owned(), setup.group().to_owned()),
            is_live: setup.is_live(),
            has_network: setup.has_ros_network(),
            bridge: None,
        }
    }

    /// Every node of a process is built before any starts, so all get these.
    pub(super) fn configure(&self, settings: Settings) {
        lock(&self.bridges.0).entry(self.place.clone()).or_default().0 = settings;
    }

    /// Whether the ROS node that it has joined was opened with other settings, before a reload changed them.
    pub(super) fn is_outdated(&self) -> bool {
        let wanted = lock(&self.bridges.0).get(&self.place).map(|(settings, _)| settings.clone());
        self.bridge.as_ref().zip(wanted).is_some_and(|(bridge, wanted)| !bridge.settings.is_like(&wanted))
    }

    /// Joins the ROS node of the nearest group that has one, and opens that if need be. Returns whether ROS is reached,
    /// which it is not in a simulation.
    pub(super) fn start(&mut self, ctx: &mut Context) -> bool {
        let (host, group) = &self.place;
        let mut bridges = lock(&self.bridges.0);
        let around = std::iter::successors(Some(group.as_str()), |group| group.rsplit_once('/').map(|it| it.0));
        let place = around.map(|group| (host.clone(), group.to_owned())).find(|place| bridges.contains_key(place));
        let (settings, known) = bridges.entry(place.unwrap_or((host.clone(), String::new()))).or_default();
        let bridge = known.upgrade().unwrap_or_else(|| Arc::new(self.open(settings, ctx)));
        *known = Arc::downgrade(&bridge);
        self.bridge = Some(bridge);
        self.is_live
    }

    /// As [`start`](Self::start), and has `check` fire at once and then regularly if ROS is reached.
    pub(super) fn start_checking(&mut self, ctx: &mut Context, check: ethogram_core::Timer) {
        if self.start(ctx) {
            ctx.every(check, CHECK);
        }
    }

    /// The last node to let go closes the transport.
    pub(super) fn stop(&mut self) {
        self.bridge = None;
    }

    fn open(&self, settings: &Settings, ctx: &mut Context) -> Bridge {
        let name = settings.name.clone().unwrap_or_else(|| match self.place.0.as_str() {
            "main" => names::node_name(ctx.graph_name()),
            host => names::node_name(&format!("{}_{host}", ctx.graph_name())),
        });
        let (name, transport) = (format!("{}/{name}", settings.namespace), Slot::default());
        if self.is_live {
            match domain(settings).and_then(|domain| self.connect(&name, domain, settings, &transport)) {
                Ok(whereabouts) => ctx.log(format_args!("the ROS node `{name}` is on {whereabouts}")),
                Err(error) => ctx.fail(error),
            }
        } else {
            ctx.log("a simulation does not reach ROS: `run` does, and a `ros2.bag` plays a recording of it");
        }
        Bridge { name, settings: settings.clone(), epoch: Mutex::default(), tf: TfTree::default(), transport }
    }

    /// Returns where the node is, in words.
    fn connect(&self, name: &str, domain: u16, settings: &Settings, slot: &Slot) -> Result<String, TransportError> {
        match settings.transport {
            Middleware::Dds => {
                let _ = slot.set(Ok(open_dds(name, domain, self.has_network)?));
                let reach = if self.has_network { "open to the network" } else { "on this machine only" };
                Ok(format!("DDS domain {domain}, {reach}"))
            }
            Middleware::Zenoh => {
                find_router(name, domain, settings, slot)?;
                Ok(format!("domain {domain} of the Zenoh router at {}", settings.router_name))
            }
        }
    }

    pub(super) fn is_live(&self) -> bool {
        self.is_live
    }

    /// `None` in a simulation, and until a Zenoh router has answered.
    pub(super) fn transport(&self) -> Option<&dyn Transport> {
        self.bridge.as_ref()?.transport.get()?.as_deref().ok()
    }

    /// Has `make` fill `endpoint`, unless it is filled or there is no transport yet. A failure ends the run.
    pub(super) fn establish<T>(
        &self,
        ctx: &mut Context,
        endpoint: &mut Option<T>,
        make: impl FnOnce(&dyn Transport, &mut Context) -> Result<T, TransportError>,
    ) {
        match self.bridge.as_ref().and_then(|bridge| bridge.transport.get()).filter(|_| endpoint.is_none()) {
            Some(Ok(transport)) => *endpoint = make(&**transport, ctx).map_err(|error| ctx.fail(error)).ok(),
            Some(Err(error)) => ctx.fail(error),
            None => {}
        }
    }

    /// The full form of a name that may be relative.
    pub(super) fn resolve(&self, name: &str) -> String {
        names::resolve(name, self.bridge.as_ref().map_or("", |bridge| &bridge.name))
    }

    pub(super) fn topic(&self, name: &str, ros: &RosType) -> Topic {
        Topic { name: self.resolve(name), type_name: ros.name().into(), hash: ros.hash().into() }
    }

    pub(super) fn service(&self, name: &str, ros: &ServiceType) -> Service {
        Service { name: self.resolve(name), type_name: ros.name.clone(), hash: ros.hash.clone() }
    }

    pub(super) fn frames(&self) -> Frames {
        self.bridge.as_ref().map(|bridge| bridge.settings.frames.clone()).unwrap_or_default()
    }

    /// The same options, with the ROS node's frames.
    pub(super) fn with_frames(&self, options: &Options) -> Options {
        let Frames { map, odom, base } = self.frames();
        Options { map, odom, base, ..options.clone() }
    }

    pub(super) fn tf(&self) -> Option<&TfTree> {
        self.bridge.as_ref().map(|bridge| &bridge.tf)
    }

    /// ROS's time at the start of the run.
    pub(super) fn epoch(&self, ctx: &Context) -> Duration {
        let Some(bridge) = self.bridge.as_ref().filter(|bridge| self.is_live && !bridge.settings.has_clock) else {
            return Duration::ZERO;
        };
        // The run's time stands still during a step, so each reading is late, and the earliest is the best.
        let read = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(ctx.now());
        let mut epoch = lock(&bridge.epoch);
        if read < *epoch || read > *epoch + DATE_JUMP {
            *epoch = read;
        }
        *epoch
    }

    /// Runs a conversion at this moment.
    pub(super) fn convert<T>(&self, ctx: &Context, convert: impl FnOnce(&Now) -> T) -> T {
        let at = |transforms: &_| convert(&Now { run: ctx.now(), epoch: self.epoch(ctx), transforms });
        match self.tf() {
            Some(tf) => at(&tf.known()),
            None => at(&Default::default()),
        }
    }
}

fn domain(settings: &Settings) -> Result<u16, TransportError> {
    let given = std::env::var("ROS_DOMAIN_ID").ok().filter(|text| !text.trim().is_empty());
    let read = |text: String| {
        let domain = text.trim().parse().ok().filter(|domain| *domain <= MAX_DOMAIN);
        domain.ok_or(TransportError(format!("ROS_DOMAIN_ID is `{text:.20}`, and must be a number from 0 to 232")))
    };
    settings.domain.map(Ok).or(given.map(read)).unwrap_or(Ok(0))
}

#[cfg(feature = "dds")]
use crate::transport::dds::open as open_dds;

#[cfg(not(feature = "dds"))]
fn open_dds(_: &str, _: u16, _: bool) -> Result<Arc<dyn Transport>, TransportError> {
    Err(TransportError(
        "this program was built without DDS. Build it with `--features ros2-dds`, or install the wheel or the Debian \
         package, which have it. A `ros2.node` with `transport = \"zenoh\"` needs none"
            .into(),
    ))
}

/// Fills `slot` once the router answers, which may be started after us.
#[cfg(feature = "zenoh")]
fn find_router(name: &str, domain: u16, settings: &Settings, slot: &Slot) -> Result<(), TransportError> {
    let (name, slot, router, endpoint) =
        (name.to_owned(), Arc::downgrade(slot), settings.router.clone(), settings.router_name.clone());
    let find = move || {
        for attempt in (0..).take_while(|_| slot.strong_count() > 0) {
            if let Some(session) = router.as_ref().and_then(|router| router.connect()) {
                let transport = crate::transport::zenoh::open(&name, domain, session);
                return slot.upgrade().into_iter().zip([transport]).for_each(|(slot, it)| _ = slot.set(it));
            }
            if attempt == 2 {
                ethogram_core::log!(WARN, "no Zenoh router answers at {endpoint} yet: is rmw_zenohd running?");
            }
            std::thread::sleep(Duration::from_millis(500));
        }
    };
    let thread = std::thread::Builder::new().name("ros2 router".into()).spawn(find);
    thread.map(drop).map_err(|error| TransportError(error.to_string()))
}

#[cfg(not(feature = "zenoh"))]
fn find_router(_: &str, _: u16, _: &Settings, _: &Slot) -> Result<(), TransportError> {
    Err(TransportError("this program was built without Zenoh: build it with the `zenoh` feature".into()))
}
