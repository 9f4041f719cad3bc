//! An I2C bus.

use std::fmt;
use std::sync::{Arc, Mutex};

use embedded_hal::i2c::{self, Operation};

use super::backend::I2cBus;
use super::{Fault, lock};

/// Where a chip is. [`wiring::i2c`](crate::wiring::i2c) reads it from a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct I2cAddress {
    /// As in `/dev/i2c-1`.
    pub bus: u8,
    /// Of seven bits.
    pub address: u8,
}

impl fmt::Display for I2cAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "address {:#04x} of I2C bus {}", self.address, self.bus)
    }
}

/// An open I2C bus. A clone is another handle on it, so one can go to a driver crate and one be kept.
///
/// A Pi's controller cannot go on after a read, so a transaction has a stop after each of its reads.
#[derive(Clone)]
pub struct I2c(Arc<Mutex<Box<dyn I2cBus>>>);

impl I2c {
    pub(super) fn new(bus: Box<dyn I2cBus>) -> Self {
        Self(Arc::new(Mutex::new(bus)))
    }

    /// Writes the number of a register, and reads `N` bytes from there on.
    pub fn read_registers<const N: usize>(&mut self, address: u8, first: u8) -> Result<[u8; N], Fault> {
        let mut bytes = [0; N];
        lock(&self.0).exchange(address, &[first], &mut bytes).map(|()| bytes)
    }
}

impl i2c::ErrorType for I2c {
    type Error = Fault;
}

impl i2c::I2c for I2c {
    /// Neighbouring operations of one kind are joined, as the trait demands.
    fn transaction(&mut self, address: u8, operations: &mut [Operation<'_>]) -> Result<(), Fault> {
        let mut bus = lock(&self.0);
        let ends_exchange = |a: &Operation, b: &Operation| matches!((a, b), (Operation::Read(_), Operation::Write(_)));
        for exchange in operations.chunk_by_mut(|a, b| !ends_exchange(a, b)) {
            let (mut written, mut read) = (Vec::new(), Vec::new());
            for operation in &*exchange {
                match operation {
                    Operation::Write(bytes) => written.extend_from_slice(bytes),
                    Operation::Read(buffer) => read.resize(read.len() + buffer.len(), 0),
                }
            }
            bus.exchange(address, &written, &mut read)?;
            let mut read = read.into_iter();
            for operation in exchange {
                if let Operation::Read(buffer) = operation {
                    buffer.iter_mut().zip(&mut read).for_each(|(slot, byte)| *slot = byte);
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use embedded_hal::i2c::I2c as _;

    use super::*;

    /// Answers with what was written, backwards.
    struct Mirror;

    impl I2cBus for Mirror {
        fn exchange(&mut self, _: u8, write: &[u8], read: &mut [u8]) -> Result<(), Fault> {
            read.iter_mut().zip(write.iter().rev()).for_each(|(slot, byte)| *slot = *byte);
            Ok(())
        }
    }

    #[test]
    fn neighbouring_writes_are_one_write_and_neighbouring_reads_one_read() {
        let (mut a, mut b, mut c) = ([0], [0; 2], [0]);
        let (write, read) = (Operation::Write, Operation::Read);
        let mut operations = [write(&[1]), write(&[2, 3]), read(&mut a), read(&mut b), write(&[4]), read(&mut c)];
        I2c::new(Box::new(Mirror)).transaction(0x40, &mut operations).unwrap();
        assert_eq!((a, b, c), ([3], [2, 1], [4]));
    }
}
