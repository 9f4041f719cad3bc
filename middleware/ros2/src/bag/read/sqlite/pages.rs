//! The pages of an SQLite file. Those that a recorder in the mode WAL has not yet moved there are in the `-wal` file.

use std::collections::HashMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

pub(in crate::bag::read) const MAGIC: &[u8; 16] = b"SQLite format 3\0";
/// Its lowest bit says that the checksums take big-endian words.
const WAL_MAGIC: u32 = 0x377f_0682;
const WAL_HEADER: usize = 32;
const FRAME_HEADER: usize = 24;

pub(in crate::bag::read) struct Database {
    file: File,
    page_size: usize,
    /// The bytes of a page that are not reserved.
    pub(super) usable: usize,
    pages: u32,
    /// The log, and where in it the last committed version of each page is.
    wal: Option<(File, HashMap<u32, u64>)>,
}

/// The big-endian number at a place, or 0 beyond the end.
pub(super) fn word(bytes: &[u8], at: usize) -> u32 {
    bytes.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |word| u32::from_be_bytes(*word))
}

impl Database {
    pub(in crate::bag::read) fn open(file: File, path: &Path) -> Result<Self, String> {
        let mut header = [0; 100];
        file.read_exact_at(&mut header, 0).map_err(|_| "it is cut off within its header")?;
        let page_size = match u16::from_be_bytes([header[16], header[17]]) {
            1 => 1 << 16,
            size => usize::from(size),
        };
        let usable = page_size.saturating_sub(header[20].into());
        if !page_size.is_power_of_two() || usable < 480 {
            return Err("its header is damaged".into());
        }
        if word(&header, 56) > 1 {
            return Err("its text is UTF-16, and rosbag2 writes UTF-8".into());
        }
        let pages = file.metadata().map_err(|error| error.to_string())?.len() / page_size as u64;
        let mut log_path = path.as_os_str().to_owned();
        log_path.push("-wal");
        let wal = match File::open(&log_path) {
            Ok(log) => committed_frames(&log, page_size).map(|frames| (log, frames)),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => None,
            Err(error) => return Err(format!("its -wal file cannot be opened: {error}")),
        };
        let pages = pages
            + wal.as_ref().map_or(0, |(_, frames)| frames.keys().filter(|it| u64::from(**it) > pages).count() as u64);
        Ok(Self { file, page_size, usable, pages: u32::try_from(pages).unwrap_or(u32::MAX), wal })
    }

    /// How many pages there are. They count from 1.
    pub(super) fn pages(&self) -> u32 {
        self.pages
    }

    /// A page, without its reserved bytes.
    pub(super) fn page(&self, number: u32) -> Result<Vec<u8>, String> {
        let missing = || format!("page {number} is missing");
        let own = (&self.file, u64::from(number.checked_sub(1).ok_or_else(missing)?) * self.page_size as u64);
        let (file, at) = self.wal.as_ref().and_then(|(log, frames)| Some((log, *frames.get(&number)?))).unwrap_or(own);
        let mut page = vec![0; self.usable];
        file.read_exact_at(&mut page, at).map(|()| page).map_err(|_| missing())
    }
}

/// A frame counts if a commit follows it, and if it and all before it have the header's salt and a right checksum.
fn committed_frames(log: &File, page_size: usize) -> Option<HashMap<u32, u64>> {
    let mut header = [0; WAL_HEADER];
    log.read_exact_at(&mut header, 0).ok()?;
    let read = if word(&header, 0) & 1 == 1 { u32::from_be_bytes } else { u32::from_le_bytes };
    let add = |sums: [u32; 2], bytes: &[u8]| {
        bytes.as_chunks::<4>().0.as_chunks::<2>().0.iter().fold(sums, |[first, second], [one, other]| {
            let first = first.wrapping_add(read(*one)).wrapping_add(second);
            [first, second.wrapping_add(read(*other)).wrapping_add(first)]
        })
    };
    let mut sums = add([0; 2], &header[..24]);
    let is_ours = word(&header, 0) & !1 == WAL_MAGIC && word(&header, 8) as usize == page_size;
    if !is_ours || sums != [word(&header, 24), word(&header, 28)] {
        return None;
    }
    let (mut committed, mut pending) = (HashMap::new(), Vec::new());
    let (mut frame, mut at) = (vec![0; FRAME_HEADER + page_size], WAL_HEADER as u64);
    while log.read_exact_at(&mut frame, at).is_ok() && frame[8..16] == header[16..24] {
        sums = add(add(sums, &frame[..8]), &frame[FRAME_HEADER..]);
        if sums != [word(&frame, 16), word(&frame, 20)] {
            break;
        }
        pending.push((word(&frame, 0), at + FRAME_HEADER as u64));
        // A commit gives the size of the database.
        if word(&frame, 4) != 0 {
            committed.extend(pending.drain(..));
        }
        at += frame.len() as u64;
    }
    Some(committed)
}
