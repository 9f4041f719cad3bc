//! A table is refused, or gives a series of finite values.

#![no_main]

use ethogram_behaviors::forecast::{Settings, TableOptions};
use ethogram_middleware::files::File;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = File::in_memory("fuzz.csv", bytes);
    match TableOptions::default().read(&file, "light", &Settings::new(4, 1), &mut Vec::new()) {
        Ok(series) => assert!(series.iter().flatten().all(|value| value.is_finite())),
        Err(error) => drop(error.to_string()),
    }
});
