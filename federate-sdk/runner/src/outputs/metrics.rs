//! `metrics.csv`: the totals of a run after each cycle. It is the same for every placement.

use std::io;
use std::path::{Path, PathBuf};

use fedstep_core::Tally;
use fedstep_kernel::RunError;
use fedstep_kernel::engine::Checkpoint;
use fedstep_system::storage::{has_content, keep};

use crate::sheet::{Line, Lines, Seal, Sheet, add_measures};

const COLUMNS: [&str; 4] = ["cycle", "digest", "actions", "conflicts"];
/// A metric that has not been counted yet.
const FILLER: &str = "0";

pub(crate) struct Metrics {
    path: PathBuf,
    sheet: Sheet,
}

/// What is at the place of the file.
enum Found {
    /// With the cycle and the digest of the last row that was asked for.
    Ours(Option<(u64, String)>),
    /// With how that shows.
    Edited(String),
    Foreign,
}

impl Metrics {
    pub(crate) const FILE: &str = "metrics.csv";

    /// Makes way for a run that has no rows in this folder yet.
    pub(crate) fn clear(folder: &Path) -> Result<(), RunError> {
        let path = &folder.join(Self::FILE);
        match examine(path, 0).map_err(failed(path))? {
            Found::Foreign => return Err(foreign(path)),
            Found::Edited(_) => keep(path).map_err(failed(path))?.tell(),
            Found::Ours(_) => {}
        }
        if has_content(path) { Self::open(folder, 0).map(drop) } else { Ok(()) }
    }

    /// Refuses a file that is not as the run of the checkpoint has left it. Gives its last cycle up
    /// to that of the checkpoint.
    pub(crate) fn check(folder: &Path, checkpoint: Checkpoint) -> Result<Option<u64>, RunError> {
        let (path, cycle) = (&folder.join(Self::FILE), checkpoint.cycle);
        let digest = digest_of(checkpoint.totals.digest);
        let problem = match examine(path, cycle).map_err(failed(path))? {
            Found::Ours(Some(last)) if last.0 == cycle && last.1 != digest => {
                format!(
                    "it is of another run, as its digest of cycle {cycle} is not the checkpoint's"
                )
            }
            Found::Ours(last) => return Ok(last.map(|last| last.0)),
            Found::Edited(how) => format!("it has been edited, or saved with a loss ({how})"),
            Found::Foreign => format!("it does not begin with the columns {}", COLUMNS.join(", ")),
        };
        Err(RunError::Input(format!(
            "cannot go on with {}: {problem}; put back the original, or move it away to get a new one from cycle {} on",
            path.display(),
            cycle + 1
        )))
    }

    /// Keeps the rows up to that of `cycle`, which a resumed run goes on from.
    pub(crate) fn open(folder: &Path, cycle: u64) -> Result<Self, RunError> {
        let path = folder.join(Self::FILE);
        let is_kept = |first: &str| first.parse().is_ok_and(|of: u64| of <= cycle);
        let sheet = match cycle {
            0 => Sheet::create(&path, FILLER, &[]),
            _ => Sheet::reopen(&path, FILLER, is_kept),
        };
        Ok(Self { sheet: sheet.map_err(failed(&path))?, path })
    }

    pub(crate) fn write_cycle(&mut self, cycle: u64, tally: &Tally) -> Result<(), RunError> {
        let (actions, conflicts) = (tally.actions.to_string(), tally.conflicts.to_string());
        let own = [cycle.to_string(), digest_of(tally.digest), actions, conflicts];
        let mut row = COLUMNS.map(String::from).into_iter().zip(own).collect();
        add_measures(&mut row, tally.metrics.iter().map(|(name, sum)| (name, sum.to_string())));
        self.sheet.append(&row).map_err(failed(&self.path))
    }

    /// Call this before a checkpoint, and at the end.
    pub(crate) fn secure(&mut self) -> Result<(), RunError> {
        self.sheet.seal().map_err(failed(&self.path))
    }
}

fn digest_of(digest: u128) -> String {
    format!("{digest:032x}")
}

/// Rows that no seal covers, as after a crash, pass if they have the form of ours.
fn examine(path: &Path, up_to: u64) -> io::Result<Found> {
    if !has_content(path) {
        return Ok(Found::Ours(None));
    }
    let mut lines = Lines::open(path)?;
    let columns = lines.next().transpose()?.map(|line| line.cells).unwrap_or_default();
    if !columns.iter().take(COLUMNS.len()).eq(COLUMNS) {
        return Ok(Found::Foreign);
    }
    let (sealed, mut seal, mut previous, mut last) = (Seal::of(path), Seal::default(), None, None);
    for line in lines {
        let Line { number, cells, may_be_cut } = line?;
        let is_sound = |(place, cell): (usize, &str)| match place {
            1 => cell.len() == 32 && u128::from_str_radix(cell, 16).is_ok(),
            _ => cell.parse::<i128>().is_ok(),
        };
        let is_whole = cells.len() == columns.len() && cells.iter().enumerate().all(is_sound);
        match cells[0].parse::<u64>().ok().filter(|&cycle| is_whole && Some(cycle) > previous) {
            Some(cycle) if cycle <= up_to => {
                (previous, last) = (Some(cycle), Some((cycle, cells[1].into())));
            }
            Some(cycle) => previous = Some(cycle),
            None if may_be_cut
                && cells[0].trim_matches('\0').bytes().all(|b| b.is_ascii_digit()) =>
            {
                break;
            }
            None => return Ok(Found::Edited(format!("no run has written line {number}"))),
        }
        if seal.rows < sealed.rows {
            seal.add(&columns, &cells, FILLER);
        }
    }
    Ok(match seal == sealed {
        true => Found::Ours(last),
        false => {
            Found::Edited(format!("its first {} rows no longer have their checksum", sealed.rows))
        }
    })
}

fn foreign(path: &Path) -> RunError {
    RunError::Input(format!(
        "no run has written {}; move it away, or give another --out",
        path.display()
    ))
}

fn failed(path: &Path) -> impl FnOnce(io::Error) -> RunError {
    RunError::of_output("metrics", path)
}
