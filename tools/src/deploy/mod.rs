//! `deploy`: bundles a graph for each of its hosts, and installs the bundles over ssh.

mod architecture;
mod binary;
mod bundle;
#[cfg(feature = "zenoh")]
mod credentials;
mod disk;
mod network;
mod origin;
#[cfg(feature = "zenoh")]
mod permissions;
mod quote;
mod rollout;
mod ssh;
mod survey;

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::{Failure, print, print_json};
use ethogram_middleware::recording::parse_size;
use ethogram_middleware::units::parse_duration;
use ethogram_middleware::{Board, Registry};
use serde_json::json;

use binary::Binary;
use bundle::Release;
pub(crate) use disk::{normalised, write_file};
use network::Network;
pub(crate) use origin::Origin;
pub(crate) use quote::{shell_word, slug};
use rollout::Destination;
use survey::Reader;

/// The folder of the credentials with which a person drives the robot. No host's name has a dot.
const OPERATOR: &str = "operator.credentials";
/// The folder of those with which one can only watch it and engage its stop.
const VIEWER: &str = "viewer.credentials";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A graph file, or a built-in name such as rover/pi
    graph: String,
    /// Write a bundle for each host in this folder [default: out/deploy/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Install over ssh: every host on this machine, or with HOST= only that one
    #[arg(long, value_name = "[HOST=]USER@ADDRESS")]
    to: Vec<String>,
    /// Bundle this binary, and not the running one
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
    /// Cross-build the binary, for such a target as aarch64-unknown-linux-gnu
    #[arg(long)]
    target: Option<String>,
    /// Ethogram's sources, for --target: a folder or a git URL [default: where this command was built from]
    #[arg(long, value_name = "DIR|URL", requires = "target")]
    source: Option<String>,
    /// The interpreter of Python nodes on the robot, such as that of a virtual environment [default: python3]
    #[arg(long, value_name = "PATH")]
    python: Option<String>,
    /// Override a parameter
    #[arg(long, value_name = "NODE.PARAM=VALUE")]
    set: Vec<String>,
    /// The robot's name, in place of the graph's
    #[arg(long, value_parser = clap::builder::NonEmptyStringValueParser::new())]
    name: Option<String>,
    /// What the drivers are wired to
    #[arg(long, default_value = "pi")]
    board: Board,
    /// Run it with --ros-network, so that ROS 2 nodes on other machines reach it over DDS
    #[arg(long)]
    ros_network: bool,
    /// Do not save the last minutes when the emergency stop is engaged or a node panics
    #[arg(long, conflicts_with_all = ["black_box_span", "black_box_budget"])]
    no_black_box: bool,
    /// How much time the robot's black box keeps [default: 5min]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    black_box_span: Option<Duration>,
    /// The most room that the black box's files take on the robot [default: 256MB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    black_box_budget: Option<u64>,
    /// The host that the others connect to [default: the first]
    #[arg(long, value_name = "HOST")]
    listener: Option<String>,
    /// Where the listener is reached [default: its --to address, or else HOST.local]
    #[arg(long, value_name = "ADDRESS[:PORT]")]
    address: Option<String>,
    /// The folder for releases on the machine [default: /opt/ethogram, or ~/.local/share/ethogram]
    #[arg(long, value_name = "DIR", requires = "to")]
    prefix: Option<String>,
    /// Run it from a script as the login user, though the machine has systemd
    #[arg(long, requires = "to")]
    no_systemd: bool,
    /// How long a release must run without failing
    #[arg(long, value_name = "TIME", default_value = "3s", value_parser = parse_duration)]
    settle: Duration,
    /// The configuration file that ssh reads
    #[arg(long, value_name = "FILE", requires = "to")]
    ssh_config: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    fn settings(&self) -> impl Iterator<Item = String> {
        self.set.iter().map(|setting| format!("--set={setting}"))
    }
}

pub(crate) fn run(registry: &Registry, args: Args) -> Result<(), Failure> {
    let (reader, survey) = Reader::find(registry, &args)?;
    let (robot, hosts) = (args.name.as_deref().unwrap_or(&survey.name), &survey.hosts);
    if hosts.is_empty() {
        let error = Diagnostic::new("none of the graph's nodes exists on that board");
        return Err(error.help("add `--board sim`, or deploy a graph with drivers").into());
    }
    let scratch = tempfile::tempdir().map_err(|error| disk::cannot("write to", &std::env::temp_dir(), &error))?;
    let copies = survey.copies()?;
    copies.write(scratch.path())?;
    let copy = scratch.path().join(&copies.graph);
    reader.survey(&copy.to_string_lossy(), &args)?.stays_within(&normalised(scratch.path()))?;

    let destinations = rollout::destinations(&args, hosts, scratch.path())?;
    let network = plan_network(&args, hosts, &destinations)?;
    let out = args.out.clone().unwrap_or_else(|| Path::new("out/deploy").join(slug(robot)));
    let places = hosts.iter().map(|host| bundle::place(&out, host)).collect::<Result<Vec<_>, _>>()?;
    let binary = Binary::choose(&args, &out)?;
    let id = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis().to_string();
    let release =
        Release { args: &args, robot, hosts, id, copies: &copies, binary: &binary, network: network.as_ref() };
    write_bundles(&release, &out, &places)?;
    rollout::install(&args, &destinations, &binary, &out)?;
    report(&release, &out, &destinations)
}

