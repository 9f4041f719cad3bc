//! Graph files: includes, groups, settings, and the errors for what is wrong with them.

use std::path::Path;

use ethogram_middleware::files::{Diagnostics, File};
use ethogram_middleware::{Board, Faults, Graph, Loader, Registry, Rng, Simulation};

fn load(files: &[(&str, &str)], settings: &[&str]) -> Result<Graph, Diagnostics> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let loader = Loader::new(&ethogram_robots::registry()).set_all(settings);
    loader.load(folder.path().join(files[0].0).to_str().unwrap())
}

/// Each error as `file:line cause | help`.
fn errors(files: &[(&str, &str)]) -> Vec<String> {
    let line = |error: &ethogram_middleware::files::Diagnostic| {
        let place = error.place().unwrap();
        let file = Path::new(place.source().file().name()).file_name().unwrap().display();
        format!("{file}:{} {} | {}", place.line(), error.message(), error.advice().unwrap_or_default())
    };
    load(files, &[]).unwrap_err().iter().map(line).collect()
}

#[test]
fn every_built_in_graph_passes_its_check_on_both_boards() {
    let registry = ethogram_robots::registry();
    assert!(registry.graphs().len() > 20);
    for (name, board) in registry.graphs().into_iter().flat_map(|name| [(name, Board::Sim), (name, Board::Pi)]) {
        Loader::new(&registry).board(board).load(name).unwrap_or_else(|errors| panic!("{name}: {errors}"));
    }
}

#[test]
fn a_setting_that_looks_like_a_number_is_text_for_a_text_parameter() {
    let graph = "nodes.7 = { kind = 'driver.switches', params.pins = ['BCM4'] }
        nodes.hand.kind = 'util.inlet'
        nodes.bumper = { kind = 'emulated.switches', board = 'sim', params.driver = '7', inputs.switches = 'hand.out' }";
    load(&[("g.toml", graph)], &["bumper.driver=7"]).unwrap();
    // The file is sound, so no error may point into it.
    for setting in ["bumper.drivre=7", "7.pins=3", "7.pins=['BCM4', 'BCM4']"] {
        let errors = load(&[("g.toml", graph)], &[setting]).unwrap_err();
        assert!(errors.iter().all(|it| it.place().unwrap().source().file().name() == "--set"), "{errors}");
    }
}

#[test]
fn a_file_wins_over_its_includes_and_a_setting_over_both() {
    let files = [
        ("main.toml", "include = ['parts/base.toml']\nnodes.ticker.params.count = 5\nnodes.spare.enabled = false"),
        (
            "parts/base.toml",
            "include = 'probe.toml'\nnodes.spare.kind = 'util.ticker'\nnodes.ticker = { kind = 'util.ticker', params = { count = 9, period = '2 s' } }",
        ),
        ("parts/probe.toml", "nodes.probe = { kind = 'util.probe', inputs.in = ['ticker.out', 'spare.out'] }"),
    ];
    let outcome = |settings: &[&str]| Simulation::new(&load(&files, settings).unwrap()).run();
    assert_eq!((outcome(&[]).metrics["probe.received"], outcome(&[]).sim_seconds), (5.0, 10.0));
    assert_eq!(outcome(&["ticker.count=2", "ticker.period=1min"]).sim_seconds, 120.0);
}

#[test]
fn a_group_has_local_names_its_own_host_and_a_way_out() {
    let files = [
        (
            "team.toml",
            "nodes.clock = { kind = 'util.ticker', params.count = 4 }\n[groups]\nr1 = { file = 'robot.toml', host = 'one' }\nr2 = { file = 'robot.toml', nodes.own.params.count = 2 }",
        ),
        (
            "robot.toml",
            "nodes.own = { kind = 'util.ticker', params.count = 1 }\nnodes.probe = { kind = 'util.probe', inputs.in = ['own.out', '/clock.out', '/{group}/own.out'] }",
        ),
    ];
    let received = |settings: &[&str]| {
        let graph = load(&files, settings).unwrap();
        assert_eq!(graph.hosts(), ["main", "one"]);
        let run = Simulation::new(&graph).run();
        [run.metrics["r1/probe.received"], run.metrics["r2/probe.received"]]
    };
    assert_eq!([&[][..], &["r1/own.count=3"], &["*/own.count=0"]].map(received), [[6.0, 8.0], [10.0, 8.0], [4.0, 4.0]]);
}

#[test]
fn each_kind_of_mistake_is_one_error_with_its_line_and_a_suggestion() {
    let text = "durration = '1 s'
        nodes.a = { kind = 'util.tickr' }
        nodes.ticker = { kind = 'util.ticker', params.perod = '1 s' }
        nodes.b = { kind = 'util.ticker', params.period = '3 cm' }
        nodes.c = { kind = 'util.relay', inputs.in = 'tiker.out' }
        nodes.d = { kind = 'util.relay', inputs.in = 'ticker.output' }
        nodes.e = { kind = 'util.relay', inputs.inn = 'a.out' }
        nodes.f = { kind = 'util.probe' }
        nodes.g = { kind = 'arbiter.subsumption', inputs.layers = ['ticker.out'] }
        nodes.h = { kind = 'util.relay', inputs.in = { from = 'b.out', when_full = 'drop_old' } }
        nodes.i = { knid = 'util.relay' }
        expect.'f.recieved' = { min = 1 }";
    let expected = [
        "`duration`",
        "`util.ticker`",
        "`period`",
        "is a length",
        "`ticker`",
        "`out`",
        "`in`",
        "not wired",
        "mismatched types",
        "`drop_oldest`",
        "`kind`",
        "`f.received`",
    ];
    let found = errors(&[("g.toml", text)]);
    assert_eq!(found.len(), expected.len(), "{found:#?}");
    for (index, (error, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            error.starts_with(&format!("g.toml:{} ", index + 1)) && error.contains(expected) && !error.ends_with("| "),
            "{error}"
        );
    }
}

