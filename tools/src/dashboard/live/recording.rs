//! `why` for a running graph, from the recording that it is writing on this machine.

use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use ethogram_core::sync::lock;
use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::recording::{Recording, Why};
use serde_json::Value;

/// A recorder writes a step within this time.
const WRITING: Duration = Duration::from_millis(500);
/// A file of the same name is this run's if their starts are this near.
const SAME_START: Duration = Duration::from_secs(10);

/// The file as far as it was written when it was last read, after the run that it is of.
#[derive(Default)]
pub(super) struct OwnRecording(Mutex<Option<(Value, Arc<Recording>)>>);

pub(super) fn unrecorded() -> Diagnostic {
    Diagnostic::new("only a recording can say why").help("run with --record FILE.mcap, and open that file")
}

impl OwnRecording {
    /// `process` is the status of the node's process, which began at the date `began`. `at` counts from then.
    pub(super) fn why(
        &self,
        process: &Value,
        began: SystemTime,
        node: &str,
        behaviour: &str,
        at: f64,
    ) -> Result<Why, Diagnostic> {
        let help = "run the robot with --record FILE.mcap, and a click here gives the whole chain of causes";
        let path =
            process["recording"].as_str().ok_or_else(|| Diagnostic::new("only a recording can say why").help(help))?;
        let elsewhere = || {
            let error = Diagnostic::new(format!("the robot records to `{path}`, which is not on this machine"));
            error.help("copy that file here, and open it with `ethogram dashboard FILE.mcap`")
        };
        let is_ours = |recording: &Recording| {
            let apart = recording.began().duration_since(began).unwrap_or_else(|earlier| earlier.duration());
            process["name"] == recording.manifest().name && apart < SAME_START
        };
        let covers = |recording: &Recording| recording.duration().as_secs_f64() >= at - 1e-6;
        let mut known = lock(&self.0);
        let recording = match known.take().filter(|(run, recording)| *run == process["run"] && covers(recording)) {
            Some((_, recording)) => recording,
            None => {
                let open = || Recording::open(path).ok().filter(is_ours);
                let again = || (std::thread::sleep(WRITING), open()).1;
                Arc::new(open().filter(covers).or_else(again).ok_or_else(elsewhere)?)
            }
        };
        *known = Some((process["run"].clone(), recording.clone()));
        if at < recording.start().as_secs_f64() - 1e-6 {
            let error = Diagnostic::new(format!("this time is in a piece before `{path}`"));
            return Err(error.help("open that piece with `ethogram dashboard FILE.mcap`"));
        }
        match covers(&recording) {
            true => recording.why_shown(node, behaviour, at),
            false => Err(Diagnostic::new(format!("`{path}` has not come to this time yet")).help("click again")),
        }
    }
}
