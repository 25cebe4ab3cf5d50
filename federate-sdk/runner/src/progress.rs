//! Shows how far a command is.

use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::note;

/// A bar on standard error, if that is a terminal. It goes away when dropped.
pub(crate) struct Progress(ProgressBar);

impl Progress {
    /// A bar for `total` of some `unit`.
    pub(crate) fn new(unit: &str, total: u64) -> Self {
        let template = format!("{unit} {{human_pos}} of {{human_len}} {{wide_bar}} {{eta}} left");
        let style = ProgressStyle::with_template(&template);
        Self(
            ProgressBar::new(total)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())),
        )
    }

    pub(crate) fn is_hidden(&self) -> bool {
        self.0.is_hidden()
    }

    pub(crate) fn show(&mut self, cycle: u64) {
        self.0.set_position(cycle);
    }

    /// Prints a line to standard error, above the bar.
    pub(crate) fn note(&self, line: std::fmt::Arguments<'_>) {
        self.0.suspend(|| note(line));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
