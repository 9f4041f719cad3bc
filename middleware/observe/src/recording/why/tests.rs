//! Recordings that are written step by step, with clocks and losses that real processes on one machine do not have.

use std::path::PathBuf;
use std::time::Duration;

use ethogram_core::message::{Header, Lineage};
use ethogram_core::runtime::{Entry, Sent, Trigger};
use ethogram_core::{Loader, Registry};
use tempfile::TempDir;

use super::{Recordings, Why};
use crate::recording::{Manifest, Recorder, Rotation};

const GRAPH: &str = "nodes.ticker = { kind = 'util.ticker', host = 'a' }
    nodes.relay = { kind = 'util.relay', host = 'b', inputs.in = 'ticker.out' }";
const MILLISECOND: u64 = 1_000_000;
const DAY: u64 = 86_400_000;
/// Where a run of `a` starts to number its steps.
const RUN: u64 = 7 << 50;

/// Times are in milliseconds on the host's own clock.
fn header(seq: u64, time: u64, cause: u64) -> Header {
    Header { seq, time: time * MILLISECOND, lineage: Lineage { cause, ..Lineage::default() } }
}

/// A step that sends a tick with the header's number. The node's output has the node's index.
fn step(node: usize, trigger: Trigger, header: Header) -> Entry {
    let bytes = bytes::Bytes::from(vec![header.seq as u8, 0]);
    let (notes, lines, shown, panic, altered_by) = Default::default();
    Entry {
        continues: None,
        node,
        received: matches!(trigger, Trigger::Input { .. }).then(|| bytes.clone()),
        trigger,
        now: header.time,
        clock_offset: 0,
        restarts: 0,
        lineage: header.lineage,
        sent: vec![Sent { output: node, header, bytes, altered: false }],
        notes,
        lines,
        shown,
        panic,
        altered_by,
    }
}

fn tick(run: u64, seq: u64, at: u64) -> Entry {
    step(0, Trigger::Timer(0), header(seq, at, if run == 0 { 0 } else { run + seq }))
}

/// `sent` is the time of sending, as the link gives it on the relay's clock.
fn relayed(run: u64, seq: u64, sent: u64, at: u64) -> Entry {
    let input = header(seq, sent, tick(run, seq, 0).lineage.cause);
    step(1, Trigger::Input { edge: 0, header: input }, header(seq, at, 1 + seq))
}

fn record(folder: &TempDir, host: &str, start: u64, steps: &[Entry]) -> PathBuf {
    let (graph, path) = (Loader::new(&Registry::new()).parse(GRAPH).unwrap().0, folder.path().join(host));
    let recorder =
        Recorder::create(&path, Rotation::default(), &graph, Manifest::new(&graph, "pair", 1, true, Some(host)))
            .unwrap();
    let clock_offset = -((start * MILLISECOND) as i64);
    let first = Entry { sent: Vec::new(), clock_offset, ..step(steps[0].node, Trigger::Start, header(0, start, 1)) };
    let mut sink = recorder.sink();
    std::iter::once(&first).chain(steps).for_each(|entry| sink.write(entry));
    recorder.abandon();
    path
}

/// Explains the relay's message by `at` since its start. Each host has the time of its start, and its steps.
fn why(a: (u64, &[Entry]), b: (u64, &[Entry]), at: u64) -> Why {
    let folder = tempfile::tempdir().unwrap();
    let files = [record(&folder, "a", a.0, a.1), record(&folder, "b", b.0, b.1)];
    Recordings::open(files).unwrap().why("relay.out", Duration::from_millis(at)).unwrap()
}

/// Each step's time in the chain, and in its own recording.
fn times(why: &Why) -> Vec<[f64; 2]> {
    why.chain.iter().map(|link| [link.seconds, link.recorded.as_ref().unwrap().seconds]).collect()
}

#[test]
fn a_step_is_timed_on_the_asked_hosts_clock_though_its_own_is_days_ahead() {
    let why = why((3 * DAY, &[tick(RUN, 0, 3 * DAY + 100)]), (2000, &[relayed(RUN, 0, 7000, 7030)]), 9000);
    assert_eq!(times(&why), [[5.03, 5.03], [5.0, 0.1]]);
    assert_eq!(why.chain[1].message.as_ref().unwrap().seconds, 5.0);
}

#[test]
fn a_latched_value_from_before_the_receivers_boot_is_timed_by_a_later_message() {
    // The relay's machine boots a minute after the start of `a`, so the link puts the first tick at its time 0.
    let ticks = [tick(RUN, 0, 1000), tick(RUN, 1, 80_000)];
    let why = why((0, &ticks), (10_000, &[relayed(RUN, 0, 0, 11_000), relayed(RUN, 1, 20_000, 20_005)]), 2000);
    assert_eq!(times(&why), [[1.0, 1.0], [-69.0, 1.0]]);
}

#[test]
fn a_recording_that_ends_before_the_step_is_told_from_one_of_another_run() {
    for (run, said) in [(RUN, "lacks, though it is of that run"), (RUN / 2, "in another run than that of")] {
        let why = why((0, &[tick(run, 0, 100)]), (0, &[relayed(RUN, 0, 100, 101), relayed(RUN, 1, 200, 201)]), 300);
        assert!(why.chain[1].trigger.contains(said), "{why}");
        assert_eq!((why.missing_host.as_deref(), why.remarks.is_empty()), (Some("a"), run == RUN));
    }
}

#[test]
fn recordings_without_ids_are_not_joined_by_a_guess() {
    let why = why((0, &[tick(0, 0, 100)]), (0, &[relayed(0, 0, 100, 101)]), 300);
    assert!(why.chain[1].recorded.is_none() && why.chain[1].trigger.contains("did not record steps' ids"), "{why}");
}

#[test]
fn a_message_that_the_receivers_emergency_stop_replaced_is_shown_both_ways() {
    let halt = Entry { sent: Vec::new(), ..step(1, Trigger::Halt(true), header(0, 50, 1)) };
    let replaced = Entry { received: Some(vec![9, 0].into()), ..relayed(RUN, 0, 100, 101) };
    let why = why((0, &[tick(RUN, 0, 100)]), (0, &[halt, replaced]), 300);
    assert_eq!(why.chain[1].message.as_ref().unwrap().value["seq"], 0);
    assert!(why.to_string().contains("replaced by the emergency stop with: {seq: 9"), "{why}");
}
