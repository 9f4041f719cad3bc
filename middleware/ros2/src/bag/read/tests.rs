use std::path::{Path, PathBuf};

use ::mcap::WriteOptions;
use ::mcap::records::MessageHeader;
use ethogram_core::Rng;
use tempfile::tempdir;

use super::*;

/// `tests/bags/make_sqlite.py` says what these hold.
const DATABASE: &[u8] = include_bytes!("../../../../../tests/bags/small.db3");
const LOG: &[u8] = include_bytes!("../../../../../tests/bags/small.db3-wal");

/// A message's time, topic and data.
type Row = (u64, String, Vec<u8>);

fn row(n: u16) -> Row {
    let data = n.to_be_bytes().repeat(if n.is_multiple_of(100) { 700 } else { usize::from(n % 5 + 1) });
    (1000 + 7 * u64::from(n) % 300, ["/even", "/odd"][usize::from(n % 2)].into(), data)
}

/// In the order of time.
fn rows(numbers: std::ops::Range<u16>) -> Vec<Row> {
    let mut rows: Vec<_> = numbers.map(row).collect();
    rows.sort();
    rows
}

fn mcap_of(numbers: std::ops::Range<u16>, options: WriteOptions) -> Vec<u8> {
    let mut file = options.compression(None).chunk_size(Some(400)).create(std::io::Cursor::new(Vec::new())).unwrap();
    let schema = file.add_schema("std_msgs/msg/Empty", "ros2msg", b"").unwrap();
    for (time, topic, data) in numbers.map(row) {
        let channel_id = file.add_channel(schema, &topic, "cdr", &Default::default()).unwrap();
        file.write_to_known_channel(&MessageHeader { channel_id, sequence: 0, log_time: time, publish_time: 0 }, &data)
            .unwrap();
    }
    file.finish().unwrap();
    file.into_inner().into_inner()
}

/// One zstd frame of blocks that are stored as they are.
fn zstd(bytes: &[u8]) -> Vec<u8> {
    let (mut frame, last) = (b"\x28\xb5\x2f\xfd\x00\x00".to_vec(), bytes.len().div_ceil(1024) - 1);
    for (at, block) in bytes.chunks(1024).enumerate() {
        frame.extend(&((block.len() as u32) << 3 | u32::from(at == last)).to_le_bytes()[..3]);
        frame.extend(block);
    }
    frame
}

fn put(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    std::fs::write(folder.join(name), bytes).unwrap();
    folder.join(name)
}

/// All of a bag's messages, and all that is told of it.
fn read(path: &Path) -> Result<(Vec<Row>, String), Diagnostic> {
    let bag = Arc::new(Bag::open(path)?);
    let topics = &bag.contents.topics;
    let mut messages = bag.messages(&Vec::from_iter(0..topics.len()), 0);
    let rows = messages.by_ref().map(|it| it.map(|it| (it.time, topics[it.topic].name.clone(), it.data.to_vec())));
    Ok((rows.collect::<Result<_, _>>()?, [bag.warnings.clone(), messages.damage].concat().join("\n")))
}

#[test]
fn sqlite_is_read_with_its_overflow_pages_and_the_commits_in_its_log() {
    let folder = tempdir().unwrap();
    let path = put(folder.path(), "small.db3", DATABASE);
    assert_eq!(read(&path).unwrap(), (rows(0..290), String::new()));
    put(folder.path(), "small.db3-wal", LOG);
    assert_eq!(read(&path).unwrap(), (rows(0..300), String::new()));
    let Contents { topics, start, end, .. } = Bag::open(&path).unwrap().contents;
    assert_eq!((start, end), (1000, 1299));
    assert_eq!(Vec::from_iter(topics.iter().map(|it| (it.count, it.latched))), [(150, true), (150, false)]);

    let mut torn = LOG.to_vec();
    torn[100] ^= 1;
    put(folder.path(), "small.db3-wal", torn);
    assert_eq!(read(&path).unwrap().0, rows(0..290));
}

#[test]
fn mcap_is_read_in_the_order_of_time_with_or_without_its_indexes() {
    let (folder, usual) = (tempdir().unwrap(), WriteOptions::new);
    let no_summary = usual().emit_summary_records(false).emit_summary_offsets(false);
    for options in [usual(), no_summary, usual().use_chunks(false), usual().emit_message_indexes(false)] {
        let path = put(folder.path(), "a.mcap", mcap_of(0..300, options));
        assert_eq!(read(&path).unwrap(), (rows(0..300), String::new()));
        let bag = Arc::new(Bag::open(&path).unwrap());
        let late_odd = bag.messages(&[bag.contents.find("odd").unwrap()], 1295).map(|it| it.unwrap().time);
        assert_eq!(Vec::from_iter(late_odd), [1295, 1297, 1299]);
    }
}

