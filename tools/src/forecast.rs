//! `forecast`: forecasts a column of a table, or scores a method on the column's own past.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use ethogram_behaviors::forecast::{
    Backtest, DateOrder, Estimate, ForecastError, Forecaster, MAX_STEPS, Method, Settings, TableOptions, fill_gaps,
};
use ethogram_middleware::files::{Diagnostic, File, Table};
use ethogram_middleware::log;
use ethogram_middleware::plot::Plot;
use ethogram_middleware::program::{Failure, print, print_json};
use ethogram_middleware::report::{columns, figure};
use serde_json::json;

/// A plot shows so many periods or horizons, whichever is longer.
const PLOTTED: usize = 7;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A CSV file. Without a column of times, its rows are taken as evenly spaced, oldest first
    file: PathBuf,
    /// The column to forecast
    #[arg(long, value_name = "NAME")]
    column: String,
    /// The steps in one cycle, or 1 if there is none
    #[arg(long, value_name = "N", value_parser = count())]
    period: usize,
    /// How many steps to forecast
    #[arg(long, value_name = "N", value_parser = count())]
    horizon: usize,
    /// The column or columns that hold the times, or `none` [default: the first that do]
    #[arg(long, value_name = "NAME")]
    time: Vec<String>,
    /// The order in dates such as 01/02/2025 [default: the one that fits]
    #[arg(long, value_name = "ORDER", value_parser = date_order())]
    dates: Option<DateOrder>,
    /// Numbers or texts that stand for no value; `none` keeps -9999 and its like
    #[arg(long, value_name = "VALUE", value_delimiter = ',', allow_hyphen_values = true)]
    missing: Vec<String>,
    /// Read only the rows with this text in this column, where a table holds several series
    #[arg(long = "where", value_name = "COLUMN=TEXT", value_parser = condition)]
    only: Vec<(String, String)>,
    /// Let a step with no row keep the value before it, for a log that is written only when the value changes
    #[arg(long)]
    hold: bool,
    /// How to forecast
    #[arg(long, default_value = "auto", value_parser = method())]
    method: Method,
    /// How many periods the cycle's shape is learnt from
    #[arg(long, value_name = "N", default_value = "14", value_parser = count())]
    memory: usize,
    /// Forecast the logarithm of each value plus this, for what grows by factors
    #[arg(long, value_name = "OFFSET")]
    log: Option<f64>,
    /// Hold out each of the last N horizons in turn, and score the forecasts
    #[arg(long, value_name = "N", value_parser = count())]
    backtest: Option<usize>,
    /// Plot to this .svg file, or write forecast.svg and forecast.csv into this folder
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

fn count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=MAX_STEPS as u64)
}

fn condition(text: &str) -> Result<(String, String), &'static str> {
    let (column, text) = text.split_once('=').ok_or("write COLUMN=TEXT")?;
    Ok((column.trim().into(), text.trim().into()))
}

fn date_order() -> impl TypedValueParser<Value = DateOrder> {
    PossibleValuesParser::new(["dmy", "mdy"])
        .map(|name| if name == "dmy" { DateOrder::DayFirst } else { DateOrder::MonthFirst })
}

fn method() -> impl TypedValueParser<Value = Method> {
    let named = |name: String| Method::ALL.into_iter().find(|method| method.name() == name).unwrap_or_default();
    PossibleValuesParser::new(Method::ALL.map(Method::name)).map(named)
}

pub(crate) fn run(args: Args) -> Result<(), Failure> {
    let mut settings = Settings::new(args.period, args.horizon);
    (settings.method, settings.memory, settings.log_offset) = (args.method, args.memory, args.log);
    let series = read(&args, &settings)?;
    match args.backtest {
        Some(rounds) => backtest(&args, settings, &series, rounds),
        None => forecast(&args, settings, &series),
    }
}

