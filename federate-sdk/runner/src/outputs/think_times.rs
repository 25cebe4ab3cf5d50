//! Think times: modelled, measured, or replayed from a run that measured them.
//!
//! Each federate writes what it measures to `think/START-SEAT.csv`, where START is the cycle that
//! it went on from. The file is the line `# fedstep-think 1`, a head, and a row for each step.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use fedstep_core::ObjectHandle;
use fedstep_kernel::RunError;
use fedstep_kernel::engine::{MAX_CYCLES, Plan, Seat, Think};
use fedstep_system::storage::{has_content, keep, replace};
use rustc_hash::FxHashMap;

use crate::sheet::{Line, Lines, Seal};

const HEAD: [&[&str]; 2] = [&["# fedstep-think 1"], &["agent", "cycle", "think_cycles"]];

/// The cycles of thought, by the agent and the cycle of its step.
type Times = FxHashMap<(ObjectHandle, u64), u64>;

pub(crate) enum ThinkTimes {
    Modelled,
    Measured { cycles_per_second: f64, log: Option<Log> },
    Replayed(Times),
}

pub(crate) struct Log {
    path: PathBuf,
    /// It is made at the first measurement, when the first seat has cleared the folder.
    file: Option<BufWriter<File>>,
    seal: Seal,
}

/// The files in a folder of think times, each with the cycle that it starts from, earliest first.
fn list(folder: &Path) -> io::Result<Vec<(u64, PathBuf)>> {
    let numbered = |file: fs::DirEntry| {
        let name = file.file_name();
        let (start, seat) = name.to_str()?.strip_suffix(".csv")?.split_once('-')?;
        let is_seat = seat == Seat::Local.to_string() || seat.parse::<Seat>().is_ok();
        is_seat.then_some((start.parse().ok()?, file.path()))
    };
    let mut files: Vec<_> = folder.read_dir()?.flatten().filter_map(numbered).collect();
    files.sort();
    Ok(files)
}

fn failed(path: &Path) -> impl FnOnce(io::Error) -> RunError {
    RunError::of_output("think times", path)
}

impl ThinkTimes {
    pub(crate) const FOLDER: &str = "think";

    /// Call this before the federate first advances.
    pub(crate) fn open(
        plan: &Plan,
        seat: Seat,
        start: u64,
        out: Option<&Path>,
    ) -> Result<Self, RunError> {
        match plan.run.think {
            Think::Modelled => Ok(Self::Modelled),
            Think::Replayed => {
                let folder = plan.run.folder.join(&plan.run.think_from).join(Self::FOLDER);
                read_all(&folder).map(Self::Replayed).map_err(|problem| {
                    RunError::Input(format!("cannot replay think times from {problem}"))
                })
            }
            Think::Measured => {
                if let Some(out) = out.filter(|_| plan.run.is_led_by(seat)) {
                    Self::clear(out, start)?;
                }
                let log = out.map(|out| Log {
                    path: out.join(Self::FOLDER).join(format!("{start}-{seat}.csv")),
                    file: None,
                    seal: Seal::default(),
                });
                let cycles_per_second =
                    plan.run.think_scale / plan.declared.cycle_length.as_secs_f64();
                Ok(Self::Measured { cycles_per_second, log })
            }
        }
    }

    /// Removes what runs have measured that went on from `start` or later.
    pub(crate) fn clear(out: &Path, start: u64) -> Result<(), RunError> {
        let folder = &out.join(Self::FOLDER);
        let files =
            fs::create_dir_all(folder).and_then(|()| list(folder)).map_err(failed(folder))?;
        let mut outdated = files.iter().filter(|file| file.0 >= start);
        outdated.try_for_each(|(_, path)| remove(path).map_err(failed(path)))
    }

    /// The cycles that a step has thought for. `None` if a replay has no time for it.
    pub(crate) fn of(
        &mut self,
        step: (ObjectHandle, u64),
        modelled: u64,
        cpu: Duration,
    ) -> Result<Option<u64>, RunError> {
        match self {
            Self::Modelled => Ok(Some(modelled)),
            Self::Replayed(times) => Ok(times.remove(&step)),
            Self::Measured { cycles_per_second, log } => {
                let cycles =
                    ((cpu.as_secs_f64() * *cycles_per_second).round() as u64).min(MAX_CYCLES);
                if let Some(log) = log {
                    log.add(cells_of(step, cycles)).map_err(failed(&log.path))?;
                }
                Ok(Some(cycles))
            }
        }
    }

