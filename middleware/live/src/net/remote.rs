//! Finds a running graph, and talks to it from outside.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use ethogram_core::Registry;
use ethogram_core::files::Diagnostic;
use ethogram_core::sync::lock;
use serde_json::Value;

use super::config::Settings;
use super::connection::{Connection, RETRY};
use super::dial::{DialError, Route};
use super::keys::Keys;
use super::port_subscriber::PortSubscriber;
use super::{Status, rendezvous};
use crate::control::{Held, Links, Refusal, Reloaded, Request};

/// How long an endpoint at which no graph runs is tried, since one may be about to start there.
pub(super) const RESTART: Duration = Duration::from_millis(1500);

/// Tags the error that the process which a request concerns has not answered.
pub const NO_ANSWER: &str = "no answer";

/// A connection to a running graph, as `top`, `echo`, `pub`, `param` and the dashboard have.
///
/// Answers are JSON, in the shapes that the manual gives for the `control` key. With a viewer's
/// credentials it can watch and engage the emergency stop, and all else is an error.
pub struct Remote {
    routes: Vec<Route>,
    connection: Mutex<Arc<Connection>>,
    /// Locked before `connection`, and for as long as they are attached to it.
    subscribers: Mutex<Vec<Weak<PortSubscriber>>>,
    keys: Keys,
    name: String,
    patience: Option<Duration>,
    /// It was found among this user's runs on this machine.
    is_local: bool,
}

/// Delivers a port's messages until it is dropped.
pub struct Subscription(#[expect(dead_code, reason = "it is held to be dropped")] Arc<PortSubscriber>);

/// Why a graph cannot be connected to again.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outage {
    /// The machine answers, and the graph does not run there.
    Ended,
    /// Nothing answers: the link is down, or the process is frozen.
    Silent,
}

impl Remote {
    /// Connects to `endpoints`, or without any to a graph that this user runs on this machine.
    /// `name` is needed only if several run.
    pub fn connect(name: Option<&str>, endpoints: &[String], zenoh_config: Option<&Path>) -> Result<Self, Diagnostic> {
        Self::connect_within(Duration::ZERO, name, endpoints, zenoh_config)
    }

    /// As [`connect`](Self::connect), and gives the graph so long to start.
    #[doc(hidden)]
    pub fn connect_within(
        starting: Duration,
        name: Option<&str>,
        endpoints: &[String],
        zenoh_config: Option<&Path>,
    ) -> Result<Self, Diagnostic> {
        let mut links =
            Links { connect: endpoints.to_vec(), zenoh_config: zenoh_config.map(Path::to_owned), ..Links::default() };
        let mut name = name.map(str::to_owned);
        let is_local = endpoints.is_empty() && Settings::for_tool(&links)?.endpoints("connect").is_empty();
        if is_local {
            let entry = find(name.as_deref(), starting)?;
            (links.connect, name) = (vec![entry.endpoint], Some(entry.name));
            links.zenoh_config = links.zenoh_config.or(entry.zenoh_config);
        }
        let settings = Settings::for_tool(&links)?;
        let endpoints = settings.endpoints("connect");
        let routes = endpoints.iter().map(|endpoint| Route::new(&settings, endpoint)).collect::<Result<Vec<_>, _>>()?;
        let connection = Connection::open_any(&routes, starting.max(RESTART)).ok_or_else(|| {
            Diagnostic::new(format!("cannot connect to {}", endpoints.join(" or "))).help(match &name {
                Some(name) if is_local => format!("the process of `{name}` that listens there may be frozen"),
                _ => "check that the graph runs and listens there, and give --zenoh-config FILE if it asks for credentials".into(),
            })
        })?;
        let answers = connection.ask_until_answered(&Keys::any(), &Request::Name)?;
        let names = answers.iter().filter_map(|answer| answer["name"].as_str().map(str::to_owned)).collect();
        let name = choose(name.as_deref(), &names, "there")?;
        let named = answers.iter().filter(|answer| answer["name"] == name);
        let processes: Vec<_> = named.filter_map(|it| Some((it["host"].as_str(), it["pid"].as_i64()?))).collect();
        check_single(&name, &processes)?;
        let (connection, keys) = (Mutex::new(Arc::new(connection)), Keys::new(&name));
        Ok(Self { routes, connection, subscribers: Mutex::default(), keys, name, patience: None, is_local })
    }

