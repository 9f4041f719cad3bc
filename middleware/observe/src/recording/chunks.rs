//! Reads a message back from the file, also from a compressed chunk.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex};

use ethogram_core::sync::lock;

use super::container::decompress;

/// How many bytes of decompressed chunks are kept, besides the latest chunk.
const KEPT_BYTES: usize = 64 << 20;

/// A stretch of the files, which count as if they were joined end to end, or of a chunk once that is decompressed.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// Its place among the file's compressed chunks.
    pub chunk: Option<u32>,
    pub start: u64,
    pub length: usize,
}

pub(super) struct Compressed {
    pub extent: Extent,
    pub compression: String,
    /// Its size once it is decompressed.
    pub size: u64,
}

pub(super) struct Contents {
    /// Each with the place of its first byte.
    files: Vec<(u64, File)>,
    chunks: Vec<Compressed>,
    /// The latest that were read, newest last.
    recent: Mutex<VecDeque<(u32, Arc<Vec<u8>>)>>,
}

impl Contents {
    pub(super) fn new(files: Vec<(u64, File)>, chunks: Vec<Compressed>) -> Self {
        Self { files, chunks, recent: Mutex::default() }
    }

    pub(super) fn read(&self, extent: Extent) -> io::Result<Vec<u8>> {
        let Some(chunk) = extent.chunk else {
            let mut bytes = vec![0; extent.length];
            let (base, file) = &self.files[self.files.partition_point(|(base, _)| *base <= extent.start) - 1];
            return file.read_exact_at(&mut bytes, extent.start - base).map(|()| bytes);
        };
        let part =
            self.chunk(chunk)?.get(extent.start as usize..).and_then(|rest| rest.get(..extent.length)).map(Vec::from);
        part.ok_or_else(|| io::Error::other("the file has changed"))
    }

    fn chunk(&self, number: u32) -> io::Result<Arc<Vec<u8>>> {
        let mut recent = lock(&self.recent);
        if let Some((_, bytes)) = recent.iter().rfind(|(own, _)| *own == number) {
            return Ok(bytes.clone());
        }
        let Compressed { extent, compression, size } = &self.chunks[number as usize];
        let bytes = Arc::new(decompress(compression, &self.read(*extent)?, *size).map_err(io::Error::other)?);
        while recent.len() > 256 || recent.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() > KEPT_BYTES {
            recent.pop_front();
        }
        recent.push_back((number, bytes.clone()));
        Ok(bytes)
    }
}
