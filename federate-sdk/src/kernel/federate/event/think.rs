//! Think times: modelled, measured, or replayed from a run that measured them.
//!
//! Each federate writes what it measures to `think/START-SEAT.csv`, where START is the cycle that
//! it went on from. The file is the line `# fedstep-think 1`, a head, and a row for each step.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use fedstep_core::ObjectHandle;
use rustc_hash::FxHashMap;

use crate::kernel::{Federate, RunError, Think};
use crate::model::{MAX_CYCLES, Model};

const FOLDER: &str = "think";
const HEAD: [&str; 2] = ["# fedstep-think 1", "agent,cycle,think_cycles"];

pub(in crate::kernel) enum ThinkTimes {
    Modelled,
    Measured {
        cycles_per_second: f64,
        /// The file is made at the first measurement, when the first seat has cleared the folder.
        log: Option<(PathBuf, Option<BufWriter<File>>)>,
    },
    Replayed(FxHashMap<(ObjectHandle, u64), u64>),
}

/// The files in a folder of think times, each with the cycle that it starts from, earliest first.
fn list(folder: &Path) -> io::Result<Vec<(u64, PathBuf)>> {
    let numbered = |file: fs::DirEntry| {
        let start =
            file.file_name().to_str()?.strip_suffix(".csv")?.split_once('-')?.0.parse().ok()?;
        Some((start, file.path()))
    };
    let mut files: Vec<_> = folder.read_dir()?.flatten().filter_map(numbered).collect();
    files.sort();
    Ok(files)
}

fn failed(path: &Path) -> impl FnOnce(io::Error) -> RunError {
    move |cause| RunError::Output { what: "think times", path: path.display().to_string(), cause }
}

impl ThinkTimes {
    /// Call this before the federate first advances.
    pub(in crate::kernel) fn open<M: Model>(federate: &Federate<M>) -> Result<Self, RunError> {
        let (plan, start) = (&federate.plan, federate.cycle);
        match plan.run.think {
            Think::Modelled => Ok(Self::Modelled),
            Think::Replayed => {
                let folder = plan.run.folder.join(&plan.run.think_from).join(FOLDER);
                read(&folder).map(Self::Replayed).map_err(|problem| {
                    RunError::Input(format!("cannot replay think times from {problem}; `run.think_from` must be the --out of a measured run"))
                })
            }
            Think::Measured => {
                let folder = federate.duties.out.as_ref().map(|out| out.join(FOLDER));
                if let Some(folder) = folder.as_ref().filter(|_| federate.seat.leads(&plan.run)) {
                    let outdated = fs::create_dir_all(folder)
                        .and_then(|()| list(folder))
                        .map_err(failed(folder))?;
                    let mut outdated = outdated.into_iter().filter(|file| file.0 >= start);
                    outdated
                        .try_for_each(|(_, path)| fs::remove_file(&path).map_err(failed(&path)))?;
                }
                let log = folder
                    .map(|folder| (folder.join(format!("{start}-{}.csv", federate.seat)), None));
                let cycles_per_second =
                    plan.run.think_scale / plan.blueprint.cycle_length.as_secs_f64();
                Ok(Self::Measured { cycles_per_second, log })
            }
        }
    }

    /// The cycles that a step has thought for. `None` if a replay has no time for it.
    pub(super) fn of(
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
                let Some((path, file)) = log else { return Ok(Some(cycles)) };
                let mut write = || {
                    if file.is_none() {
                        writeln!(
                            file.insert(BufWriter::new(File::create(&path)?)),
                            "{}",
                            HEAD.join("\n")
                        )?;
                    }
                    file.iter_mut()
                        .try_for_each(|file| writeln!(file, "{},{},{cycles}", step.0, step.1))
                };
                write().map(|()| Some(cycles)).map_err(failed(path))
            }
        }
    }

    /// Call this before a checkpoint, and at the end.
    pub(super) fn flush(&mut self) -> Result<(), RunError> {
        match self {
            Self::Measured { log: Some((path, Some(file))), .. } => {
                file.flush().map_err(failed(path))
            }
            _ => Ok(()),
        }
    }
}

/// A step that a resumed run has done again has the later time.
fn read(folder: &Path) -> Result<FxHashMap<(ObjectHandle, u64), u64>, String> {
    let mut times = FxHashMap::default();
    for (_, path) in list(folder).map_err(|cause| format!("{}: {cause}", folder.display()))? {
        let at = |line: usize, problem: &dyn std::fmt::Display| {
            format!("{}:{}: {problem}", path.display(), line + 1)
        };
        let mut lines = BufReader::new(File::open(&path).map_err(|cause| at(0, &cause))?)
            .lines()
            .enumerate()
            .peekable();
        while let Some((number, line)) = lines.next() {
            let line = line.map_err(|cause| at(number, &cause))?;
            let line = line.trim_start_matches('\u{feff}').trim_end_matches([',', ' ']);
            let row = || {
                let [agent, cycle, think] = line.split(',').collect::<Vec<_>>()[..] else {
                    return None;
                };
                Some((
                    (ObjectHandle::new(u64::from_str_radix(agent, 16).ok()?), cycle.parse().ok()?),
                    think.parse::<u64>().ok()?,
                ))
            };
            match (HEAD.get(number), row()) {
                (Some(head), _) if line == *head => {}
                (Some(head), _) => {
                    return Err(at(number, &format_args!("this release expects `{head}` here")));
                }
                (None, Some((step, think))) => drop(times.insert(step, think.min(MAX_CYCLES))),
                // A crash can cut off the last row.
                (None, None) if line.is_empty() || lines.peek().is_none() => {}
                (None, None) => {
                    return Err(at(
                        number,
                        &"this is no row of an agent, a cycle and a think time",
                    ));
                }
            }
        }
    }
    Ok(times)
}
