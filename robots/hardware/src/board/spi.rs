//! A chip on the SPI bus.

use embedded_hal::spi::{ErrorType, Operation, SpiDevice};

use super::Fault;
use super::backend::SpiChip;

/// A chip on the SPI bus. It stays selected for a whole transaction.
pub struct Spi(pub(super) Box<dyn SpiChip>);

impl ErrorType for Spi {
    type Error = Fault;
}

impl SpiDevice for Spi {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Fault> {
        let segment = |operation: &Operation<'_, u8>| match operation {
            Operation::Read(read) => Ok((vec![0; read.len()], 0)),
            Operation::Write(write) => Ok((write.to_vec(), 0)),
            Operation::TransferInPlace(both) => Ok((both.to_vec(), 0)),
            Operation::Transfer(read, write) => {
                Ok(([write, &vec![0; read.len().saturating_sub(write.len())][..]].concat(), 0))
            }
            Operation::DelayNs(ns) => match u16::try_from(ns.div_ceil(1000)) {
                Ok(micros) => Ok((Vec::new(), micros)),
                Err(_) => Err(Fault::Setup("a pause within an SPI transaction lasts at most 65 ms".into())),
            },
        };
        let mut segments = operations.iter().map(segment).collect::<Result<Vec<_>, _>>()?;
        self.0.exchange(&mut segments)?;
        for (operation, (bytes, _)) in operations.iter_mut().zip(segments) {
            if let Operation::Read(read) | Operation::Transfer(read, _) | Operation::TransferInPlace(read) = operation {
                read.copy_from_slice(&bytes[..read.len()]);
            }
        }
        Ok(())
    }
}
