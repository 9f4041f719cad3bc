//! x
/// x
pub struct Row;
/// x
pub struct Table;