/// There is none for a single host, unless an address is given so that it can be watched.
fn plan_network(args: &Args, hosts: &[String], destinations: &[Destination]) -> Result<Option<Network>, Failure> {
    if hosts.len() == 1 && args.address.is_none() && args.listener.is_none() {
        return Ok(None);
    }
    let listener = args.listener.as_ref().unwrap_or(&hosts[0]);
    if !hosts.contains(listener) {
        return Err(Diagnostic::new(format!("the graph has no host `{listener}`")).suggest(listener, hosts).into());
    }
    let address = match (&args.address, destinations.iter().find(|to| to.host == *listener)) {
        (Some(address), _) => address.clone(),
        (None, Some(to)) => to.machine.address()?,
        (None, None) if destinations.is_empty() => format!("{}.local", slug(listener)),
        (None, None) => {
            let error = Diagnostic::new(format!("nothing says where the listener `{listener}` is"));
            return Err(error.help("add `--address`, or a `--to` for it").into());
        }
    };
    Ok(Some(Network::new(listener, &address)?))
}

/// Earlier bundles are replaced only once all the new ones are whole.
fn write_bundles(release: &Release, out: &Path, places: &[PathBuf]) -> Result<(), Diagnostic> {
    let hosts = release.hosts;
    for (index, host) in hosts.iter().enumerate() {
        if let Some(other) = hosts[..index].iter().find(|other| release.name(other) == release.name(host)) {
            let error = Diagnostic::new(format!("the hosts `{other}` and `{host}` would have the same service"));
            return Err(error.help("give them names that differ in their ASCII letters or digits"));
        }
    }
    let unfinished = std::fs::create_dir_all(out).and_then(|()| tempfile::tempdir_in(out));
    let unfinished = unfinished.map_err(|error| disk::cannot("write to", out, &error))?;
    hosts.iter().try_for_each(|host| release.write(&unfinished.path().join(host), host))?;
    if let Some(network) = release.network {
        issue_credentials(network, hosts, out, unfinished.path())?;
    }
    hosts.iter().zip(places).try_for_each(|(host, place)| bundle::replace(&unfinished.path().join(host), place))
}

#[cfg(feature = "zenoh")]
fn issue_credentials(network: &Network, hosts: &[String], out: &Path, bundles: &Path) -> Result<(), Diagnostic> {
    use credentials::{Authorities, Holder};

    let authorities = Authorities::open(out)?;
    for name in hosts {
        let listener =
            (*name == network.listener).then_some(Holder::Listener { name, address: &network.address, hosts });
        authorities.issue(&bundles.join(name), listener.unwrap_or(Holder::Host(name)))?;
    }
    authorities.issue(&out.join(OPERATOR), Holder::Operator)?;
    authorities.issue(&out.join(VIEWER), Holder::Viewer)
}

#[cfg(not(feature = "zenoh"))]
fn issue_credentials(_: &Network, _: &[String], _: &Path, _: &Path) -> Result<(), Diagnostic> {
    Err(Diagnostic::new("hosts cannot talk, as this program was built without Zenoh").help("build it with `zenoh`"))
}

fn report(release: &Release, out: &Path, destinations: &[Destination]) -> Result<(), Failure> {
    let machine = |host: &str| destinations.iter().find(|to| to.host == host).map(|to| &to.machine.destination);
    let [credentials, viewer] =
        [OPERATOR, VIEWER].map(|folder| out.join(folder).join("zenoh.json5").display().to_string());
    if release.args.json {
        let bundle = |host: &String| {
            let unit = format!("ethogram-{}.service", release.name(host));
            json!({"host": host, "folder": out.join(host).to_string_lossy(), "unit": unit, "installed_on": machine(host)})
        };
        return print_json(&json!({
            "format": 1,
            "graph": release.robot,
            "release": release.id,
            "architecture": release.binary.architecture.to_string(),
            "bundles": release.hosts.iter().map(bundle).collect::<Vec<_>>(),
            "connect": release.network.map(Network::connect),
            "zenoh_config": release.network.map(|_| credentials),
            "viewer_zenoh_config": release.network.map(|_| viewer),
        }));
    }
    for host in release.hosts {
        let (folder, architecture) = (out.join(host), release.binary.architecture);
        let state = machine(host).map_or_else(
            || "copy it to its machine, and run `sudo sh install.sh` in it".into(),
            |machine| format!("installed on {machine}"),
        );
        print(format_args!("{} ({architecture}): {state}\n", folder.display()))?;
    }
    release.network.map_or(Ok(()), |network| {
        let (listener, endpoint, credentials) = (&network.listener, network.connect(), shell_word(&credentials));
        print(format_args!(
            "`{listener}` listens at {endpoint}. To watch:\n  ethogram top --connect {} --zenoh-config {credentials}\n\
             Whoever has `{}` can watch and engage the stop, and nothing else.\n",
            shell_word(&endpoint),
            out.join(VIEWER).display()
        ))
    })
}
