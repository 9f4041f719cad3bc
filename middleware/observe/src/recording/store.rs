//! Where a recorder's messages go: into one file, into rotated pieces, or into a black box.

use std::fs::File;
use std::io;
use std::sync::Arc;

use indexmap::IndexSet;

use super::container::Writer;
use super::format::{Manifest, Piece, STEPS};

#[derive(PartialEq, Eq, Hash)]
pub(super) struct ChannelSpec {
    pub topic: String,
    pub type_name: String,
    pub schema: String,
}

/// What each file of a run has.
pub(super) struct Catalog {
    /// That of the graph that the run began with.
    pub manifest: Manifest,
    pub files: Vec<(String, Arc<[u8]>)>,
    /// Every channel so far.
    pub channels: IndexSet<ChannelSpec>,
}

#[derive(Clone, Copy)]
pub(super) struct Message<'a> {
    /// Its place in the catalog.
    pub channel: usize,
    pub seq: u64,
    pub time: u64,
    pub json: &'a [u8],
}

/// A message that each later piece repeats at its start.
#[derive(Clone)]
pub(super) struct Carried {
    pub channel: usize,
    pub seq: u64,
    pub json: Arc<[u8]>,
}

/// What a piece needs of the run before it, to open by itself.
#[derive(Default)]
pub(super) struct Head {
    pub piece: Piece,
    pub carried: Vec<Carried>,
}

/// A cause to save a black box.
pub(super) struct Incident {
    /// For the file's name.
    pub label: &'static str,
    pub text: String,
}

/// Each `t` counts nanoseconds from the start of the run.
pub(super) trait Store {
    fn message(&mut self, catalog: &Catalog, message: Message) -> io::Result<()>;

    /// Puts on disk what a kill must not lose.
    fn flush(&mut self) -> io::Result<()>;

    fn finish(self: Box<Self>, catalog: &Catalog) -> io::Result<()>;

    /// All steps so far are written, and the run has come to `t`.
    fn advance(&mut self, _: &Catalog, _t: i64) {}

    /// Whether a step at `t` should begin a new piece.
    fn is_full(&mut self, _t: i64) -> io::Result<bool> {
        Ok(false)
    }

    fn begin_piece(&mut self, _: &Catalog, _: Head) -> io::Result<()> {
        Ok(())
    }

    fn incident(&mut self, _: Incident, _t: i64) {}
}

/// One MCAP file.
pub(super) struct RecordingFile {
    pub writer: Writer,
    manifest: String,
    /// By place in the catalog, the file's id for each channel.
    ids: Vec<u16>,
}

impl RecordingFile {
    /// Without a `head`, it is for a whole run.
    pub(super) fn new(file: File, catalog: &Catalog, head: Option<&Head>) -> io::Result<Self> {
        let piece = head.map(|head| head.piece.clone());
        let manifest = serde_json::to_string(&Manifest { piece, ..catalog.manifest.clone() })?;
        let mut writer = Writer::new(file)?;
        writer.manifest(&manifest)?;
        catalog.files.iter().try_for_each(|(name, bytes)| writer.attach(name, bytes))?;
        writer.flush()?;
        let mut file = Self { writer, manifest, ids: Vec::new() };
        if let Some(Head { piece, carried }) = head {
            for &Carried { channel, seq, ref json } in carried {
                file.message(catalog, Message { channel, seq, time: piece.time, json })?;
            }
        }
        Ok(file)
    }
}

impl Store for RecordingFile {
    fn message(&mut self, catalog: &Catalog, Message { channel, seq, time, json }: Message) -> io::Result<()> {
        for ChannelSpec { topic, type_name, schema } in &catalog.channels.as_slice()[self.ids.len()..] {
            // Tools that filter a file drop its metadata unless they are told not to. They keep that of a channel.
            let manifest = (topic == STEPS).then_some(self.manifest.as_str());
            self.ids.push(self.writer.channel(topic, type_name, schema, manifest)?);
        }
        self.writer.message(self.ids[channel], seq, time, json)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    fn finish(self: Box<Self>, _: &Catalog) -> io::Result<()> {
        self.writer.finish(None)
    }
}