    /// Opens a new session, and moves the subscriptions to it once the graph has answered there.
    ///
    /// Zenoh dials a lost link again by itself, but can leave it up and unread. Only a new session is rid of that.
    #[doc(hidden)]
    pub fn reconnect(&self) -> Result<(), Outage> {
        // A graph that is run again has a new Unix socket, so the old one is not waited for.
        let wait = if self.routes.iter().any(|route| route.address().is_some()) { RESTART } else { Duration::ZERO };
        let mut first_refusal = None;
        loop {
            let mut outage = Outage::Ended;
            for route in &self.routes {
                match self.open_again(route) {
                    Ok(connection) => return self.move_to(Arc::new(connection)).map_err(|_| Outage::Silent),
                    Err(Outage::Silent) => outage = Outage::Silent,
                    Err(Outage::Ended) => {}
                }
            }
            if outage == Outage::Silent || first_refusal.get_or_insert_with(Instant::now).elapsed() >= wait {
                return Err(outage);
            }
            std::thread::sleep(RETRY);
        }
    }

    fn open_again(&self, route: &Route) -> Result<Connection, Outage> {
        let connection = Connection::open(route).map_err(|error| match error {
            DialError::Failed if route.is_reachable() => Outage::Ended,
            _ => Outage::Silent,
        })?;
        let answers = connection.ask(&self.keys, &Request::Name, connection.patience).map_err(|_| Outage::Silent)?;
        match answers.values.is_empty() {
            false => Ok(connection),
            true if answers.timed_out || !connection.is_linked() => Err(Outage::Silent),
            true => Err(Outage::Ended),
        }
    }

    fn move_to(&self, connection: Arc<Connection>) -> Result<(), Diagnostic> {
        let subscribers = lock(&self.subscribers);
        let ports: Vec<_> = subscribers.iter().filter_map(Weak::upgrade).collect();
        ports.iter().try_for_each(|port| port.attach(&connection))?;
        let _earlier = std::mem::replace(&mut *lock(&self.connection), connection.clone());
        drop(subscribers);
        PortSubscriber::fetch_latched(&ports, &connection, self.patience_with(&connection))
    }

