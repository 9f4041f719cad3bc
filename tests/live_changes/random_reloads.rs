//! Random graphs, reloaded into each other, in both executors. One chain stays as it is all through.

use std::time::Duration;

use ethogram_middleware::report::Run;
use ethogram_middleware::{Faults, Live, Loader, Rng, Simulation};

use super::reloads::{assert_adds_up, verified};
use crate::parse;
use crate::process::until;

const STEADY: &str =
    "nodes.steady = { kind = 'util.ticker', host = 'a', params = { period = '7 ms', count = 100000 }, latch = 'out' }
    nodes.witness = { kind = 'util.probe', host = 'b', inputs.in = { from = 'steady.out', delivery = 'reliable' } }
    nodes.near = { kind = 'util.probe', host = 'a', inputs.in = 'steady.out' }\n";

/// Some of six names, each for any kind on any host and thread. Wires lead from earlier nodes to later ones.
pub(crate) fn random_graph(rng: &mut Rng, hosts: &[&str]) -> String {
    let (mut text, mut sources) = (STEADY.to_owned(), [vec!["steady".to_owned()], Vec::new()]);
    for name in (0..6).map(|at| format!("n{at}")) {
        // Most choices are as in the graph before, since a reload that keeps nothing tests little.
        let mut usual = Rng::new(1, &name);
        let mut pick = |count: usize| {
            let choice = usual.below(count);
            if rng.chance(0.2) { rng.below(count) } else { choice }
        };
        let (kind, is_command) = (pick(5), usize::from(pick(2) == 1 && !sources[1].is_empty()));
        let wires = (0..=pick(2)).map(|_| {
            let from = &sources[is_command][pick(sources[is_command].len())];
            format!(
                "{{ from = '{from}.out', {} }}",
                ["queue = 3", "delivery = 'reliable'", "deadline = '20 ms'"][pick(3)]
            )
        });
        let inputs = format!("inputs.in = [{}]", wires.collect::<Vec<_>>().join(", "));
        let (period, latch) = (10 + pick(3), ["", ", latch = 'out'"][pick(2)]);
        let node = match kind {
            0 => format!("kind = 'util.ticker', params.period = '{period} ms'{latch}"),
            1 => format!("kind = 'glue.drive', params.period = '{period} ms'{latch}"),
            2 => format!("kind = 'util.probe', {inputs}"),
            _ => format!("kind = 'util.relay', {inputs}{latch}"),
        };
        let (host, thread) = (hosts[pick(hosts.len())], ["", "", ", thread = 'x'", ", thread = 'y'"][pick(4)]);
        if !rng.chance(0.15) {
            text += &format!("nodes.{name} = {{ {node}, host = '{host}'{thread} }}\n");
            [Some(0), Some(1), None, Some(is_command), Some(is_command)][kind]
                .iter()
                .for_each(|&it| sources[it].push(name.clone()));
        }
    }
    text
}

#[track_caller]
fn assert_steady(run: &Run, probe: &str) {
    let figures = ["gaps", "out_of_order"].map(|metric| run.metrics[&format!("{probe}.{metric}")]);
    let edges: Vec<_> = run.edges.iter().filter(|edge| edge.to == format!("{probe}.in")).collect();
    assert!(figures == [0.0; 2] && edges.len() == 1 && edges[0].dropped == 0 && edges[0].delivered > 0, "{edges:?}");
}

#[test]
fn under_random_faults_every_account_adds_up_and_the_recording_verifies() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.mcap");
    for seed in 0..60 {
        let (mut rng, first) =
            (Rng::new(seed, "graphs"), format!("{STEADY}nodes.far = {{ kind = 'util.inlet', host = 'c' }}"));
        let first = parse(&first);
        let faults = [
            "kind = 'partition'\ntarget = ['a', 'b']",
            "kind = 'loss'\ntarget = 'c'\nrate = 0.3",
            "kind = 'delay'\ntarget = 'b'\nby = '120 ms'",
            "kind = 'crash'\ntarget = 'c'",
            "kind = 'freeze'\ntarget = 'b'",
            "kind = 'skew'\ntarget = 'c'\nby = '5 s'",
            "kind = 'bandwidth'\ntarget = 'c'\nrate = '1 Mbit/s'",
            "kind = 'duplicate'\ntarget = 'c'\nrate = 0.2",
        ];
        let mut fault =
            || format!("[[fault]]\n{}\nat = '{} ms'\nfor = '400 ms'\n", faults[rng.below(8)], rng.below(1500));
        let faults = Faults::parse(&[fault(), fault(), fault()].concat(), &first).unwrap();
        let mut simulation = Simulation::new(&first).seed(seed).faults(&faults).duration(Duration::from_secs(4));
        for at in 1..=8 {
            simulation =
                simulation.reload(Duration::from_millis(230 * at), &parse(&random_graph(&mut rng, &["a", "b", "c"])));
        }
        println!("seed {seed}");
        let run = simulation.record(&path).unwrap();
        assert_adds_up(&run);
        ["witness", "near"].into_iter().for_each(|probe| assert_steady(&run, probe));
        assert_eq!(verified(&path).reloads().len(), 8);
        assert_eq!(run.digest, simulation.run().digest);
    }
}

#[test]
fn live_on_several_threads_every_account_adds_up_and_the_recording_verifies() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::new(1, "live"));
    let [file, path] = ["graph.toml", "run.mcap"].map(|name| folder.path().join(name));
    std::fs::write(&file, STEADY).unwrap();
    let live = Live::new(&Loader::new(&ethogram_robots::registry()).load(file.to_str().unwrap()).unwrap());
    let (handle, recorded) = (live.handle(), path.clone());
    let robot = std::thread::spawn(move || live.record(recorded).unwrap());
    until(|| handle.watched());
    for _ in 0..40 {
        std::fs::write(&file, random_graph(&mut rng, &["a", "b"])).unwrap();
        assert_eq!(handle.reload().unwrap().failures, [""; 0]);
        // Some messages pass before the next one.
        let steps = || std::fs::metadata(&path).unwrap().len();
        let before = steps();
        until(|| (steps() > before || rng.chance(0.001)).then_some(()));
    }
    handle.stop();
    let run = robot.join().unwrap();
    assert_adds_up(&run);
    ["witness", "near"].into_iter().for_each(|probe| assert_steady(&run, probe));
    assert_eq!(verified(&path).reloads().len(), 40);
}
