//! The entry points of the targets in `fuzz/`. Each panics if what it is given breaks a rule.

use std::sync::LazyLock;
use std::time::Duration;

use bytes::Bytes;

use crate::convert::{Converter, Now, Options};
use crate::interface::{Interfaces, RosType, builtin};
use crate::transforms::Transforms;

/// A type with every kind of field.
const CORNERS: &str = "bool a\nwstring<=9 b\nstring[<=2] c\nint16[] d\nInner[] e\nbool[2] f\nfloat64[] g\nuint64 h\n\
                       ===\nMSG: fuzz/Inner\nint8 a\nstd_msgs/Empty[] b\nfloat32 c\nbyte[] d";

/// The types that the first byte of an input to [`cdr`] chooses from.
pub(crate) static TYPES: LazyLock<Vec<RosType>> = LazyLock::new(|| {
    let corners = Interfaces::from_concatenated("fuzz/Corners", CORNERS).and_then(|it| it.message("fuzz/Corners"));
    let others = ["tf2_msgs/TFMessage", "sensor_msgs/PointCloud2", "rmw_dds_common/ParticipantEntitiesInfo"];
    Converter::converted_types().into_iter().chain(others).map(builtin).chain(corners).collect()
});

/// Decodes a message, encodes it again, and gives it to each of its conversions and back.
pub fn cdr(input: &[u8]) {
    static CONVERTERS: LazyLock<Vec<Vec<Converter>>> = LazyLock::new(|| TYPES.iter().map(converters).collect());
    if let [choice, bytes @ ..] = input {
        let at = usize::from(*choice) % TYPES.len();
        exercise(&TYPES[at], &Bytes::copy_from_slice(bytes), CONVERTERS[at].clone());
    }
}

/// Reads a bag's definition of a type. One that is sound is written out, and must read as the same type.
pub fn definition(input: &[u8]) {
    let read = |text: &str| Interfaces::from_concatenated("fuzz/Type", text)?.message("fuzz/Type");
    match read(&String::from_utf8_lossy(input)) {
        Ok(ros) => {
            assert_eq!(read(&ros.definition()).expect("its own definition is sound"), ros);
            let bytes = ros.encode(&ros.default_value()).expect("its default is sound");
            if bytes.len() < 10_000 {
                exercise(&ros, &bytes, Converter::new(&ros, None, Options::default()).into_iter().collect());
            }
        }
        Err(errors) => drop(errors.to_string()),
    }
}

/// Each conversion of a type, and last that to its run-time type.
fn converters(ros: &RosType) -> Vec<Converter> {
    let usual = Converter::accepts(ros).into_iter().map(|ours| Converter::new(ros, Some(&ours), Options::default()));
    let raw = Converter::new(ros, None, Options { raw: true, ..Options::default() });
    usual.chain([raw]).collect::<Result<_, _>>().expect("the type converts")
}

fn exercise(ros: &RosType, bytes: &Bytes, converters: Vec<Converter>) {
    let Ok(value) = ros.decode(bytes) else { return };
    // Mending a string that is not UTF-8 may take it past its bound.
    if let Ok(again) = ros.encode(&value) {
        assert_eq!(ros.encode(&ros.decode(&again).expect("what was encoded decodes")), Ok(again));
    }
    let mut transforms = Transforms::default();
    let _ = transforms.insert(&value, false);
    let _ =
        transforms.lookup(value.text("transforms.0.child_frame_id"), value.text("transforms.1.child_frame_id"), None);
    let now = Now { run: Duration::from_secs(5), epoch: Duration::from_secs(100), transforms: &transforms };
    for mut converter in converters {
        match converter.receive(&value, &now) {
            Ok(ours) => _ = converter.send_json(&ours.to_json(), &now).map(|sent| sent.map(|sent| ros.encode(&sent))),
            Err(error) => assert!(converter.message_type().name() != ros.name(), "a run-time type refused: {error}"),
        }
    }
}
