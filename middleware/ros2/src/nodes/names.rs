//! ROS's rules for the names of nodes, topics and services.

/// The most characters that every transport takes.
const MAX_LENGTH: usize = 200;

fn is_word(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Whether it is a name such as `/cmd_vel`, `cmd_vel` or `~/status`. None of these means anything in a Zenoh key.
pub(super) fn is_valid(name: &str) -> bool {
    let path = name.strip_prefix("~/").or(name.strip_prefix('/')).unwrap_or(name);
    name.len() <= MAX_LENGTH && path.split('/').all(is_word)
}

pub(super) fn is_node_name(name: &str) -> bool {
    name.len() <= MAX_LENGTH && is_word(name)
}

/// The nearest name that a node may have.
pub(super) fn node_name(text: &str) -> String {
    let word: String = text.chars().take(100).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if is_word(&word) { word } else { format!("_{word}") }
}

/// The full name that `name` has for the node of this full name.
pub(super) fn resolve(name: &str, node: &str) -> String {
    match name.strip_prefix("~/") {
        Some(private) => format!("{node}/{private}"),
        None if name.starts_with('/') => name.to_owned(),
        None => format!("{}/{name}", node.rsplit_once('/').map_or("", |(namespace, _)| namespace)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_resolved_as_ros_does() {
        let resolved = ["/ping", "ping", "~/ping", "a/ping"].map(|name| resolve(name, "/my_ns/my_node"));
        assert_eq!(resolved, ["/ping", "/my_ns/ping", "/my_ns/my_node/ping", "/my_ns/a/ping"]);
        assert_eq!(resolve("ping", "/my_node"), "/ping");
    }

    #[test]
    fn wildcards_and_empty_parts_are_no_names() {
        assert!(["/cmd_vel", "r1/scan", "~/state", "/_hidden"].into_iter().all(is_valid));
        for name in ["", "/", "/a/", "a//b", "/**", "/a b", "/1st", "~", "/a$*", "/é", "a/~/b"] {
            assert!(!is_valid(name), "{name}");
        }
        assert_eq!([node_name("patrol/pi"), node_name("3 wheels")], ["patrol_pi", "_3_wheels"]);
    }
}
