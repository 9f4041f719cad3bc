//! Two nodes on a router of their own, on loopback. `.ci/ros2-zenoh` checks the protocol against another implementation.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::*;

const PATIENCE: Duration = Duration::from_secs(30);

fn session(mode: &str, listen: &[String], connect: &[String]) -> zenoh::Session {
    let config = serde_json::json!({
        "mode": mode,
        "listen": { "endpoints": listen },
        "connect": { "endpoints": connect },
        "scouting": { "multicast": { "enabled": false } },
    });
    zenoh::open(zenoh::Config::from_json5(&config.to_string()).unwrap()).wait().unwrap()
}

/// The router comes last, so that it is dropped last.
fn network() -> (Arc<dyn Transport>, Arc<dyn Transport>, zenoh::Session) {
    let router = session("router", &["tcp/127.0.0.1:0".into()], &[]);
    let address: Vec<_> = router.info().locators().wait().iter().map(ToString::to_string).collect();
    let node = |name| open(name, 7, session("client", &[], &address)).unwrap();
    (node("/one"), node("/other"), router)
}

#[track_caller]
fn until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[test]
fn a_late_subscriber_gets_what_was_kept_only_if_it_asks() {
    let (one, other, _router) = network();
    let topic = Topic { name: "/map".into(), type_name: "a/msg/B".into(), hash: "RIHS01_0".into() };
    let kept = Qos { transient_local: true, depth: 2, ..Qos::DEFAULT };
    let subscribe = |qos| {
        let (send, received) = mpsc::channel();
        (other.subscription(&topic, qos, Box::new(move |bytes| _ = send.send(bytes[0]))).unwrap(), received)
    };
    let (early, mut publisher) = (subscribe(Qos::DEFAULT), one.publisher(&topic, kept).unwrap());
    until(|| one.peers("/map", Role::Subscription).len() == 1);
    (1..=3).for_each(|byte| publisher.publish(vec![byte].into()).unwrap());
    assert_eq!([(); 3].map(|()| early.1.recv_timeout(PATIENCE).unwrap()), [1, 2, 3]);
    let (late, volatile) = (subscribe(kept), subscribe(Qos::DEFAULT));
    assert_eq!([(); 2].map(|()| late.1.recv_timeout(PATIENCE).unwrap()), [2, 3]);
    until(|| one.peers("/map", Role::Subscription).len() == 3);
    publisher.publish(vec![4].into()).unwrap();
    assert_eq!(volatile.1.recv_timeout(PATIENCE), Ok(4));

    assert_eq!((other.names(Role::Publisher), one.names(Role::Publisher)), (vec!["/map".to_owned()], vec![]));
    drop(publisher);
    until(|| other.peers("/map", Role::Publisher).is_empty());
}

#[test]
fn responses_reach_their_calls_in_any_order() {
    let (one, other, _router) = network();
    let service = Service { name: "/echo".into(), type_name: "a/srv/B".into(), hash: "RIHS01_0".into() };
    let ((request, requests), (response, responses)) = (mpsc::channel(), mpsc::channel());
    let _server = one.server(&service, Box::new(move |bytes, reply| _ = request.send((bytes, reply)))).unwrap();
    let mut client = other.client(&service, Box::new(move |number, bytes| _ = response.send((number, bytes)))).unwrap();
    until(|| other.peers("/echo", Role::Server).len() == 1);
    let calls = [(0, Bytes::from("a")), (u64::MAX, Bytes::from("b"))];
    calls.iter().for_each(|(number, bytes)| client.call(*number, bytes.clone()).unwrap());
    for ((bytes, reply), call) in
        [(); 2].map(|()| requests.recv_timeout(PATIENCE).unwrap()).into_iter().zip(calls).rev()
    {
        reply(bytes);
        assert_eq!(responses.recv_timeout(PATIENCE), Ok(call));
    }
}
