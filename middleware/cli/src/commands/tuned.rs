//! `param` with no node: lists what differs from the files, saves that as a graph, or has the robot keep it.

use std::path::Path;

use ethogram_core::Loader;
use ethogram_core::config::argument_text;
use ethogram_core::files::Diagnostic;
use ethogram_core::reload::Difference;
use ethogram_core::report::columns;
use ethogram_live::Remote;
use ethogram_live::control::Running;
use serde::Deserialize;
use serde_json::json;

use super::App;
use crate::output::{Failure, print, print_json};
use crate::tuning::{Destination, Writer};

/// One process's answer.
#[derive(Deserialize)]
struct Process {
    running: Running,
    differences: Vec<Difference>,
    tuned: Vec<Setting>,
}

#[derive(Deserialize)]
struct Setting {
    setting: String,
    kept: bool,
}

/// By host. Values on a host that does not answer would be left out, so that is said.
fn ask(remote: &Remote) -> Result<Vec<Process>, Diagnostic> {
    let unreadable = |error| Diagnostic::new(format!("a host's answer makes no sense: {error}"));
    let processes = remote.tuned()?.into_iter().map(|answer| serde_json::from_value(answer).map_err(unreadable));
    let mut processes: Vec<Process> = processes.collect::<Result<_, _>>()?;
    processes.sort_by(|a, b| a.running.host.cmp(&b.running.host));
    for host in remote.describe()?["hosts"].as_array().into_iter().flatten().filter_map(|host| host.as_str()) {
        if processes.iter().all(|it| it.running.host.as_ref().is_some_and(|own| own != host)) {
            ethogram_core::log!(WARN, "host `{host}` does not answer, so its values are left out");
        }
    }
    Ok(processes)
}

impl Process {
    /// Where the value comes from.
    fn origin(&self, Difference { node, param, .. }: &Difference) -> &'static str {
        let target = format!("{node}.{param}");
        let is_its =
            |it: &&Setting| it.setting.strip_prefix(&target).is_some_and(|rest| rest.starts_with(['=', '.', ' ']));
        match self.tuned.iter().filter(is_its).map(|it| it.kept).min() {
            None => "--set",
            Some(true) => "kept",
            Some(false) => "tuned",
        }
    }
}

pub(super) fn list(remote: &Remote, json: bool) -> Result<(), Failure> {
    let processes = ask(remote)?;
    let all = processes.iter().flat_map(|process| process.differences.iter().map(|it| (it, process.origin(it))));
    if json {
        let entry = |(Difference { node, param, value, written }, origin): (&Difference, _)| json!({ "node": node, "name": param, "value": value, "in_files": written, "origin": origin });
        return print_json(&all.map(entry).collect::<Vec<_>>());
    }
    let row = |(Difference { node, param, value, written }, origin): (&Difference, &str)| {
        let written = written.as_ref().map_or("(not set)".into(), argument_text);
        vec![format!("{node}.{param}"), argument_text(value), written, origin.to_owned()]
    };
    match all.map(row).collect::<Vec<_>>() {
        rows if rows.is_empty() => print("every parameter is as the files have it\n"),
        rows => print(columns(
            &[vec![["parameter", "value", "in the files", "from"].map(String::from).into()], rows].concat(),
        )),
    }
}

/// `original` is this machine's copy of the graph, if the robot's own is elsewhere.
pub(super) fn save(app: &App, remote: &Remote, file: &Path, original: Option<&str>) -> Result<(), Failure> {
    let processes = ask(remote)?;
    let given = processes.iter().flat_map(|it| &it.running.given).collect::<indexmap::IndexSet<_>>();
    let settings = given.into_iter().chain(processes.iter().flat_map(|it| &it.tuned).map(|it| &it.setting));
    let has_file = |it: &&Running| it.file.starts_with("builtin:") || Path::new(&it.directory).join(&it.file).is_file();
    let running = processes.iter().map(|it| &it.running).find(|it| original.is_some() || has_file(it));
    let running = running.ok_or_else(|| {
        Diagnostic::new(format!("the robot's graph, `{}`, is not on this machine", processes[0].running.file))
            .help("name your own copy of it with --include GRAPH")
    })?;
    // The run's own paths, and those in its settings, start from its working directory.
    let whole = std::path::absolute(file).unwrap_or_else(|_| file.into());
    if original.is_none() {
        let _ = std::env::set_current_dir(&running.directory);
    }
    let loader = Loader::new(&app.registry).board(running.board).set_all(settings);
    let graph = loader.load(original.unwrap_or(&running.file))?;
    Destination::choose(Writer::Param, Some(&whole), None, &graph)?.write(&graph)?;
    let count: usize = processes.iter().map(|process| process.differences.len()).sum();
    print(format_args!("wrote {}, with {count} changed parameter(s)\n", file.display()))
}

pub(super) fn keep(remote: &Remote, forget: bool) -> Result<(), Failure> {
    ask(remote)?;
    let count: u64 = remote.keep(forget)?.iter().filter_map(|answer| answer["kept"].as_u64()).sum();
    print(match forget {
        true => "from its next start on, the robot has the values of its files\n".into(),
        false => format!("the robot keeps {count} tuned value(s) over restarts and new releases\n"),
    })
}