    /// Waits only so long for a process to answer, instead of 3 s plus the time that the handshake took.
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience: Some(patience), ..self }
    }

    /// The running graph's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    fn connection(&self) -> Arc<Connection> {
        lock(&self.connection).clone()
    }

    fn patience_with(&self, connection: &Connection) -> Duration {
        self.patience.unwrap_or(connection.patience)
    }

    fn query(&self, request: &Request) -> Result<Vec<Value>, Diagnostic> {
        let connection = self.connection();
        Ok(connection.ask(&self.keys, request, self.patience_with(&connection))?.values)
    }

    /// The answers of the processes that the request concerns.
    fn ask(&self, request: &Request) -> Result<Vec<Value>, Diagnostic> {
        let answers = self.query(request)?;
        if let Some(refusal) = answers.iter().find(|answer| answer["error"].is_string()) {
            let error = Diagnostic::new(refusal["error"].as_str().unwrap_or_default());
            return Err(refusal["help"].as_str().into_iter().fold(error, Diagnostic::help));
        }
        let (elsewhere, answers): (Vec<_>, Vec<_>) =
            answers.into_iter().partition(|answer| answer["elsewhere"].is_string());
        match elsewhere.first().and_then(|answer| answer["elsewhere"].as_str()) {
            _ if !answers.is_empty() => Ok(answers),
            Some(host) => {
                Err(Diagnostic::new(format!("that node is on the host `{host}`, which does not answer"))
                    .tagged(NO_ANSWER))
            }
            None => Err(Diagnostic::new(format!("`{}` does not answer", self.name))
                .help("check that it still runs")
                .tagged(NO_ANSWER)),
        }
    }

    /// The graph's nodes, ports and edges, and its drawing.
    #[doc(hidden)]
    pub fn describe(&self) -> Result<Value, Diagnostic> {
        Ok(self.ask(&Request::Describe)?.swap_remove(0))
    }

    /// The state and the counters of each process.
    pub fn status(&self) -> Result<Status, Diagnostic> {
        self.gather(&Request::Status)
    }

    fn gather(&self, request: &Request) -> Result<Status, Diagnostic> {
        let mut processes = self.ask(request)?;
        processes.sort_by_key(|process| process["host"].as_str().map(str::to_owned));
        Ok(Status(processes))
    }

    /// A node's parameters, as `{name, value, about}`.
    pub fn params(&self, node: &str) -> Result<Vec<Value>, Diagnostic> {
        let answer = self.ask(&Request::Params { node: node.to_owned() })?.swap_remove(0);
        Ok(answer["params"].as_array().cloned().unwrap_or_default())
    }

    /// Changes a parameter: `NODE.PARAM=VALUE`. The value is checked like one in a file.
    pub fn set(&self, setting: &str) -> Result<(), Diagnostic> {
        self.set_and_list_files(setting).map(drop)
    }

    /// As [`set`](Self::set). Returns the paths of the files that the node read.
    #[doc(hidden)]
    pub fn set_and_list_files(&self, setting: &str) -> Result<Vec<String>, Diagnostic> {
        let mut answer = self.ask(&Request::Set { setting: setting.to_owned() })?.swap_remove(0);
        Ok(serde_json::from_value(answer["files"].take()).unwrap_or_default())
    }

    /// Sends a message as if the output `NODE.PORT` had.
    pub fn publish(&self, port: &str, message: Value) -> Result<(), Diagnostic> {
        self.ask(&Request::Publish { port: port.to_owned(), message }).map(drop)
    }

    /// Engages or releases the emergency stop on the hosts that this connection reaches, which pass it on.
    ///
    /// A release ends the engagements that those hosts knew of when it was asked for. It is refused while a node
    /// demands the stop. [`status`](Self::status) shows which hosts answer.
    pub fn halt(&self, engaged: bool) -> Result<(), Diagnostic> {
        self.connection().permit(&Request::Halt { engaged, cause: None, seen: None })?;
        let before = if engaged { Vec::new() } else { self.query(&Request::Stop)? };
        if let Some(demand) = before.iter().find_map(|answer| answer["demands"][0].as_str()) {
            return Err(Diagnostic::new(format!("the robot stays stopped for as long as this holds: {demand}")));
        }
        let seen = (!engaged).then(|| Status(before).engagements());
        self.ask(&Request::Halt { engaged, cause: None, seen }).map(drop)
    }

    /// As [`halt`](Self::halt) engages the stop, with the cause that its hosts show and record.
    #[doc(hidden)]
    pub fn engage(&self, cause: &str) -> Result<(), Diagnostic> {
        let request = Request::Halt { engaged: true, cause: Some(cause.into()), seen: None };
        self.connection().permit(&request)?;
        self.ask(&request).map(drop)
    }

    /// Calls `each` with every message of the output `NODE.PORT`, on another thread. A latched output's last value
    /// comes first.
    pub fn subscribe(
        &self,
        port: &str,
        each: impl Fn(Value) + Send + Sync + 'static,
    ) -> Result<Subscription, Diagnostic> {
        self.ask(&Request::Port { port: port.to_owned() })?;
        self.subscribe_to(self.keys.json(port), each)
    }

    fn subscribe_to(
        &self,
        key: String,
        each: impl Fn(Value) + Send + Sync + 'static,
    ) -> Result<Subscription, Diagnostic> {
        let subscriber = Arc::new(PortSubscriber::new(key, each));
        let mut subscribers = lock(&self.subscribers);
        let connection = self.connection();
        subscriber.attach(&connection)?;
        subscribers.retain(|other| other.strong_count() > 0);
        subscribers.push(Arc::downgrade(&subscriber));
        drop(subscribers);
        PortSubscriber::fetch_latched(std::slice::from_ref(&subscriber), &connection, self.patience_with(&connection))?;
        Ok(Subscription(subscriber))
    }
}

/// What `reload` and `param` ask.
#[doc(hidden)]
impl Remote {
    /// Without a `graph`, each host reads its own files again.
    pub fn reload(&self, graph: Option<(&str, &Registry)>, dry_run: bool) -> Result<Reloaded, Refusal> {
        let ask = |request: &Request, expected: Option<(usize, Duration)>| {
            let Some((count, patience)) = expected else { return self.query(request) };
            let (connection, payload) = (self.connection(), serde_json::to_vec(request).unwrap_or_default());
            let _voucher = match request {
                Request::Prepare(prepare) if self.is_local => rendezvous::Voucher::write(prepare.id, &payload),
                _ => None,
            };
            Ok(connection.query(&self.keys.control(), &payload, patience + connection.patience)?.wait_for(count).values)
        };
        crate::control::reload(&ask, graph, dry_run)
    }

