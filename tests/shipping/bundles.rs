//! What `deploy --out` writes.

use std::path::Path;
use std::process::Command;

use super::{ethogram_in, read, write};
use crate::process::Process;

/// Calls one of the functions of a bundle's `release.sh`.
fn start(bundle: &Path, function: &str) -> Process {
    Process::spawn(Command::new("sh").args(["-c", &format!(". ./release.sh && {function}")]).current_dir(bundle))
}

#[test]
fn a_bundle_runs_after_the_files_that_it_came_from_are_gone() {
    let folder = tempfile::tempdir().unwrap();
    let graph = "name = \"it's 100% $HOME\"\ninclude = ['../shared/tick.toml']";
    write(folder.path(), "source/my robot/it's.toml", graph);
    let included = "nodes.t.kind = 'util.ticker'\nnodes.p = { kind = 'util.probe', inputs.in = 't.out' }";
    write(folder.path(), "source/shared/tick.toml", included);
    ethogram_in(folder.path(), &["deploy", "source/my robot/it's.toml", "--out", "out", "--set", "p.until = 2"]).ok();
    std::fs::remove_dir_all(folder.path().join("source")).unwrap();
    let bundle = folder.path().join("out/main");
    assert!(start(&bundle, "run").wait().ok().contains("p.received"));
    let unit = read(&bundle, "ethogram-it-s-100-HOME.service");
    assert!(unit.contains(r#"safe-stop "graph/my robot/it's.toml" "--set=p.until = 2""#), "{unit}");
    assert!(!bundle.join("tls").exists());
}

#[cfg(feature = "record")]
#[test]
fn a_bundle_has_a_black_box_unless_it_is_declined() {
    let folder = tempfile::tempdir().unwrap();
    let graph = "nodes.t = { kind = 'util.ticker', params.period = '10 ms' }
        nodes.c = { kind = 'util.chaos', inputs.in = 't.out', params.panic_every = 1 }
        nodes.p = { kind = 'util.probe', inputs.in = 't.out', params.until = 5 }";
    write(folder.path(), "robot.toml", graph);
    let limits = ["--black-box-span", "1.5min", "--black-box-budget", "2MiB"];
    for (flags, files) in [(&["--no-black-box"][..], 0), (&[], 1), (&limits, 2)] {
        ethogram_in(folder.path(), &[&["deploy", "robot.toml", "--out", "out"], flags].concat()).ok();
        start(&folder.path().join("out/main"), "export ETHOGRAM_STATE_DIR=../../state && run").wait();
        assert_eq!(folder.path().join("state/black-box/robot").read_dir().map_or(0, Iterator::count), files);
    }
}

#[test]
fn what_would_not_work_on_the_robot_is_refused_and_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "tick.toml", "nodes.t.kind = 'util.ticker'");
    write(folder.path(), "absolute.toml", format!("include = [{:?}]", folder.path().join("tick.toml")));
    write(folder.path(), "x86", [b"\x7fELF\x02\x01".as_slice(), &[0; 12], &[62, 0]].concat());
    write(folder.path(), "mine/main/notes.txt", "mine");
    for (arguments, cause) in [
        (&["absolute.toml"][..], "outside its bundle"),
        (&["tick.toml", "--binary", "tick.toml"], "not a Linux binary"),
        (&["tick.toml", "--binary", "x86", "--target", "aarch64-unknown-linux-gnu"], "architecture x86_64"),
        (&["tick.toml", "--to", "mian=nobody@127.0.0.1"], "did you mean `main`"),
        (&["tick.toml", "--to=-V"], "not a destination"),
        (&["tick.toml", "--out", "mine"], "not a bundle"),
    ] {
        let refused = ethogram_in(folder.path(), &[&["deploy"], arguments].concat());
        assert!(refused.fails_with(2).contains(cause), "{}", refused.stderr);
    }
    assert!(!folder.path().join("out").exists());
    assert_eq!(read(folder.path(), "mine/main/notes.txt"), "mine");
}

#[cfg(feature = "zenoh")]
#[test]
fn hosts_talk_over_tls_also_across_deployments_but_not_with_another_robots_certificate() {
    use std::os::unix::fs::PermissionsExt;

    let folder = tempfile::tempdir().unwrap();
    let address = crate::process::free_endpoint().replace("tcp/", "");
    let deploy =
        |out| ethogram_in(folder.path(), &["deploy", "examples/two-hosts", "--address", &address, "--out", out]);
    deploy("ours").ok();
    std::fs::rename(folder.path().join("ours/a"), folder.path().join("a")).unwrap();
    deploy("ours").ok();
    assert_eq!(folder.path().join("a/tls/own.key").metadata().unwrap().permissions().mode() & 0o077, 0);

    let mut listener = start(
        &folder.path().join("a"),
        "sed -i 's/--listen/--wait 2min --listen/' release.sh && . ./release.sh && run",
    );
    listener.wait_for("waiting");
    let endpoint = format!("tls/{address}");
    let peers =
        |config| ethogram_in(folder.path(), &["doctor", "--connect", &endpoint, "--zenoh-config", config]).stdout;
    assert!(peers("ours/operator.credentials/zenoh.json5").contains("answers from a"));
    // It trusts our listener, so only the listener's own check can turn it away.
    deploy("theirs").ok();
    let authority = read(folder.path(), "a/tls/authority.pem");
    write(folder.path(), "theirs/b/tls/authority.pem", authority);
    assert!(peers("theirs/b/zenoh.json5").contains("cannot connect"));

    let received = start(&folder.path().join("ours/b"), "run").wait();
    assert!(received.ok().lines().any(|line| line.starts_with("probe.received") && line.ends_with(" 1000")));
}
