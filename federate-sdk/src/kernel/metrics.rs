//! `metrics.csv`: the totals of a run after each cycle. It is the same for every placement.

use std::io;
use std::path::{Path, PathBuf};

use fedstep_core::Tally;

use super::RunError;
use crate::sheet::{Sheet, add_measure};

pub(super) struct Metrics {
    path: PathBuf,
    sheet: Sheet,
}

impl Metrics {
    /// Keeps the rows up to that of `cycle`, which a resumed run goes on from.
    pub(super) fn open(folder: &Path, cycle: u64) -> Result<Self, RunError> {
        let path = folder.join("metrics.csv");
        let sheet = match cycle {
            0 => Sheet::create(&path, "0", &[]),
            _ => Sheet::reopen(&path, "0", |first| first.parse().is_ok_and(|of: u64| of <= cycle)),
        };
        Ok(Self { sheet: sheet.map_err(failed(&path))?, path })
    }

    pub(super) fn write_cycle(&mut self, cycle: u64, tally: &Tally) -> Result<(), RunError> {
        let mut row = vec![
            ("cycle".into(), cycle.to_string()),
            ("digest".into(), format!("{:032x}", tally.digest)),
            ("actions".into(), tally.actions.to_string()),
            ("conflicts".into(), tally.conflicts.to_string()),
        ];
        tally.metrics.iter().for_each(|(name, sum)| add_measure(&mut row, name, sum.to_string()));
        self.sheet.append(&row).map_err(failed(&self.path))
    }
}

fn failed(path: &Path) -> impl FnOnce(io::Error) -> RunError {
    move |cause| RunError::Output { what: "metrics", path: path.display().to_string(), cause }
}
