//! A reload as the tool that asks for it sees it. Every host first checks the graph and holds it ready. Only if all
//! have done so are they told to take it.

use std::collections::BTreeMap;
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::reload::Change;
use ethogram_core::{Board, Registry};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::bundle::Bundle;
use super::request::{Prepare, Request};

/// How long a host gets to check a graph. Importing a Python file may take two minutes.
pub(crate) const CHECKING: Duration = Duration::from_secs(150);
/// How long it gets to stop and start its nodes.
const SWITCHING: Duration = Duration::from_secs(30);

/// What a process runs, and where it has that from.
#[derive(Clone, Serialize, Deserialize)]
pub struct Running {
    /// `None` if it has all hosts.
    pub host: Option<String>,
    pub board: Board,
    /// Each `--set`.
    pub given: Vec<String>,
    /// Its graph's file, relative to `directory`.
    pub file: String,
    pub directory: String,
    /// The hash of each file that it has read, by name.
    pub files: BTreeMap<String, String>,
}

/// A host's answer once it has checked the graph.
#[derive(Serialize, Deserialize)]
pub(crate) struct Checked {
    pub host: Option<String>,
    pub file: String,
    pub hosts: Vec<String>,
    pub changes: Vec<Change>,
    pub dropped: Vec<String>,
    /// Its edition's hash.
    pub edition: u64,
    /// The hash of each file, by its name from the graph's folder. The graph's own has the empty name.
    pub files: BTreeMap<String, String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Committed {
    pub host: Option<String>,
    pub failures: Vec<String>,
}

/// What a reload has done, or would do.
#[derive(Default)]
pub struct Reloaded {
    /// The graph's file, as the first host calls it.
    pub source: String,
    pub changes: Vec<Change>,
    /// A sentence for each `--set` or tuned value that no longer applies.
    pub dropped: Vec<String>,
    /// The hosts of the graph that did not answer.
    pub absent: Vec<String>,
    /// A sentence for each node that has not started, and for each host that has not confirmed.
    pub failures: Vec<String>,
}

impl Reloaded {
    /// A change as it is printed.
    pub fn line(&self, change: &Change) -> String {
        let host = &change.host;
        if self.absent.contains(host) {
            format!("{change} (not done, as `{host}` is away)")
        } else {
            change.to_string()
        }
    }

    /// A sentence for each host that did not answer.
    pub fn absences(&self) -> impl Iterator<Item = String> {
        self.absent.iter().map(|host| {
            format!(
                "host `{host}` did not answer. With other files than these it is refused, until a reload reaches it"
            )
        })
    }
}

/// Why nothing has changed.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    /// The graph has mistakes, or the request is not allowed. The text is ready to be printed.
    #[error("{0}")]
    Bad(String),
    /// A host is busy, or does not answer.
    #[error("error: {0}, so nothing has changed")]
    Unready(String),
}

impl From<Diagnostic> for Refusal {
    fn from(error: Diagnostic) -> Self {
        Self::Bad(error.to_string())
    }
}

/// Puts a request to every process. It may be told how many answers to wait for, and for how long.
pub(crate) type Ask<'a> = &'a dyn Fn(&Request, Option<(usize, Duration)>) -> Result<Vec<Value>, Diagnostic>;

/// Without a `graph`, each host reads its own files again.
pub(crate) fn reload(ask: Ask, graph: Option<(&str, &Registry)>, dry_run: bool) -> Result<Reloaded, Refusal> {
    let running: Vec<Running> = read(ask(&Request::Running, None)?)?;
    if running.is_empty() {
        return Err(Refusal::Unready("the graph does not answer".into()));
    }
    let bundle = graph.map(|(graph, registry)| Bundle::pack(graph, registry, &running)).transpose()?;
    let (id, hosts) = (super::epoch(), running.iter().filter_map(|it| it.host.clone()).collect());
    let prepare = Request::Prepare(Prepare { id, bundle, hosts, dry_run, is_local: false });
    let checked = ask(&prepare, Some((running.len(), CHECKING))).map_err(Refusal::from).and_then(read);
    let checked = checked.and_then(|checked| agree(&running, checked));
    let checked = checked.inspect_err(|_| _ = ask(&Request::Abort { id }, None))?;
    let mut reloaded = summarise(&checked);
    if dry_run {
        return Ok(reloaded);
    }
    let mut accepts: Vec<_> = checked.iter().map(|host| host.edition).collect();
    accepts.sort_unstable();
    accepts.dedup();
    let answers = ask(&Request::Commit { id, accepts }, Some((checked.len(), SWITCHING))).unwrap_or_default();
    let committed: Vec<Committed> = answers.into_iter().filter_map(|it| serde_json::from_value(it).ok()).collect();
    for Checked { host, .. } in &checked {
        match committed.iter().find(|it| it.host == *host) {
            Some(committed) => reloaded.failures.extend(committed.failures.clone()),
            None => reloaded.failures.push(format!(
                "{} has not confirmed the reload. It takes it as soon as it hears a host that has",
                called(host.as_deref())
            )),
        }
    }
    Ok(reloaded)
}

