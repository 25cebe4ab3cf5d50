//! The folder of a sweep: `sweep.json`, `settings.toml`, and a file for each row.
//!
//! A row's file is written whole once its run has ended, so any number of tasks on any number of
//! machines can work in one folder. `results.csv` and the report are made from those files.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use fedstep_system::storage::{Lock, has_content, keep, replace};
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use super::grid::Grid;
use crate::failure::{Failure, cannot_write, make_folder};
use crate::outputs::{
    Purpose, SETTINGS_FILE, check_folder, claim_folder, differing_setting, list_checkpoints,
    share_folder, store_settings,
};
use crate::replication::Replication;
use crate::settings::ModelRef;
use crate::sheet::{Lines, Sheet, is_row};

/// A metric that a run never counted is 0.
const FILLER: &str = "0";
const CHECKSUM: &str = "checksum";

impl Grid {
    /// Takes the folder, and begins the sweep there unless it has begun. A process that `is_a_part`
    /// of the sweep works beside others.
    pub(super) fn claim(&self, model: ModelRef, is_a_part: bool) -> Result<Lock, Failure> {
        let (folder, path) = (&self.folder, self.folder.join("sweep.json"));
        let claimed = (!is_a_part || !path.exists()).then(|| claim_folder(folder, Purpose::Sweep));
        let lock = match claimed {
            Some(claimed) if claimed.is_ok() || !is_a_part || !path.exists() => claimed?,
            // Another task has begun it, perhaps just now.
            _ => check_folder(folder, Purpose::Sweep).and_then(|()| share_folder(folder))?,
        };
        let stored = Self::read(model, folder)?;
        stored.as_ref().map_or(Ok(()), |stored| stored.accepts(self))?;
        let (settings, file) = (&stored.as_ref().unwrap_or(self).settings, self.settings_file());
        if stored.is_none() || !file.exists() {
            store_settings(model, settings, folder, Purpose::Sweep)?;
        } else if let Some(key) = differing_setting(settings, &file) {
            return Err(Failure::usage(format!(
                "{} and {} differ in `{key}`, so one has been edited; undo that, or give another --out",
                file.display(),
                path.display()
            )));
        }
        if stored.is_none() {
            store(&path, &serde_json::to_string_pretty(self).unwrap_or_default())?;
        }
        Ok(lock)
    }

    pub(super) fn settings_file(&self) -> PathBuf {
        self.folder.join(SETTINGS_FILE)
    }

    pub(super) fn table_file(&self) -> PathBuf {
        self.folder.join("results.csv")
    }

    fn row_file(&self, row: usize) -> PathBuf {
        self.folder.join("rows").join(format!("{row}.json"))
    }

    /// Where a row has its checkpoints, if the sweep writes any.
    fn run_folder(&self, row: usize) -> Option<PathBuf> {
        let is_wanted = self.settings["run"]["checkpoint_every"].as_u64() > Some(0);
        is_wanted.then(|| self.folder.join("rows").join(row.to_string()))
    }

    /// Runs a row, from its last checkpoint if it has one.
    pub(super) fn run_resumably(
        &self,
        row: usize,
        replication: &Replication,
    ) -> Result<Replication, String> {
        let folder = self.run_folder(row);
        folder.as_deref().map_or(Ok(()), make_folder).map_err(|failure| failure.message)?;
        replication.run(&self.settings_file(), folder.as_deref())
    }

    /// `None` if the row has not run. It must also run again if its file is damaged, has been
    /// edited, or is that of another row.
    pub(super) fn result(&self, row: usize) -> Option<Replication> {
        let mut content: Value =
            serde_json::from_slice(&std::fs::read(self.row_file(row)).ok()?).ok()?;
        let sum = content.as_object_mut()?.shift_remove(CHECKSUM);
        let is_intact = sum.is_none_or(|sum| sum == checksum(&content));
        let (found, due) =
            (serde_json::from_value::<Replication>(content).ok()?, self.replication(row));
        let fits =
            (&found.changes, found.repeat, found.seed) == (&due.changes, due.repeat, due.seed);
        (is_intact && fits && !found.digest().is_empty()).then_some(found)
    }

    pub(super) fn results(&self) -> Vec<(usize, Replication)> {
        (1..=self.rows()).filter_map(|row| Some((row, self.result(row)?))).collect()
    }

    pub(super) fn keep(&self, row: usize, replication: &Replication) -> Result<(), Failure> {
        let (path, mut content) = (self.row_file(row), json!(replication));
        make_folder(&self.folder.join("rows"))?;
        if has_content(&path) && self.result(row).is_none() {
            keep(&path).map_err(cannot_write(&path))?.tell();
        }
        content[CHECKSUM] = checksum(&content).into();
        store(&path, &content.to_string())?;
        // One that cannot be removed only takes up room.
        let checkpoints = self.run_folder(row).into_iter().flat_map(|run| list_checkpoints(&run));
        checkpoints.for_each(|(_, path)| _ = std::fs::remove_file(path));
        Ok(())
    }

    /// Replaces `results.csv`, of which a copy is kept if it holds anything that the rows do not.
    pub(super) fn write_table(&self, results: &[(usize, Replication)]) -> Result<Sheet, Failure> {
        let path = self.table_file();
        let write = || {
            if has_content(&path) && !self.has_only_results(&path)? {
                keep(&path)?.tell();
            }
            let rows: Vec<_> =
                results.iter().map(|(row, replication)| replication.row(*row)).collect();
            Sheet::create(&path, FILLER, &rows)
        };
        write().map_err(cannot_write(&path))
    }

    fn has_only_results(&self, table: &Path) -> io::Result<bool> {
        let mut lines = Lines::open(table)?.peekable();
        let columns = lines.next().transpose()?.map(|line| line.cells).unwrap_or_default();
        let mut is_ours = lines.peek().is_some();
        for line in lines {
            let cells = line?.cells;
            let row = cells[0].parse().ok().filter(|row| (1..=self.rows()).contains(row));
            let row = row.and_then(|row| Some(self.result(row)?.row(row)));
            is_ours &= row.is_some_and(|row| is_row(&row, &columns, &cells, FILLER));
        }
        Ok(is_ours)
    }
}

fn checksum(content: &Value) -> String {
    format!("{:016x}", xxh3_64(content.to_string().as_bytes()))
}

fn store(path: &Path, text: &str) -> Result<(), Failure> {
    replace(path, |mut file| file.write_all(text.as_bytes())).map(drop).map_err(cannot_write(path))
}
