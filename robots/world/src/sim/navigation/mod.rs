//! What a robot that navigates needs of the world: a map and a start to be given, errands, and a judge of what it claims.

mod errands;
mod judge_node;
mod map_node;
mod start_node;
mod ways;

use ethogram_core::Registry;

/// `world` and `robot` are the kinds of node that they are parts of.
pub(super) fn register(registry: &mut Registry, world: &'static str, robot: &'static str) {
    registry.add_part::<map_node::MapNode>(world).add_part::<start_node::StartNode>(robot);
    registry.add_part::<judge_node::JudgeNode>(robot).add_part::<errands::Errands>(robot);
}
