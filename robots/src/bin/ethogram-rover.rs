//! The rover's own program.

fn main() -> std::process::ExitCode {
    ethogram_robots::program("ethogram-rover").default_graph("rover").main()
}
