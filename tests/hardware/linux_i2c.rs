//! The Pi's I2C layer, the guardian, `safe-stop` and `doctor` as real processes, on a stand-in for `/dev/i2c-1`.

use std::fs;
use std::os::unix::fs::FileExt;
use std::process::Command;

use rustix::process::kill_process;

use super::guardian::guardian_of;
use crate::process::{Process, Signal, command, until};

const GRAPH: &str = "nodes.ahead = { kind = 'glue.drive', params.forward = '20 cm/s' }
    [nodes.hat]
    kind = 'driver.pca9685'
    params = { hat = 'adafruit', track = '20 cm', motors = [{ wheel = 'left', terminal = 'M1' }, { wheel = 'right', terminal = 'M2' }] }
    inputs.drive = 'ahead.out'";
/// The high byte of when M1's pulses end, and the register whose bit 4 ends those of all channels.
const M1_OFF_H: usize = 0x06 + 4 * 8 + 3;
const ALL_OFF: usize = 0xfd;

/// One test, since an address is claimed for the whole machine.
#[test]
fn every_way_of_stopping_reaches_a_pca9685_and_doctor_names_what_is_on_the_bus() {
    let folder = tempfile::tempdir().unwrap();
    let (library, path) = (folder.path().join("fake.so"), |name: &str| folder.path().join(name));
    let mut rustc = Command::new("rustc");
    rustc.args(["--edition=2024", "--crate-type=cdylib", "-o"]).arg(&library);
    assert!(rustc.arg(crate::repository("tests/hardware/fake_i2c/preload.rs")).status().unwrap().success());
    fs::write(path("g.toml"), GRAPH).unwrap();
    let chips: [(_, &[_]); 4] =
        [("60", &[(2, 0xe2), (3, 0xe4), (4, 0xe8)]), ("68", &[(0x75, 0x68)]), ("29", &[(0xc0, 0xee)]), ("20", &[])];
    for (address, registers) in chips {
        let mut bytes = [0; 256];
        registers.iter().for_each(|&(register, value)| bytes[register] = value);
        fs::write(path(address), bytes).unwrap();
    }
    let start = |arguments: &[&str]| {
        Process::spawn(
            command(arguments).current_dir(&folder).env("LD_PRELOAD", &library).env("FAKE_I2C", folder.path()),
        )
    };
    let register = |at: usize| fs::read(path("60")).unwrap()[at];
    let driving = || {
        fs::File::options().write(true).open(path("60")).unwrap().write_all_at(&[0], M1_OFF_H as u64).unwrap();
        let mut run = start(&["run", "g.toml"]);
        run.wait_for("running");
        until(|| (register(M1_OFF_H) == 0x08).then_some(()));
        // The driver has set this as it started.
        fs::File::options().write(true).open(path("60")).unwrap().write_all_at(&[0], ALL_OFF as u64).unwrap();
        run
    };

    let found = start(&["doctor", "g.toml"]).wait().stdout;
    let named = "0x20 is a chip that the scan does not know; 0x29 is a VL53L0X (driver.vl53l0x); \
                 0x60 is a PCA9685 (driver.pca9685); 0x68 is an MPU-6050";
    assert!(found.contains(named) && found.contains("it answers"), "{found}");

    for signal in [Signal::TERM, Signal::KILL, Signal::STOP] {
        let mut run = driving();
        run.signal(signal);
        until(|| (register(ALL_OFF) == 0x10).then_some(()));
        run.kill();
        run.wait();
    }

    // The control: with the guardian gone too, the chip drives on.
    let mut run = driving();
    assert!(start(&["run", "g.toml", "--name", "second"]).wait().stderr.contains("is in use by process"));
    let guardian = rustix::process::Pid::from_raw(guardian_of(&run).unwrap()).unwrap();
    kill_process(guardian, Signal::STOP).unwrap();
    run.signal(Signal::STOP);
    kill_process(guardian, Signal::KILL).unwrap();
    fs::write(path("stuck"), "").unwrap();
    assert!(start(&["safe-stop", "g.toml"]).wait().fails_with(1).contains("the I2C bus is stuck"));
    assert_eq!((register(M1_OFF_H), register(ALL_OFF)), (0x08, 0));
    fs::remove_file(path("stuck")).unwrap();
    // The frozen run still has the address.
    start(&["safe-stop", "g.toml"]).wait().ok();
    assert_eq!(register(ALL_OFF), 0x10);
    run.kill();
}
