//! A node that offers goals and one that calls them, both in Rust.

use std::time::Duration;

use ethogram_middleware::goal::{Call, Caller, Goal, Update, WhenBusy, WithoutCaller};
use ethogram_middleware::units::Length;
use ethogram_middleware::{Context, Harness, Json, Metrics, Node, Output, Registry, Setup, Timer, message};
use serde_json::{Value, json};

use super::{assert_metrics, load, seconds, simulation};

#[message]
struct Dig {
    seconds: u32,
}

/// Digs a metre a second. Its progress is the seconds so far.
struct Digger {
    jobs: Vec<(Goal<u32, Length>, u32, u32)>,
    dug: u64,
    timer: Timer,
}

impl Node for Digger {
    const KIND: &str = "test.digger";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let busy = match setup.param("busy", String::new(), "").as_str() {
            "refuse" => WhenBusy::Refuse,
            "share" => WhenBusy::Share,
            _ => WhenBusy::Preempt,
        };
        let alone = if setup.param("goes_on", false, "") { WithoutCaller::Continue } else { WithoutCaller::Cancel };
        let start = |node: &mut Self, goal, dig: Dig, ctx: &mut Context| {
            assert!(dig.seconds != 13, "it hit a rock");
            node.jobs.push((goal, 0, dig.seconds));
            ctx.every(node.timer, Duration::from_secs(1));
        };
        let offer = setup.offer("dig", "", start, |node, goal, _| node.jobs.retain(|job| job.0 != goal));
        offer
            .when_busy(busy)
            .without_caller(alone)
            .admit(|_, dig| (dig.seconds < 100).then_some(()).ok_or("too deep".into()));
        setup.serve("halve", "", |_, number: u32, _| {
            number.is_multiple_of(2).then_some(number / 2).ok_or("it is odd".into())
        });
        let timer = setup.timer("dig", |node, ctx| {
            for (goal, done, wanted) in &mut node.jobs {
                (*done, node.dug) = (*done + 1, node.dug + 1);
                if done < wanted { goal.progress(ctx, *done) } else { goal.succeed(ctx, Length::m(f64::from(*done))) }
            }
            node.jobs.retain(|(_, done, wanted)| done < wanted);
        });
        Some(Self { jobs: Vec::new(), dug: 0, timer })
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("dug", self.dug);
    }
}

/// Does what its input says, and passes on all that it hears.
struct Foreman {
    dig: Caller<Dig>,
    halve: Caller<u32>,
    latest: Option<Call>,
    heard: Output<Json>,
}

impl Node for Foreman {
    const KIND: &str = "test.foreman";
    const ABOUT: &str = "";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let orders =
            setup.input("in", "", |node, Json(order), ctx| match (order["dig"].as_u64(), order["halve"].as_u64()) {
                (Some(seconds), _) => node.latest = Some(node.dig.call(ctx, Dig { seconds: seconds as u32 })),
                (_, Some(number)) => _ = node.halve.call(ctx, number as u32),
                _ => node.latest.unwrap().cancel(ctx),
            });
        orders.optional();
        let dig = setup
            .caller("dig", "", |node, news: Update<u32, Length>, ctx| ctx.send(node.heard, Json(json!(news))))
            .handle();
        let halve =
            setup.caller("halve", "", |node, news: Update<(), u32>, ctx| ctx.send(node.heard, Json(json!(news))));
        Some(Self { dig, halve: halve.optional().handle(), latest: None, heard: setup.output("heard", "") })
    }
}

pub(super) fn register(registry: &mut Registry) {
    registry.add::<Digger>().add::<Foreman>();
}

struct Site(Harness);

