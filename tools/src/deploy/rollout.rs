//! Installs bundles on their machines, one step at a time on all of them, so that either every
//! host ends on the new release or none does.

use std::path::Path;

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::Failure;

use super::Args;
use super::architecture::Architecture;
use super::binary::Binary;
use super::ssh::Machine;

/// A host of the graph, and the machine that it goes to.
pub(super) struct Destination {
    pub host: String,
    pub machine: Machine,
}

impl Drop for Destination {
    fn drop(&mut self) {
        self.machine.disconnect();
    }
}

/// Reads the `--to` options. One that names no host takes all that no other names.
pub(super) fn destinations(args: &Args, hosts: &[String], sockets: &Path) -> Result<Vec<Destination>, Diagnostic> {
    let mut named: Vec<(Option<&str>, Machine)> = Vec::new();
    for to in &args.to {
        let (host, destination) = to.split_once('=').map_or((None, &**to), |(host, rest)| (Some(host), rest));
        if let Some(unknown) = host.filter(|host| !hosts.iter().any(|known| known == host)) {
            return Err(Diagnostic::new(format!("the graph has no host `{unknown}`")).suggest(unknown, hosts));
        }
        if named.iter().any(|(other, _)| *other == host) {
            let error = Diagnostic::new(format!("`--to {to}` is a second machine for the same host"));
            return Err(error.help("give each its host: `--to HOST=USER@ADDRESS`"));
        }
        named.push((host, Machine::new(destination, args.ssh_config.as_deref(), sockets)?));
    }
    let of = |host: Option<&str>| named.iter().find(|(own, _)| *own == host).map(|(_, machine)| machine.clone());
    let placed = |host: &String| Some(Destination { machine: of(Some(host)).or(of(None))?, host: host.clone() });
    Ok(hosts.iter().filter_map(placed).collect())
}

/// A bundle on its machine, not yet installed. It is deleted when this is dropped.
struct Upload<'a> {
    to: &'a Destination,
    folder: String,
    options: Vec<String>,
    as_root: bool,
}

impl Upload<'_> {
    fn step(&self, verb: &str) -> bool {
        let script = format!("{}/bundle/install.sh", self.folder);
        let words = ["sh", &script].into_iter().chain(self.options.iter().map(String::as_str)).chain([verb]);
        self.to.machine.run(&words.collect::<Vec<_>>(), self.as_root)
    }
}

impl Drop for Upload<'_> {
    fn drop(&mut self) {
        self.to.machine.run(&["rm", "-rf", &self.folder], false);
    }
}

pub(super) fn install(args: &Args, destinations: &[Destination], binary: &Binary, out: &Path) -> Result<(), Failure> {
    let examined = destinations.iter().map(|to| examine(args, &to.machine, binary)).collect::<Result<Vec<_>, _>>()?;
    let mut uploads = Vec::new();
    for (to, (systemd, as_root)) in destinations.iter().zip(examined) {
        let mut options = vec![if systemd { "--systemd" } else { "--no-systemd" }.to_owned()];
        options.extend(["--settle".into(), args.settle.as_secs_f64().to_string()]);
        options.extend(args.prefix.iter().flat_map(|prefix| ["--prefix".into(), prefix.clone()]));
        uploads.push(Upload { to, folder: to.machine.upload(&out.join(&to.host))?, options, as_root });
    }
    let steps = [("stage", "could not be staged"), ("switch", "could not be started"), ("confirm", "did not come up")];
    for (verb, failure) in steps {
        let Some(failed) = uploads.iter().position(|upload| !upload.step(verb)) else { continue };
        let touched = if verb == "stage" { &uploads[..failed] } else { &uploads[..] };
        let stuck: Vec<_> =
            touched.iter().filter(|upload| !upload.step("undo")).map(|upload| &*upload.to.host).collect();
        let outcome = match (verb, stuck.is_empty()) {
            ("stage", _) if uploads[failed].as_root => {
                "nothing was switched. It needs sudo there, or `--no-systemd`".into()
            }
            ("stage", _) => "nothing was switched".into(),
            (_, true) => "every host was rolled back".to_owned(),
            (_, false) => format!("the hosts {} could not be rolled back: look at them", stuck.join(", ")),
        };
        let to = uploads[failed].to;
        return Err(Failure::Failed(format!("`{}` {failure} on {}; {outcome}", to.host, to.machine.destination)));
    }
    match uploads.iter().filter(|upload| !upload.step("keep")).count() {
        0 => Ok(()),
        _ => Err(Failure::Failed("the new release runs, but old ones could not be cleared away".into())),
    }
}

/// Refuses a machine that cannot run the binary. Says whether systemd will run it, and whether that needs sudo.
fn examine(args: &Args, machine: &Machine, binary: &Binary) -> Result<(bool, bool), Failure> {
    let (facts, name) = (machine.facts()?, &machine.destination);
    if facts.system != "Linux" {
        return Err(Diagnostic::new(format!("{name} runs {}, and a bundle needs Linux", facts.system)).into());
    }
    if let Some(theirs) = Architecture::named(&facts.architecture)
        && !binary.architecture.may_run_on(theirs)
    {
        let (path, ours) = (binary.path.display(), binary.architecture);
        let error = Diagnostic::new(format!("wrong architecture: `{path}` is for {ours}, and {name} is {theirs}"));
        let help = format!("build one with `--target {}`, or name one with `--binary`", theirs.target());
        return Err(error.help(format!("nothing was switched; {help}")).into());
    }
    let systemd = facts.has_systemd && !args.no_systemd;
    Ok((systemd, systemd && !facts.is_root))
}
