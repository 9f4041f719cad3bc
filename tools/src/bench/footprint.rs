//! What the rover takes of a machine while it drives through its real drivers, and how soon it starts.

use std::time::{Duration, Instant};

use ethogram_middleware::program::Failure;

use super::{Bench, Row};
use crate::child::{Child, failed, megabytes, own_program};

const ROVER: [&str; 5] = ["run", "builtin:rover/pi", "--board", "sim", "--json"];

/// The peak of resident megabytes of a command of ours, those that are no pages of a file, and its share of a core in percent,
/// for the first `seconds` of its run.
pub(super) fn usage(command: &[&str], seconds: u64) -> Result<[f64; 3], Failure> {
    let robot = Child::start(own_program(command.iter().copied().chain(["--for", &format!("{}s", seconds + 1)]))?)?;
    std::thread::sleep(Duration::from_secs(seconds));
    let share = robot.cpu_seconds().map(|cpu| 100.0 * cpu / seconds as f64);
    let usage = [megabytes(robot.pid(), "VmHWM"), megabytes(robot.pid(), "RssAnon"), share];
    robot.report().map(|_| usage.map(|value| value.unwrap_or(f64::NAN)))
}

/// Milliseconds from starting the process to its end, when it ends at the first command that its motors get.
fn first_command() -> Result<f64, Failure> {
    let folder = tempfile::tempdir().map_err(failed)?;
    let graph = folder.path().join("first.toml");
    let text = "include = ['builtin:rover/pi.toml']
        nodes.probe = { kind = 'util.probe', params.until = 1, inputs.in = 'wheels.out' }";
    std::fs::write(&graph, text).map_err(failed)?;
    let (mut command, start) = (own_program(["run", "--board", "sim", "--for", "5s"])?, Instant::now());
    command.arg(graph);
    Child::start(command)?.output().map(|_| start.elapsed().as_secs_f64() * 1e3)
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let [memory, data, share] = bench.rounds(|_| usage(&ROVER, 8))?;
    let [start] = bench.rounds(|_| Ok([first_command()?]))?;
    Ok(vec![
        Row::new("`run rover/pi --board sim`: resident memory", "MB", &memory).at_most(20.0),
        Row::new("`run rover/pi --board sim`: of that, heap and stacks", "MB", &data),
        Row::new("`run rover/pi --board sim`: processor", "% of a core", &share).at_most(3.0),
        Row::new("`run rover/pi --board sim`: first motor command", "ms", &start).at_most(100.0),
    ])
}
