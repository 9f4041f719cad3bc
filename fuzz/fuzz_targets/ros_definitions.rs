//! The definition of a ROS type is refused, or gives a type that can be written out, encoded and converted.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ethogram_ros2::fuzz::definition(bytes));
