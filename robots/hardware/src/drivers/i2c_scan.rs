//! Finds the chips on an I2C bus, and tells those that have a driver by their registers.

use embedded_hal::i2c::I2c as _;

use crate::board::{self, Board, Fault, I2c, I2cAddress};

/// The bus on the header.
const BUS: u8 = 1;
/// Every PCA9685 also answers here, until it is told not to.
pub(super) const ALL_CALL: u8 = 0x70;

/// Which chip answers at `address`.
///
/// To read a register its number is written, and to a port expander or a multiplexer any byte is a command. So only
/// those addresses are written to that a known chip can have, and none of which is theirs.
fn identify(bus: &mut I2c, address: u8) -> Option<&'static str> {
    let word = |register| bus.clone().read_registers(address, register).map(u16::from_be_bytes).ok();
    let has = |register, value: u8| bus.clone().read_registers(address, register) == Ok([value]);
    Some(match address {
        0x28 | 0x29 if has(0x00, 0xa0) => "a BNO055 (driver.bno055)",
        0x29 if has(0xc0, 0xee) => "a VL53L0X (driver.vl53l0x)",
        0x68 | 0x69 if has(0x75, 0x68) => "an MPU-6050 (driver.mpu6050)",
        0x68 | 0x69 if (0x70..=0x73).any(|identity| has(0x75, identity)) => "an MPU-6500 or MPU-9250 (driver.mpu6050)",
        0x48..=0x4b if word(2) == Some(0x8000) && word(3) == Some(0x7fff) => "an ADS1115 (driver.ads1115)",
        0x40..=0x6f if has(2, 0xe2) && has(3, 0xe4) && has(4, 0xe8) => "a PCA9685 (driver.pca9685)",
        0x40..=0x4f if word(0).is_some_and(|config| config & 0xf807 == 0x3807) => "an INA219 (driver.ina219)",
        _ => return None,
    })
}

/// What is at one address, in words. `None` if nothing answers.
pub(crate) fn probe(board: &Board, at: I2cAddress) -> Result<Option<String>, Fault> {
    // It is seen first whether the bus opens at all.
    board.i2c_to_stop(at)?;
    let Ok(mut bus) = board.i2c(at) else { return Ok(Some("in use by the kernel, or by a robot that runs".into())) };
    Ok(Some(match bus.read(at.address, &mut [0]) {
        Err(Fault::Unplugged(_)) => return Ok(None),
        Err(fault) => return Err(fault),
        Ok(()) if at.address == ALL_CALL => "perhaps the all-call address of a PCA9685".into(),
        Ok(()) => identify(&mut bus, at.address).unwrap_or("a chip that the scan does not know").into(),
    }))
}

/// For `doctor`: what is on the header's bus.
pub(crate) fn scan() -> Result<String, String> {
    let scan = || {
        let (board, mut found) = (board::real().ok_or_else(Fault::not_a_pi)?, Vec::new());
        for address in 0x08..=0x77 {
            found.extend(
                probe(&board, I2cAddress { bus: BUS, address })?.map(|what| format!("{address:#04x} is {what}")),
            );
        }
        Ok(if found.is_empty() { format!("nothing answers on bus {BUS}") } else { found.join("; ") })
    };
    scan().map_err(|fault: Fault| fault.to_string())
}
