//! The factory team, in whole games.

use std::time::Duration;

use ethogram_middleware::report::Run;
use ethogram_middleware::{Faults, Harness, Json, Simulation};

use crate::graph;

const fn minutes(count: u64) -> Duration {
    Duration::from_secs(60 * count)
}

fn games(name: &str, settings: &[&str], count: usize) -> Vec<Run> {
    let runs = Simulation::new(&graph(name, settings)).trials(count);
    for run in &runs {
        assert_eq!((&run.error, run.metrics["referee.violations"]), (&None, 0.0), "{name}, seed {}", run.seed);
    }
    runs
}

fn total(runs: &[Run], metric: &str) -> f64 {
    runs.iter().map(|run| run.metrics[metric]).sum()
}

/// How many products the other two deliver after r2 has died at minute 3.
fn products_after_the_crash(seed: u64) -> f64 {
    let mut game = Simulation::new(&graph("factory/team", &[])).seed(seed).start();
    game.advance(minutes(3));
    let before = game.metric("referee.products").unwrap();
    game.crash("r2").unwrap();
    game.advance(minutes(12));
    assert_eq!(game.metric("referee.violations").unwrap(), 0.0, "seed {seed}");
    game.metric("referee.products").unwrap() - before
}

#[test]
fn without_driving_the_agent_finds_the_machines_and_delivers() {
    let runs = games("factory/agent-only", &["skills.travel=2 s"], 10);
    for run in &runs {
        // Twenty pucks make at most five products without recycling.
        assert!((2.0..=5.0).contains(&run.metrics["referee.products"]), "seed {}: {:?}", run.seed, run.metrics);
        assert!(run.metrics["referee.score"] <= 105.0);
    }
}

#[test]
fn one_robot_delivers_and_the_same_seed_plays_the_same_game() {
    let [first, again] = [(); 2].map(|()| games("factory/paper", &[], 1).remove(0));
    assert_eq!(first.digest, again.digest);
    assert!(first.metrics["referee.products"] >= 1.0, "{:?}", first.metrics);
}

#[test]
fn the_best_team_recycles_and_takes_express_goods() {
    let runs = games("factory/best", &[], 2);
    assert!(total(&runs, "referee.recycled") > 0.0 && total(&runs, "referee.express_goods") > 0.0);
    assert_eq!(total(&runs, "world.collisions"), 0.0);
}

#[test]
fn a_robot_goes_on_scoring_when_pucks_slip_and_lights_are_misread() {
    let runs = games("factory/paper", &["referee.puck_loss=0.05", "world.glare=0.05", "world.flicker=0.1"], 3);
    assert!(total(&runs, "referee.pucks_dropped") >= 6.0 && total(&runs, "r1/skills.seconds_in_recover") > 0.0);
    assert!(runs.iter().all(|run| run.metrics["referee.score"] >= 4.0));
}

#[test]
fn the_other_two_go_on_delivering_when_r2_dies() {
    assert!(products_after_the_crash(1) >= 1.0);
}

#[test]
fn a_reserved_machine_is_left_alone_until_the_lease_of_a_dead_robot_lapses() {
    // With one T1 in the game, everyone needs it.
    let types = "referee.types=['T2', 'T3', 'T2', 'T3', 'T2', 'T3', 'T2', 'T1', 'T3', 'T2']";
    let mut game = Simulation::new(&graph("factory/team", &[types, "referee.outages=false"])).start();
    let ports = ["r1/agent.news", "r2/agent.news", "r3/agent.news"];
    ports.iter().for_each(|port| game.watch(port).unwrap());
    let holds_the_t1 = |game: &mut Harness, port| {
        game.take::<Json>(port).unwrap().iter().any(|(_, news)| news.0["claim"] == "M8" && news.0["firm"] == true)
    };
    let others_hold_it = |game: &mut Harness| holds_the_t1(game, ports[0]) | holds_the_t1(game, ports[2]);
    assert!(game.advance_until(minutes(5), |game| holds_the_t1(game, ports[1])));
    game.crash("r2").unwrap();
    others_hold_it(&mut game);
    assert!(!game.advance_until(Duration::from_secs(5), others_hold_it));
    assert!(game.advance_until(minutes(2), others_hold_it));
}

#[test]
fn a_team_that_loses_half_its_messages_still_delivers() {
    let team = graph("factory/team", &[]);
    let loss = |[a, b]: [&str; 2]| {
        format!("[[fault]]\nkind = 'loss'\ntarget = ['{a}', '{b}']\nat = '0 s'\nfor = '15 min'\nrate = 0.5\n")
    };
    let faults = format!("format = 1\n{}", [["r1", "r2"], ["r1", "r3"], ["r2", "r3"]].map(loss).concat());
    let run = Simulation::new(&team).faults(&Faults::parse(&faults, &team).unwrap()).run();
    assert!(run.metrics["referee.products"] >= 1.0 && run.metrics["referee.violations"] == 0.0, "{:?}", run.metrics);
}

#[test]
fn the_pi_graph_feeds_machines_through_its_real_drivers() {
    let run = Simulation::new(&graph("factory/pi", &[])).duration(minutes(2)).run();
    assert!(run.metrics["skills.successes"] >= 4.0 && run.metrics["skills.failures"] == 0.0, "{:?}", run.metrics);
    assert_eq!(run.metrics["world.collisions"], 0.0);
}

#[test]
#[ignore = "slow: CI runs it"]
fn over_fifty_games_each_step_scores_well_above_the_last() {
    let [paper, team, best] = ["paper", "team", "best"].map(|name| games(&format!("factory/{name}"), &[], 50));
    assert!(paper.iter().filter(|run| run.metrics["referee.products"] >= 1.0).count() >= 45);
    let [paper, team, best] = [paper, team, best].map(|runs| total(&runs, "referee.score"));
    assert!(team >= 1.5 * paper && best >= 1.25 * team, "{paper}, {team}, {best}");
}

#[test]
#[ignore = "slow: CI runs it"]
fn wherever_r2_dies_the_others_nearly_always_deliver() {
    assert!((1..=20).filter(|&seed| products_after_the_crash(seed) >= 1.0).count() >= 18);
}