fn read(args: &Args, settings: &Settings) -> Result<Vec<Option<f64>>, Diagnostic> {
    let (mut options, mut notes) = (TableOptions::default(), Vec::new());
    (options.time, options.dates, options.missing) = (args.time.clone(), args.dates, args.missing.clone());
    (options.only, options.hold) = (args.only.clone(), args.hold);
    let series = options.read(&File::on_disk(&args.file), &args.column, settings, &mut notes);
    notes.iter().for_each(|note| log!(INFO, "note: {note}"));
    let series = series?;
    let mut values = series.iter().flatten();
    let Some(first) = values.next() else {
        return Err(Diagnostic::new(format!(
            "the column `{}` of `{}` has no values",
            args.column,
            args.file.display()
        )));
    };
    if series.len() >= settings.least_history() && values.all(|value| value == first) {
        log!(INFO, "note: the series is constant at {first}, and so is its forecast");
    }
    match series.iter().filter(|value| value.is_none()).count() {
        0 => {}
        gaps => log!(INFO, "note: no value in {gaps} of {} rows; these gaps are interpolated", series.len()),
    }
    Ok(series)
}

fn forecast(args: &Args, settings: Settings, series: &[Option<f64>]) -> Result<(), Failure> {
    let mut filled = Vec::new();
    fill_gaps(&mut filled, series, &settings);
    let open = series.len() - filled.len();
    let prediction =
        Forecaster::new(settings).and_then(|mut forecaster| forecaster.predict(&filled, open + args.horizon));
    let prediction = prediction.map_err(|error| explain(args, &error))?;
    let estimates = &prediction.estimates[open..];
    let table = table(estimates, None);
    write(args, series, series.len(), estimates, &table)?;
    if !args.json {
        return print(table);
    }
    let weights: serde_json::Map<_, _> =
        prediction.weights.iter().map(|(method, share)| (method.name().into(), json!(share))).collect();
    print_json(&document(args, series, json!({ "weights": weights, "forecast": estimates })))
}

fn backtest(args: &Args, settings: Settings, series: &[Option<f64>], rounds: usize) -> Result<(), Failure> {
    let scores = Backtest::run(series, settings, rounds).map_err(|error| explain(args, &error))?;
    let scores =
        scores.ok_or_else(|| Diagnostic::new("every row that was held out is empty").help("raise `--backtest`"))?;
    let first = series.len() - scores.estimates.len();
    write(args, series, first, &scores.estimates, &table(&scores.estimates, Some(&series[first..])))?;
    if args.json {
        return print_json(&document(args, series, json!(scores)));
    }
    let share = |share: f64| format!("{:.1}%", 100.0 * share);
    let ratio =
        if scores.naive_mae > 0.0 { format!(" ({:.3}x naive)", scores.mae / scores.naive_mae) } else { String::new() };
    let rows = [
        ("scored", format!("{} rows", scores.scored)),
        ("mae", figure(scores.mae, 4) + &ratio),
        ("naive_mae", figure(scores.naive_mae, 4)),
        ("coverage_80", share(scores.coverage_80)),
        ("coverage_95", share(scores.coverage_95)),
        ("coverage_80_nonzero", scores.coverage_80_nonzero.map_or("none: every value is 0".into(), share)),
    ];
    print(columns(&rows.map(|(name, value)| vec![name.to_owned(), value])))
}

/// What was asked, followed by the keys of `results`.
fn document(args: &Args, series: &[Option<f64>], mut results: serde_json::Value) -> serde_json::Value {
    let mut document = json!({
        "format": 1, "column": args.column, "rows": series.len(), "gaps": series.iter().filter(|value| value.is_none()).count(),
        "period": args.period, "horizon": args.horizon, "method": args.method,
    });
    if let Some((document, results)) = document.as_object_mut().zip(results.as_object_mut()) {
        document.append(results);
    }
    document
}

