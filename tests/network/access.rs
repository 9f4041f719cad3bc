//! Who may listen where, and who may drive.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use serde_json::json;

use super::{PAIR, Rig, accounted, counts};

#[test]
fn listening_beyond_loopback_without_credentials_is_refused_before_anything_opens() {
    let rig = Rig::new(PAIR);
    assert!(rig.start(&["run", "graph.toml", "--listen", "tcp/0.0.0.0:0"]).wait().fails_with(2).contains("--insecure"));
    assert!(rig.start(&["run", "graph.toml", "--listen", "7447"]).wait().fails_with(2).contains("tcp/127.0.0.1:7447"));
}

#[test]
fn a_port_that_is_taken_is_an_error() {
    let (rig, taken) = (Rig::new(PAIR), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let finished =
        rig.start(&["run", "graph.toml", "--listen", &format!("tcp/{}", taken.local_addr().unwrap())]).wait();
    assert!(finished.fails_with(2).contains("cannot listen") && !finished.stderr.contains(".rs:"), "{finished:?}");
}

/// Writes an authority, and for it `NAME.json5` with a certificate, trusting the authority `robot`.
pub(super) fn issue(rig: &Rig, name: &str) {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(DnType::CommonName, name);
    let (authority, key) =
        (CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap(), KeyPair::generate().unwrap());
    let certificate = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap().signed_by(&key, &authority).unwrap();
    let [own, private] = ["pem", "key"].map(|extension| format!("{name}.{extension}"));
    rig.write(&format!("{name}-authority.pem"), &authority.pem());
    rig.write(&own, &certificate.pem());
    rig.write(&private, &key.serialize_pem());
    let tls = json!({
        "root_ca_certificate": "robot-authority.pem", "enable_mtls": true,
        "listen_certificate": own, "listen_private_key": private, "connect_certificate": own, "connect_private_key": private,
    });
    rig.write(&format!("{name}.json5"), &json!({ "transport": { "link": { "tls": tls } } }).to_string());
}

#[test]
fn under_mutual_tls_only_a_holder_of_a_certificate_can_drive_or_set_a_parameter() {
    let mut rig = Rig::new(
        "include = ['builtin:sweeper/random.toml']\nnodes.probe = { kind = 'util.probe', host = 'world', inputs.in = 'lock.out' }",
    );
    rig.endpoint = rig.endpoint.replace("tcp/", "tls/");
    ["robot", "stranger"].into_iter().for_each(|name| issue(&rig, name));
    rig.write("none.json5", "{ transport: { link: { tls: { root_ca_certificate: 'robot-authority.pem' } } } }");
    let mut world = rig.host("world", "--listen", &["--zenoh-config", "robot.json5", "--wait", "0s"]);
    world.wait_for("running");
    let tool = |config: &str, arguments: &[&str]| {
        rig.start(&[arguments, &["--connect", &rig.endpoint, "--zenoh-config", config]].concat()).wait()
    };
    for config in ["none.json5", "stranger.json5"] {
        assert!(tool(config, &["param", "probe.until", "1"]).fails_with(2).contains("cannot connect"));
        assert!(
            rig.host("robot", "--connect", &["--zenoh-config", config, "--wait", "1s", "--for", "300ms"])
                .wait()
                .stderr
                .contains("late")
        );
    }
    let status = tool("robot.json5", &["top", "--json", "--interval", "50ms"]).json();
    assert!(status["edges"].as_array().unwrap().iter().all(|edge| edge["sent"] == 0), "{status}");
    assert_eq!(tool("robot.json5", &["param", "probe.until", "20"]).ok(), "20\n");
    let _robot = rig.host("robot", "--connect", &["--zenoh-config", "robot.json5"]);
    let run = accounted(world.wait().json());
    assert!(counts(&run, "probe")[0] == 20 && run["metrics"]["world.distance_m"].as_f64().unwrap() > 0.0, "{run}");
}

/// Zenoh reads and writes a TLS stream from two threads, which some versions of rustls answer by failing the link.
#[test]
fn a_tls_link_that_is_busy_both_ways_stays_up() {
    let way = |from, to| {
        format!(
            "nodes.from_{from} = {{ kind = 'util.ticker', host = '{from}', params.period = '1 ms' }}
             nodes.at_{to} = {{ kind = 'util.probe', host = '{to}', inputs.in = {{ from = 'from_{from}.out', queue = 100000 }} }}\n"
        )
    };
    let mut rig = Rig::new(&(way("a", "b") + &way("b", "a")));
    rig.endpoint = rig.endpoint.replace("tcp/", "tls/");
    issue(&rig, "robot");
    let more = ["--zenoh-config", "robot.json5", "--set", "at_b.until=3000"];
    let (_a, b) = (rig.host("a", "--listen", &more), rig.host("b", "--connect", &more));
    assert_eq!(counts(&accounted(b.wait().json()), "at_b"), [3000, 0, 0]);
}

#[test]
fn the_low_latency_transport_is_refused_with_its_line() {
    let rig = Rig::new(PAIR);
    rig.write("z.json5", "{\n  transport: { unicast: { lowlatency: true, qos: { enabled: false } } },\n}");
    let refused = rig.host("a", "--listen", &["--zenoh-config", "z.json5"]).wait();
    assert!(refused.fails_with(2).contains("z.json5:2") && refused.stderr.contains("not supported"));
}
