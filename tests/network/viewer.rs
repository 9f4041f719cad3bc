//! The credentials that `deploy` issues: a viewer's watch and engage the stop, and do nothing else.

use rcgen::{CertificateParams, DnType, Issuer, KeyPair};
use serde_json::{Value, json};
use zenoh::query::{ConsolidationMode, QueryTarget};
use zenoh::{Session, Wait};

use super::Rig;
use crate::dashboard::Dashboard;
use crate::process::{Finished, PATIENCE, Process, until};

/// `a` listens, so all that is for `b` passes through it.
const GRAPH: &str = "name = 'bot'
    nodes.ticker = { kind = 'util.ticker', host = 'a', params.period = '20 ms' }
    nodes.far = { kind = 'util.relay', host = 'b', latch = ['out'], inputs.in = 'ticker.out' }
    nodes.hand_a = { kind = 'util.inlet', host = 'a' }
    nodes.hand_b = { kind = 'util.inlet', host = 'b' }
    nodes.arbiter = { kind = 'arbiter.subsumption', host = 'b', inputs.layers = ['hand_a.out', 'hand_b.out'] }
    nodes.kept = { kind = 'util.relay', host = 'b', latch = ['out'], inputs.in = 'hand_b.out' }
    nodes.probe = { kind = 'util.probe', host = 'b', inputs.in = 'hand_a.out' }";

const VIEWER: &str = "out/viewer.credentials";
const OPERATOR: &str = "out/operator.credentials";

fn rig() -> Rig {
    let mut rig = Rig::new(GRAPH);
    rig.endpoint = rig.endpoint.replace("tcp/", "tls/");
    rig
}

/// Only the credentials are used, so the bundles get an ELF header in the place of the binary.
fn deploy(rig: &Rig) {
    let header = [b"\x7fELF\x02\x01".as_slice(), &[0; 12], &[62, 0]].concat();
    std::fs::write(rig.folder.path().join("elf"), header).unwrap();
    let address = rig.endpoint.replace("tls/", "");
    rig.start(&["deploy", "graph.toml", "--out", "out", "--binary", "elf", "--listener", "a", "--address", &address])
        .wait()
        .ok();
}

/// Runs `a` and `b` with the credentials in these folders.
fn run(rig: &Rig, [a, b]: [&str; 2]) -> [Process; 2] {
    let host = |host, side, folder| rig.host(host, side, &["--zenoh-config", &format!("{folder}/zenoh.json5")]);
    let mut hosts = [host("a", "--listen", a), host("b", "--connect", b)];
    hosts.iter_mut().for_each(|host| drop(host.wait_for("running")));
    hosts
}

fn deployed() -> (Rig, [Process; 2]) {
    let rig = rig();
    deploy(&rig);
    let hosts = run(&rig, ["out/a", "out/b"]);
    (rig, hosts)
}

fn start(rig: &Rig, credentials: &str, arguments: &[&str]) -> Process {
    let config = format!("{credentials}/zenoh.json5");
    rig.start(&[arguments, &["--connect", &rig.endpoint, "--zenoh-config", &config]].concat())
}

fn tool(rig: &Rig, credentials: &str, arguments: &[&str]) -> Finished {
    start(rig, credentials, arguments).wait()
}

fn top(rig: &Rig, credentials: &str) -> Value {
    tool(rig, credentials, &["top", "--json", "--interval", "50ms"]).json()
}

/// A plain Zenoh client, which none of our tools' own checks hold back.
fn client(rig: &Rig, credentials: &str) -> Session {
    let file = |name| rig.folder.path().join(credentials).join("tls").join(name);
    let config = json!({
        "mode": "client", "connect": { "endpoints": [rig.endpoint] }, "scouting": { "multicast": { "enabled": false } },
        "transport": { "link": { "tls": {
            "enable_mtls": true, "root_ca_certificate": file("authority.pem"),
            "connect_certificate": file("own.pem"), "connect_private_key": file("own.key"),
        } } },
    });
    zenoh::open(zenoh::Config::from_json5(&config.to_string()).unwrap()).wait().unwrap()
}

