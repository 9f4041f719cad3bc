//! The two kinds of register files that I2C chips have.

/// Registers of one byte. The first byte of a write names one, and each further byte moves on to the next.
pub(super) struct ByteRegisters {
    pub bytes: [u8; 256],
    pub pointer: u8,
}

impl ByteRegisters {
    /// All 0 but these.
    pub(super) fn with(values: &[(u8, u8)]) -> Self {
        let mut registers = Self { bytes: [0; 256], pointer: 0 };
        values.iter().for_each(|&(register, value)| registers.set(register, &[value]));
        registers
    }

    pub(super) fn get(&self, register: u8) -> u8 {
        self.bytes[usize::from(register)]
    }

    pub(super) fn set(&mut self, first: u8, values: &[u8]) {
        self.bytes[usize::from(first)..].iter_mut().zip(values).for_each(|(slot, value)| *slot = *value);
    }

    /// The registers and values of a write, for the chip to carry out.
    pub(super) fn writes(&mut self, bytes: &[u8]) -> Vec<(u8, u8)> {
        let Some((&first, values)) = bytes.split_first() else { return Vec::new() };
        self.pointer = first.wrapping_add(values.len() as u8);
        values.iter().enumerate().map(|(offset, &value)| (first.wrapping_add(offset as u8), value)).collect()
    }

    pub(super) fn read(&mut self, bytes: &mut [u8]) {
        for byte in bytes {
            (*byte, self.pointer) = (self.get(self.pointer), self.pointer.wrapping_add(1));
        }
    }
}

/// Registers of two bytes, the high one first, have a pointer that stays. This gives the word that a write holds.
pub(super) fn write_word(pointer: &mut u8, bytes: &[u8]) -> Option<u16> {
    *pointer = *bytes.first()?;
    bytes[1..].first_chunk().copied().map(u16::from_be_bytes)
}

/// Answers a read of such a register.
pub(super) fn read_word(word: u16, bytes: &mut [u8]) {
    bytes.iter_mut().zip(word.to_be_bytes()).for_each(|(slot, byte)| *slot = byte);
}
