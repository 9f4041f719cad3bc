//! The `ethogram` command.

mod bench;
mod child;
#[cfg(feature = "zenoh")]
mod dashboard;
mod deploy;
mod export;
mod forecast;
mod fuzzy;
mod map;
mod new;
mod papers;
mod rules;
#[cfg(feature = "zenoh")]
mod soak;
mod tree;

#[derive(clap::Subcommand)]
enum Command {
    /// Watch a running graph, or a recording, in a browser
    #[cfg(feature = "zenoh")]
    Dashboard(dashboard::Args),
    /// Start a project of your own
    New(new::Args),
    /// Bundle a graph for its hosts, and install it on them
    Deploy(deploy::Args),
    /// Evaluate a fuzzy system over a table
    Fuzzy(fuzzy::Args),
    /// Forecast a column of a table
    Forecast(forecast::Args),
    /// Make a ROS map from the scans and odometry of a log, a recording or a bag
    Map(map::Args),
    /// Write a recording as a ROS 2 bag
    Export(export::Args),
    /// Load, reset and run a CLIPS program
    Rules(rules::Args),
    /// Run a behaviour tree on its own
    Tree(tree::Args),
    /// Reproduce the five papers: their figures beside ours
    Papers(papers::Args),
    /// Print completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Measure Ethogram on this machine
    Bench(bench::Args),
    /// Kill and freeze three processes at random, and check that they recover
    #[cfg(feature = "zenoh")]
    Soak(soak::Args),
}

fn main() -> std::process::ExitCode {
    let program = ethogram_robots::program("ethogram");
    program.main_with(|command| match command {
        #[cfg(feature = "zenoh")]
        Command::Soak(args) => soak::run(args),
        #[cfg(feature = "zenoh")]
        Command::Dashboard(args) => dashboard::run(program.registry(), args),
        Command::New(args) => new::run(program.registry(), args),
        Command::Deploy(args) => deploy::run(program.registry(), args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut program.command::<Command>(), "ethogram", &mut script);
            ethogram_middleware::program::print(String::from_utf8_lossy(&script))
        }
        Command::Fuzzy(args) => fuzzy::run(args),
        Command::Forecast(args) => forecast::run(args),
        Command::Map(args) => map::run(args),
        Command::Export(args) => export::run(args),
        Command::Rules(args) => rules::run(args),
        Command::Tree(args) => tree::run(args),
        Command::Papers(args) => papers::run(program.registry(), args),
        Command::Bench(args) => bench::run(program.registry(), args),
    })
}
