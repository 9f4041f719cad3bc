//! The sweeper's own program.

fn main() -> std::process::ExitCode {
    ethogram_robots::program("ethogram-sweeper").default_graph("sweeper").main()
}