/// The answers also show that all which the session sent before has been dealt with.
fn ask(session: &Session, key: &str, request: Value) -> Vec<Value> {
    let query = session.get(key).payload(request.to_string()).target(QueryTarget::All).timeout(PATIENCE);
    let replies = query.consolidation(ConsolidationMode::None).wait().unwrap();
    replies.iter().map(|reply| serde_json::from_slice(&reply.result().unwrap().payload().to_bytes()).unwrap()).collect()
}

#[test]
fn a_viewer_watches_every_host_and_engages_the_stop_and_is_told_why_it_can_do_no_more() {
    let (rig, _hosts) = deployed();
    assert_eq!(top(&rig, VIEWER)["processes"].as_array().unwrap().len(), 2);
    assert_eq!(tool(&rig, VIEWER, &["echo", "far.out", "--count", "3"]).ok().lines().count(), 3);
    tool(&rig, OPERATOR, &["pub", "hand_b.out", r#"{"turn": 0.5}"#]).ok();
    assert_eq!(tool(&rig, VIEWER, &["echo", "kept.out", "--count", "1"]).json()["turn"], 0.5);
    assert!(tool(&rig, VIEWER, &["doctor"]).stdout.contains("answers from a, b"));
    assert_eq!(tool(&rig, VIEWER, &["stop"]).ok(), "host `a` of `bot` is stopped\nhost `b` of `bot` is stopped\n");
    for (arguments, action) in [
        (&["stop", "--release"][..], "release the emergency stop"),
        (&["param", "ticker.period", "1 h"], "change a parameter"),
        (&["param", "--keep"], "change a parameter"),
        (&["reload"], "reload the graph"),
        (&["pub", "hand_b.out", "{}"], "send a message"),
        (&["dashboard", "--port", "0", "--heartbeat", "hand_b.out"], "send a message"),
    ] {
        let refused = tool(&rig, VIEWER, arguments);
        assert!(
            refused.fails_with(2).contains(&format!("a viewer's credentials, which cannot {action}")),
            "{refused:?}"
        );
    }
    assert_eq!(tool(&rig, VIEWER, &["param", "ticker.period"]).ok(), "20 ms\n");
    assert_eq!(top(&rig, VIEWER)["halted"], true);
    tool(&rig, OPERATOR, &["stop", "--release"]).ok();
    assert_eq!(top(&rig, VIEWER)["halted"], false);
    // The listener's own user needs no certificate on its Unix socket.
    assert_eq!(rig.start(&["param", "probe.until", "7"]).wait().ok(), "7\n");
}

#[test]
fn a_viewers_dashboard_shows_and_stops_and_refuses_its_other_controls() {
    let (rig, _hosts) = deployed();
    let dashboard = Dashboard::of(start(&rig, VIEWER, &["dashboard", "--port", "0"]));
    let state = || dashboard.call("state", json!({ "window": 60, "ports": ["far.out"], "plots": [] }));
    until(|| state()["messages"]["far.out"]["seq"].as_u64());
    assert_eq!(dashboard.call("act", json!({ "do": "halt", "engaged": true })), json!({}));
    for action in [json!({ "do": "halt", "engaged": false }), json!({ "do": "set", "setting": "ticker.period=1 h" })] {
        assert!(dashboard.call("act", action)["error"].as_str().unwrap().contains("a viewer's credentials"));
    }
    assert_eq!(dashboard.call("act", json!({ "do": "params", "node": "ticker" }))[0]["text"], "20 ms");
    assert_eq!(top(&rig, OPERATOR)["halted"], true);
}

#[test]
fn a_raw_put_has_no_effect_with_a_viewers_certificate_and_has_with_the_operators() {
    let (rig, _hosts) = deployed();
    // Each host's garbage, and then what was sent into `probe` and `kept`.
    let effects = |session: &Session| {
        let mut status = ask(session, "ethogram/bot/viewer", json!({ "ask": "status" }));
        status.sort_by_key(|process| process["host"].to_string());
        let edges = status[1]["edges"].as_array().unwrap();
        let sent = |to: &str| &edges.iter().find(|edge| edge["to"] == to).unwrap()["sent"];
        json!([status[0]["garbage"], status[1]["garbage"], sent("probe.in"), sent("kept.in")])
    };
    let put_all = |session: &Session| {
        let inlets = ["json/hand_a/out", "json/hand_b/out"].map(|key| (key, "{}"));
        // A host counts each of these as garbage, if it gets that far.
        let between_hosts = ["heartbeat", "heartbeat/a", "data/ticker/out", "pool/ticker/out"].map(|key| (key, "?"));
        for (key, payload) in inlets.into_iter().chain(between_hosts) {
            session.put(format!("ethogram/bot/{key}"), payload).wait().unwrap();
        }
    };
    let (viewer, operator) = (client(&rig, VIEWER), client(&rig, OPERATOR));
    put_all(&viewer);
    assert_eq!(effects(&viewer), json!([0, 0, 0, 0]));
    put_all(&operator);
    assert_eq!(until(|| Some(effects(&operator)).filter(|seen| seen[2] != 0 && seen[3] != 0)), json!([2, 4, 1, 1]));
}

#[test]
fn a_raw_query_with_a_viewers_certificate_changes_nothing_on_any_key() {
    let (rig, _hosts) = deployed();
    let (viewer, operator) = (client(&rig, VIEWER), client(&rig, OPERATOR));
    assert_eq!(ask(&viewer, "ethogram/bot/viewer", json!({ "ask": "halt", "engaged": true })).len(), 2);
    let release = json!({ "ask": "halt", "engaged": false });
    let set = json!({ "ask": "set", "setting": "probe.until=7" });
    let prepare = json!({ "ask": "prepare", "id": 1, "hosts": [], "dry_run": false });
    for request in [&release, &set, &prepare, &json!({ "ask": "publish", "port": "hand_b.out", "message": {} })] {
        for key in ["ethogram/bot/control", "ethogram/*/control", "ethogram/bot/*", "**"] {
            assert_eq!(ask(&viewer, key, request.clone()), [] as [Value; 0], "{key}");
        }
        let refusals = ask(&viewer, "ethogram/bot/viewer", request.clone());
        assert_eq!(refusals.iter().filter(|it| it["error"].as_str().unwrap().contains("a viewer's")).count(), 2);
    }
    assert_eq!(top(&rig, OPERATOR)["halted"], true);
    assert_ne!(tool(&rig, OPERATOR, &["param", "probe.until"]).ok(), "7\n");
    assert!(ask(&operator, "ethogram/bot/control", set).contains(&json!({})));
}

#[test]
fn a_viewer_neither_answers_queries_nor_hears_a_key_that_is_not_listed_for_it() {
    let (rig, _hosts) = deployed();
    let (asker, key) = (client(&rig, OPERATOR), "ethogram/bot/some/later/key");
    let [(viewer, unheard), (_operator, heard)] = [VIEWER, OPERATOR].map(|credentials| {
        let session = client(&rig, credentials);
        for key in ["ethogram/bot/control", "ethogram/bot/viewer"] {
            let answer = move |query: zenoh::query::Query| {
                query.reply(key, json!({ "from": credentials }).to_string()).wait().unwrap();
            };
            session.declare_queryable(key).callback(answer).background().wait().unwrap();
        }
        let subscriber = session.declare_subscriber(key).wait().unwrap();
        ask(&session, "ethogram/bot/viewer", json!({ "ask": "name" }));
        (session, subscriber)
    });
    let answers = ask(&asker, "ethogram/bot/*", json!({ "ask": "name" }));
    assert_eq!(answers.iter().filter_map(|answer| answer["from"].as_str()).collect::<Vec<_>>(), [OPERATOR; 2]);
    asker.put(key, "").wait().unwrap();
    assert!(heard.recv_timeout(PATIENCE).unwrap().is_some());
    ask(&viewer, "ethogram/bot/viewer", json!({ "ask": "name" }));
    assert!(unheard.try_recv().unwrap().is_none());
}

/// Writes `old/HOLDER` as earlier releases did: the common name is the holder's own, and there is no access control.
fn issue_as_earlier(rig: &Rig, holders: &[&str]) {
    let (key, mut params) = (KeyPair::generate().unwrap(), CertificateParams::default());
    std::fs::create_dir(rig.folder.path().join("out")).unwrap();
    rig.write("out/authority.key", &key.serialize_pem());
    params.distinguished_name.push(DnType::CommonName, "Ethogram robot authority");
    params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Constrained(0));
    let authority = params.self_signed(&key).unwrap().pem();
    let issuer = Issuer::new(params, key);
    for holder in holders {
        let (key, mut params) = (KeyPair::generate().unwrap(), CertificateParams::new(["127.0.0.1".into()]).unwrap());
        params.distinguished_name.push(DnType::CommonName, *holder);
        let tls = json!({
            "enable_mtls": true, "root_ca_certificate": "authority.pem", "listen_certificate": "own.pem",
            "listen_private_key": "own.key", "connect_certificate": "own.pem", "connect_private_key": "own.key",
        });
        std::fs::create_dir_all(rig.folder.path().join("old").join(holder)).unwrap();
        for (name, text) in [
            ("authority.pem", authority.clone()),
            ("own.pem", params.signed_by(&key, &issuer).unwrap().pem()),
            ("own.key", key.serialize_pem()),
            ("zenoh.json5", json!({ "transport": { "link": { "tls": tls } } }).to_string()),
        ] {
            rig.write(&format!("old/{holder}/{name}"), &text);
        }
    }
}

#[test]
fn credentials_of_an_earlier_release_still_drive_and_its_listener_turns_a_viewer_away() {
    let rig = rig();
    issue_as_earlier(&rig, &["a", "b", "operator"]);
    deploy(&rig);
    let hosts = run(&rig, ["out/a", "old/b"]);
    assert_eq!(tool(&rig, "old/operator", &["param", "probe.until", "7"]).ok(), "7\n");
    tool(&rig, VIEWER, &["echo", "far.out", "--count", "2"]).ok();
    drop(hosts);

    let _rolled_back = run(&rig, ["old/a", "out/b"]);
    assert_eq!(tool(&rig, OPERATOR, &["param", "probe.until", "8"]).ok(), "8\n");
    assert!(tool(&rig, VIEWER, &["param", "probe.until", "9"]).fails_with(2).contains("cannot connect"));
}

#[test]
fn deleting_either_authoritys_key_revokes_the_viewers() {
    for key in ["out/viewer-authority.key", "out/authority.key"] {
        let rig = rig();
        let path = |name: &str| rig.folder.path().join(name);
        deploy(&rig);
        std::fs::rename(path(VIEWER), path("revoked")).unwrap();
        std::fs::remove_file(path(key)).unwrap();
        deploy(&rig);
        // It trusts the listener, so only the listener's own check can turn it away.
        std::fs::copy(path("out/a/tls/authority.pem"), path("revoked/tls/authority.pem")).unwrap();
        let _hosts = run(&rig, ["out/a", "out/b"]);
        assert_eq!(top(&rig, VIEWER)["graph"], "bot");
        assert!(tool(&rig, "revoked", &["top"]).fails_with(2).contains("cannot connect"), "{key}");
    }
}

#[test]
fn the_tools_work_with_a_host_that_has_only_the_control_key() {
    let rig = Rig::new("");
    let config =
        json!({ "listen": { "endpoints": [rig.endpoint] }, "scouting": { "multicast": { "enabled": false } } });
    let host = zenoh::open(zenoh::Config::from_json5(&config.to_string()).unwrap()).wait().unwrap();
    let key = "ethogram/old/control";
    let answer = json!({ "name": "old", "halted": true, "params": [{ "name": "p", "text": "1" }] }).to_string();
    let _control = host.declare_queryable(key).callback(move |query| query.reply(key, &answer).wait().unwrap()).wait();
    let tool = |arguments: &[&str]| rig.start(&[arguments, &["--connect", &rig.endpoint]].concat()).wait();
    assert_eq!(tool(&["param", "n.p", "1"]).ok(), "1\n");
    assert_eq!(tool(&["stop"]).ok(), "`old` is stopped\n");
}
