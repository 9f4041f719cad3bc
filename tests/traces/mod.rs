//! OpenTelemetry export, against a mock collector.

#![cfg(feature = "otlp")]

mod collector;

use collector::{Collector, Span};

use crate::process::{Finished, Process, command};

/// Twenty ticks go from host `a` through `b` and back.
const CHAIN: &str = r#"
name = "chain"
nodes.ticker = { kind = "util.ticker", host = "a", params = { period = "5 ms", count = 20 } }
nodes.relay = { kind = "util.relay", host = "b", inputs.in = { from = "ticker.out", queue = 1000 } }
nodes.probe = { kind = "util.probe", host = "a", inputs.in = { from = "relay.out", queue = 1000 }, params.until = 20 }
"#;

/// Runs a command line in which `GRAPH` stands for a file with `graph` in it.
fn start(graph: &str, line: &str, variables: &[(&str, &str)]) -> (Process, tempfile::NamedTempFile) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, graph).unwrap();
    let words = line.split(' ').map(|word| if word == "GRAPH" { file.path().to_str().unwrap() } else { word });
    (Process::spawn(command(&words.collect::<Vec<_>>()).envs(variables.iter().copied())), file)
}

fn run(graph: &str, line: &str, variables: &[(&str, &str)]) -> Finished {
    let (process, _file) = start(graph, line, variables);
    process.wait()
}

fn assert_whole_chains(traces: &[Vec<Span>]) {
    for trace in traces {
        let named = |name: &str| trace.iter().find(|span| span.name == name).unwrap();
        assert_eq!(trace.len(), 3, "{trace:?}");
        assert!(named("ticker").parent.is_empty());
        assert_eq!((&named("relay").parent, &named("probe").parent), (&named("ticker").id, &named("relay").id));
    }
}

#[cfg(feature = "zenoh")]
#[test]
fn two_processes_give_one_trace_for_each_message() {
    let (collector, endpoint) = (Collector::answering(200), crate::process::free_endpoint());
    let line = |side: &str| format!("run GRAPH {side} {endpoint} --otlp {}", collector.url);
    let (relay, _file) = start(CHAIN, &line("--host b --listen"), &[]);
    run(CHAIN, &line("--host a --connect"), &[]).ok();
    relay.stop().ok();
    let traces = collector.traces();
    assert_eq!(traces.len(), 20);
    assert_whole_chains(&traces);
}

#[test]
fn a_simulation_exports_every_span_in_its_own_time() {
    let collector = Collector::answering(200);
    let variables = [("OTEL_EXPORTER_OTLP_ENDPOINT", collector.url.as_str()), ("OTEL_BSP_MAX_QUEUE_SIZE", "8")];
    let report = run(CHAIN, "sim GRAPH --set ticker.period=1min --json", &variables).json();
    assert_eq!(report["runs"][0]["metrics"]["otlp.spans_exported"], 60);
    assert_whole_chains(&collector.traces());
    let ticks: Vec<_> = collector.spans().into_iter().filter(|span| span.name == "ticker").collect();
    assert_eq!(ticks[19].start - ticks[0].start, 19 * 60_000_000_000);
    assert_eq!(ticks[0].attributes["service.name"], "chain");
    assert_eq!(collector.counter("ethogram.messages.sent"), 40);
}

#[test]
fn sampling_keeps_a_share_of_the_traces_whole() {
    let collector = Collector::answering(200);
    let variables = [("OTEL_TRACES_SAMPLER", "parentbased_traceidratio"), ("OTEL_TRACES_SAMPLER_ARG", "0.25")];
    let line = format!("sim GRAPH --set ticker.count=1000 --set probe.until=1000 --otlp {}", collector.url);
    run(CHAIN, &line, &variables).ok();
    // Six standard deviations of the binomial are 82.
    let traces = collector.traces();
    assert!((168..=332).contains(&traces.len()), "{}", traces.len());
    assert_whole_chains(&traces);
}

#[test]
fn an_arbiters_span_names_winner_and_losers_and_links_to_what_it_held() {
    let collector = Collector::answering(200);
    run("", &format!("sim sweeper/random --for 20s --otlp {}", collector.url), &[]).ok();
    let spans = collector.spans();
    let by_id = |id: &Vec<u8>| spans.iter().find(|span| span.id == *id);
    let says = |span: &Span, key: &str, value: &str| span.attributes.get(key).is_some_and(|own| own == value);
    let won = spans
        .iter()
        .find(|span| says(span, "ethogram.winner", "avoid") && says(span, "ethogram.from", "avoid.out"))
        .unwrap();
    assert!(says(won, "ethogram.suppressed", "cruise"));
    assert!(won.links.iter().filter_map(by_id).any(|held| held.name == "cruise"));
    let chain = std::iter::successors(Some(won), |span| by_id(&span.parent)).map(|span| span.name.as_str());
    assert_eq!(chain.collect::<Vec<_>>(), ["arbiter", "avoid", "senses", "world"]);
}

