//! `call`: sends a goal to a running graph, shows its progress, and exits with its outcome.

use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant, SystemTime};

use ethogram_core::Rng;
use ethogram_core::files::Diagnostic;
use ethogram_core::link::goal::{Action, Client, PATIENCE_RANGE, Request, State, Status, call_number, in_goal_terms};
use ethogram_core::message::nanos;
use ethogram_core::report::{columns, plain};
use ethogram_core::units::{format_duration, parse_duration};
use ethogram_live::Remote;
use ethogram_live::net::NO_ANSWER;
use serde_json::{Value, json};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::inspect::RemoteOptions;
use crate::output::{Failure, print, print_json};

/// How long the last requests may take to leave, once the outcome is known.
const LAST_WORDS: Duration = Duration::from_millis(500);
/// The wait before a host that has not answered is asked again.
const RETRY: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 succeeded, 1 failed, 2 bad input, 3 refused, 4 cancelled, 5 preempted, \
    6 timed_out, 7 lost, 8 unreachable.")]
pub(crate) struct Args {
    /// The goal [default: list them]
    #[arg(value_name = "NODE.GOAL")]
    goal: Option<String>,
    /// The request
    #[arg(value_name = "JSON", allow_negative_numbers = true)]
    request: Option<String>,
    /// Cancel the goal if it has not ended after this time
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    within: Option<Duration>,
    /// The silence after which either end gives the other up
    #[arg(long, value_name = "TIME", value_parser = parse_patience, default_value = "5s")]
    patience: Duration,
    /// Lose this share of the goal's messages each way, to try a bad link
    #[arg(long, value_name = "SHARE", value_parser = parse_share, default_value = "0")]
    loss: f64,
    /// Print the outcome as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: RemoteOptions,
}

fn parse_patience(text: &str) -> Result<Duration, String> {
    let [least, most] = [*PATIENCE_RANGE.start(), *PATIENCE_RANGE.end()].map(format_duration);
    let time = parse_duration(text).map_err(|error| error.to_string())?;
    PATIENCE_RANGE.contains(&time).then_some(time).ok_or_else(|| format!("give a time from {least} to {most}"))
}

fn parse_share(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("give a number from 0 to 1")
}

enum Event {
    Status(Box<Status>),
    Interrupt,
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let request = args.request.as_deref().map(serde_json::from_str::<Value>).transpose().map_err(|error| {
        Diagnostic::new(format!("the request is not JSON: {error}"))
            .help("write it in single quotes, as '{\"room\": \"kitchen\"}'")
    })?;
    let remote = args.remote.connect()?;
    let graph = remote.describe()?;
    let items = |value: &Value| value.as_array().cloned().unwrap_or_default();
    let goals: Vec<_> = items(&graph["nodes"]).iter().flat_map(|node| items(&node["goals"])).collect();
    let Some(name) = &args.goal else { return list(&goals, args.json) };
    let goal = goals.iter().find(|goal| goal["name"] == **name).ok_or_else(|| match goals.is_empty() {
        true => Diagnostic::new(format!("`{}` offers no goal", remote.name()))
            .help("a machine file offers one with a table [goals.NAME]"),
        false => Diagnostic::new(format!("there is no goal `{name}`"))
            .suggest(name, goals.iter().map(|it| plain(&it["name"]))),
    })?;
    let request = request.unwrap_or_else(|| if goal["request"] == "nothing" { Value::Null } else { json!({}) });
    let port = plain(&goal["requests"]);
    if !is_reachable(&remote, &port, &request, args.patience).map_err(|error| about_request(&error, goal))? {
        let reason = format!("its node did not answer within {}", format_duration(args.patience));
        return report(name, &Status::new(0, 0, State::Unreachable, reason), args.json);
    }
    let (events, inbox) = mpsc::channel();
    let statuses = events.clone();
    let _subscription = remote.subscribe(name, move |status| {
        serde_json::from_value(status)
            .into_iter()
            .for_each(|status| _ = statuses.send(Event::Status(Box::new(status))));
    })?;
    forward_signals(events)?;
    let ((requests, outbox), (is_sent, sent)) = (mpsc::channel(), mpsc::channel::<()>());
    std::thread::spawn(move || {
        publish_all(&remote, &port, &outbox);
        drop(is_sent);
    });
    let outcome = follow(&args, request, &inbox, requests);
    let _ = sent.recv_timeout(LAST_WORDS);
    report(name, &outcome, args.json)
}

/// Has the goal's process check the request, which starts nothing.
fn is_reachable(remote: &Remote, port: &str, request: &Value, patience: Duration) -> Result<bool, Diagnostic> {
    let (began, trial) =
        (Instant::now(), Request { action: Action::Close, request: request.clone(), ..Request::default() });
    while began.elapsed() < patience {
        match remote.publish(port, json!(trial)) {
            Err(error) if error.has_tag(NO_ANSWER) => std::thread::sleep(RETRY),
            answer => return answer.map(|()| true),
        }
    }
    Ok(false)
}

