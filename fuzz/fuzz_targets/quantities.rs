//! A quantity is refused, or is finite and reads the same after it has been written.

#![no_main]

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::units::{Angle, Energy, Frequency, Length, Speed, Temperature, TurnRate};
use ethogram_middleware::units::{format_duration, parse_duration};

libfuzzer_sys::fuzz_target!(|text: &str| {
    macro_rules! try_as {
        ($($quantity:ty),+) => {$(
            match text.parse::<$quantity>() {
                Ok(value) => assert!(value.si().is_finite() && value.to_string().parse() == Ok(value), "{value}"),
                Err(error) => drop(Diagnostic::from(error).to_string()),
            }
        )+};
    }
    try_as!(Length, Angle, Speed, TurnRate, Frequency, Energy, Temperature);
    if let Ok(time) = parse_duration(text) {
        let again = parse_duration(&format_duration(time)).unwrap();
        // A float holds a long time only to some hundred nanoseconds.
        assert!(again.abs_diff(time).as_secs_f64() <= 1e-15 * time.as_secs_f64(), "{time:?} became {again:?}");
    }
});