#[test]
fn a_feedback_loop_is_cut_into_linked_traces() {
    let collector = Collector::answering(200);
    let graph = r#"
        nodes.ticker = { kind = "util.ticker", host = "a", params = { period = "1 ms", count = 1 } }
        nodes.there = { kind = "util.relay", host = "a", inputs.in = ["ticker.out", "back.out"] }
        nodes.back = { kind = "util.relay", host = "b", inputs.in = "there.out" }
    "#;
    run(graph, &format!("sim GRAPH --for 11ms --otlp {}", collector.url), &[]).ok();
    assert!(collector.spans().len() >= 100);
    for trace in collector.traces() {
        assert!(trace.len() <= 3 && (trace[0].name == "ticker" || !trace[0].links.is_empty()), "{trace:?}");
    }
}

#[test]
fn a_collector_that_refuses_or_hangs_costs_only_spans_which_are_counted() {
    let (refusing, silent) = (Collector::answering(400), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    for (url, cause) in [(refusing.url, "400"), (format!("http://{}", silent.local_addr().unwrap()), "too slow")] {
        let mut report = run(CHAIN, &format!("run GRAPH --json --otlp {url}"), &[]).json();
        let run = report["runs"][0].take();
        assert_eq!(
            (&run["metrics"]["probe.received"], &run["metrics"]["otlp.spans_dropped"]),
            (&20.into(), &60.into())
        );
        assert!(run["warnings"].to_string().contains(cause), "{run}");
    }
}

#[test]
fn spans_that_a_partial_success_rejects_count_as_dropped() {
    // partial_success { rejected_spans: 1, error_message: "old" }, for each batch of one span.
    let collector = Collector::answering_with(200, b"\x0a\x07\x08\x01\x12\x03old");
    let line = format!("sim GRAPH --json --otlp {}", collector.url);
    let run = run(CHAIN, &line, &[("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", "1")]).json()["runs"][0].take();
    assert_eq!(
        (&run["metrics"]["otlp.spans_exported"], &run["metrics"]["otlp.spans_dropped"]),
        (&0.into(), &60.into())
    );
    assert!(run["warnings"].to_string().contains("old"), "{run}");
}

#[test]
fn a_mistaken_flag_is_refused_and_a_mistaken_variable_is_only_warned_of() {
    assert!(run(CHAIN, "sim GRAPH --otlp localhost:4318", &[]).fails_with(2).contains("not a collector's URL"));
    for (name, value, warning) in [
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "0", None),
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "10s", Some("not a whole number")),
        ("OTEL_TRACES_SAMPLER", "xray", Some("traceidratio")),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc", Some("`grpc`, which is not supported")),
        ("OTEL_EXPORTER_OTLP_COMPRESSION", "zstd", Some("`zstd`, which is not supported")),
    ] {
        let collector = Collector::answering(200);
        let finished = run(CHAIN, &format!("sim GRAPH --otlp {}", collector.url), &[(name, value)]);
        finished.ok();
        assert_eq!(finished.stderr.contains("warning"), warning.is_some(), "{finished:?}");
        assert!(warning.is_none_or(|words| finished.stderr.contains(words)), "{finished:?}");
        assert_eq!(collector.spans().len(), 60, "{name}");
    }
}

#[test]
fn spans_are_compressed_on_request() {
    let collector = Collector::answering(200);
    run(CHAIN, &format!("sim GRAPH --otlp {}", collector.url), &[("OTEL_EXPORTER_OTLP_COMPRESSION", "gzip")]).ok();
    assert!(collector.bodies("/v1/traces").starts_with(&[0x1f, 0x8b]));
}

#[test]
fn a_goals_steps_on_both_hosts_are_in_the_trace_of_its_call_though_its_messages_are_lost() {
    let (collector, folder) = (Collector::answering(200), tempfile::tempdir().unwrap());
    let write = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).display().to_string()
    };
    let lift =
        write("lift.toml", "goals.ride = {}\nmachines.ride.states.wait = { for = '2 s', on.success = 'success' }");
    let rider =
        "behaviours.ride.call.lift = {}\nmachines.m.states.ride.on = { success = 'success', failure = 'failure' }";
    let graph = format!(
        "duration = '10 s'
        nodes.lift = {{ kind = 'automaton.machine', host = 'a', params.file = '{lift}' }}
        nodes.rider = {{ kind = 'automaton.machine', host = 'b', params.file = '{}', calls.lift = 'lift.ride' }}",
        write("rider.toml", rider)
    );
    let faults = write("loss.toml", "fault = [{ kind = 'loss', target = 'a', rate = 0.5 }]");
    run(&graph, &format!("sim GRAPH --faults {faults} --otlp {}", collector.url), &[]).ok();
    let spans = collector.spans();
    let noting = |key: &str, text: &str| {
        spans.iter().find(|it| it.attributes.get(key).is_some_and(|it| it.contains(text))).unwrap()
    };
    let call = noting("ethogram.calls", "lift");
    for mut span in [noting("ethogram.accepts", "from rider"), noting("ethogram.hears", "succeeded")] {
        assert_eq!(span.trace, call.trace);
        while !span.parent.is_empty() {
            span = spans.iter().find(|parent| parent.id == span.parent && parent.trace == call.trace).unwrap();
        }
        assert_eq!(span.id, call.id);
    }
    assert!(spans.iter().any(|it| it.trace == call.trace && it.attributes["ethogram.trigger"] == "timer"));
}
