//! The command `run`: a whole run on this machine.

use std::path::PathBuf;

use fedstep_server::{Options, Record, RunningServer};

use super::arguments::Run;
use super::duties::{Files, cannot_write};
use super::launch::{self, Launch};
use super::outputs::claim_file;
use super::play::{self, Part, Progress, choose_page_size};
use super::rti::Rti;
use super::settings::Settings;
use super::signals::stop_on_signals;
use super::summary::Summary;
use super::{Failure, note};
use crate::kernel::{Federate, OnLoss, RunSettings, Seat, found};
use crate::model::Model;

/// After this many losses a run gives up.
const MAX_RECOVERIES: usize = 64;

/// Serves the run's RTI, anew after each loss.
struct Host {
    view: Option<String>,
    record: Option<PathBuf>,
    starts: usize,
}

pub(super) fn run<M: Model>(arguments: &Run) -> Result<(), Failure> {
    let Run { common, local, view, paused, record } = arguments;
    let settings = Settings::resolve::<M>(&common.given, *local)?;
    // Whatever can be wrong with the model is found here, once, before any process starts.
    let plan = settings.plan::<M>()?;
    super::warn_of_flaws(&plan.fom);
    let (run, mut files) = (plan.run.clone(), Files::check(common, &settings, &plan, true)?);
    files.pauses = *paused;
    if let Some(path) = record {
        claim_file("--record", path, "fedstep-recording ")?;
        std::fs::File::options()
            .create(true)
            .append(true)
            .open(path)
            .map_err(cannot_write(path))?;
    }
    if run.federates == 0 && !(run.programs.is_empty() && run.guests.is_empty()) {
        note(format_args!("note: a run in one process leaves out `run.programs` and `run.guests`"));
    }
    if view.is_some() && !paused && run.pace == 0.0 {
        note(format_args!(
            "note: the page ends with the run; to have time to look, add --paused or --set run.pace=10"
        ));
    }
    choose_page_size(&plan);
    let mut host = Host { view: view.clone(), record: record.clone(), starts: 0 };
    let mut progress = Progress::new("cycle", run.cycles);
    let summary = if run.federates > 0 {
        launch_until_done::<M>(settings, files, &mut host, &mut progress)?
    } else if view.is_none() && record.is_none() {
        let federate = Federate::local(plan, stop_on_signals(files.duties(true))?)?;
        play::to_the_end(federate, &mut |cycle| progress.show(cycle))?
    } else {
        // The page and the recorder are parts of the server, so this process serves one for itself.
        let (server, rti) = host.serve(&run, &progress)?;
        let (seat, duties) = (Some(Seat::Local), stop_on_signals(files.duties(true))?);
        let part =
            Part { settings: &settings, rti: &rti, seat, files: &files, duties, recovers: false };
        with_recording(part.play::<M>(drop, &mut |cycle| progress.show(cycle))?, &server)?
    };
    drop(progress);
    summary.print(M::NAME, &run, common)
}

/// To recover from a loss, it launches the run again on one federate less.
fn launch_until_done<M: Model>(
    mut settings: Settings,
    mut files: Files,
    host: &mut Host,
    progress: &mut Progress,
) -> Result<Summary, Failure> {
    let mut lost = Vec::new();
    loop {
        let plan = settings.plan::<M>()?;
        if !lost.is_empty() {
            files.announce_start(&plan)?;
        }
        let (server, rti) = host.serve(&plan.run, progress)?;
        found(&plan, &rti.address, &rti.access())?;
        let (run, seats) = (&plan.run, &Seat::all(&plan.run));
        match launch::run(
            &Launch { settings: &settings, run, seats, rti: &rti, files: &files },
            progress,
        ) {
            Err(Failure { message, lost: Some(seat), .. })
                if run.on_loss == OnLoss::Recover && lost.len() < MAX_RECOVERIES =>
            {
                progress.note(format_args!("warning: {message}; recovering without it"));
                lost.push(seat.to_string());
                settings.shrink::<M>(seat);
                files.pauses = false;
            }
            result => {
                let mut summary = result?;
                summary.lost.extend(lost);
                return with_recording(summary, &server);
            }
        }
    }
}

/// A run whose recording is not whole has failed, though its result stands.
fn with_recording(summary: Summary, server: &RunningServer) -> Result<Summary, Failure> {
    match server.recording_failure() {
        Some(failure) => Err(Failure::new(format!(
            "{failure}; the run ended with the digest {}",
            summary.digest
        ))),
        None => Ok(summary),
    }
}

impl Host {
    fn serve(
        &mut self,
        run: &RunSettings,
        progress: &Progress,
    ) -> Result<(RunningServer, Rti), Failure> {
        self.starts += 1;
        let mut options = Options::default();
        options.web = self.view.clone();
        options.record = self.record.as_ref().map(|path| match self.starts {
            1 => Record::File(path.clone()),
            start => Record::File(path.with_added_extension(start.to_string())),
        });
        let (server, rti) = Rti::serve("127.0.0.1:0", options, run)?;
        // After a loss, the page is where it was, also if the system chose its port.
        self.view = server.addresses().web.map(|address| address.to_string());
        if let Some(address) = self.view.as_ref().filter(|_| self.starts == 1) {
            progress.note(format_args!("the page is at http://{address}/"));
        }
        Ok((server, rti))
    }
}
