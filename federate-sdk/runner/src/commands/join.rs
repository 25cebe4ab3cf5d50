//! The command `join`: one federate of a run across machines.

use crate::arguments::Join;
use crate::cluster::{Task, join_as_task};
use crate::failure::{Failure, note};
use crate::member::{Member, Rti, stop_on_signals};
use crate::outputs::Files;
use crate::progress::Progress;
use crate::settings::{ModelRef, Settings};

pub(super) fn run(model: ModelRef, arguments: &Join) -> Result<(), Failure> {
    let Join { common, seat, .. } = arguments;
    if let Some(task) = Task::detect(|name| std::env::var(name).ok()).filter(|_| seat.is_none()) {
        return join_as_task(model, arguments, &task);
    }
    let Some(rti) = arguments.rti.as_ref().filter(|_| !arguments.serve) else {
        return Err(Failure::usage(
            "--serve and --rendezvous need two or more tasks from srun or mpirun; without those, start `rti serve` and give --rti ADDR",
        ));
    };
    let settings = Settings::resolve(model, &common.given, false)?;
    let plan = settings.plan()?;
    let run = plan.run.clone();
    if run.federates == 0 {
        return Err(Failure::usage(
            "joining needs the size of the run: give --federates N, or `federates` under [run] in the federation file",
        ));
    }
    if !run.programs.is_empty() {
        note(format_args!(
            "note: `run.programs` are started by `run`, or under srun or mpirun; here, start them yourself"
        ));
    }
    let files = &Files::check_unseated(common, &plan)?;
    let (rti, traces, stop) = (&Rti::at(rti, false), true, stop_on_signals(files)?);
    let all = run.federates + run.environments;
    let joined =
        |seat| note(format_args!("joined as {seat}; waiting until all {all} federates have"));
    let mut progress = Progress::new("cycle", run.cycles);
    let member =
        Member { settings: &settings, rti, seat: *seat, files, traces, stop, recovers: true };
    let summary = member.take_part(joined, &mut |cycle| progress.show(cycle))?;
    drop(progress);
    summary.print(model.about().name, &run, common)
}
