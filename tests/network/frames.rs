//! Large messages between processes on one machine: through shared memory, or else copied.

use std::ops::Range;
use std::time::Duration;

use ethogram_middleware::report::Run;
use ethogram_middleware::{Context, Live, Loader, Metrics, Node, Registry, Setup, Tick};

use super::Rig;

const CAMERA: &str = "name = 'frames'
    nodes.camera = { kind = 'util.ticker', host = 'a', params = { period = '20 ms', bytes = 921600 } }
    nodes.viewer = { kind = 'util.probe', host = 'b', inputs.in = { from = 'camera.out', queue = 1000 } }";

/// Stands in for the probe. It checks each frame, looks where its bytes lie, and ends the run once
/// `ENOUGH` have come, or as many that are in shared memory if `SHARED`.
#[derive(Default)]
struct Viewer<const SHARED: bool> {
    copied: u64,
    in_place: u64,
}

const ENOUGH: u64 = 20;

fn shared_memory() -> Vec<Range<usize>> {
    let range = |line: &str| {
        let (start, end) = line.split_once(' ')?.0.split_once('-')?;
        Some(usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?)
    };
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    maps.lines().filter(|line| line.contains("/dev/shm/")).filter_map(range).collect()
}

impl<const SHARED: bool> Viewer<SHARED> {
    fn look(&mut self, Tick { payload, .. }: Tick, ctx: &mut Context) {
        if payload.len() != 921_600 || payload.iter().enumerate().any(|(at, &byte)| byte != at as u8) {
            ctx.fail("a frame is damaged");
        }
        let in_place = shared_memory().iter().any(|range| range.contains(&payload.as_ptr().addr()));
        *(if in_place { &mut self.in_place } else { &mut self.copied }) += 1;
        if self.in_place + if SHARED { 0 } else { self.copied } == ENOUGH {
            ctx.finish();
        }
    }
}

impl<const SHARED: bool> Node for Viewer<SHARED> {
    const KIND: &str = "util.probe";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("in", "", Self::look);
        Some(Self::default())
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("copied", self.copied);
        metrics.count("in_place", self.in_place);
    }
}

fn view<const SHARED: bool>(config: &str) -> Run {
    let rig = Rig::new(CAMERA);
    rig.write("zenoh.json5", config);
    let _camera = rig.host("a", "--listen", &["--zenoh-config", "zenoh.json5"]);
    rig.remote();
    let graph = Loader::new(Registry::new().add::<Viewer<SHARED>>()).parse(CAMERA).unwrap();
    let run = Live::new(&graph).host("b").connect(&rig.endpoint).duration(Duration::from_secs(60)).run().unwrap();
    assert_eq!(run.error, None);
    run
}

#[test]
fn a_frame_is_read_where_its_sender_wrote_it() {
    assert_eq!(view::<true>("{}").metrics["viewer.in_place"], ENOUGH as f64);
}

#[test]
fn frames_are_copied_if_one_side_has_no_shared_memory() {
    let run = view::<false>("{ transport: { shared_memory: { enabled: false } } }");
    assert_eq!(run.metrics["viewer.copied"], ENOUGH as f64);
}