impl Site {
    /// The foremen `a` and `b` are on the host `base`, and the digger on `pit`.
    fn new(params: &str, call: &str) -> Self {
        let foreman = |name| {
            format!(
                "nodes.{name}_orders = {{ kind = 'util.inlet', host = 'base' }}
                nodes.{name} = {{ kind = 'test.foreman', host = 'base', inputs.in = '{name}_orders.out', \
                    calls = {{ dig = {{ to = 'digger.dig', {call} }}, halve = 'digger.halve' }} }}\n"
            )
        };
        let digger = format!("nodes.digger = {{ kind = 'test.digger', host = 'pit', params = {{ {params} }} }}");
        let graph = load(&[("g.toml", &(foreman("a") + &foreman("b") + &digger))]).unwrap();
        let mut harness = simulation(&graph, &[]).start();
        ["a.heard", "b.heard"].into_iter().for_each(|port| harness.watch(port).unwrap());
        Self(harness)
    }

    fn order(&mut self, foreman: &str, order: Value, then_wait: f64) {
        self.0.feed_json(&format!("{foreman}_orders.out"), &order).unwrap();
        self.0.advance(seconds(then_wait));
    }

    fn heard(&mut self, foreman: &str) -> Vec<Value> {
        self.0.take_json(&format!("{foreman}.heard")).unwrap().into_iter().map(|(_, news)| news).collect()
    }

    /// Each outcome that a foreman has heard, with its reason.
    fn outcomes(&mut self, foreman: &str) -> Vec<String> {
        let outcomes = self.heard(foreman).into_iter().filter(|news| news["state"] != "running");
        outcomes
            .map(|news| format!("{}: {}", news["state"].as_str().unwrap(), news["reason"].as_str().unwrap()))
            .collect()
    }
}

#[test]
fn a_goal_is_accepted_makes_progress_and_has_a_result_that_only_its_caller_hears() {
    let mut site = Site::new("", "");
    site.order("a", json!({ "dig": 3 }), 10.0);
    let heard: Vec<_> = site.heard("a").iter().map(|it| json!([it["state"], it["progress"], it["result"]])).collect();
    assert_eq!(
        json!(heard),
        json!([["running", null, null], ["running", 1, null], ["running", 2, null], ["succeeded", 2, 3.0]])
    );
    assert!(site.heard("b").is_empty());
    assert_metrics(&site.0, &[("digger.dig_started", 1.0), ("digger.dig_open", 0.0), ("a.dig_succeeded", 1.0)]);
}

#[test]
fn a_request_has_a_reply_or_a_reason() {
    let mut site = Site::new("", "");
    site.order("a", json!({ "halve": 8 }), 0.0);
    site.order("a", json!({ "halve": 7 }), 1.0);
    let heard: Vec<_> = site.heard("a").iter().map(|it| json!([it["state"], it["reason"], it["result"]])).collect();
    assert_eq!(json!(heard), json!([["succeeded", "", 4], ["failed", "it is odd", null]]));
}

#[test]
fn a_second_goal_preempts_is_refused_or_shares_as_its_owner_chose() {
    for (busy, first, second, dug) in [
        ("preempt", "preempted: a goal from b took its place", "succeeded: ", 3.0),
        ("refuse", "succeeded: ", "refused: its node is busy with a goal from a", 5.0),
        ("share", "succeeded: ", "succeeded: ", 7.0),
    ] {
        let mut site = Site::new(&format!("busy = '{busy}'"), "");
        site.order("a", json!({ "dig": 5 }), 1.5);
        site.order("b", json!({ "dig": 2 }), 10.0);
        assert_eq!([site.outcomes("a"), site.outcomes("b")], [[first], [second]]);
        assert_metrics(&site.0, &[("digger.dug", dug)]);
    }
}

#[test]
fn a_refused_goal_leaves_the_running_one_alone() {
    let mut site = Site::new("", "");
    site.order("a", json!({ "dig": 5 }), 1.5);
    site.order("b", json!({ "dig": 500 }), 10.0);
    assert_eq!([site.outcomes("a"), site.outcomes("b")], [["succeeded: "], ["refused: too deep"]]);
}

