//! `fuzzy`: evaluates a fuzzy system on each row of a table.

use std::io::Write;
use std::path::PathBuf;

use ethogram_behaviors::fuzzy::System;
use ethogram_middleware::files::{File, Table};
use ethogram_middleware::program::{Failure, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The system's TOML file
    system: PathBuf,
    /// A CSV file with a column for each of the system's inputs
    #[arg(long, value_name = "IN.csv")]
    table: PathBuf,
    /// Print each row's inputs and outputs as JSON
    #[arg(long)]
    json: bool,
}

/// One row's values, in the system's order. A missing input is NaN.
struct Case {
    inputs: Vec<f64>,
    outputs: Vec<Option<f64>>,
}

pub(crate) fn run(args: Args) -> Result<(), Failure> {
    let system = System::read(&File::on_disk(&args.system).text()?)?;
    let table = Table::read(&File::on_disk(&args.table), &system.inputs().collect::<Vec<_>>())?;
    let columns = system.inputs().map(|name| table.numbers(name)).collect::<Result<Vec<_>, _>>()?;
    let case = |row: usize| {
        let inputs: Vec<f64> = columns.iter().map(|column| column[row].unwrap_or(f64::NAN)).collect();
        Case { outputs: system.evaluate(&inputs), inputs }
    };
    let cases: Vec<Case> = (0..table.rows().len()).map(case).collect();
    note_edge_cases(&system, &table, &cases);
    if !args.json {
        return print(csv(&system, &table, &cases)?);
    }
    let row = |case: &Case| -> serde_json::Map<_, _> {
        let values = case.inputs.iter().copied().map(Some).chain(case.outputs.iter().copied());
        system.inputs().chain(system.outputs()).map(str::to_owned).zip(values.map(Into::into)).collect()
    };
    print_json(&serde_json::json!({ "format": 1, "rows": cases.iter().map(row).collect::<Vec<_>>() }))
}

fn note(line: std::fmt::Arguments) {
    let _ = writeln!(std::io::stderr(), "note: {line}");
}

fn note_edge_cases(system: &System, table: &Table, cases: &[Case]) {
    let count = |what: &str, applies: &dyn Fn(&Case) -> bool| {
        let mut rows = table.rows().iter().zip(cases).filter(|(_, case)| applies(case));
        if let Some((first, _)) = rows.next() {
            note(format_args!(
                "{what} in {} of {} rows, first on line {}",
                1 + rows.count(),
                cases.len(),
                first.line()
            ));
        }
    };
    count("an input is out of range, and counts as the nearer end,", &|case| {
        case.inputs.iter().zip(system.ranges()).any(|(&value, [low, high])| value < low || value > high)
    });
    count("an input is missing", &|case| case.inputs.iter().any(|value| value.is_nan()));
    count("no rule fires", &|case| system.strongest_rule(&case.inputs).is_none());
}

fn csv(system: &System, table: &Table, cases: &[Case]) -> Result<String, Failure> {
    let inputs = system.inputs().map(|name| table.column(name)).collect::<Result<Vec<_>, _>>()?;
    let mut header: Vec<String> = table.header().into_iter().map(str::to_owned).collect();
    let mut place = |name: &str| match header.iter().position(|column| column == name) {
        Some(column) => {
            note(format_args!("the column `{name}` is replaced"));
            column
        }
        None => {
            header.push(name.to_owned());
            header.len() - 1
        }
    };
    let outputs: Vec<usize> = system.outputs().map(&mut place).collect();
    let rows = table.rows().iter().zip(cases).map(|(row, case)| {
        let mut cells: Vec<String> = (0..header.len()).map(|column| row.cell(column).to_owned()).collect();
        // An input that was written another way, as with a decimal comma, is shown as it was understood.
        for (&column, value) in inputs.iter().zip(&case.inputs) {
            if !value.is_nan() && cells[column].parse() != Ok(*value) {
                cells[column] = value.to_string();
            }
        }
        for (&column, value) in outputs.iter().zip(&case.outputs) {
            // Seven digits are more than a centroid over cells can vouch for.
            cells[column] = value.map_or(f32::NAN, |value| value as f32).to_string();
        }
        cells
    });
    Ok(Table::write(std::iter::once(header.clone()).chain(rows)))
}
