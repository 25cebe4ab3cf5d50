//! Experiments that a model brings along: series of runs, their statistics, and their report.
//!
//! ```
//! use fedstep::lab::{Experiment, Lab, LabError, Plot, Report};
//!
//! fn crowding(lab: &mut Lab) -> Result<Report, LabError> {
//!     let mut points = Vec::new();
//!     for agents in [10, 100, 1000] {
//!         points.push((agents, lab.run(&[format!("model.agents={agents}")])?.estimate("conflicts")));
//!     }
//!     let mut report = Report::new("Crowding");
//!     report.plot(Plot::new("", "Agents", "Conflicts").curve("", points));
//!     Ok(report)
//! }
//!
//! // What `Model::experiments` returns.
//! let experiments = vec![Experiment::new("crowding", "Conflicts against agents", 5, crowding)];
//! ```

mod axis;
mod estimate;
mod plot;
mod report;

pub use estimate::Estimate;
pub use plot::Plot;
pub use report::Report;

pub use crate::cli::{Experiment, Lab, LabError, Runs};

/// Text as it must stand in HTML or SVG in order to stay text.
fn escape(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace('"', "&quot;").replace(char::is_control, " ")
}
