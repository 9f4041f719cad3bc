//! `soak`: three processes on loopback, killed and frozen at random. After each fault, traffic must
//! resume on every edge; all the while, the counters must add up and memory must stay flat.

use std::time::{Duration, Instant};

use ethogram_middleware::program::{Failure, print, print_json};
use ethogram_middleware::report::Statistics;
use ethogram_middleware::units::parse_duration;
use ethogram_middleware::{Remote, Rng, Status};
use rustix::process::Signal;
use serde_json::json;

use crate::child::{Child, free_address, megabytes, own_program};

/// The first listens. Each one's ticker has a probe on the next.
const HOSTS: [&str; 3] = ["a", "b", "c"];
/// How soon traffic must resume.
const RESUME: Duration = Duration::from_secs(2);
/// How much the listener's memory may grow from the second to the last third of its longest life. In the first it
/// fills what is bounded: its queues, and the four pools of dead peers that it keeps mapped.
const GROWTH: f64 = 1.1;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How long to go on
    #[arg(long = "for", value_name = "TIME", default_value = "20min", value_parser = parse_duration)]
    duration: Duration,
    /// The seed of the faults
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

struct Soak {
    endpoint: String,
    /// Processes end by themselves after this, in case the soak is killed.
    lifetime: String,
    processes: Vec<Child>,
    remote: Option<Remote>,
    edges_checked: usize,
    problems: Vec<String>,
}

impl Soak {
    fn start(&self, host: usize) -> Result<Child, Failure> {
        let side = if host == 0 { "--listen" } else { "--connect" };
        Child::start(own_program([
            "run",
            "builtin:examples/soak",
            "--json",
            "--for",
            &self.lifetime,
            "--host",
            HOSTS[host],
            side,
            &self.endpoint,
        ])?)
    }

    /// What each process says, once all three answer.
    fn status(&mut self) -> Option<Status> {
        if self.remote.is_none() {
            // A question that was put to a dead link must not be timed as a gap in the traffic.
            let remote = Remote::connect(None, std::slice::from_ref(&self.endpoint), None);
            self.remote = remote.ok().map(|remote| remote.patience(RESUME / 8));
        }
        let status = self.remote.as_ref()?.status().ok()?;
        self.audit(&status);
        let answers = |child: &Child| status.processes().iter().any(|process| process["pid"] == child.pid());
        self.processes.iter().all(answers).then_some(status)
    }

    fn audit(&mut self, status: &Status) {
        for edge in status.edges() {
            let count = |name: &str| edge[name].as_u64().unwrap_or(0);
            let probe = edge["to"].as_str().unwrap_or_default().replace(".in", ".received");
            let received = status.nodes().find_map(|node| node["metrics"][&probe].as_f64());
            if count("sent") != count("delivered") + count("dropped") + count("queued")
                || received.is_some_and(|received| received != count("delivered") as f64)
            {
                self.problems.push(format!("an edge does not add up: {edge}"));
            }
            self.edges_checked += 1;
        }
    }

