//! `doctor` on a machine that is no Pi.

use serde_json::Value;

use crate::process::ethogram;

fn finding(stdout: &str, check: &str) -> Value {
    let report: Value = serde_json::from_str(stdout).unwrap();
    let found = report["findings"].as_array().unwrap().iter().find(|finding| finding["check"] == check);
    found.unwrap_or_else(|| panic!("no `{check}` in {report}")).clone()
}

#[test]
fn an_emulated_sensor_passes_until_it_is_unplugged() {
    let folder = tempfile::tempdir().unwrap();
    super::ethogram_in(folder.path(), &["new", "."]).ok();
    let doctor = |more: &[&str]| {
        super::ethogram_in(folder.path(), &[&["doctor", "pi.toml", "--board", "sim", "--json"], more].concat())
    };
    assert_eq!(finding(doctor(&[]).ok(), "sonar")["status"], "ok");
    let unplugged = doctor(&["--set", "sim_sonar.unplugged=['0 s', '1 h']"]);
    unplugged.fails_with(1);
    assert_eq!(finding(&unplugged.stdout, "sonar")["status"], "fail");
}

#[test]
fn every_finding_that_is_not_ok_has_a_fix() {
    let stdout = ethogram(&["doctor", "--json", "--set", "probe.until=1", "examples/two-hosts"]).stdout;
    for check in ["board", "permissions", "PWM", "camera", "serial port"] {
        let finding = finding(&stdout, check);
        assert_eq!(finding["status"] == "ok", finding["fix"].is_null(), "{finding}");
    }
}

#[test]
fn a_graphs_needs_begin_with_its_own_file_and_leave_out_the_simulations_host() {
    let needs = ethogram(&["doctor", "--needs", "configs/sweeper/pi.toml"]).json();
    assert_eq!((&needs["files"][0], &needs["hosts"]), (&"configs/sweeper/pi.toml".into(), &["robot"].into()));
    assert!(needs["files"].as_array().unwrap().contains(&"configs/sweeper/parts/wiring.toml".into()));
}

#[cfg(feature = "zenoh")]
#[test]
fn a_host_that_does_not_answer_is_named() {
    let endpoint = crate::process::free_endpoint();
    let mut a = crate::process::Process::start(&[
        "run",
        "examples/two-hosts",
        "--host",
        "a",
        "--listen",
        &endpoint,
        "--wait",
        "2min",
    ]);
    a.wait_for("waiting");
    let doctor =
        |more: &[&str]| ethogram(&[&["doctor", "examples/two-hosts", "--json", "--connect", &endpoint], more].concat());
    assert_eq!(finding(&doctor(&[]).stdout, "peers")["found"], "`two-hosts` answers from a, but not from b");
    assert_eq!(finding(&doctor(&["--host", "b"]).stdout, "peers")["status"], "ok");
}
