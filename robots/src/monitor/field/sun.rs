//! Sunlight above the field: the paper's noisy bell between dawn and dusk, or a TMY3 file's year.

use std::f64::consts::PI;
use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::forecast::History;
use ethogram_middleware::files::{Diagnostic, File, Row, Table};
use ethogram_middleware::{Node, Rng, Setup};

use super::aphids::DAY;

const HOUR: Duration = Duration::from_secs(3600);
/// The bell's noise changes in steps of this length, and repeats after so many days.
const BELL: (Duration, u32) = (Duration::from_secs(600), 120);
/// The step of the record that the robot starts with, and its days.
const RECORD: (Duration, u32) = (Duration::from_secs(1800), 14);
/// The column of a TMY3 file that holds the light on level ground.
const GHI: &str = "GHI (W/m^2)";
/// More than reaches the top of the atmosphere, in W/m².
const MAX_LIGHT: f64 = 2000.0;

/// The light in W/m² for each step of a cycle of whole days.
struct Cycle {
    step: Duration,
    light: Vec<f64>,
}

pub(super) struct Sun {
    cycle: Arc<Cycle>,
    /// Where in the cycle the run starts, in seconds.
    start: u64,
}

impl Sun {
    pub(super) fn declare<N: Node>(s: &mut Setup<N>) -> Option<Self> {
        let file: Option<File> = s.optional("sun", "A TMY3 file, whose GHI column stands in for the bell.");
        let day: u32 = s.param("first_day", 121, "The day of that file's year on which the season starts.");
        let time = s.param("time_of_day", Duration::ZERO, "When the run starts, after midnight.");
        let peak: f64 = s.param("noon", 1000.0, "The bell's height, in W/m².");
        let noise: f64 = s.param("sun_noise", 0.1, "The standard deviation of the bell's noise, as a share of it.");
        s.check((0.0..=MAX_LIGHT).contains(&peak), "noon", "from 0 to 2,000");
        s.check((0.0..=1.0).contains(&noise), "sun_noise", "from 0 to 1");
        s.check((1..=366).contains(&day), "first_day", "from 1 to 366").then_some(())?;
        Some(match file {
            Some(file) => Self { cycle: s.parse("sun", &file, read_tmy3)?, start: (DAY * (day - 1) + time).as_secs() },
            None => Self { cycle: Arc::new(bell(peak, noise, Rng::new(s.rng().bits(), "sun"))), start: time.as_secs() },
        })
    }

    /// The light at a time of the run, in W/m².
    pub(super) fn light(&self, time: Duration) -> f64 {
        self.at(time.as_secs() as i64)
    }

    /// The days before the run.
    pub(super) fn record(&self) -> History {
        let (step, seconds) = (RECORD.0, RECORD.0.as_secs() as i64);
        let steps = (DAY * RECORD.1).as_secs() as i64 / seconds;
        let mean = |from: i64| [1, 3, 5].iter().map(|sixths| self.at(from + seconds * sixths / 6)).sum::<f64>() / 3.0;
        History { step, age: Duration::ZERO, values: (-steps..0).map(|index| mean(index * seconds)).collect() }
    }

    fn at(&self, seconds: i64) -> f64 {
        let Cycle { step, light } = &*self.cycle;
        light[(self.start as i64 + seconds).div_euclid(step.as_secs() as i64).rem_euclid(light.len() as i64) as usize]
    }
}

/// A squared sine from 06:00 to 18:00.
fn bell(peak: f64, noise: f64, mut rng: Rng) -> Cycle {
    let steps = (DAY.as_secs() / BELL.0.as_secs()) as u32;
    let clear = |step: u32| {
        let sine = libm::sin(2.0 * PI * ((f64::from(step) + 0.5) / f64::from(steps) - 0.25)).max(0.0);
        peak * sine * sine
    };
    let day: Vec<f64> = (0..steps).map(clear).collect();
    let light = (0..BELL.1).flat_map(|_| &day).map(|clear| clear * rng.normal(1.0, noise).max(0.0)).collect();
    Cycle { step: BELL.0, light }
}

/// A row holds the mean of the hour that ends at its time, and the first ends at 01:00.
fn read_tmy3(file: &File) -> Result<Cycle, Diagnostic> {
    let table = Table::read(file, &[GHI])?;
    let reading = |(row, value): (&Row, Option<f64>)| {
        let error = || table.place(row).error(format!("`{GHI}` must be a number from 0 to {MAX_LIGHT} in every row"));
        value.filter(|value| (0.0..=MAX_LIGHT).contains(value)).ok_or_else(error)
    };
    let light: Vec<f64> = table.rows().iter().zip(table.numbers(GHI)?).map(reading).collect::<Result<_, _>>()?;
    if light.is_empty() || !light.len().is_multiple_of(24) {
        let error = Diagnostic::new(format!("`{}` has {} rows, which is not whole days", file.name(), light.len()));
        return Err(error.help("a TMY3 file has a row for each hour, starting with the one that ends at 01:00"));
    }
    Ok(Cycle { step: HOUR, light })
}
