//! The command `run`: a whole run on this machine.

use std::path::PathBuf;

use fedstep_kernel::engine::{OnLoss, RunSettings, Seat, create_federation};
use fedstep_server::{Options, Record, RunningServer, recording};
use fedstep_system::storage::{create_numbered, has_content};

use super::warn_of_flaws;
use crate::arguments::Run;
use crate::failure::{Failure, cannot_write, note};
use crate::launcher::{Launch, launch_run};
use crate::member::{Member, Rti, Summary, choose_page_size, run_to_the_end, stop_on_signals};
use crate::outputs::{Files, claim_file, refusal_of};
use crate::progress::Progress;
use crate::settings::{ModelRef, Settings};

/// After this many losses a run gives up.
const MAX_RECOVERIES: usize = 64;

/// Serves the run's RTI, anew after each loss.
struct Host {
    view: Option<String>,
    record: Option<PathBuf>,
    is_resumed: bool,
    starts: usize,
}

pub(crate) fn run(model: ModelRef, arguments: &Run) -> Result<(), Failure> {
    let Run { common, local, view, paused, record } = arguments;
    let settings = Settings::resolve(model, &common.given, *local)?;
    // Whatever can be wrong with the model is found here, once, before any process starts.
    let plan = settings.plan()?;
    warn_of_flaws(&plan.fom);
    if let Some(path) = record {
        recording::claim(path).map_err(refusal_of("--record", path))?;
    }
    let (run, mut files) = (plan.run.clone(), Files::check(common, &settings, &plan, true)?);
    files.pauses = *paused;
    if let Some(path) = record {
        // The RTI locks it anew.
        claim_file("--record", path, files.out.as_deref())?;
    }
    if run.federates == 0 && common.given.environments.is_some() {
        note(format_args!("note: --environments does nothing in one process; add --federates N"));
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
    let mut host = Host {
        view: view.clone(),
        record: record.clone(),
        is_resumed: files.is_resumed(),
        starts: 0,
    };
    let mut progress = Progress::new("cycle", run.cycles);
    let summary = if run.federates > 0 {
        launch_until_done(settings, files, &mut host, &mut progress)?
    } else if view.is_none() && record.is_none() {
        let federate = fedstep_kernel::engine::Run::local(
            plan,
            files.options(true, stop_on_signals(&files)?)?,
        )?;
        run_to_the_end(federate, &mut |cycle| progress.show(cycle))?
    } else {
        // The page and the recorder are parts of the server, so this process serves one for itself.
        let (server, rti) = host.serve(&run, &progress)?;
        let (seat, traces, stop) = (Some(Seat::Local), true, stop_on_signals(&files)?);
        let member = Member {
            settings: &settings,
            rti: &rti,
            seat,
            files: &files,
            traces,
            stop,
            recovers: false,
        };
        with_recording(member.take_part(drop, &mut |cycle| progress.show(cycle)), server)?
    };
    drop(progress);
    summary.print(model.about().name, &run, common)
}

/// To recover from a loss, it launches the run again on one federate less.
fn launch_until_done(
    mut settings: Settings,
    mut files: Files,
    host: &mut Host,
    progress: &mut Progress,
) -> Result<Summary, Failure> {
    let mut lost = Vec::new();
    loop {
        let plan = settings.plan()?;
        if !lost.is_empty() {
            files.announce_start(&plan)?;
        }
        let (server, rti) = host.serve(&plan.run, progress)?;
        create_federation(&plan, &rti.address, &rti.access())?;
        let (run, seats) = (&plan.run, &plan.run.seats());
        match launch_run(
            &Launch { settings: &settings, run, seats, rti: &rti, files: &files },
            progress,
        ) {
            Err(Failure { message, lost: Some(seat), .. })
                if run.on_loss == OnLoss::Recover
                    && server.recording_failure().is_none()
                    && lost.len() < MAX_RECOVERIES =>
            {
                progress.note(format_args!("warning: {message}; recovering without it"));
                lost.push(seat.to_string());
                settings.shrink(seat);
                files.pauses = false;
            }
            result => {
                let mut summary = with_recording(result, server)?;
                summary.lost.extend(lost);
                return Ok(summary);
            }
        }
    }
}

/// A run whose recording is not whole has failed, and that is the cause of whatever else it says.
fn with_recording(
    result: Result<Summary, Failure>,
    server: RunningServer,
) -> Result<Summary, Failure> {
    match (server.finish(), result) {
        (None, result) => result,
        (Some(failure), Err(_)) => Err(Failure::new(failure)),
        (Some(failure), Ok(Summary { digest, .. })) => {
            Err(Failure::new(format!("{failure}; the run ended with the digest {digest}")))
        }
    }
}

impl Host {
    /// A run that goes on leaves its earlier part as it is, and records to `FILE.2` or the next free one.
    fn recording(&self, progress: &Progress) -> Result<Option<PathBuf>, Failure> {
        let goes_on = self.is_resumed || self.starts > 1;
        let Some(first) = self.record.as_ref().filter(|path| goes_on && has_content(path)) else {
            return Ok(self.record.clone());
        };
        let later = create_numbered(|number| first.with_added_extension((number + 1).to_string()));
        let (path, _) = later.map_err(cannot_write(first))?;
        progress.note(format_args!("the recording goes on in {}", path.display()));
        Ok(Some(path))
    }

    fn serve(
        &mut self,
        run: &RunSettings,
        progress: &Progress,
    ) -> Result<(RunningServer, Rti), Failure> {
        self.starts += 1;
        let mut options = Options::default();
        options.web = self.view.clone();
        options.record = self.recording(progress)?.map(Record::File);
        let (server, rti) = Rti::serve("127.0.0.1:0", options, run)?;
        // After a loss, the page is where it was, also if the system chose its port.
        self.view = server.addresses().web.map(|address| address.to_string());
        if let Some(address) = self.view.as_ref().filter(|_| self.starts == 1) {
            progress.note(format_args!("the page is at http://{address}/"));
        }
        Ok((server, rti))
    }
}
