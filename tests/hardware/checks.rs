//! Wiring mistakes that `check` finds.

use super::{MOTORS, loader};

/// The errors of a graph with the thesis's motors and one more node.
fn errors(kind: &str, params: &str) -> String {
    let graph = format!(
        "nodes.brain.kind = 'util.inlet'\n{MOTORS}\n[nodes.other]\nkind = '{kind}'\nhost = 'pi'\nparams = {{ {params} }}"
    );
    loader().parse(&graph).err().map(|errors| errors.to_string()).unwrap_or_default()
}

#[test]
fn each_wiring_mistake_is_named_with_its_line() {
    let sonar = |rest: &str| format!("sensors = [{{ trigger = 'BCM4', {rest} }}]");
    let cases = [
        ("driver.dht11", "pin = 'BCM20'".into(), "pin BCM20 (BOARD38) is used twice"),
        ("driver.dht11", "pin = 4".into(), "pin 4 is ambiguous"),
        ("driver.dht11", "pin = '4'".into(), "pin 4 is ambiguous"),
        ("driver.dht11", "pin = 'BCM40'".into(), "the header has no pin BCM40"),
        ("driver.dht11", "pin = 'BOARD39'".into(), "BOARD39 is ground"),
        ("driver.dht11", "pin = 'BCM4', period = '1 s'".into(), "from 2"),
        ("driver.switches", "pins = ['BCM4', 'BOARD7']".into(), "pin BCM4 (BOARD7) is used twice"),
        ("driver.switches", "pins = []".into(), "one or more"),
        ("driver.sonar", sonar("echo = 'BCM4'"), "used twice"),
        ("driver.sonar", sonar("echo = 'BCM5', servo = 'BCM18'"), "both `servo` and `angles`"),
        ("driver.sonar", sonar("echo = 'BCM5', servo = 'BCM18', angles = ['100 deg']"), "cannot reach"),
        ("driver.mcp3008", "sensors.light.channel = 8".into(), "channels 0 to 7"),
        ("driver.mcp3008", "sensors = { a.channel = 1, b.channel = 1 }".into(), "used twice"),
        ("driver.mcp3008", "sensors.a = { channel = 1, curve = [['1 V', 0]] }".into(), "two or more"),
        ("driver.power", "full = '5 V'".into(), "above `empty`"),
        ("driver.mpu6050", "address = 68".into(), "from 0x68 to 0x69, and it is 0x44"),
        ("driver.ads1115", "sensors.light.channel = 4".into(), "channels 0 to 3"),
        ("driver.gps", "origin = ['147 deg', '8 deg']".into(), "a latitude under"),
        ("driver.gamepad", "dead_man = 'l1'".into(), "l1"),
        ("driver.output", "pin = 'BCM21'".into(), "used twice"),
        ("driver.pca9685", "servos.pan.channel = 16".into(), "channels 0 to 15"),
        (
            "driver.pca9685",
            "servos = { a.channel = 1, b.channel = 1 }".into(),
            "channel 1 of the PCA9685 at address 0x40",
        ),
        ("driver.pca9685", "servos.pan.channel = 1, frequency = '1 kHz'".into(), "to 330 Hz with servos"),
        ("driver.pca9685", "motors = [{ wheel = 'left', terminal = 'M1' }]".into(), "needs a `hat`"),
        ("driver.pca9685", "hat = 'waveshare', motors = [{ wheel = 'left', terminal = 'M1' }]".into(), "it has MA, MB"),
        (
            "driver.pca9685",
            "track = '1 m', motors = [{ wheel = 'left', in1 = 0, in2 = 1 }]".into(),
            "`left` and `right`",
        ),
        ("driver.pca9685", "address = 0x70".into(), "every PCA9685 answers"),
        (
            "driver.pca9685",
            "hat = 'adafruit', motors = [{ wheel = 'left', terminal = 'M1' }, { wheel = 'right', terminal = 'm1' }]"
                .into(),
            "the terminal \"m1\" is used twice",
        ),
        ("driver.camera", "size = [0, 100000]".into(), "pixels each way"),
    ];
    let line = format!(":{}", MOTORS.lines().count() + 6);
    for (kind, params, expected) in cases {
        let errors = errors(kind, &params);
        assert!(errors.contains(expected) && errors.contains(&line), "{params}:\n{errors}");
    }
    assert_eq!(errors("driver.dht11", "pin = 'BCM4'"), "");
}

#[test]
fn the_spi_bus_takes_its_pins_and_two_chips_may_share_it() {
    let chips = |selects: &[&str], pin: &str| {
        let chip =
            |select: &&str| format!("nodes.{select} = {{ kind = 'driver.mcp3008', params.select = '{select}' }}\n");
        let chips: String = selects.iter().map(chip).collect();
        loader().parse(&format!("{chips}nodes.air = {{ kind = 'driver.dht11', params.pin = '{pin}' }}")).is_ok()
    };
    assert!(chips(&["BCM8", "BCM7"], "BCM4"));
    assert!(!chips(&["BCM8"], "BCM10") && !chips(&["BCM7"], "BCM10"));
}

#[test]
fn two_hosts_may_use_the_same_pin() {
    let air = |host| format!("nodes.{host} = {{ kind = 'driver.dht11', host = '{host}', params.pin = 'BCM4' }}\n");
    assert!(loader().parse(&(air("one") + &air("two"))).is_ok());
}

#[test]
fn chips_share_an_i2c_bus_and_clash_over_its_addresses_and_pins_and_over_a_serial_port() {
    let errors = |other: &str| {
        let graph = format!("nodes.a.kind = 'driver.ina219'\nnodes.b.kind = 'driver.gps'\nnodes.c = {{ {other} }}");
        loader().parse(&graph).err().map(|errors| errors.to_string()).unwrap_or_default()
    };
    assert!(errors("kind = 'driver.pca9685'").contains("address 0x40 of I2C bus 1 is used twice"));
    assert!(errors("kind = 'driver.dht11', params.pin = 'BOARD3'").contains("pin BCM2 (BOARD3) is used twice"));
    assert!(errors("kind = 'driver.ld19', params.port = '/dev/ttyAMA0'").contains("pin BCM14 (BOARD8) is used twice"));
    for apart in ["params.address = 0x41", "params.bus = 3", "host = 'other'"] {
        assert_eq!(errors(&format!("kind = 'driver.pca9685', {apart}")), "");
    }
}

#[test]
fn check_warns_that_a_pin_without_hardware_pwm_runs_slower() {
    let folder = tempfile::tempdir().unwrap();
    let warns = |motors: &str, frequency: &str| {
        let graph = format!("nodes.brain.kind = 'util.inlet'\n{motors}\nparams.frequency = '{frequency}'");
        std::fs::write(folder.path().join("g.toml"), graph).unwrap();
        let checked = crate::process::ethogram_in(folder.path(), &["check", "g.toml"]);
        checked.ok();
        checked.stderr.contains("runs at 1 kHz")
    };
    let on_hardware = MOTORS.replace("BOARD38", "BCM12").replace("BOARD40", "BCM18");
    assert_eq!([warns(MOTORS, "20 kHz"), warns(MOTORS, "1 kHz"), warns(&on_hardware, "20 kHz")], [true, false, false]);
}
