//! `safe-stop`: puts a graph's pins in their safe state, after a process died without doing so.

use ethogram_core::graph::SafeStop;

use super::App;
use super::options::DriverOptions;
use crate::output::{Failure, print};

pub(super) fn run(app: &App, args: &DriverOptions) -> Result<(), Failure> {
    let (graph, host) = args.load(app)?;
    let (done, failures) = SafeStop::new(&graph.0, host).make_safe();
    if done.is_empty() && failures.is_empty() {
        return print("this graph has no pins to make safe\n");
    }
    print(done.iter().map(|line| format!("{line}\n")).collect::<String>())?;
    if failures.is_empty() { Ok(()) } else { Err(Failure::Failed(failures.join("\n"))) }
}
