//! Finds the step of another host that sent a message, and how that host's clock stood to the receiver's.
//!
//! Two runs can send the same value under the same number at the same time, so only the id of the sending step joins
//! two recordings. Their dates are never compared, as a robot's may be years off.

use crate::recording::format::{Input, Written};
use crate::recording::reader::{Recording, Stored};

/// Ids that are nearer than this are taken to be of one run, since each run starts them at a random 64-bit number.
const ONE_RUN: u64 = 1 << 36;
/// A message that took longer, in nanoseconds, was latched or held up.
const PROMPT: i64 = 1_000_000_000;

/// A message's way from one recording into another.
pub(super) struct Crossing<'a> {
    pub sender: &'a Recording,
    /// The sender's step.
    pub step: usize,
    /// The message as it was sent, unless that has been filtered out of the file.
    pub sent: Option<&'a Stored>,
    /// The receiver's first step with the message.
    pub arrival: usize,
    /// From the sender's times to the receiver's.
    pub shift: i64,
}

/// Where a message that `receiver` has from another process was sent. If none of `all` has that, the error says what
/// is known of the sending step, in the words of a [trigger](super::Link::trigger).
pub(super) fn find<'a>(receiver: &Recording, message: &Stored, all: &'a [Recording]) -> Result<Crossing<'a>, String> {
    if receiver.is_carried(message) {
        return Err("a step before this recording begins".into());
    }
    let got = &message.written;
    let is_it = |written: &Written| (written.output, written.index) == (got.output, got.index);
    let Some((arrival, input, _)) = receiver.arrivals().find(|(_, _, written)| is_it(written)) else {
        return Err("a step that is not in this recording".into());
    };
    let port = &receiver.manifest.outputs[got.output];
    let host = &receiver.manifest.nodes[port.node].host;
    let candidates: Vec<_> = all.iter().filter(|other| other.manifest.host.as_ref() == Some(host)).collect();
    for &sender in candidates.iter().rev() {
        if let Some((step, written)) = sender.sending(&port.name, got) {
            let own = shift(receiver, arrival, input, sender, step);
            let shift = if input.delay < PROMPT { own } else { prompt_shift(receiver, arrival, sender).unwrap_or(own) };
            return Ok(Crossing { sender, step, sent: sender.stored(written), arrival, shift });
        }
    }
    let ids = |sender: &Recording| sender.first_id(&port.name);
    let first = |test: &dyn Fn(&Recording) -> bool| candidates.iter().find(|it| test(it)).map(|it| &it.path);
    let unnamed = if got.step_id == 0 { Some(&receiver.path) } else { first(&|it| ids(it) == Some(0)) };
    let why_not = if all.len() == 1 {
        "whose steps are not in this recording".into()
    } else if candidates.is_empty() {
        "whose steps are in none of these recordings".into()
    } else if let Some(path) = first(&|it| ids(it).is_some_and(|id| is_one_run(id, got.step_id))) {
        format!("in a step that `{path}` lacks, though it is of that run")
    } else if let Some(path) = unnamed {
        format!("in a step that cannot be told, as `{path}` is from a release that did not record steps' ids")
    } else if let Some(path) = first(&|it| ids(it).is_none()) {
        format!("in a step that is not in `{path}`, where `{}` sends nothing", port.name)
    } else {
        let paths: Vec<_> = candidates.iter().map(|it| format!("`{}`", it.path)).collect();
        format!("in another run than that of {}", paths.join(" or "))
    };
    Err(format!("the host `{host}`, {why_not}"))
}

/// Whether `receiver` has a message from the very run that `sender` is of.
pub(super) fn has_heard(receiver: &Recording, sender: &Recording) -> bool {
    let mut first_ids = vec![None; receiver.manifest.outputs.len()];
    receiver.arrivals().any(|(_, _, got)| {
        let port = &receiver.manifest.outputs[got.output].name;
        first_ids[got.output].get_or_insert_with(|| sender.first_id(port)).is_some_and(|id| is_one_run(id, got.step_id))
    })
}

fn is_one_run(a: u64, b: u64) -> bool {
    a != 0 && b != 0 && a.wrapping_sub(b).min(b.wrapping_sub(a)) < ONE_RUN
}

/// Both recordings say when one message was sent: the receiver's by the clock offset that the link had learned.
fn shift(receiver: &Recording, arrival: usize, input: &Input, sender: &Recording, step: usize) -> i64 {
    (receiver.steps[arrival].t - sender.steps[step].t).saturating_sub(input.delay)
}

/// The shift by the prompt message that came nearest to a step. A latched value may have been sent before the receiver's
/// machine booted, which the receiver's clock cannot express.
fn prompt_shift(receiver: &Recording, near: usize, sender: &Recording) -> Option<i64> {
    let (names, t) = (&receiver.manifest.outputs, receiver.steps[near].t);
    let first_ids: Vec<_> = names.iter().map(|output| sender.first_id(&output.name)).collect();
    let (arrival, input, got) = receiver
        .arrivals()
        .filter(|(_, input, _)| input.delay < PROMPT)
        .filter(|(_, _, got)| first_ids[got.output].is_some_and(|id| is_one_run(id, got.step_id)))
        .min_by_key(|(arrival, _, _)| receiver.steps[*arrival].t.abs_diff(t))?;
    let (step, _) = sender.sending(&names[got.output].name, got)?;
    Some(shift(receiver, arrival, input, sender, step))
}

impl Recording {
    /// Each step that handled a message from another process.
    fn arrivals(&self) -> impl Iterator<Item = (usize, &Input, &Written)> {
        let inputs = self.steps.iter().enumerate().filter_map(|(at, step)| Some((at, step.input()?)));
        inputs.filter_map(|(at, input)| Some((at, input, input.remote.as_deref()?)))
    }

    /// What the output `port` sent in this process, with the step of each.
    fn sent_on(&self, port: &str) -> impl Iterator<Item = (usize, &Written)> {
        let output = self.manifest.outputs.iter().position(|output| output.name == port);
        let life = output.into_iter().flat_map(|output| &self.lives[self.manifest.outputs[output].node]);
        let sent = life.flat_map(|&step| self.steps[step].sent.iter().map(move |written| (step, written)));
        sent.filter(move |(_, written)| Some(written.output) == output)
    }

    /// The step that sent what another host `got` from `port`.
    fn sending(&self, port: &str, got: &Written) -> Option<(usize, &Written)> {
        self.sent_on(port).find(|(_, sent)| sent.step_id != 0 && (sent.step_id, sent.seq) == (got.step_id, got.seq))
    }

    /// The id of the first step that sent on `port`.
    fn first_id(&self, port: &str) -> Option<u64> {
        self.sent_on(port).next().map(|(_, written)| written.step_id)
    }
}
