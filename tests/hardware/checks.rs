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