#[test]
fn a_type_is_followed_through_relays() {
    let text = "nodes.g = { kind = 'arbiter.subsumption', inputs.layers = 'r.out' }\nnodes.r = { kind = 'util.relay', inputs.in = 't.out' }\nnodes.t.kind = 'util.ticker'";
    assert!(errors(&[("g.toml", text)])[0].contains("sends `Tick`, and `r.in` takes `Drive`"));
}

#[test]
fn loops_depth_and_newer_formats_are_refused_where_they_stand() {
    assert!(
        errors(&[("a.toml", "include = ['b.toml']"), ("b.toml", "\ninclude = ['./a.toml']")])[0]
            .starts_with("b.toml:2 include loop")
    );
    assert!(errors(&[("a.toml", "groups.again.file = 'a.toml'")])[0].starts_with("a.toml:1 include loop"));
    assert!(errors(&[("a.toml", "format = 2\nnovelty = 1")])[0].contains("format 2"));
    let chain: Vec<_> =
        (0..40).map(|n| (format!("{n}.toml"), format!("include = ['{0}.toml', '{0}.toml']", n + 1))).collect();
    assert!(
        errors(&chain.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect::<Vec<_>>())[0]
            .contains("limit of 32")
    );
    assert!(errors(&[("a.toml", &format!("x = {}", "[".repeat(100_000)))])[0].starts_with("a.toml:1"));
}

#[test]
fn a_behaviour_cannot_be_wired_to_the_worlds_truth() {
    let text =
        "include = ['builtin:sweeper/random.toml']\nnodes.cheat = { kind = 'util.probe', inputs.in = 'world.poses' }";
    assert!(errors(&[("g.toml", text)])[0].contains("only for people"));
}

#[test]
fn the_first_formats_of_graphs_and_faults_still_open() {
    let graph =
        Loader::new(&Registry::new()).load(crate::repository("tests/formats/graph-1.toml").to_str().unwrap()).unwrap();
    let faults = Faults::load(&File::on_disk(crate::repository("tests/formats/faults-1.toml")), &graph).unwrap();
    assert_eq!(faults.to_string().matches("[[fault]]").count(), 9);
    assert_eq!(Simulation::new(&graph).run().metrics["r1/probe.received"], 100.0);
}

#[test]
fn no_mutation_of_a_graph_panics_or_loses_its_place() {
    let original = std::fs::read_to_string(crate::repository("tests/formats/graph-1.toml"))
        .unwrap()
        .replace("graph-1-", "tests/none-");
    let original: Vec<char> = original
        .lines()
        .filter(|line| !line.contains("none-") && !line.contains("r1"))
        .collect::<Vec<_>>()
        .join("\n")
        .chars()
        .collect();
    let (loader, mut rng, mut refused) = (Loader::new(&Registry::new()), Rng::new(1, "graphs"), 0);
    for _ in 0..1500 {
        let mut text = original.clone();
        for _ in 0..=rng.below(3) {
            let (at, symbols) =
                (rng.below(text.len()), ['0', '9', 'e', '-', '.', '"', '[', '{', '=', '/', '\n', '°', 'µ', ' ']);
            text[at] = symbols[rng.below(symbols.len())];
        }
        if let Err(errors) = loader.parse(&text.iter().collect::<String>()) {
            assert!(
                errors.iter().all(|error| error.place().is_some()) && errors.to_string().contains("<graph>:"),
                "{errors}"
            );
            refused += 1;
        }
    }
    assert!((500..1500).contains(&refused), "{refused}");
}

#[test]
fn any_text_is_a_finite_quantity_that_reads_back_or_else_an_error() {
    use ethogram_middleware::units::{Length, format_duration, parse_duration};

    let pieces = [
        "0", "1", "9", "308", ".", "e", "E", "-", "−", "+", ",", " ", "\u{a0}", "m", "s", "in", "µ", "°", "nan", "inf",
        "d",
    ];
    let (mut rng, mut read) = (Rng::new(1, "quantities"), [0; 2]);
    for _ in 0..50_000 {
        let text: String = (0..=rng.below(5)).map(|_| pieces[rng.below(pieces.len())]).collect();
        if let Ok(length) = text.parse::<Length>() {
            assert!(length.si().is_finite() && length.to_string().parse() == Ok(length), "{text}");
            read[0] += 1;
        }
        if let Ok(time) = parse_duration(&text) {
            assert!(parse_duration(&format_duration(time)).unwrap().abs_diff(time) <= time / 1_000_000_000, "{text}");
            read[1] += 1;
        }
    }
    assert!(read.iter().all(|&count| count > 500), "{read:?}");
}