    /// For each process, what it is `running`, its `differences` from the files, and its `tuned` settings.
    pub fn tuned(&self) -> Result<Vec<Value>, Diagnostic> {
        self.ask(&Request::Tuned)
    }

    /// Has each process keep its tuned values for its next runs, or forget them. Each says how many are `kept`.
    pub fn keep(&self, forget: bool) -> Result<Vec<Value>, Diagnostic> {
        self.ask(&Request::Keep { forget })
    }
}

/// What the dashboard asks. A process of the first release refuses these requests.
#[doc(hidden)]
impl Remote {
    /// Whether the credentials are known to be a viewer's.
    pub fn is_viewer(&self) -> bool {
        self.connection().is_viewer()
    }

    /// The description, with the schemas of the messages and the nodes' diagrams.
    pub fn outline(&self) -> Result<Value, Diagnostic> {
        Ok(self.ask(&Request::Outline)?.swap_remove(0))
    }

    /// The status, with each process's `run`, and its `changes` and log `lines` after the second given for that run.
    pub fn news(&self, after: BTreeMap<String, f64>) -> Result<Status, Diagnostic> {
        self.gather(&Request::News { after })
    }

    /// The next pieces of the outputs' latest messages, by output. Each process sends at most about `budget` bytes.
    pub fn sample(&self, ports: BTreeMap<String, Held>, budget: usize) -> Result<Vec<(String, Value)>, Diagnostic> {
        let answers = self.ask(&Request::Sample { ports, budget })?.into_iter();
        let samples = |mut answer: Value| answer.get_mut("samples")?.as_object_mut().map(std::mem::take);
        Ok(answers.filter_map(samples).flatten().collect())
    }

    /// Calls `each` with the last news of each process that ends in good order, once [`news`](Self::news) was asked.
    pub fn on_end(&self, each: impl Fn(Value) + Send + Sync + 'static) -> Result<Subscription, Diagnostic> {
        self.subscribe_to(self.keys.ended(), each)
    }
}

fn find(name: Option<&str>, patience: Duration) -> Result<rendezvous::Entry, Diagnostic> {
    let mut running = rendezvous::wait_for(name, patience);
    let name = choose(name, &running.iter().map(|entry| entry.name.clone()).collect(), "on this machine")?;
    running.retain(|entry| entry.name == name);
    // The first release does not list a process's host.
    let known = running.iter().filter(|entry| !entry.hosts.is_empty());
    check_single(&name, &known.map(|entry| (entry.host.as_deref(), entry.pid.into())).collect::<Vec<_>>())?;
    Ok(running.swap_remove(0))
}

/// Refuses to choose between two runs of one name. Each process is given as its host and its number.
fn check_single(name: &str, processes: &[(Option<&str>, i64)]) -> Result<(), Diagnostic> {
    let mut pairs = (0..processes.len()).flat_map(|at| processes[..at].iter().map(move |one| (one, &processes[at])));
    match pairs.find(|(one, other)| rendezvous::overlap(one.0, other.0)) {
        None => Ok(()),
        Some(((_, one), (_, other))) => {
            let error = Diagnostic::new(format!("two runs are named `{name}`: the processes {one} and {other}"));
            Err(error.help("end one of them, or start each with its own --name"))
        }
    }
}

pub(super) fn choose(wanted: Option<&str>, names: &BTreeSet<String>, place: &str) -> Result<String, Diagnostic> {
    match (wanted, names.first()) {
        (_, None) => {
            Err(Diagnostic::new(format!("no graph runs {place}"))
                .help("start one with `run`, or give --connect ENDPOINT"))
        }
        (Some(name), _) if names.contains(name) => Ok(name.to_owned()),
        (Some(name), _) => Err(Diagnostic::new(format!("no graph named `{name}` runs {place}")).suggest(name, names)),
        (None, Some(only)) if names.len() == 1 => Ok(only.clone()),
        (None, _) => {
            Err(Diagnostic::new(format!("several graphs run {place}: choose one with --name")).suggest("", names))
        }
    }
}