fn called(host: Option<&str>) -> String {
    host.map_or("the graph".into(), |host| format!("host `{host}`"))
}

/// The answers, unless any is a refusal.
fn read<T: DeserializeOwned>(answers: Vec<Value>) -> Result<Vec<T>, Refusal> {
    let mut refusals = indexmap::IndexMap::<_, Vec<_>>::new();
    for answer in &answers {
        let host = called(answer["host"].as_str());
        if let Some(cause) = answer["busy"].as_str() {
            return Err(Refusal::Unready(format!("{host} {cause}")));
        }
        let text = match (answer["mistakes"].as_str(), answer["error"].as_str()) {
            (Some(mistakes), _) => mistakes.to_owned(),
            (_, Some(error)) if error.starts_with("this is not a request") => {
                "error: a host runs an earlier release, which cannot reload".into()
            }
            (_, Some(error)) => {
                answer["help"].as_str().into_iter().fold(Diagnostic::new(error), Diagnostic::help).to_string()
            }
            (None, None) => continue,
        };
        refusals.entry(text).or_default().push(host);
    }
    let named = |(text, hosts): (String, Vec<String>)| {
        if hosts.len() == answers.len() { text } else { format!("on {}:\n{text}", hosts.join(" and ")) }
    };
    if !refusals.is_empty() {
        return Err(Refusal::Bad(refusals.into_iter().map(named).collect::<Vec<_>>().join("\n\n")));
    }
    let unreadable = |error| Refusal::Bad(format!("error: a host's answer makes no sense: {error}"));
    answers.into_iter().map(|answer| serde_json::from_value(answer).map_err(unreadable)).collect()
}

/// Checks that every host that is there has answered, and that no two have read different versions of a file.
fn agree(running: &[Running], checked: Vec<Checked>) -> Result<Vec<Checked>, Refusal> {
    if let Some(silent) = running.iter().find(|it| checked.iter().all(|checked| checked.host != it.host)) {
        return Err(Refusal::Unready(format!("{} has stopped answering", called(silent.host.as_deref()))));
    }
    let mut seen = BTreeMap::new();
    for (host, (name, hash)) in checked.iter().flat_map(|it| it.files.iter().map(|file| (it.host.as_deref(), file))) {
        let (other, known) = *seen.entry(name).or_insert((host, hash));
        if known != hash {
            let file = if name.is_empty() { "the graph's file".into() } else { format!("`{name}`") };
            let error =
                Diagnostic::new(format!("{} and {} have different versions of {file}", called(other), called(host)));
            return Err(error
                .help("name the graph, as in `reload robot.toml`, so that its files are sent to every host")
                .into());
        }
    }
    Ok(checked)
}

/// Each host knows best what changes on it, as it alone knows its tuned values.
fn summarise(checked: &[Checked]) -> Reloaded {
    let is_there = |host: &String| checked.iter().any(|it| it.host.as_ref().is_none_or(|own| own == host));
    let mut reloaded = Reloaded { source: checked[0].file.clone(), ..Reloaded::default() };
    for (at, Checked { host, changes, dropped, .. }) in checked.iter().enumerate() {
        let is_its = |it: &&Change| host.as_ref().is_none_or(|host| *host == it.host) || at == 0 && !is_there(&it.host);
        reloaded.changes.extend(changes.iter().filter(is_its).cloned());
        reloaded
            .dropped
            .extend(dropped.iter().filter(|line| !reloaded.dropped.contains(line)).cloned().collect::<Vec<_>>());
    }
    reloaded.changes.sort_by(|a, b| a.host.cmp(&b.host));
    reloaded.absent = checked.iter().take(1).flat_map(|it| &it.hosts).filter(|host| !is_there(host)).cloned().collect();
    reloaded
}
