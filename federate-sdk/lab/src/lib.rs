//! Experiments that a model brings along: series of runs, their statistics, and their report.

mod axis;
mod estimate;
mod experiment;
mod plot;
mod report;
mod runs;

pub use estimate::Estimate;
pub use experiment::{Conductor, Experiment, Lab, LabError};
pub use plot::Plot;
pub use report::Report;
pub use runs::Runs;

/// Text as it must stand in HTML or SVG in order to stay text.
fn escape(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace('"', "&quot;").replace(char::is_control, " ")
}
