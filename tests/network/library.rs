//! A `Live` does from Rust what the `run` command does.

use std::thread::{self, JoinHandle};

use ethogram_middleware::report::Run;
use ethogram_middleware::{Live, LiveHandle, Remote};

use super::access::issue;
use super::{PAIR, Rig};
use crate::process::until;

fn start(live: Live) -> (LiveHandle, JoinHandle<Run>) {
    (live.handle(), thread::spawn(move || live.run().unwrap()))
}

#[test]
fn two_named_runs_meet_over_mutual_tls_share_the_emergency_stop_and_end_when_told() {
    let (rig, graph) = (Rig::new(PAIR), crate::parse(PAIR));
    let (endpoint, config) = (rig.endpoint.replace("tcp/", "tls/"), rig.folder.path().join("robot.json5"));
    issue(&rig, "robot");
    let host = |host| Live::new(&graph).name("rover 2").host(host).zenoh_config(&config).wait(crate::process::PATIENCE);
    let [(a, a_thread), (b, b_thread)] = [host("a").listen(&endpoint), host("b").connect(&endpoint)].map(start);
    let endpoints = [endpoint];
    let remote = until(|| Remote::connect(None, &endpoints, Some(&config)).ok());
    assert_eq!(remote.name(), "rover 2");
    assert!(Remote::connect(None, &endpoints, None).is_err());
    until(|| remote.status().ok()?.edges().find(|edge| edge["delivered"].as_u64() > Some(0)).map(drop));

    a.halt("a test").unwrap();
    until(|| b.is_halted().then_some(()));
    b.release().unwrap();
    until(|| (!a.is_halted()).then_some(()));

    b.stop();
    let run = b_thread.join().unwrap();
    assert!(run.metrics["probe.received"] > 0.0 && run.emergency_stops.len() == 1 && run.error.is_none(), "{run:?}");
    assert!(!a_thread.is_finished());
    a.stop();
    assert_eq!(a_thread.join().unwrap().error, None);
    assert!(a.release().is_err());
}

#[test]
fn what_a_handle_is_told_before_the_run_holds_from_its_start() {
    let live = Live::new(&crate::parse(PAIR));
    live.handle().halt("a test").unwrap();
    let (handle, thread) = start(live.clone().duration(std::time::Duration::from_millis(20)));
    assert_eq!(thread.join().unwrap().emergency_stops[0][0], 0.0);
    handle.stop();
    assert_eq!(live.run().unwrap().events, 0);
}

#[test]
fn listening_beyond_loopback_is_refused_without_credentials() {
    let refused = Live::new(&crate::parse(PAIR)).listen("tcp/0.0.0.0:0").run().unwrap_err();
    assert!(refused.message().contains("anyone on the network"), "{refused}");
}