#[test]
fn a_cancellation_and_a_time_limit_stop_the_work() {
    let mut site = Site::new("", "within = '4.5 s'");
    site.order("a", json!({ "dig": 50 }), 2.5);
    site.order("a", json!("cancel"), 10.0);
    site.order("a", json!({ "dig": 50 }), 20.0);
    assert_eq!(site.outcomes("a"), ["cancelled: its caller cancelled it", "timed_out: it did not end within 4.5 s"]);
    assert_metrics(&site.0, &[("digger.dug", 6.0), ("digger.dig_cancelled", 2.0), ("a.dig_open", 0.0)]);
}

#[test]
fn a_goal_is_lost_and_not_run_again_when_its_node_crashes_or_panics() {
    let mut site = Site::new("", "");
    site.order("a", json!({ "dig": 5 }), 2.5);
    site.0.crash("pit").unwrap();
    site.0.advance(seconds(1.0));
    site.0.restart("pit").unwrap();
    site.0.advance(seconds(20.0));
    site.order("a", json!({ "dig": 13 }), 20.0);
    assert_eq!(site.outcomes("a"), ["lost: its node has restarted, or has given the caller up"; 2]);
    assert_metrics(&site.0, &[("digger.dig_started", 2.0), ("digger.dug", 2.0)]);
}

#[test]
fn the_owner_chooses_whether_a_goal_outlives_its_caller() {
    // The last poll before the partition is at 1.5 s, so the patience ends at 4.5 s.
    for (goes_on, dug) in [(false, 4.0), (true, 20.0)] {
        let mut site = Site::new(&format!("goes_on = {goes_on}"), "patience = '3 s'");
        site.order("a", json!({ "dig": 20 }), 1.6);
        site.0.partition("base", "pit").unwrap();
        site.order("b", json!({ "dig": 1 }), 30.0);
        assert_eq!(site.outcomes("a"), ["lost: its node has been silent for 3 s"]);
        assert_eq!(site.outcomes("b"), ["unreachable: its node did not answer within 3 s"]);
        assert_metrics(&site.0, &[("digger.dug", dug), ("digger.dig_started", 1.0)]);
    }
}

#[test]
fn a_result_outlasts_an_outage_that_is_shorter_than_the_patience() {
    let mut site = Site::new("", "");
    site.order("a", json!({ "dig": 2 }), 0.5);
    site.0.partition("base", "pit").unwrap();
    site.0.advance(seconds(3.0));
    site.0.repair("base", "pit").unwrap();
    site.0.advance(seconds(3.0));
    assert_eq!(site.outcomes("a"), ["succeeded: "]);
}

#[test]
fn a_parameter_that_starts_its_node_afresh_fails_the_goal() {
    let mut site = Site::new("", "");
    site.order("a", json!({ "dig": 9 }), 1.5);
    site.0.set("digger.goes_on=true").unwrap();
    site.order("b", json!({ "dig": 1 }), 3.0);
    assert_eq!(site.outcomes("a"), ["failed: its node started afresh, as a parameter changed"]);
    assert_eq!(site.outcomes("b"), ["succeeded: "]);
}

#[test]
fn check_holds_both_ends_to_each_other() {
    for (foreman, expected) in [
        ("calls.dig = 'digger.halve'", "the request of `digger.halve` is `u32`, and `foreman` has `Dig`"),
        ("calls.dig = 'digger.dug'", "did you mean `digger.dig`?"),
        ("calls.dgi = 'digger.dig'", "did you mean `dig`?"),
        ("", "add `calls.dig = \"digger.dig\"`"),
        ("calls.dig = 'digger.dig', inputs.dig = 'digger.dig'", "is one end of a goal"),
        ("calls.dig = { to = 'digger.dig', patience = '1 ms' }", "from 100 ms to 1 h"),
        ("calls.dig = 'spare.dig'", "`spare` is switched off"),
    ] {
        let text = format!(
            "nodes.digger.kind = 'test.digger'\nnodes.spare = {{ kind = 'test.digger', enabled = false }}
            nodes.foreman = {{ kind = 'test.foreman', {foreman} }}"
        );
        let errors = load(&[("g.toml", &text)]).unwrap_err();
        assert!(
            errors.len() == 1 && errors.to_string().contains(expected) && errors.to_string().contains("g.toml:3"),
            "{errors}"
        );
    }
}
