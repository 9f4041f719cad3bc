//! Searches a graph's parameters for the best value of a metric.

mod cma;
mod graph_file;
mod parameter;
mod score;
mod search;
mod summary;

pub(crate) use graph_file::{Destination, Writer};
pub(crate) use parameter::Parameter;
pub(crate) use score::Problem;
pub(crate) use search::{Budget, Found, Progress, search};
pub(crate) use summary::Summary;
