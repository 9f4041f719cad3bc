use std::f64::consts::TAU;

use ethogram_core::Rng;

use super::*;

fn edge(from: usize, to: usize, step: Frame, deviation: f64) -> Edge {
    Edge { from, to, step, information: Matrix::information(deviation, deviation) }
}

/// Two measurements of one step ahead, the second with twice the deviation.
fn two_measurements(second: f64, outlier: f64) -> f64 {
    let edges = vec![edge(0, 1, Frame::new(1.0, 0.0, 0.0), 0.01), edge(0, 1, Frame::new(second, 0.0, 0.0), 0.02)];
    let mut graph = PoseGraph { poses: vec![Frame::ORIGIN; 2], edges, outlier };
    graph.optimise(1e-12);
    assert_eq!(graph.poses[0], Frame::ORIGIN);
    graph.poses[1].at.x
}

#[test]
fn two_measurements_give_their_weighted_mean_unless_one_is_an_outlier() {
    assert!((two_measurements(6.0, f64::INFINITY) - 2.0).abs() < 1e-6);
    // The outlier pulls with 3 / 0.02, against a spring of 1 / 0.01².
    assert!((two_measurements(6.0, 3.0) - 1.015).abs() < 1e-6);
}

#[test]
fn the_optimum_of_a_noisy_spiral_has_the_chi_squared_of_its_degrees_of_freedom() {
    let mut rng = Rng::new(1, "spiral");
    let on_spiral =
        |at: usize| Frame::new(0.0, 0.0, at as f64 * TAU / 50.0).then(&Frame::new(5.0 + at as f64 / 50.0, 0.0, 1.5));
    let mut graph = PoseGraph::new(f64::INFINITY);
    graph.poses.push(on_spiral(0));
    for (from, to) in (1..500).map(|to| (to - 1, to)).chain((50..500).map(|to| (to - 50, to))) {
        let noise = Frame::new(rng.normal(0.0, 0.02), rng.normal(0.0, 0.02), rng.normal(0.0, 0.02));
        let step = on_spiral(from).step_to(&on_spiral(to)).then(&noise);
        graph.edges.push(edge(from, to, step, 0.02));
        if to == graph.poses.len() {
            graph.poses.push(graph.poses[from].then(&step));
        }
    }
    let (before, after, freedom) = (graph.cost(), graph.optimise(1e-6), 3.0 * 450.0_f64);
    assert!(before > 100.0 * freedom && (after - freedom).abs() < 3.0 * (2.0 * freedom).sqrt(), "{before}, {after}");
    assert!((graph.distances_from(0)[100] - 2.0).abs() < 0.1, "two turns out is two steps of 1 m");
}

/// A 2D graph in g2o's format.
fn read_g2o(text: &str) -> PoseGraph {
    let mut graph = PoseGraph::new(f64::INFINITY);
    for line in text.lines() {
        match line.split_whitespace().skip(1).map(|field| field.parse().unwrap()).collect::<Vec<f64>>()[..] {
            [_, x, y, heading] => graph.poses.push(Frame::new(x, y, heading)),
            [from, to, x, y, turn, a, b, c, d, e, f] => {
                let information = Matrix([[a, b, c], [b, d, e], [c, e, f]]);
                graph.edges.push(Edge {
                    from: from as usize,
                    to: to as usize,
                    step: Frame::new(x, y, turn),
                    information,
                });
            }
            _ => panic!("{line}"),
        }
    }
    graph
}

/// GTSAM 4.3 takes `data/intel.g2o` of the SE-Sync repository from a χ² of 554.0 to 45.004.
#[test]
#[ignore = "needs SE-Sync's intel.g2o, at the path in ETHOGRAM_INTEL_G2O"]
fn the_intel_graph_reaches_the_optimum_of_gtsam() {
    let mut graph = read_g2o(&std::fs::read_to_string(std::env::var("ETHOGRAM_INTEL_G2O").unwrap()).unwrap());
    let (before, after) = (graph.cost(), graph.optimise(1e-6));
    println!("χ² went from {before} to {after}");
    assert!(before > 500.0 && (after / 45.004 - 1.0).abs() < 1e-3);
}
