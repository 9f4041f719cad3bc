//! A user's driver and part, against the public API alone: `embedded-hal`'s SPI and pins, and `embedded-io`'s serial port.

use std::time::Duration;

use ethogram_middleware::units::Frequency;
use ethogram_middleware::{Context, Harness, Loader, Output, Setup, Simulation};
use ethogram_robots::hardware::embedded_hal::digital::InputPin;
use ethogram_robots::hardware::embedded_hal::spi::{MODE_3, Operation, SpiDevice};
use ethogram_robots::hardware::embedded_io::{Read, Write};
use ethogram_robots::hardware::{
    Board, DigitalIn, Emulated, Fault, Part, Pin, Pins, Polled, Pull, Pwm, Sensor, Serial, SerialPort, Spi, wiring,
};

use super::ms;

/// What a driver crate is like: generic over the traits, and blocking.
fn ask_spi<S: SpiDevice>(chip: &mut S) -> Result<Vec<u8>, S::Error> {
    let (mut first, mut second) = ([0; 2], [0; 1]);
    let mut operations = [
        Operation::Write(&[10]),
        Operation::DelayNs(5000),
        Operation::Read(&mut first),
        Operation::Transfer(&mut second, &[1, 2]),
    ];
    chip.transaction(&mut operations).map(|()| [&first[..], &second].concat())
}

fn ask_serial<S: Read + Write>(port: &mut S) -> Result<Vec<u8>, S::Error> {
    let mut answer = [0; 3];
    port.write_all(&[10])?;
    port.read(&mut answer).map(|count| answer[..count].to_vec())
}

enum Link<A, B> {
    Spi(A),
    Serial(B),
}

struct Counter {
    link: Link<Pin, SerialPort>,
    pins: [Pin; 2],
    out: Output<Vec<u8>>,
}

impl Sensor for Counter {
    const KIND: &str = "my.counter";
    const ABOUT: &str = "Asks for the three numbers after ten, once the part has seen its PWM.";

    type Device = (Link<Spi, Serial>, DigitalIn, Pwm);
    type Reading = Vec<u8>;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let link = match setup.param("serial", false, "Whether it is on a serial port.") {
            true => Link::Serial(wiring::serial(setup, "/dev/ttyUSB0", 9600)),
            false => Link::Spi(wiring::spi(setup)),
        };
        let (out, ready, wake) =
            (setup.output("out", "Them."), wiring::pin(setup, "ready", "In."), wiring::pin(setup, "wake", "Out."));
        Some(Self { link, pins: [ready?, wake?], out })
    }

    fn open(&mut self, board: &Board, _: Duration) -> Result<Self::Device, Fault> {
        let link = match &self.link {
            Link::Spi(select) => Link::Spi(board.spi(*select, Frequency::hz(1e6), MODE_3)?),
            Link::Serial(port) => Link::Serial(board.serial(port)?),
        };
        let mut wake = board.pwm(self.pins[1], Frequency::hz(20e3))?;
        assert_eq!(wake.frequency(), Frequency::hz(1e3));
        wake.set_duty(0.5)?;
        Ok((link, board.input(self.pins[0], Pull::Down)?, wake))
    }

    fn read(&mut self, (link, ready, _): &mut Self::Device, _: Duration) -> Result<Option<Vec<u8>>, Fault> {
        match link {
            _ if ready.is_low()? => Err(Fault::Silent("it is not ready")),
            Link::Spi(chip) => ask_spi(chip).map(Some),
            Link::Serial(port) => ask_serial(port).map(Some),
        }
    }

    fn pause(&self) -> Duration {
        ms(100)
    }

    fn publish(&mut self, numbers: Option<Vec<u8>>, ctx: &mut Context) {
        ctx.send(self.out, numbers.unwrap_or_default());
    }
}

/// It counts on from the first byte that it gets. On a serial port that takes it 30 ms.
struct CounterPart(Option<(u8, Duration)>);

impl Part for CounterPart {
    const KIND: &str = "my.emulated_counter";
    const ABOUT: &str = "The part of a `my.counter`.";
    const DRIVER: &str = Counter::KIND;

    fn build(_: &mut Setup<Emulated<Self>>) -> Option<Self> {
        Some(Self(None))
    }

    fn transfer(&mut self, sent: &[u8], reply: &mut [u8], _: Duration) {
        reply.iter_mut().zip(sent[0]..).for_each(|(slot, number)| *slot = number);
    }

    fn write(&mut self, bytes: &[u8], now: Duration) {
        self.0 = Some((bytes[0], now + ms(30)));
    }

    fn transmit(&mut self, bytes: &mut Vec<u8>, now: Duration) {
        bytes.extend(self.0.take_if(|(_, due)| *due <= now).into_iter().flat_map(|(first, _)| first + 1..=first + 3));
    }

    fn period(&self) -> Option<Duration> {
        Some(ms(10))
    }

    fn update(&mut self, pins: &mut Pins, _: &mut Context) {
        pins.drive("ready", pins.level("wake").is_some_and(|duty| (duty - 0.5).abs() < 0.01));
    }
}

#[test]
fn a_blocking_driver_that_is_generic_over_the_traits_talks_to_a_users_own_part() {
    let mut registry = ethogram_robots::registry();
    registry.add::<Polled<Counter>>().add::<Emulated<CounterPart>>();
    for serial in [false, true] {
        let graph = format!(
            "nodes.counter = {{ kind = 'my.counter', params = {{ serial = {serial}, ready = 'BCM5', wake = 'BCM6' }} }}
            nodes.part = {{ kind = 'my.emulated_counter', params.unplugged = ['1 s', '2 s'] }}"
        );
        let mut bench = Simulation::new(&Loader::new(&registry).parse(&graph).unwrap()).start();
        bench.watch("counter.out").unwrap();
        let next_second = |bench: &mut Harness| {
            bench.advance(ms(990));
            bench.take::<Vec<u8>>("counter.out").unwrap().pop().unwrap().1
        };
        assert_eq!([(); 3].map(|()| next_second(&mut bench)), [&[11, 12, 13][..], &[], &[11, 12, 13]]);
    }
}
