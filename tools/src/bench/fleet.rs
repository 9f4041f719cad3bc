//! Robots and their base in one graph, each a process, through one Zenoh router.

use std::time::Duration;

use ethogram_middleware::program::Failure;
use rustix::process::Signal;

use super::{Bench, Part, Row};
use crate::child::{Child, failed, free_address, megabytes, own_program};

/// At 50 Hz, five seconds.
const MESSAGES: usize = 250;

/// Each robot sends 256 B to the base at 50 Hz, and gets 64 B back at that rate.
fn graph(robots: usize) -> String {
    let ticker = |host: &str, bytes| {
        format!("{{ kind = 'util.ticker', host = '{host}', params = {{ period = '20 ms', bytes = {bytes} }} }}")
    };
    let robot = |at| {
        format!(
            "nodes.state{at} = {}\nnodes.obey{at} = {{ kind = 'util.probe', host = 'r{at}', inputs.in = 'orders.out' }}\n",
            ticker(&format!("r{at}"), 256)
        )
    };
    let states: Vec<_> = (0..robots).map(|at| format!("state{at}.out")).collect();
    format!(
        "nodes.orders = {}\n{}nodes.watch = {{ kind = 'util.probe', host = 'base', params.until = {}, inputs.in = {states:?} }}",
        ticker("base", 64),
        (0..robots).map(robot).collect::<String>(),
        robots * MESSAGES
    )
}

/// The base's median and p99 in µs, the messages lost, the processor time of all in percent of a core, and a robot's megabytes.
fn fleet(robots: usize) -> Result<[f64; 5], Failure> {
    let (folder, address) = (tempfile::tempdir().map_err(failed)?, free_address()?);
    let (file, endpoint) = (folder.path().join("fleet.toml"), format!("tcp/{address}"));
    std::fs::write(&file, graph(robots)).map_err(failed)?;
    let router = Child::start(Part::Router(address).command()?)?;
    let start = |host: String| {
        let arguments = ["run", "--json", "--wait", "60s", "--for", "60s", "--connect", &endpoint, "--host", &host];
        let mut command = own_program(arguments)?;
        command.arg(&file);
        Child::start(command)
    };
    let hosts = std::iter::once("base".to_owned()).chain((0..robots).map(|at| format!("r{at}")));
    let mut hosts = hosts.map(start).collect::<Result<Vec<_>, _>>()?;
    hosts.iter().try_for_each(|host| host.await_log("running", Duration::from_secs(70)))?;
    let cpu = || hosts.iter().chain([&router]).filter_map(Child::cpu_seconds).sum::<f64>();
    let (before, watched) = (cpu(), Duration::from_secs(2));
    std::thread::sleep(watched);
    let (share, memory) = (100.0 * (cpu() - before) / watched.as_secs_f64(), megabytes(hosts[1].pid(), "VmRSS"));
    let mut reports = vec![hosts.remove(0).report()?];
    hosts.iter().for_each(|host| host.signal(Signal::TERM));
    reports.extend(hosts.into_iter().map(Child::report).collect::<Result<Vec<_>, _>>()?);
    let metrics = reports.iter().filter_map(|report| report["runs"][0]["metrics"].as_object()).flatten();
    let lost = metrics.filter(|(name, _)| name.ends_with(".gaps")).filter_map(|(_, gaps)| gaps.as_f64()).sum();
    let of_base = |name: &str| reports[0]["runs"][0]["metrics"][name].as_f64().unwrap_or(f64::NAN);
    Ok([of_base("watch.latency_p50_us"), of_base("watch.latency_p99_us"), lost, share, memory.unwrap_or(f64::NAN)])
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let results: [_; 10] = bench.rounds(|_| {
        let both = [fleet(20)?, fleet(40)?];
        Ok(std::array::from_fn(|at| both[at / 5][at % 5]))
    })?;
    let measures =
        [("median", "µs"), ("p99", "µs"), ("lost", "messages"), ("all processes", "% of a core"), ("one robot", "MB")];
    let row = |(at, values): (usize, &Vec<f64>)| {
        let (measure, unit) = measures[at % 5];
        Row::new(&format!("{} robots through a router: {measure}", [20, 40][at / 5]), unit, values)
    };
    Ok(results.iter().enumerate().map(row).collect())
}
