//! `ethogram forecast`.

use super::GREENSBORO;
use crate::process::{Finished, ethogram};

/// Forecasts the column `y` of a table, with a period of 3.
fn forecast(table: &str, more: &[&str]) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.csv");
    std::fs::write(&path, table).unwrap();
    ethogram(
        &[&["forecast", path.to_str().unwrap(), "--column", "y", "--period", "3", "--horizon", "2"], more].concat(),
    )
}

fn table(values: &[&str], times: usize) -> String {
    let rows: String = values.repeat(times).iter().map(|value| format!("noon;{value}\n")).collect();
    format!("Station 7\nwhen;y\n{rows}")
}

#[test]
fn a_table_with_a_title_decimal_commas_and_a_last_gap_is_forecast_in_phase() {
    let text = table(&["1,5", "4", "2"], 6) + "noon;NA\n";
    let finished = forecast(&text, &["--method", "mean"]);
    assert_eq!(finished.ok(), "step,value,lower_80,upper_80,lower_95,upper_95\n1,4,4,4,4,4\n2,2,2,2,2,2\n");
    assert!(finished.stderr.contains("1 of 19 rows"), "{}", finished.stderr);
}

#[test]
fn a_backtest_scores_each_held_out_horizon() {
    // Seasonal naive says 1, 2 for the last two rows, and they are 0, 7.
    let scores = forecast(&(table(&["1", "2", "3"], 4) + "noon;0\nnoon;7\n"), &["--backtest", "1", "--json"]).json();
    assert_eq!((&scores["scored"], &scores["naive_mae"]), (&2.into(), &3.0.into()));
}

#[test]
fn short_constant_and_wordy_columns_each_get_a_clear_answer() {
    assert!(forecast(&table(&["1"], 5), &[]).fails_with(2).contains("it has 5 values, and 6 are needed"));
    assert!(forecast(&table(&["1", "2"], 5), &["--backtest", "3"]).fails_with(2).contains("12 are needed"));
    let wordy = forecast(&table(&["1", "cloudy"], 5), &[]);
    assert!(wordy.fails_with(2).contains("data.csv:4") && wordy.stderr.contains("`cloudy`"), "{}", wordy.stderr);
    assert!(forecast(&table(&["1", "-2"], 5), &["--log", "1"]).fails_with(2).contains("data.csv:4"));
    assert!(forecast(&(table(&["1"], 9) + "Total;9\n"), &[]).fails_with(2).contains("data.csv:12"));
    let constant = forecast(&table(&["7"], 9), &[]);
    assert!(constant.ok().ends_with("2,7,7,7,7,7\n") && constant.stderr.contains("constant"), "{constant:?}");
}

#[test]
fn out_writes_a_plot_and_the_table() {
    let folder = tempfile::tempdir().unwrap();
    let finished = forecast(&table(&["1", "5", "2", "4"], 9), &["--out", folder.path().to_str().unwrap()]);
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("forecast.csv"), finished.ok());
    assert_eq!(read("forecast.svg").matches("<polygon").count(), 2, "a band for each interval");
}

#[test]
fn day_ahead_sunlight_in_greensboro_beats_seasonal_naive_and_holds_its_coverage() {
    let Some(path) = crate::shared(GREENSBORO) else { return };
    let options = ["--column", "GHI (W/m^2)", "--period", "24", "--horizon", "24", "--backtest", "300", "--json"];
    let scores = ethogram(&[&["forecast", path.to_str().unwrap()], &options[..]].concat()).json();
    let score = |name: &str| scores[name].as_f64().unwrap();
    assert!(score("mae") <= 0.95 * score("naive_mae"), "{scores}");
    assert!((0.7..=0.9).contains(&score("coverage_80_nonzero")), "{scores}");
}
