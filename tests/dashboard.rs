//! The dashboard's server. `tests/browser/dashboard.mjs` drives its page in Chromium.

use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::process::{Process, ethogram, free_endpoint};

struct Dashboard {
    _process: Process,
    address: String,
}

impl Dashboard {
    fn start(arguments: &[&str]) -> Self {
        let mut process = Process::start(&[&["dashboard", "--port", "0"], arguments].concat());
        let address = process.wait_for("http://").split('/').nth(2).unwrap().to_owned();
        Self { _process: process, address }
    }

    fn request(&self, line: &str, headers: &str, body: &str) -> (u16, String) {
        let (mut stream, mut response) = (std::net::TcpStream::connect(&self.address).unwrap(), String::new());
        write!(stream, "{line} HTTP/1.0\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).unwrap();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn call(&self, route: &str, body: Value) -> Value {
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