    /// How long it takes after `fault` until each edge between hosts has delivered something more.
    fn await_traffic(&mut self, fault: &str) -> Result<Duration, Failure> {
        let (start, mut first, mut last) = (Instant::now(), None, None);
        while start.elapsed() < 15 * RESUME {
            if let Some(status) = self.status() {
                let edge = |host| status.edges().find(|edge| edge["to"] == format!("{host}_away.in"));
                let delivered = *last.insert(HOSTS.map(|host| edge(host).and_then(|edge| edge["delivered"].as_u64())));
                if first.get_or_insert(delivered).iter().zip(delivered).all(|(first, now)| now > *first) {
                    return Ok(start.elapsed());
                }
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        let state = match first.zip(last) {
            Some((first, last)) => format!("the deliveries from {HOSTS:?} went from {first:?} to {last:?}"),
            None => "not all processes answer".to_owned(),
        };
        let ending = |(host, child): (&str, &mut Child)| {
            let end = child.end().map(|status| format!(" has ended ({status}), and")).unwrap_or_default();
            let log = child.log();
            let lines: Vec<_> = log.lines().filter(|line| !line.contains("`panic_every`")).collect();
            format!("\n`{host}`{end} last said:\n{}", lines[lines.len().saturating_sub(5)..].join("\n"))
        };
        let logs: String = HOSTS.into_iter().zip(&mut self.processes).map(ending).collect();
        Err(Failure::Failed(format!("traffic did not resume after {fault}: {state}{logs}")))
    }

    /// Gives each receiver a life that is all within its sender's, and holds its account against the sender's own count.
    fn final_audit(&mut self) -> Result<(), Failure> {
        self.processes[2].signal(Signal::KILL);
        self.processes[2] = self.start(2)?;
        self.await_traffic("`c` was killed")?;
        let mut run_of = |host: usize| {
            self.processes[host].signal(Signal::TERM);
            self.processes.remove(host).report().map(|mut report| report["runs"][0].take())
        };
        let runs = [run_of(1)?, run_of(1)?];
        let edges = || runs.iter().filter_map(|run| run["edges"].as_array()).flatten();
        let sent = |to: &str| edges().find(|edge| edge["to"] == to).map(|edge| edge["sent"].clone());
        if sent("b_home.in").is_none() || sent("b_home.in") != sent("b_away.in") {
            self.problems.push(format!(
                "`b` sent {:?} messages, and `c` accounts for {:?}",
                sent("b_home.in"),
                sent("b_away.in")
            ));
        }
        Ok(())
    }
}

pub(crate) fn run(args: Args) -> Result<(), Failure> {
    let (endpoint, lifetime) = (format!("tcp/{}", free_address()?), format!("{}s", args.duration.as_secs() + 120));
    let mut soak =
        Soak { endpoint, lifetime, processes: Vec::new(), remote: None, edges_checked: 0, problems: Vec::new() };
    soak.processes = (0..3).map(|host| soak.start(host)).collect::<Result<_, _>>()?;
    soak.await_traffic("the start")?;
    let (mut rng, start) = (Rng::new(args.seed, "soak"), Instant::now());
    let (mut kills, mut resumes, mut memory) = (0, Vec::new(), Vec::new());
    while start.elapsed() < args.duration {
        let host = rng.below(3);
        // After the first fifth the listener is only frozen, so that a leak in it would show.
        let kill = rng.chance(0.5) && (host > 0 || start.elapsed() < args.duration / 5);
        soak.processes[host].signal(if kill { Signal::KILL } else { Signal::STOP });
        std::thread::sleep(Duration::from_secs_f64(rng.uniform(0.1, 4.0)));
        if kill {
            soak.processes[host] = soak.start(host)?;
            kills += 1;
            memory.retain(|_| host > 0);
        } else {
            soak.processes[host].signal(Signal::CONT);
        }
        let fault = format!("`{}` was {}", HOSTS[host], if kill { "killed" } else { "frozen" });
        let resumed = soak.await_traffic(&fault)?;
        if resumed > RESUME {
            soak.problems.push(format!("after {fault}, traffic took {resumed:.1?} to resume"));
        }
        resumes.push(resumed.as_secs_f64());
        std::thread::sleep(Duration::from_secs_f64(rng.uniform(0.5, 2.0)));
        memory.extend(megabytes(soak.processes[0].pid(), "VmRSS"));
    }
    soak.final_audit()?;
    let third = memory.len() / 3;
    let [early, middle, late] = [&memory[..third], &memory[third..2 * third], &memory[2 * third..]]
        .map(|samples| Statistics::of(samples.iter().copied()).mean);
    if late > middle * GROWTH {
        soak.problems.push(format!("the listener's memory grew from {middle:.1} to {late:.1} MB"));
    }
    let (resume, freezes, checked) =
        (Statistics::of(resumes.iter().copied()), resumes.len() - kills, soak.edges_checked);
    match args.json {
        true => print_json(
            &json!({"format": 1, "kills": kills, "freezes": freezes, "resume_seconds": resume, "resident_mb": [early, middle, late], "edges_checked": checked, "problems": soak.problems}),
        )?,
        false => print(format_args!(
            "{kills} kills and {freezes} freezes\ntraffic resumed in {:.2} s on average, and {:.2} s at worst\nthe listener held {early:.1}, {middle:.1} and {late:.1} MB in the thirds of its life\n{checked} edge accounts checked\n",
            resume.mean, resume.max
        ))?,
    }
    if soak.problems.is_empty() { Ok(()) } else { Err(Failure::Failed(soak.problems.join("\n"))) }
}
