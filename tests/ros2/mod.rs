//! The bridge to ROS 2.

mod bridge;
