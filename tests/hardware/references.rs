//! Other people's libraries talk to our emulated parts. `tests/python/parts.py` asks through a pipe, and judges.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write as _};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ethogram_middleware::{Context, Harness, Loader, Node, Setup, Simulation, Timer};
use ethogram_robots::hardware::embedded_hal::i2c::I2c as _;
use ethogram_robots::hardware::embedded_io::Write;
use ethogram_robots::hardware::{BoardLink, I2c, I2cAddress, Serial, SerialPort, wiring};
use serde_json::{Value, json};

use crate::repository;

/// What the wires have opened: the one I2C bus, and the serial ports by their names.
#[derive(Default)]
struct Ends {
    bus: Option<I2c>,
    ports: BTreeMap<String, Serial>,
}

/// A driver that only gives a part its address or port, and hands that over.
struct Wire {
    link: BoardLink,
    to: Result<I2cAddress, SerialPort>,
    ends: Arc<Mutex<Ends>>,
    timer: Timer,
}

impl Node for Wire {
    const KIND: &str = "test.wire";
    const ABOUT: &str = "";

    fn build(_: &mut Setup<Self>) -> Option<Self> {
        unreachable!("it is added with `add_kind`")
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start(ctx);
        ctx.every(self.timer, Duration::from_millis(1));
    }
}

impl Wire {
    fn tick(&mut self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        let (board, mut ends) = (self.link.board().unwrap(), self.ends.lock().unwrap());
        match &self.to {
            Ok(at) => _ = ends.bus.get_or_insert_with(|| board.i2c(*at).unwrap()),
            Err(port) => {
                _ = ends.ports.entry(port.path.display().to_string()).or_insert_with(|| board.serial(port).unwrap())
            }
        }
    }
}

fn answer(request: &Value, bench: &mut Harness, ends: &Mutex<Ends>) -> Value {
    let bytes = |value: &Value| serde_json::from_value::<Vec<u8>>(value.clone()).unwrap();
    let name = request[1].as_str().unwrap_or_default();
    match request[0].as_str().unwrap() {
        "sleep" => bench.advance(Duration::from_secs_f64(request[1].as_f64().unwrap())),
        "feed" => bench.feed_json(name, &request[2]).unwrap(),
        "watch" => bench.watch(name).unwrap(),
        "last" => return bench.take_json(name).unwrap().pop().unwrap().1,
        "i2c" => {
            let (mut bus, sent) = (ends.lock().unwrap().bus.clone().unwrap(), bytes(&request[2]));
            let mut read = vec![0; request[3].as_u64().unwrap() as usize];
            let answered = bus.write_read(request[1].as_u64().unwrap() as u8, &sent, &mut read).is_ok();
            // As long as that takes at 100 kHz.
            bench.advance(Duration::from_micros(90) * (1 + sent.len() + read.len()) as u32);
            return json!(answered.then_some(read));
        }
        on_port => {
            let mut ends = ends.lock().unwrap();
            let port = ends.ports.get_mut(name).unwrap();
            match on_port {
                "write" => port.write_all(&bytes(&request[2])).unwrap(),
                "dtr" => port.set_dtr(request[2] == true).unwrap(),
                _ => return json!(port.receive().unwrap()),
            }
        }
    }
    Value::Null
}

#[test]
#[ignore = "needs the libraries that .ci/parts installs: CI runs it"]
fn independent_libraries_get_the_true_values_from_each_emulated_part() {
    let (ends, mut registry) = (Arc::new(Mutex::new(Ends::default())), ethogram_robots::registry());
    let shared = ends.clone();
    registry.add_kind(Wire::KIND, "", move |setup: &mut Setup<Wire>| {
        let is_serial = setup.param("serial", false, "");
        let to = if is_serial { Err(wiring::serial(setup, "", 9600)) } else { Ok(wiring::i2c(setup, 8, 8..=0x77)) };
        Some(Wire { link: BoardLink::new(setup), to, ends: shared.clone(), timer: setup.timer("tick", Wire::tick) })
    });
    let graph = Loader::new(&registry).load(repository("tests/python/parts.toml").to_str().unwrap());
    let mut bench = Simulation::new(&graph.unwrap_or_else(|errors| panic!("{errors}"))).start();
    bench.advance(Duration::from_millis(10));

    let mut python = Command::new(repository("target/parts-venv/bin/python"));
    python.arg("-B").arg(repository("tests/python/parts.py")).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut python = python.spawn().expect("run .ci/parts first");
    let mut answers = python.stdin.take().unwrap();
    for line in BufReader::new(python.stdout.take().unwrap()).lines() {
        let answer = answer(&serde_json::from_str(&line.unwrap()).unwrap(), &mut bench, &ends);
        writeln!(answers, "{answer}").unwrap();
        assert!(bench.now() < Duration::from_secs(120), "a library waits for ever");
    }
    assert!(python.wait().unwrap().success());
}
