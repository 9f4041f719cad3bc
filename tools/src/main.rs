//! The `ethogram` command.

mod bench;
mod forecast;
mod fuzzy;
mod papers;
mod rules;

#[derive(clap::Subcommand)]
enum Command {
    /// Evaluate a fuzzy system over a table
    Fuzzy(fuzzy::Args),
    /// Forecast a column of a table
    Forecast(forecast::Args),
    /// Load, reset and run a CLIPS program
    Rules(rules::Args),
    /// Reproduce the five papers: their figures beside ours
    Papers(papers::Args),
    /// Measure Ethogram on this machine
    Bench(bench::Args),
}

fn main() -> std::process::ExitCode {
    let program = ethogram_robots::program("ethogram");
    program.main_with(|command| match command {
        Command::Fuzzy(args) => fuzzy::run(args),
        Command::Forecast(args) => forecast::run(args),
        Command::Rules(args) => rules::run(args),
        Command::Papers(args) => papers::run(program.registry(), args),
        Command::Bench(args) => bench::run(program.registry(), args),
    })
}
