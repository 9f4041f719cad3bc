//! The dashboard's server. `tests/browser/` drives its page in Chromium.

use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::process::{Process, command, ethogram, free_endpoint, until};

pub(crate) struct Dashboard {
    _process: Process,
    address: String,
}

impl Dashboard {
    fn start(arguments: &[&str]) -> Self {
        Self::of(Process::start(&[&["dashboard", "--port", "0"], arguments].concat()))
    }

    pub(crate) fn of(mut process: Process) -> Self {
        let address = process.wait_for("http://").split('/').nth(2).unwrap().to_owned();
        Self { _process: process, address }
    }

    fn request(&self, line: &str, headers: &str, body: &str) -> (u16, String) {
        let (mut stream, mut response) = (std::net::TcpStream::connect(&self.address).unwrap(), String::new());
        write!(stream, "{line} HTTP/1.0\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).unwrap();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    pub(crate) fn call(&self, route: &str, body: Value) -> Value {
        serde_json::from_str(&self.request(&format!("POST /{route}"), "Host: localhost", &body.to_string()).1).unwrap()
    }
}

fn recording() -> tempfile::NamedTempFile {
    let file = tempfile::Builder::new().suffix(".mcap").tempfile().unwrap();
    ethogram(&["sim", "sweeper/random", "--for", "40s", "--record", file.path().to_str().unwrap()]).ok();
    file
}

#[test]
fn another_sites_host_or_origin_is_refused_and_so_is_a_wrong_token() {
    let file = recording();
    let open = Dashboard::start(&[file.path().to_str().unwrap()]);
    let own = format!("Host: {0}\r\nOrigin: http://{0}", open.address);
    let foreign = format!("Host: {}\r\nOrigin: http://other.example", open.address);
    assert_eq!(
        [&own, &foreign, "Host: other.example"].map(|headers| open.request("POST /graph", headers, "").0),
        [200, 403, 403]
    );
    let page = open.request("GET /", &own, "").1;
    assert!(page.contains("Emergency stop") && !page.contains("src=") && !page.contains("https://"));
    let closed = Dashboard::start(&[file.path().to_str().unwrap(), "--token", "open-sesame"]);
    assert_eq!(
        ["/", "/?token=open-barley", "/?token=open-sesame"]
            .map(|url| closed.request(&format!("GET {url}"), "Host: localhost", "").0),
        [403, 403, 200]
    );
}

#[test]
fn a_recording_gives_its_world_its_plots_and_its_reasons() {
    let file = recording();
    let dashboard = Dashboard::start(&[file.path().to_str().unwrap()]);
    let state = dashboard.call(
        "state",
        json!({ "at": 40, "window": 40, "ports": ["world.plan", "world.poses"], "plots": [["lock.out", "forward"]] }),
    );
    assert!(
        state["messages"]["world.plan"]["ground"].is_array()
            && state["messages"]["world.poses"]["bodies"][0]["robot"] == true
    );
    assert!(
        state["series"][0].as_array().unwrap().iter().any(|point| point[1] == 0.105),
        "the paper's robot goes at 105 mm/s"
    );
    let turn = state["tracks"]["arbiter"].as_array().unwrap().iter().find(|change| change[1] == "avoid").unwrap();
    let why = dashboard.call("act", json!({ "do": "why", "node": "arbiter", "at": turn[0].as_f64().unwrap() + 0.01 }));
    assert!(why["text"].as_str().unwrap().contains("world.ranges"), "{why}");
}

#[test]
fn a_stored_recording_gives_its_faults_its_restarts_and_its_log() {
    let dashboard = Dashboard::start(&[crate::repository("tests/formats/recording-1-faults.mcap").to_str().unwrap()]);
    let timeline = dashboard.call("timeline", json!({ "from": 0, "to": 4, "columns": 100 }));
    let marks = timeline["marks"].as_array().unwrap().iter().map(|it| json!([it["text"], it["from"], it["to"]]));
    assert_eq!(marks.collect::<Value>(), json!([["crash of talker", 1.0, 2.0], ["restart of talker", 2.0, 2.0]]));
    let log = dashboard.call("log", json!({ "levels": ["info"], "text": "HELLO" }));
    let line = |seconds: f64| json!({ "seconds": seconds, "node": "talker", "level": "info", "text": "hello" });
    assert_eq!(log["lines"], json!([line(0.0), line(2.0)]));
}

#[test]
fn a_page_of_another_recording_is_refused_and_its_modules_need_the_token() {
    let file = recording();
    let dashboard = Dashboard::start(&[file.path().to_str().unwrap(), "--token", "open-sesame"]);
    let status = |line: &str, body: Value| dashboard.request(line, "Host: localhost", &body.to_string()).0;
    let own = dashboard.call("outline?token=open-sesame", json!({}))["source"].take();
    let moment = |source| status("POST /moment?token=open-sesame", json!({ "source": source, "ports": {} }));
    assert_eq!([own, json!("another")].map(moment), [200, 409]);
    let modules = ["GET /page/main.js?token=open-sesame", "GET /page/main.js", "GET /page/../mod.rs?token=open-sesame"];
    assert_eq!(modules.map(|line| status(line, Value::Null)), [200, 403, 404]);
}

#[test]
fn a_running_graph_takes_checked_parameters() {
    let endpoint = free_endpoint();
    let mut graph = Process::start(&["run", "examples/soak", "--listen", &endpoint]);
    graph.wait_for("running");
    let dashboard = Dashboard::start(&["--connect", &endpoint]);
    assert!(
        dashboard.call("act", json!({ "do": "set", "setting": "a_ticker.period=3 m" }))["error"]
            .as_str()
            .unwrap()
            .contains("is a length")
    );
    dashboard.call("act", json!({ "do": "set", "setting": "a_ticker.period=3 s" }));
    assert_eq!(dashboard.call("act", json!({ "do": "params", "node": "a_ticker" }))[0]["text"], "3 s");
}

#[test]
fn a_restarted_robot_is_stopped_and_found_again_though_another_graph_runs() {
    let folder = tempfile::tempdir().unwrap();
    let start = |arguments: &[&str]| Process::spawn(command(arguments).env("ETHOGRAM_RUNTIME_DIR", folder.path()));
    let run = |name| {
        let mut robot = start(&["run", "sweeper/random", "--name", name]);
        robot.wait_for("running");
        robot
    };
    let mut first = run("ours");
    let dashboard = Dashboard::of(start(&["dashboard", "--port", "0"]));
    let other = run("other");
    first.kill();
    let mut again = run("ours");
    assert_eq!(dashboard.call("act", json!({ "do": "halt", "engaged": true })), json!({}));
    again.wait_for("the emergency stop is engaged");
    let view = json!({ "window": 60, "ports": [], "plots": [] });
    let state = until(|| Some(dashboard.call("state", view.clone())).filter(|state| state["halted"] == true));
    assert_eq!(state["tracks"]["emergency stop"][0][1], "engaged");

    // Someone else engages it again while the page still shows the first engagement.
    start(&["stop", "--name", "ours"]).wait().ok();
    let stale = dashboard.call("act", json!({ "do": "halt", "engaged": false, "seen": state["engagements"] }));
    assert!(stale["error"].as_str().unwrap().contains("still stopped"), "{stale}");
    assert_eq!(dashboard.call("act", json!({ "do": "halt", "engaged": false })), json!({}));
    assert!(!other.stop().stderr.contains("emergency stop"));
}

#[test]
fn a_robot_stops_when_the_page_that_fed_its_heartbeat_is_closed() {
    let (folder, endpoint) = (tempfile::tempdir().unwrap(), free_endpoint());
    let graph = folder.path().join("watched.toml");
    let text = "nodes.operator.kind = 'util.inlet'
        nodes.probe = { kind = 'util.probe', inputs.in = 'operator.out' }
        nodes.stop = { kind = 'safety.stop', inputs.link = { from = 'operator.out', deadline = '2 s' } }";
    std::fs::write(&graph, text).unwrap();
    let mut robot = Process::start(&["run", graph.to_str().unwrap(), "--listen", &endpoint]);
    robot.wait_for("the link is lost");
    let dashboard = Dashboard::start(&["--connect", &endpoint, "--heartbeat", "operator.out"]);
    until(|| {
        let state = dashboard.call("state", json!({ "window": 60, "ports": [], "plots": [] }));
        let beats = state["nodes"][1]["metrics"]["probe.received"].as_f64().filter(|beats| *beats >= 3.0);
        beats.filter(|_| dashboard.call("act", json!({ "do": "halt", "engaged": false })) == json!({}))
    });
    robot.wait_for("released");
    robot.wait_for("the link is lost");
}
