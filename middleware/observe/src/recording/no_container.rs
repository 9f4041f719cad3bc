//! Stands in for the MCAP container in a build without the feature `record`.

use std::fs::File;
use std::io::Result;

use super::index::Index;

pub(super) const INDEX_ENTRY: usize = 0;
const ABSENT: &str = "this program was built without the feature `record`";

/// There never is one. The field is private, so that the compiler does not call the recorder's code unreachable.
pub(super) struct Writer(std::convert::Infallible);

impl Writer {
    pub(super) fn new(_: File) -> Result<Self> {
        Err(std::io::ErrorKind::Unsupported.into())
    }

    pub(super) fn manifest(&mut self, _: &str) -> Result<()> {
        match self.0 {}
    }

    pub(super) fn attach(&mut self, _: &str, _: &[u8]) -> Result<()> {
        match self.0 {}
    }

    pub(super) fn channel(&mut self, _: &str, _: &str, _: &str, _: Option<&str>) -> Result<u16> {
        match self.0 {}
    }

    pub(super) fn message(&mut self, _: u16, _: u64, _: u64, _: &[u8]) -> Result<()> {
        match self.0 {}
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        match self.0 {}
    }

    pub(super) fn open_chunk(&self) -> u64 {
        match self.0 {}
    }

    pub(super) fn summary(&self) -> u64 {
        match self.0 {}
    }

    pub(super) fn size(&self) -> u64 {
        match self.0 {}
    }

    pub(super) fn finish(self, _: Option<&str>) -> Result<()> {
        match self.0 {}
    }
}

pub(super) fn scan(_: &File, _: u64, _: &mut Index) -> std::result::Result<(), String> {
    Err(ABSENT.into())
}

pub(super) fn compress(_: &[u8]) -> Result<Vec<u8>> {
    Err(std::io::ErrorKind::Unsupported.into())
}

pub(super) fn decompress(_: &str, _: &[u8], _: u64) -> std::result::Result<Vec<u8>, String> {
    Err(ABSENT.into())
}
