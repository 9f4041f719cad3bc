use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use ethogram_core::files::File;
use serde_json::{Value, json};

use super::*;
use crate::fuzz;
use crate::interface::{Count, Element, Interfaces, PLACEHOLDER};

fn defined(text: &str) -> RosType {
    Interfaces::from_concatenated("lab/Probe", text).unwrap().message("lab/Probe").unwrap()
}

fn hex(text: &str) -> Bytes {
    let digits = text.replace(' ', "");
    (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap()).collect()
}

fn plain(value: &RosValue) -> Value {
    match value {
        RosValue::Bool(truth) => json!(truth),
        RosValue::Integer(number) => serde_json::Number::from_i128(*number).into(),
        RosValue::Float(number) => json!(number),
        RosValue::String(text) => json!(text),
        RosValue::Numbers(..) | RosValue::List(_) => value.items().map(|item| plain(&item)).collect(),
        RosValue::Message(ros, parts) => (ros.fields().iter().zip(parts))
            .filter(|(field, _)| field.name != PLACEHOLDER)
            .map(|(field, part)| (field.name.clone(), plain(part)))
            .collect(),
    }
}

#[test]
#[ignore = "needs ETHOGRAM_ROS_SHARE, the `share` folder of a virtual environment with rclpy"]
fn rclpy_and_we_read_each_others_bytes() {
    let share = PathBuf::from(std::env::var_os("ETHOGRAM_ROS_SHARE").unwrap());
    let peer = |mode: &str| {
        let mut command = Command::new(share.with_file_name("bin").join("python"));
        command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/ros2/cdr_peer.py")).arg(mode);
        command
    };
    let (interfaces, written) = (Interfaces::new(&[File::on_disk(&share)]).unwrap(), peer("write").output().unwrap());
    assert!(written.status.success(), "{}", String::from_utf8_lossy(&written.stderr));
    let mut ours = String::new();
    for line in String::from_utf8(written.stdout).unwrap().lines() {
        let sample: Value = serde_json::from_str(line).unwrap();
        let ros = interfaces.message(sample["type"].as_str().unwrap()).unwrap();
        let value = ros.decode(&serde_json::from_value::<Vec<u8>>(sample["bytes"].clone()).unwrap().into()).unwrap();
        assert_eq!(plain(&value), sample["fields"], "{ros:?}");
        ours.extend(ros.encode(&value).unwrap().iter().map(|byte| format!("{byte:02x}")).chain(["\n".into()]));
    }
    println!("{} values", ours.lines().count());
    let mut reader = peer("read").stdin(Stdio::piped()).spawn().unwrap();
    reader.stdin.take().unwrap().write_all(ours.as_bytes()).unwrap();
    assert!(reader.wait().unwrap().success() && ours.lines().count() > 500);
}

#[test]
fn both_byte_orders_align_from_the_end_of_the_header() {
    let ros = defined("int8 a\nfloat64 b\nstring c\nint16[] d\nfloat64[] none\nwstring e");
    let little = "00010000 ff000000 00000000 00000000 0000f83f 03000000 61620000 02000000 feff0100 00000000 \
                  02000000 3dd80000 00de0000";
    let big = "00000000 ff000000 00000000 3ff80000 00000000 00000003 61620000 00000002 fffe0001 00000000 \
               00000002 0000d83d 0000de00 0000";
    let expected = json!({ "a": -1, "b": 1.5, "c": "ab", "d": [-2, 1], "none": [], "e": "😀" });
    for bytes in [little, big] {
        let value = ros.decode(&hex(bytes)).unwrap();
        assert_eq!((plain(&value), ros.encode(&value).unwrap()), (expected.clone(), hex(little)));
    }
}

#[test]
fn an_empty_message_takes_one_byte() {
    assert_eq!(defined("").encode(&defined("").default_value()).unwrap(), hex("00010000 00"));
}

#[test]
fn an_array_of_numbers_stays_in_its_message() {
    let bytes = hex("00010000 02000000 0709");
    let value = defined("uint8[] data").decode(&bytes).unwrap();
    assert_eq!(value.get("data").unwrap().as_bytes().unwrap().as_ptr(), bytes[8..].as_ptr());
}

