//! The factory's own program.

fn main() -> std::process::ExitCode {
    ethogram_robots::program("ethogram-factory").default_graph("factory").main()
}
