//! Finds the numbers that loggers and archives write where they have no reading.

/// Besides those made of nines: from TMY3, Campbell's loggers, NOAA, the limits of 16 and 32 bits, and the DS18B20.
#[rustfmt::skip]
const CODES: [f64; 15] = [
    -9900.0, -6999.0, -7999.0, 7999.0, -7777.0, -8888.0, -888.0, -32767.0, -32768.0, 32767.0, 65535.0, -2_147_483_648.0,
    2_147_483_647.0, 4_294_967_295.0, -127.0,
];

fn could_be_code(value: f64) -> bool {
    let is_nines = || value.abs().to_string().bytes().all(|digit| b"9.".contains(&digit));
    // The fill values of NetCDF and of climate models are from 1e20 up.
    value.abs() >= 99.0 && (CODES.contains(&value) || value.abs() >= 1e20 || is_nines())
}

/// The codes among `values` that lie far outside the other values.
pub(super) fn find(values: &[Option<f64>]) -> Vec<f64> {
    let (mut codes, others): (Vec<f64>, Vec<f64>) = values.iter().flatten().partition(|value| could_be_code(**value));
    let (Some(low), Some(high)) = (others.iter().copied().reduce(f64::min), others.iter().copied().reduce(f64::max))
    else {
        return Vec::new();
    };
    codes.sort_by(f64::total_cmp);
    codes.dedup();
    // Data of that size has many such values, and a fill value is one.
    if codes.iter().filter(|code| code.abs() >= 1e20).count() > 2 {
        codes.retain(|code| code.abs() < 1e20);
    }
    codes.retain(
        |&code| if code < 0.0 { code < 2.0 * low.min(0.0) } else { code > 2.0 * high && code - high > high - low },
    );
    codes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_a_gap_only_far_outside_the_data() {
        let found = |values: &[f64]| find(&values.iter().copied().map(Some).collect::<Vec<_>>());
        assert_eq!(
            found(&[0.0, 1100.0, -999.0, -9900.0, 999.0, 9999.9, 9.96921e36]),
            [-9900.0, -999.0, 9999.9, 9.96921e36]
        );
        assert_eq!(found(&[-12.0, 35.0, -99.9, 99.0, -127.0]), [-127.0, -99.9, 99.0]);
        for data in [&[-800.0, 400.0, -999.0][..], &[20.0, 7300.0, 9999.0], &[-9999.0, -9999.0], &[0.0, 600.0, -500.0]]
        {
            assert_eq!(found(data), [0.0; 0], "{data:?}");
        }
    }
}