#[test]
fn malformed_bytes_are_errors_that_name_the_field() {
    for (text, bytes, expected) in [
        ("bool a", "0001", "shorter than"),
        ("bool a", "00070000 01", "0x0007"),
        ("bool a", "00010000 02", "`a`: a truth"),
        ("float64[] a", "00010000 ffffffff 00000000", "`a`: the message ends too soon"),
        ("std_msgs/Empty[] a", "00010000 ffffffff 00", "ends too soon"),
        ("string[] a", "00010000 01000000 ffffffff", "`a.0`"),
        ("int8[<=1] a", "00010000 02000000 0000", "may have 1"),
        ("string<=1 a", "00010000 03000000 616200", "may be 1"),
    ] {
        let error = defined(text).decode(&hex(bytes)).unwrap_err().to_string();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn a_message_cannot_grow_to_many_times_its_size() {
    let list = |count: u32| Bytes::from([&HEADER[..], &count.to_le_bytes(), &vec![0; count as usize]].concat());
    let ros = defined("std_msgs/Empty[] a");
    assert!(ros.decode(&list(50_000)).is_ok());
    assert!(ros.decode(&list(1_000_000)).unwrap_err().to_string().contains("past the limit"));
}

#[test]
fn a_value_that_does_not_fit_is_not_encoded() {
    let ros = defined("uint8 a\nstring<=1 b\nint8[2] c\nbuiltin_interfaces/Time d");
    for (path, value) in [
        ("a", RosValue::from(256)),
        ("a", 0.5.into()),
        ("b", "ab".into()),
        ("c", vec![1u8].into()),
        ("d.sec", "".into()),
    ] {
        let error = ros.encode(&ros.default_value().with(path, value)).unwrap_err().to_string();
        assert!(error.starts_with(&format!("`{path}`")), "{error}");
    }
}

/// A xorshift generator of numbers below its argument.
fn seeded() -> impl FnMut(usize) -> usize {
    let mut state = 0x9e37_79b9_7f4a_7c15_u64;
    move |below| {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        (state % below as u64) as usize
    }
}

/// A message with two items in each of its sequences.
fn filled(ros: &RosType) -> RosValue {
    ros.fields().iter().fold(ros.default_value(), |value, field| {
        let item = match &field.element {
            Element::Message(inner) => filled(inner),
            Element::String { .. } => if field.name == "encoding" { "mono8" } else { "map" }.into(),
            Element::Primitive(primitive) => primitive.read(&[1]),
        };
        match field.count {
            Count::One => value.with(&field.name, item),
            Count::Any => value.with(&field.name, vec![item; 2]),
            _ => value,
        }
    })
}

#[test]
fn mutated_messages_never_panic() {
    const WORDS: [u32; 6] = [0, 1, u32::MAX, 0x7f80_0000, 0x7ff0_0000, 0x7fef_ffff];
    let (mut random, mut decoded) = (seeded(), 0);
    for (choice, ros) in fuzz::TYPES.iter().enumerate() {
        let sound = ros.encode(&filled(ros)).unwrap();
        for _ in 0..200 {
            let mut bytes = sound.to_vec();
            for _ in 0..=random(3) {
                let at = random(bytes.len());
                match random(8) {
                    0 => bytes.truncate(at + 1),
                    1..4 => bytes[at] = random(256) as u8,
                    _ => {
                        bytes[at / 4 * 4..].iter_mut().zip(WORDS[random(6)].to_le_bytes()).for_each(|(it, to)| *it = to)
                    }
                }
            }
            fuzz::cdr(&[&[choice as u8], &bytes[..]].concat());
            decoded += usize::from(ros.decode(&bytes.into()).is_ok());
        }
    }
    assert!(decoded > 1000, "only {decoded} reached the conversions");
}

#[test]
fn mutated_definitions_never_panic() {
    let sound =
        "int8 A=1\nstring<=5[<=2] b ['a', \"b\"]\nInner[2] c\nfloat32[] d [1.5]\n===\nMSG: fuzz/Inner\nwstring e é";
    let mut random = seeded();
    for _ in 0..2000 {
        let mut bytes = sound.as_bytes().to_vec();
        for _ in 0..=random(3) {
            let (to, from) = (random(bytes.len()), random(bytes.len()));
            bytes[to] = bytes[from];
        }
        fuzz::definition(&bytes);
    }
}
