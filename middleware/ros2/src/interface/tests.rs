use std::fs;
use std::path::Path;

use super::*;

fn read(text: &str) -> Result<RosType, Diagnostics> {
    Interfaces::new(&[File::in_memory("/lab/msg/Probe.msg", text)])?.message("lab/Probe")
}

fn write(folder: &Path, name: &str, text: impl AsRef<[u8]>) {
    fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
    fs::write(folder.join(name), text).unwrap();
}

/// Checks the hash of a type, and of every type that ROS derives from it, against the file that ROS ships.
fn check_hashes(interfaces: &Interfaces, name: &str, share: &Path) {
    let shipped: serde_json::Value =
        serde_json::from_slice(&fs::read(share.join(format!("{name}.json"))).unwrap()).unwrap();
    let action = interfaces.action(name).ok();
    for entry in shipped["type_hashes"].as_array().unwrap() {
        let own = entry["type_name"].as_str().unwrap();
        let services = action.iter().flat_map(|action| [action.send_goal.clone(), action.get_result.clone()]);
        let hash = match services.chain(interfaces.service(own)).find(|service| service.name == own) {
            Some(service) => service.hash,
            // Nothing on the wire carries the hash of a whole action.
            None if own == name && action.is_some() => continue,
            None => interfaces.message(own).unwrap_or_else(|error| panic!("{error}")).hash().to_owned(),
        };
        assert_eq!(hash, entry["hash_string"], "{own}");
    }
}

#[test]
#[ignore = "needs ETHOGRAM_ROS_SHARE, the `share` folder of a ROS 2"]
fn hashes_equal_those_that_ros_ships() {
    let share = std::path::PathBuf::from(std::env::var_os("ETHOGRAM_ROS_SHARE").unwrap());
    let (from_files, mut checked) = (Interfaces::new(&[File::on_disk(&share)]).unwrap(), [0, 0]);
    for (package, kind) in
        share.read_dir().unwrap().flat_map(|it| Kind::ALL.map(|kind| (it.as_ref().unwrap().path(), kind)))
    {
        let files = package.join(kind.folder()).read_dir().into_iter().flatten().map(|entry| entry.unwrap().path());
        for file in files.filter(|file| file.extension().unwrap() == kind.folder()) {
            let name = file.strip_prefix(&share).unwrap().with_extension("").to_str().unwrap().to_owned();
            check_hashes(&from_files, &name, &share);
            checked[0] += 1;
            if builtin::text(&name).is_some() {
                check_hashes(&Interfaces::default(), &name, &share);
                checked[1] += 1;
            }
        }
    }
    println!("{} shipped types, of which {} are built in", checked[0], checked[1]);
    assert!(checked[0] > 150 && checked[1] > 100);
}

/// The hash is that of Jazzy's `test_msgs/msg/Strings.json`.
#[test]
fn a_hash_depends_on_names_and_bounds_and_not_on_defaults() {
    let fields = |kind: &str, name: &str| {
        (1..=5).fold(format!("{kind} {name}\n"), |text, at| text + &format!("{kind} {name}_default{at} 'x'\n"))
    };
    let text = fields("string", "string_value") + &fields("string<=22", "bounded_string_value");
    let strings = Interfaces::from_concatenated("test_msgs/Strings", &text).unwrap().message("test_msgs/Strings");
    assert_eq!(strings.unwrap().hash(), "RIHS01_eee55533636293ac7c94c62432eedb5777eb849847d2a17b4dcead8c4a20ab32");
}

#[test]
fn every_built_in_type_reads_back_from_its_concatenated_definition() {
    let interfaces = Interfaces::default();
    for (name, _) in builtin::all() {
        let part = if name.contains("/srv/") {
            "_Event"
        } else if name.contains("/action/") {
            "_FeedbackMessage"
        } else {
            ""
        };
        let ros = interfaces.message(&(name + part)).unwrap();
        let again = Interfaces::from_concatenated(ros.name(), &ros.definition()).unwrap().message(ros.name()).unwrap();
        assert_eq!((again.hash(), again.default_value()), (ros.hash(), ros.default_value()));
    }
}

#[test]
fn a_bags_definition_wins_over_the_built_in_one() {
    let text = "Vector3 linear # ahead\nVector3 angular\n====\nMSG: geometry_msgs/Vector3\nfloat32 x\n";
    let twist = Interfaces::from_concatenated("geometry_msgs/msg/Twist", text).unwrap().message("geometry_msgs/Twist");
    assert_eq!(twist.unwrap().default_value().get("linear.y"), None);
}

#[test]
fn defaults_and_constants_read_as_rosidl_reads_them() {
    let text = "int8 LOW = -0x10\nstring NAME=a b\n\tbool on True # yes\nfloat32[2] gains [1.5, -inf]\n\
                string[] words [\"a,b\", 'it\\'s', bare ]\nwstring<=2 wide \"é\"\nuint64 most 18446744073709551615";
    let value = read(text).unwrap().default_value();
    assert_eq!((value.get("LOW"), value.get("on")), (None, Some(&true.into())));
    assert_eq!(value.numbers("gains").collect::<Vec<_>>(), [1.5, f64::NEG_INFINITY]);
    assert_eq!(["words.0", "words.1", "words.2", "wide"].map(|path| value.text(path)), ["a,b", "it's", "bare", "é"]);
    assert_eq!(value.get("most"), Some(&u64::MAX.into()));
}