fn explain(args: &Args, error: &ForecastError) -> Diagnostic {
    let diagnostic =
        Diagnostic::new(format!("cannot forecast `{}` of `{}`: {error}", args.column, args.file.display()));
    match (error, args.backtest) {
        (ForecastError::TooShort { .. }, None) => {
            diagnostic.help("it takes two periods and at least four rows; `--period` counts steps")
        }
        (ForecastError::TooShort { .. }, Some(_)) => diagnostic
            .help("it takes two periods, and at least four rows, before those that are held out: lower `--backtest`"),
        _ => diagnostic,
    }
}

fn table(estimates: &[Estimate], actual: Option<&[Option<f64>]>) -> String {
    let header =
        ["step", "value", "lower_80", "upper_80", "lower_95", "upper_95"].into_iter().chain(actual.map(|_| "actual"));
    let row = |(index, estimate): (usize, &Estimate)| {
        let Estimate { value, interval_80: [low_80, high_80], interval_95: [low_95, high_95] } = *estimate;
        let cells =
            [value, low_80, high_80, low_95, high_95].map(Some).into_iter().chain(actual.map(|actual| actual[index]));
        let cells = cells.map(|cell| cell.map(number).unwrap_or_default());
        std::iter::once((index + 1).to_string()).chain(cells).collect::<Vec<_>>()
    };
    Table::write(std::iter::once(header.map(String::from).collect()).chain(estimates.iter().enumerate().map(row)))
}

/// Ten significant digits: all that a measurement has, without the rounding errors of a mean.
fn number(value: f64) -> String {
    format!("{value:.9e}").parse().unwrap_or(value).to_string()
}

/// Writes what `--out` asks for. The first estimate belongs to the row `first`, counted from 0.
fn write(
    args: &Args,
    series: &[Option<f64>],
    first: usize,
    estimates: &[Estimate],
    table: &str,
) -> Result<(), Diagnostic> {
    let Some(out) = &args.out else { return Ok(()) };
    let from = (first + estimates.len()).saturating_sub(PLOTTED * args.period.max(args.horizon).max(10));
    let row = |index: usize| (index + 1) as f64;
    let shown =
        || (first..).zip(estimates).filter(|(index, _)| *index >= from).map(|(index, estimate)| (row(index), estimate));
    let measured = series.iter().enumerate().skip(from).filter_map(|(index, value)| Some((row(index), (*value)?)));
    let plot = Plot::new(&args.column, "step", "").line("measured", measured);
    let forecast = shown().map(|(row, estimate)| (row, estimate.value));
    let plot = match estimates {
        [only] => {
            plot.intervals("forecast, with its 80% interval", forecast.map(|(x, y)| (x, y, only.interval_80[1] - y)))
        }
        _ => plot
            .line("forecast", forecast)
            .band(
                "80% and 95% intervals",
                shown().map(|(row, estimate)| (row, estimate.interval_80[0], estimate.interval_80[1])),
            )
            .band("", shown().map(|(row, estimate)| (row, estimate.interval_95[0], estimate.interval_95[1]))),
    };
    let save = |path: &Path, text: &str| {
        if path.canonicalize().is_ok_and(|path| args.file.canonicalize().is_ok_and(|input| input == path)) {
            return Err(
                Diagnostic::new(format!("`{}` is the input file", path.display())).help("give `--out` another place")
            );
        }
        let written = path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(path, text));
        written.map_err(|error| Diagnostic::new(format!("cannot write `{}`: {error}", path.display())))
    };
    match File::on_disk(out).extension().as_str() {
        "svg" => save(out, &plot.svg()),
        "png" | "jpg" | "jpeg" | "pdf" | "csv" | "html" => {
            Err(Diagnostic::new(format!("cannot plot to `{}`", out.display()))
                .help("give `--out` a folder, or an .svg file"))
        }
        _ => save(&out.join("forecast.csv"), table).and_then(|()| save(&out.join("forecast.svg"), &plot.svg())),
    }
}
