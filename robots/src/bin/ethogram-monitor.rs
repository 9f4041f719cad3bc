//! The monitor's own program.

fn main() -> std::process::ExitCode {
    ethogram_robots::program("ethogram-monitor").default_graph("monitor").main()
}