#[test]
fn a_mistake_names_its_file_line_and_cause() {
    for (line, expected) in [
        ("flaot64 x", "did you mean `float64`?"),
        ("double x", "did you mean `float64`?"),
        ("Header header", "did you mean `std_msgs/msg/Header`?"),
        ("geometry_msgs/Twsit t", "did you mean `geometry_msgs/msg/Twist`?"),
        ("float64 x[3]", "the brackets go after the type"),
        ("float64", "needs a type and a name"),
        ("uint8 x 256", "256 does not fit the type `uint8`"),
        ("int8[2] x [1]", "it has 1 items, and must have 2"),
        ("int8[0] x", "not a size"),
        ("string<=2 x abc", "may be 2"),
        ("bool first", "defined twice"),
        ("---", "one too many"),
        ("Probe[] inner", "a type contains itself"),
        ("../Probe inner", "unknown ROS type|not the name of a ROS type"),
    ] {
        let shown = read(&format!("bool first\n{line}\n")).unwrap_err().to_string();
        assert!(shown.contains("Probe.msg:2:") && expected.split('|').any(|it| shown.contains(it)), "{line}: {shown}");
    }
}

#[test]
fn a_name_of_the_wrong_kind_is_refused() {
    let interfaces = Interfaces::default();
    let error = interfaces.message("std_srvs/srv/Trigger").unwrap_err().to_string();
    assert!(error.contains("names a service, and a message is needed"), "{error}");
    assert!(interfaces.message("Twist").unwrap_err().to_string().contains("`geometry_msgs/msg/Twist`?"));
    assert!(
        interfaces.service("nav2_msgs/NavigateToPose").unwrap_err().to_string().contains("action/NavigateToPose`?")
    );
}

#[test]
fn types_past_the_limits_are_refused() {
    let chain = |length: usize, fields: &str| {
        let link = |at: usize| format!("{}\n===\nMSG: a/T{}\n", fields.replace('*', &format!("T{}", at + 1)), at + 1);
        Interfaces::from_concatenated("a/T0", &(0..length).map(link).collect::<String>()).unwrap().message("a/T0")
    };
    assert!(chain(31, "* a").is_ok() && chain(3, "* a\n* b").is_ok());
    for (result, limit) in [
        (chain(32, "* a"), "32 levels"),
        (chain(5000, "* a"), "32 levels"),
        (chain(30, "* a\n* b"), "100000 fields"),
        (read("float64[4000000000] x"), "64 MB"),
        (read(&"#".repeat(2 << 20)), "1 MB"),
    ] {
        assert!(result.unwrap_err().to_string().contains(limit), "{limit}");
    }
}

#[test]
fn a_package_is_found_from_any_folder_or_file_that_a_user_would_name() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path();
    write(root, "ws/src/lab/srv/Ask.srv", "Inner question\n---\nbool yes");
    write(root, "ws/src/lab/msg/Inner.msg", "int8 x");
    write(root, "checkout/package.xml", "<package><!-- <name>old</name> --><name> lab </name></package>");
    write(root, "checkout/srv/Ask.srv", "Inner question\n---\nbool yes");
    write(root, "checkout/msg/Inner.msg", "int8 x");
    write(root, "loose/Ask.srv", "Inner question\n---\nbool yes");
    write(root, "loose/Inner.msg", "int8 x");
    let names =
        ["ws", "ws/src/", "ws/src/lab", "ws/src/lab/msg/..", "ws/src/lab/srv", "ws/src/lab/srv/Ask.srv", "checkout"];
    let hashes = names.iter().chain(&["checkout/srv/Ask.srv", "loose/Ask.srv"]).map(|name| {
        let interfaces = Interfaces::new(&[File::on_disk(root.join(name))]).unwrap();
        interfaces.service("lab/Ask").unwrap_or_else(|error| panic!("{name}: {error}")).hash
    });
    assert_eq!(hashes.collect::<std::collections::BTreeSet<_>>().len(), 1);
    let typo = Interfaces::new(&[File::on_disk(root.join("ws"))]).unwrap().message("lab/Iner").unwrap_err();
    assert!(typo.to_string().contains("did you mean `lab/msg/Inner`?"), "{typo}");
    for wrong in ["nowhere", "checkout/package.xml"] {
        assert!(Interfaces::new(&[File::on_disk(root.join(wrong))]).err().unwrap().to_string().contains(wrong));
    }
}

#[test]
fn a_package_wins_over_a_built_in_type_and_a_loose_file_does_not() {
    let twist =
        |name| Interfaces::new(&[File::in_memory(name, "bool x")]).unwrap().message("geometry_msgs/Twist").unwrap();
    assert_ne!(twist("/geometry_msgs/msg/Twist.msg"), builtin("geometry_msgs/Twist"));
    assert_eq!(twist("/robot/Twist.msg"), builtin("geometry_msgs/Twist"));
}

#[test]
fn what_was_read_from_a_folder_serves_again_once_it_is_gone() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "msg/Probe.msg", "int8 x");
    write(folder.path(), "package.xml", "<name>lab</name>");
    let file = [File::on_disk(folder.path())];
    let first = Interfaces::new(&file).unwrap().message("lab/Probe").unwrap();
    drop(folder);
    assert_eq!(Interfaces::new(&file).unwrap().message("lab/Probe").unwrap(), first);
}

#[test]
fn files_as_editors_save_them_read_like_clean_ones() {
    let (clean, windows) = ("string a \"é\"\nint8 b\n", "\u{feff}string\ta \"é\"  \r\n\r\nint8\u{a0}b");
    let wide: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [windows.as_bytes(), &wide, b"string a \"\xe9\"\rint8 b\r"] {
        let ros = Interfaces::new(&[File::in_memory("/lab/msg/Probe.msg", bytes)]).unwrap().message("lab/Probe");
        assert_eq!(ros.unwrap().default_value(), read(clean).unwrap().default_value());
    }
}