#[test]
fn a_split_bag_is_read_as_one_and_says_what_it_lacks() {
    let folder = tempdir().unwrap();
    let path = folder.path();
    put(path, "a_0.mcap", mcap_of(0..100, WriteOptions::new()));
    put(path, "a_1.mcap.zstd", zstd(&mcap_of(100..300, WriteOptions::new())));
    let (found, told) = read(path).unwrap();
    assert!(found == rows(0..300) && told.contains("metadata.yaml` is missing"), "{told}");

    let metadata = "rosbag2_bagfile_information:\n  message_count: 300\n  relative_file_paths:\n  - a/a_0.mcap\n  - a_1.mcap.zstd\n";
    let file = put(path, "metadata.yaml", metadata);
    assert_eq!([read(path).unwrap(), read(&file).unwrap()], [(); 2].map(|()| (rows(0..300), String::new())));

    std::fs::rename(path.join("a_1.mcap.zstd"), path.join("b.mcap.zstd")).unwrap();
    let (found, told) = read(path).unwrap();
    assert_eq!(found, rows(0..100));
    for words in
        ["metadata.yaml:5", "does not list `b.mcap.zstd`", "holds 100 messages, and its metadata.yaml counts 300"]
    {
        assert!(told.contains(words), "{told}");
    }
    put(path, "metadata.yaml", metadata.replace("300", "[300"));
    assert_eq!(read(path).unwrap_err().place().unwrap().line(), 3);
}

#[test]
fn a_file_that_is_cut_off_is_read_as_far_as_it_goes() {
    let (folder, mcap, all) = (tempdir().unwrap(), mcap_of(0..290, WriteOptions::new()), rows(0..290));
    for bytes in [DATABASE, &mcap] {
        let (found, told) = read(&put(folder.path(), "cut", &bytes[..bytes.len() * 2 / 3])).unwrap();
        assert!(found.len() > 100 && found.iter().all(|row| all.contains(row)), "{}", found.len());
        assert!(found.len() < 290 && told.contains("cut off"), "{told}");
    }
}

#[test]
fn a_compressed_file_that_is_cut_off_loses_only_what_the_decoder_still_held() {
    let (folder, mcap) = (tempdir().unwrap(), mcap_of(0..600, WriteOptions::new()));
    let count =
        |bytes: &[u8]| read(&put(folder.path(), "cut", bytes)).map(|(found, told)| (found.len(), told)).unwrap();
    // That is its window and the block in hand, 1 kB each here, and one read of 8 kB.
    let (cut, held) = (mcap.len() * 2 / 3, 11 << 10);
    let ((found, told), (least, _)) = (count(&zstd(&mcap)[..cut]), count(&mcap[..cut - held]));
    assert!(least > 100 && (least..600).contains(&found), "{found} of {least}");
    assert!(told.contains("its compression is damaged or cut off"), "{told}");
}

#[test]
fn a_damaged_chunk_is_left_out_and_the_rest_is_read() {
    let (folder, mut mcap) = (tempdir().unwrap(), mcap_of(0..300, WriteOptions::new()));
    let large = mcap.windows(20).position(|bytes| bytes == [0, 100].repeat(10)).unwrap();
    mcap[large] ^= 1;
    let (found, told) = read(&put(folder.path(), "a.mcap", mcap)).unwrap();
    assert!((280..300).contains(&found.len()) && !found.contains(&row(100)));
    assert!(told.contains("a chunk is damaged, so messages from"), "{told}");
}

#[test]
fn no_change_to_a_file_makes_the_reader_panic() {
    let (folder, mut rng) = (tempdir().unwrap(), Rng::new(1, "bags"));
    let unchecked = || WriteOptions::new().calculate_chunk_crcs(false).calculate_summary_section_crc(false);
    let files = [DATABASE.to_vec(), mcap_of(0..30, unchecked()), mcap_of(0..30, unchecked().use_chunks(false))];
    let mut opened = 0;
    for original in files.iter().cycle().take(1500) {
        let mut bytes = original.clone();
        for _ in 0..8 {
            bytes[rng.below(original.len())] = [0, 1, 0x7f, 0xff, rng.below(256) as u8][rng.below(5)];
        }
        opened += usize::from(read(&put(folder.path(), "changed", bytes)).is_ok());
    }
    assert!(opened > 750, "{opened}");
}

#[test]
fn what_is_no_ros_2_bag_is_refused_with_advice() {
    let folder = tempdir().unwrap();
    let refusal = |path: &Path| read(path).unwrap_err().to_string();
    assert!(refusal(folder.path()).contains("no .mcap or .db3 file"));
    assert!(refusal(&put(folder.path(), "old.bag", "#ROSBAG V2.0\n")).contains("rosbags-convert"));
    assert!(refusal(&folder.path().join("old.bog")).contains("did you mean `old.bag`?"));
    assert!(refusal(&put(folder.path(), "a.db3", "")).contains("it is empty"));
    let recording = include_bytes!("../../../../../tests/formats/recording-1.mcap");
    assert!(refusal(&put(folder.path(), "run.mcap", recording)).contains("ethogram export"));
}