    /// Call this before a checkpoint, and at the end.
    pub(crate) fn flush(&mut self) -> Result<(), RunError> {
        let Self::Measured { log: Some(Log { path, file: Some(file), seal }), .. } = self else {
            return Ok(());
        };
        let written = file.flush().and_then(|()| file.get_ref().sync_data());
        written.and_then(|()| seal.store(path)).map_err(failed(path))
    }
}

impl Log {
    fn add(&mut self, cells: [String; 3]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => {
                // On another machine than the first seat's, nobody has done this yet.
                self.path.parent().map_or(Ok(()), fs::create_dir_all)?;
                remove(&self.path)?;
                let head = HEAD.map(|cells| cells.join(",")).join("\n");
                let file = replace(&self.path, |mut file| writeln!(file, "{head}"))?;
                self.file.insert(BufWriter::new(file))
            }
        };
        self.seal.add(HEAD[1], &cells, "");
        writeln!(file, "{}", cells.join(","))
    }
}

fn cells_of((agent, cycle): (ObjectHandle, u64), think: u64) -> [String; 3] {
    [agent.to_string(), cycle.to_string(), think.to_string()]
}

/// Keeps a copy unless the file is as a run has left it.
fn remove(path: &Path) -> io::Result<()> {
    if has_content(path) && read(path).is_err() {
        keep(path)?.tell();
    }
    Seal::remove(path)?;
    if path.is_file() { fs::remove_file(path) } else { Ok(()) }
}

/// A step that a resumed run has done again has the later time.
fn read_all(folder: &Path) -> Result<Times, String> {
    let files = list(folder).map_err(|cause| {
        format!(
            "{}: {cause}; `run.think_from` must be the --out of a measured run",
            folder.display()
        )
    })?;
    let mut times = Times::default();
    for (_, path) in files {
        times.extend(read(&path)?);
    }
    Ok(times)
}

fn read(path: &Path) -> Result<Times, String> {
    let unreadable = |cause| format!("{}: {cause}", path.display());
    let (sealed, mut seal, mut times) = (Seal::of(path), Seal::default(), Times::default());
    for (place, line) in Lines::open(path).map_err(unreadable)?.enumerate() {
        let Line { number, cells, may_be_cut } = line.map_err(unreadable)?;
        let at = |problem: &str| format!("{}:{number}: {problem}", path.display());
        let mut cells: Vec<_> = cells.iter().map(str::trim).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let row = || {
            let [agent, cycle, think] = cells[..] else { return None };
            let agent = ObjectHandle::new(u64::from_str_radix(agent, 16).ok()?);
            Some(((agent, cycle.parse().ok()?), think.parse::<u64>().ok()?))
        };
        let is_sealed = seal.rows < sealed.rows;
        match (HEAD.get(place), row()) {
            (Some(head), _) if cells == *head => {}
            (Some(head), _) => {
                return Err(at(&format!("this release expects `{}` here", head.join(","))));
            }
            // A crash can cut off the last row, also within its last number.
            _ if may_be_cut && !is_sealed => {}
            (None, Some((step, think))) => {
                if times.insert(step, think.min(MAX_CYCLES)).is_some() {
                    return Err(at("an earlier line has this step already; remove one of them"));
                }
                if is_sealed {
                    seal.add(HEAD[1], cells_of(step, think), "");
                }
            }
            (None, None) => {
                return Err(at(
                    "this is no row of an agent, a cycle and a think time; put back the original (a spreadsheet must take the ids as text)",
                ));
            }
        }
    }
    if seal != sealed {
        return Err(format!(
            "{}: these are not the times that were measured; put back the original or, to replay them as they are, remove {}",
            path.display(),
            Seal::path_of(path).display()
        ));
    }
    Ok(times)
}
