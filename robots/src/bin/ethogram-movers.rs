//! The movers's own program.

fn main() -> std::process::ExitCode {
    ethogram_robots::program("ethogram-movers").default_graph("movers").main()
}
