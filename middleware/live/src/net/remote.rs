//! Finds a running graph, and talks to it from outside.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use ethogram_core::files::Diagnostic;
use serde_json::Value;
use zenoh::query::{ConsolidationMode, QueryTarget};
use zenoh::{Session, Wait};

use super::config::{Settings, cause};
use super::keys::Keys;
use super::{Status, rendezvous};
use crate::control::{Links, Request};

/// How long a process gets to answer.
const TIMEOUT: Duration = Duration::from_secs(3);

/// A connection to a running graph, as `top`, `echo`, `pub`, `param` and the dashboard have.
///
/// Answers are JSON, in the shapes that the manual gives for the `control` key.
pub struct Remote {
    session: Session,
    keys: Keys,
    name: String,
    patience: Duration,
}

/// Delivers a port's messages until it is dropped.
pub struct Subscription(#[expect(dead_code, reason = "it is held to be dropped")] zenoh::pubsub::Subscriber<()>);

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
        if endpoints.is_empty() && Settings::for_tool(&links)?.endpoints("connect").is_empty() {
            let entry = find(name.as_deref(), starting)?;
            (links.connect, name) = (vec![entry.endpoint], Some(entry.name));
            links.zenoh_config = links.zenoh_config.or(entry.zenoh_config);
        }
        let settings = Settings::for_tool(&links)?;
        let began = Instant::now();
        // A process is listed just before it listens.
        let session = loop {
            match zenoh::open(settings.zenoh()?).wait() {
                Err(_) if began.elapsed() < starting => std::thread::sleep(Duration::from_millis(50)),
                opened => break opened,
            }
        };
        let session = session.map_err(|_| {
            Diagnostic::new(format!("cannot connect to {}", settings.endpoints("connect").join(" or "))).help(
                "check that the graph runs and listens there, and give --zenoh-config FILE if it asks for credentials",
            )
        })?;
        let mut remote = Self { session, keys: Keys::new(""), name: String::new(), patience: TIMEOUT };
        let deadline = Instant::now() + TIMEOUT;
        // A process that has only just started may listen before it answers.
        let (names, answers) = loop {
            let answers = remote.query(Keys::ANY_CONTROL, &Request::Name)?;
            let names: BTreeSet<_> =
                answers.iter().filter_map(|answer| answer["name"].as_str().map(str::to_owned)).collect();
            if !names.is_empty() || Instant::now() > deadline {
                break (names, answers);
            }
            std::thread::sleep(Duration::from_millis(20));
        };
        remote.name = choose(name.as_deref(), &names, "there")?;
        let named = answers.iter().filter(|answer| answer["name"] == remote.name);
        let processes: Vec<_> = named.filter_map(|it| Some((it["host"].as_str(), it["pid"].as_i64()?))).collect();
        check_single(&remote.name, &processes)?;
        remote.keys = Keys::new(&remote.name);
        Ok(remote)
    }

    /// Waits only so long for a process to answer, instead of 3 s.
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// The running graph's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    fn get(&self, key: &str, payload: Vec<u8>) -> Result<Vec<Value>, Diagnostic> {
        query(&self.session, key, payload, self.patience)
    }

    fn query(&self, key: &str, request: &Request) -> Result<Vec<Value>, Diagnostic> {
        self.get(key, serde_json::to_vec(request).unwrap_or_default())
    }

    /// The answers of the processes that the request concerns.
    fn ask(&self, request: &Request) -> Result<Vec<Value>, Diagnostic> {
        let answers = self.query(&self.keys.control(), request)?;
        if let Some(refusal) = answers.iter().find(|answer| answer["error"].is_string()) {
            let error = Diagnostic::new(refusal["error"].as_str().unwrap_or_default());
            return Err(refusal["help"].as_str().into_iter().fold(error, Diagnostic::help));
        }
        let (elsewhere, answers): (Vec<_>, Vec<_>) =
            answers.into_iter().partition(|answer| answer["elsewhere"].is_string());
        match elsewhere.first().and_then(|answer| answer["elsewhere"].as_str()) {
            _ if !answers.is_empty() => Ok(answers),
            Some(host) => Err(Diagnostic::new(format!("that node is on the host `{host}`, which does not answer"))),
            None => Err(Diagnostic::new(format!("`{}` does not answer", self.name)).help("check that it still runs")),
        }
    }

    /// The graph's nodes, ports and edges, and its drawing.
    #[doc(hidden)]
    pub fn describe(&self) -> Result<Value, Diagnostic> {
        Ok(self.ask(&Request::Describe)?.swap_remove(0))
    }

    /// The state and the counters of each process.
    pub fn status(&self) -> Result<Status, Diagnostic> {
        let mut processes = self.ask(&Request::Status)?;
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
        let before = if engaged { Vec::new() } else { self.query(&self.keys.control(), &Request::Stop)? };
        if let Some(demand) = before.iter().find_map(|answer| answer["demands"][0].as_str()) {
            return Err(Diagnostic::new(format!("the robot stays stopped for as long as this holds: {demand}")));
        }
        let seen = (!engaged).then(|| Status(before).engagements());
        self.ask(&Request::Halt { engaged, cause: None, seen }).map(drop)
    }

    /// Calls `each` with every message of the output `NODE.PORT`, on another thread. A latched output's last value
    /// comes first.
    pub fn subscribe(
        &self,
        port: &str,
        each: impl Fn(Value) + Send + Sync + 'static,
    ) -> Result<Subscription, Diagnostic> {
        self.ask(&Request::Port { port: port.to_owned() })?;
        let key = self.keys.json(port);
        // Asked only once the subscription stands, and used only if nothing newer has come.
        let (each, fresh) = (std::sync::Arc::new(each), std::sync::Arc::new(std::sync::Mutex::new(true)));
        let (own_each, own_fresh) = (each.clone(), fresh.clone());
        let callback = move |sample: zenoh::sample::Sample| {
            let mut fresh = ethogram_core::sync::lock(&own_fresh);
            *fresh = false;
            serde_json::from_slice(&sample.payload().to_bytes()).into_iter().for_each(&*own_each);
        };
        let subscriber = self.session.declare_subscriber(&key).callback(callback).wait();
        let subscriber = subscriber.map_err(|error| Diagnostic::new(format!("cannot subscribe: {}", cause(&error))))?;
        if let (Some(last), fresh) = (self.get(&key, Vec::new())?.pop(), ethogram_core::sync::lock(&fresh))
            && *fresh
        {
            each(last);
        }
        Ok(Subscription(subscriber))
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

/// The answers that come to a query in time.
pub(super) fn query(
    session: &Session,
    key: &str,
    payload: Vec<u8>,
    patience: Duration,
) -> Result<Vec<Value>, Diagnostic> {
    let query = session.get(key).payload(payload).target(QueryTarget::All).consolidation(ConsolidationMode::None);
    let replies = query.timeout(patience).wait();
    let replies = replies.map_err(|error| Diagnostic::new(format!("cannot ask the graph: {}", cause(&error))))?;
    Ok(replies
        .iter()
        .filter_map(|reply| serde_json::from_slice(&reply.result().ok()?.payload().to_bytes()).ok())
        .collect())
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
