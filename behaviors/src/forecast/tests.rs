//! The forecaster as a whole, on series whose truth is known.

use ethogram_core::Rng;

use super::*;

const CYCLE: [f64; 8] = [0.0, 4.0, 9.0, 12.0, 9.0, 4.0, 0.0, -6.0];

fn backtest(series: &[f64], settings: Settings, rounds: usize) -> Backtest {
    Backtest::run(&series.iter().copied().map(Some).collect::<Vec<_>>(), settings, rounds).unwrap().unwrap()
}

fn noisy_cycle(length: usize) -> Vec<f64> {
    let mut rng = Rng::new(1, "cycle");
    (0..length).map(|at| CYCLE[at % 8] + rng.normal(0.0, 1.0 + (at % 8) as f64)).collect()
}

fn wandering_cycle(length: usize) -> Vec<f64> {
    let (mut rng, mut level) = (Rng::new(1, "walk"), 0.0);
    let next = |at: usize| {
        level += rng.normal(0.1, 1.0);
        level + CYCLE[at % 8]
    };
    (0..length).map(next).collect()
}

#[test]
fn intervals_hold_their_coverage_for_every_kind_of_series() {
    for (name, series) in [("noisy", noisy_cycle(2400)), ("wandering", wandering_cycle(2400))] {
        for method in [Method::Auto, Method::Naive, Method::Mean, Method::Decomposition] {
            let scores = backtest(&series, Settings { method, ..Settings::new(8, 8) }, 250);
            assert!((0.75..0.85).contains(&scores.coverage_80), "{name} {method:?}: {}", scores.coverage_80);
            assert!((0.91..0.98).contains(&scores.coverage_95), "{name} {method:?}: {}", scores.coverage_95);
        }
    }
}

#[test]
fn in_pure_noise_the_default_nears_the_best_possible_error() {
    // Knowing the cycle exactly would give 1/√2 of the naive error.
    let scores = backtest(&noisy_cycle(2400), Settings::new(8, 8), 250);
    assert!((0.68..0.78).contains(&(scores.mae / scores.naive_mae)), "{}", scores.mae / scores.naive_mae);
}

#[test]
fn the_default_picks_the_decomposition_for_a_steady_climb() {
    let series: Vec<f64> = (0..400).map(|at| at as f64 + CYCLE[at % 8]).collect();
    let prediction = Forecaster::new(Settings::new(8, 8)).unwrap().predict(&series, 8).unwrap();
    assert!(prediction.weights.iter().any(|&(method, share)| method == Method::Decomposition && share > 0.99));
    assert!((prediction.estimates[3].value - 415.0).abs() < 0.1, "{prediction:?}");
}

#[test]
fn work_kept_from_earlier_calls_never_changes_the_answer() {
    let (series, settings) = (noisy_cycle(500), Settings::new(8, 5));
    let mut kept = Forecaster::new(settings).unwrap();
    for part in [&series[..16], &series[..77], &series[..78], &series[..], &series[3..400]] {
        assert_eq!(kept.predict(part, 5), Forecaster::new(settings).unwrap().predict(part, 5));
    }
}

#[test]
fn a_backtest_never_sees_what_it_holds_out() {
    let mut series: Vec<Option<f64>> = noisy_cycle(200).into_iter().map(Some).collect();
    series[189..193].fill(None);
    let before = Backtest::run(&series, Settings::new(8, 8), 1).unwrap().unwrap();
    series[193..].fill(Some(1e6));
    let after = Backtest::run(&series, Settings::new(8, 8), 1).unwrap().unwrap();
    assert_eq!((before.estimates, after.scored), (after.estimates, 7));
}

#[test]
fn a_constant_series_is_forecast_exactly() {
    for method in Method::ALL {
        let scores = backtest(&[0.1; 90], Settings { method, ..Settings::new(6, 4) }, 10);
        assert_eq!((scores.mae, scores.coverage_80), (0.0, 1.0), "{method:?}");
    }
}

#[test]
fn any_small_series_gets_finite_nested_intervals_or_an_error() {
    let mut rng = Rng::new(1, "shapes");
    for case in 0..600 {
        let method = Method::ALL[if case < 30 { 4 } else { rng.below(4) }];
        let log_offset = rng.chance(0.3).then_some(1.0);
        let settings = Settings {
            method,
            log_offset,
            memory: 1 + rng.below(4),
            ..Settings::new(1 + rng.below(7), 1 + rng.below(20))
        };
        let size = [1e-300, 1.0, MAX_VALUE][rng.below(3)];
        let series: Vec<f64> = (0..rng.below(30)).map(|_| size * rng.uniform(-1.0, 1.0).max(0.0)).collect();
        match Forecaster::new(settings).unwrap().predict(&series, 1 + rng.below(40)) {
            Err(error) => {
                assert_eq!(error, ForecastError::TooShort { have: series.len(), need: settings.least_history() })
            }
            Ok(prediction) => {
                for Estimate { value, interval_80: narrow, interval_95: wide } in prediction.estimates {
                    let order = [0.0, wide[0], narrow[0], value, narrow[1], wide[1], MAX_VALUE];
                    assert!(order.is_sorted(), "{settings:?} {series:?}: {order:?}");
                }
            }
        }
    }
}

#[test]
fn values_and_settings_that_make_no_sense_are_refused() {
    let predict = |settings, value| Forecaster::new(settings)?.predict(&[1.0, 2.0, value, 2.0], 1);
    assert_eq!(predict(Settings::new(0, 1), 1.0), Err(ForecastError::Length("period")));
    assert!(matches!(predict(Settings::new(2, 1), f64::NAN), Err(ForecastError::Value { index: 2, .. })));
    let logarithmic = Settings { log_offset: Some(1.0), ..Settings::new(2, 1) };
    assert_eq!(predict(logarithmic, -1.0), Err(ForecastError::Value { index: 2, value: -1.0 }));
}
