//! The dashboard over a slow link to a robot that sends frames.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use serde_json::json;
use zenoh::Wait;

use super::{Rig, zenoh_client};
use crate::dashboard::Dashboard;
use crate::process::until;

const GRAPH: &str = "nodes.camera = { kind = 'util.ticker', params = { period = '100 ms', bytes = 230400 } }";
/// The bytes of a frame as JSON.
const FRAME: usize = 230_400 / 3 * 4;
const BYTES_PER_SECOND: f64 = 200e3;

/// Carries all that a robot sends through one slow queue, as a router in front of a weak radio does.
struct SlowLink {
    endpoint: String,
    queued: Arc<AtomicUsize>,
    most_queued: Arc<AtomicUsize>,
}

impl SlowLink {
    fn to(endpoint: &str) -> Self {
        let (listener, robot) = (TcpListener::bind("127.0.0.1:0").unwrap(), endpoint.replace("tcp/", ""));
        let endpoint = format!("tcp/{}", listener.local_addr().unwrap());
        let link = Self { endpoint, queued: Arc::default(), most_queued: Arc::default() };
        let ((queue, packets), left) = (mpsc::channel::<(Arc<TcpStream>, Vec<u8>)>(), link.queued.clone());
        std::thread::spawn(move || {
            for (tool, packet) in packets {
                std::thread::sleep(Duration::from_secs_f64(packet.len() as f64 / BYTES_PER_SECOND));
                let _ = (&*tool).write_all(&packet);
                left.fetch_sub(packet.len(), SeqCst);
            }
        });
        let (queued, most_queued) = (link.queued.clone(), link.most_queued.clone());
        std::thread::spawn(move || {
            for (tool, robot) in listener.incoming().filter_map(|it| Some((it.ok()?, TcpStream::connect(&robot).ok()?)))
            {
                [&tool, &robot].iter().for_each(|stream| stream.set_nodelay(true).unwrap());
                let (tool, robot) = (Arc::new(tool), Arc::new(robot));
                let (from, to) = (tool.clone(), robot.clone());
                std::thread::spawn(move || (std::io::copy(&mut &*from, &mut &*to), to.shutdown(Shutdown::Both)));
                let (queue, queued, most_queued) = (queue.clone(), queued.clone(), most_queued.clone());
                std::thread::spawn(move || {
                    let mut packet = [0; 8192];
                    while let Ok(length @ 1..) = (&*robot).read(&mut packet) {
                        most_queued.fetch_max(queued.fetch_add(length, SeqCst) + length, SeqCst);
                        let _ = queue.send((tool.clone(), packet[..length].to_vec()));
                    }
                });
            }
        });
        link
    }
}

#[test]
fn the_stop_is_confirmed_while_the_page_shows_frames_and_not_behind_a_subscription_to_them() {
    let rig = Rig::new(GRAPH);
    let mut robot = rig.start(&["run", "graph.toml", "--listen", &rig.endpoint]);
    robot.wait_for("running");
    let link = SlowLink::to(&rig.endpoint);
    let dashboard = Dashboard::of(rig.start(&["dashboard", "--port", "0", "--connect", &link.endpoint]));
    let frame = || dashboard.call("moment", json!({ "ports": { "camera.out": 0 } }))["messages"]["camera.out"].take();
    let first = until(|| frame()["value"]["seq"].as_u64());
    until(|| frame()["value"]["seq"].as_u64().filter(|seq| *seq > first));
    assert_eq!(frame()["value"]["payload"], "(230400 bytes)");
    let stop = || dashboard.call("act", json!({ "do": "halt", "engaged": true }));
    assert_eq!(stop(), json!({}));
    let most = link.most_queued.load(SeqCst);
    println!("at most {most} bytes were queued");
    assert!(most < FRAME / 2, "{most} bytes were queued");

    // The control: the same frames are pushed over the same link, until it holds 30 s of them.
    let client = zenoh_client(&link.endpoint);
    let _frames = client.declare_subscriber("ethogram/*/json/camera/out").callback(drop).wait().unwrap();
    until(|| (link.queued.load(SeqCst) > 20 * FRAME).then_some(()));
    assert!(stop()["error"].as_str().unwrap().contains("no host confirmed"));
}