fn about_request(error: &Diagnostic, goal: &Value) -> Diagnostic {
    let message = in_goal_terms(error.message().trim_start_matches("message:1: "));
    let takes = format!("`{}` takes {}", plain(&goal["name"]), plain(&goal["request"]));
    Diagnostic::new(message).help(error.advice().unwrap_or(&takes))
}

fn list(goals: &[Value], json: bool) -> Result<(), Failure> {
    let row = |goal: &Value| {
        let defaults = goal["defaults"].as_object().filter(|it| !it.is_empty());
        let defaults = defaults.map(|it| format!(" Defaults: {}", json!(it))).unwrap_or_default();
        vec![plain(&goal["name"]), plain(&goal["request"]), (plain(&goal["about"]) + &defaults).trim().to_owned()]
    };
    match goals {
        _ if json => print_json(&goals),
        [] => print("the graph offers no goal\n"),
        _ => print(columns(&goals.iter().map(row).collect::<Vec<_>>())),
    }
}

fn forward_signals(events: Sender<Event>) -> Result<(), Failure> {
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGHUP])
        .map_err(|error| Failure::Failed(format!("cannot listen for signals: {error}")))?;
    std::thread::spawn(move || signals.forever().for_each(|_| _ = events.send(Event::Interrupt)));
    Ok(())
}

/// Publishing waits for an answer, so on a bad link it takes long. Only the latest request matters then.
fn publish_all(remote: &Remote, port: &str, requests: &Receiver<Request>) {
    while let Ok(first) = requests.recv() {
        if remote.publish(port, json!(requests.try_iter().last().unwrap_or(first))).is_err() {
            let _ = remote.reconnect();
        }
    }
}

/// Plays the caller's part until there is an outcome, and until a goal that has timed out is cancelled.
fn follow(args: &Args, request: Value, inbox: &Receiver<Event>, requests: Sender<Request>) -> Status {
    let (began, process) = (Instant::now(), std::process::id());
    let (id, now) = (call_number(format_args!("{:?} {process}", SystemTime::now())), || nanos(began.elapsed()));
    let (mut client, mut rng) = (Client::new("the command line", args.patience), Rng::new(id, "loss"));
    let (mut outcome, mut is_interrupted, mut is_accepted) = (None, false, false);
    client.call(id, request, args.within, now());
    loop {
        outcome = outcome.or(client.next_outcome(now()));
        client.requests(now()).into_iter().filter(|_| !rng.chance(args.loss)).for_each(|it| _ = requests.send(it));
        let due = client.next_due();
        if let Some(outcome) = outcome.take_if(|_| due.is_none()) {
            return outcome;
        }
        match inbox.recv_timeout(Duration::from_nanos(due.unwrap_or(0).saturating_sub(now()))) {
            Ok(Event::Status(status)) if !rng.chance(args.loss) => match client.receive(*status, now()) {
                Some(news) if news.state.is_outcome() => outcome = Some(news),
                Some(news) => {
                    if !std::mem::replace(&mut is_accepted, true) {
                        ethogram_core::log!(INFO, "accepted");
                    }
                    if !news.progress.is_null() {
                        ethogram_core::log!(INFO, "{:.1} s: {}", began.elapsed().as_secs_f64(), news.progress);
                    }
                }
                None => {}
            },
            Ok(Event::Interrupt) if std::mem::replace(&mut is_interrupted, true) => {
                return outcome.unwrap_or(Status::new(id, 0, State::Lost, "the cancellation was not waited for"));
            }
            Ok(Event::Interrupt) => {
                ethogram_core::log!(INFO, "cancelling; Ctrl-C again leaves at once");
                client.cancel(id, now());
            }
            Ok(Event::Status(_)) | Err(_) => {}
        }
    }
}

fn report(name: &str, Status { state, reason, progress, result, .. }: &Status, json: bool) -> Result<(), Failure> {
    if json {
        let outcome = json!({ "format": 1, "goal": name, "outcome": state, "reason": reason, "progress": progress, "result": result });
        print_json(&outcome)?;
    } else if *state == State::Succeeded {
        print(if result.is_null() { "succeeded\n".into() } else { format!("succeeded: {result}\n") })?;
    }
    let status = match state {
        State::Succeeded => return Ok(()),
        State::Refused => 3,
        State::Cancelled => 4,
        State::Preempted => 5,
        State::TimedOut => 6,
        State::Lost => 7,
        State::Unreachable => 8,
        _ => 1,
    };
    let reason: String = reason.chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
    Err(Failure::WithStatus(status, format!("{state}: {reason}")))
}
