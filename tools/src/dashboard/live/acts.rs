//! What a page may do to a running graph. The robot itself refuses all but the stop to a viewer's credentials.

use std::collections::BTreeMap;
use std::time::Duration;

use ethogram_middleware::files::Diagnostic;
use serde_json::{Value, json};

use super::recording::unrecorded;
use super::session::Session;
use crate::dashboard::source::Action;

/// How long a command of the drive pad holds. The page repeats it while a key or the pad is held.
const DEAD_MAN: Duration = Duration::from_millis(500);
/// A page whose picture is more seconds behind may not drive, nor may a command that was so long on its way.
const BLIND: f64 = 2.0;

impl Session {
    pub(super) fn perform(&self, action: Action) -> Result<Value, Diagnostic> {
        let link = self.link();
        match action {
            Action::Params { node, .. } => return link.remote.params(&node).map(Value::from),
            Action::Set { setting } => link.remote.set(&setting)?,
            Action::Halt { engaged, seen } => self.halt(engaged, seen)?,
            Action::Why { .. } => return Err(unrecorded()),
            Action::Send { port, message } => self.feed(&port, message)?,
            Action::Drive { port, velocity: None, .. } => self.feed(&port, json!({ "lifetime": Duration::ZERO }))?,
            Action::Drive { seen, .. } if self.now() - seen > BLIND => {
                return Err(Diagnostic::new("the page is too far behind the robot to drive it"));
            }
            Action::Drive { port, velocity: Some([forward, turn]), .. } => {
                self.feed(&port, json!({ "forward": forward, "turn": turn, "lifetime": DEAD_MAN }))?;
            }
            Action::Call { goal, request } => {
                return Ok(json!({ "call": self.calls.call(link, goal, request, self.now())? }));
            }
            Action::Cancel { call } => self.calls.cancel(call)?,
        }
        Ok(json!({}))
    }

    /// The page sends only where the graph offers a way in.
    fn feed(&self, port: &str, message: Value) -> Result<(), Diagnostic> {
        let link = self.link();
        match link.output(port)?.0["kind"] == "util.inlet" {
            true => link.remote.publish(port, message),
            false => {
                Err(Diagnostic::new(format!("`{port}` is not an inlet")).help("add a node of the kind `util.inlet`"))
            }
        }
    }

    /// Uses new connections, as `stop` does, so that it works while this one is down.
    fn halt(&self, engaged: bool, seen: Option<BTreeMap<String, u64>>) -> Result<(), Diagnostic> {
        let link = self.link();
        let outcome = std::thread::scope(|scope| {
            // The connection that stands is the quickest way.
            engaged.then(|| scope.spawn(|| link.remote.engage("an operator asked for it")));
            if engaged { self.options.engage() } else { self.options.release(seen) }
        })?;
        if outcome.failures.is_empty() { Ok(()) } else { Err(Diagnostic::new(outcome.failures.join("; "))) }
    }
}
