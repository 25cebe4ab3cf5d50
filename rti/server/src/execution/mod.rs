//! The task that owns one federation.

mod link;
mod reports;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use fedstep_core::{
    Call, Callback, ConnectionId, Exception, ExceptionName, Federation, Reply, Terms, TimeKind,
};
use fedstep_proto::v1::Observation;
use rustc_hash::FxHashMap;
use tokio::sync::mpsc;

pub(crate) use self::link::Link;
use self::link::{Aftermath, Batch, Command};
use self::reports::ReportFiles;
use crate::file_names::{SAVE, save_path};
use crate::observer::Observer;
use crate::outbox::Outbox;
use crate::registry::Registry;
use crate::watchdog::Watchdog;
use crate::watched;

struct Execution {
    name: String,
    registry: Registry,
    federation: Federation,
    time_kind: TimeKind,
    started: Instant,
    members: FxHashMap<ConnectionId, Outbox>,
    watchdog: Watchdog,
    reports: ReportFiles,
    observer: Option<Observer>,
    /// Why the federation is to end, once it is.
    ending: Option<Ending>,
}

enum Ending {
    Destroyed,
    Deserted,
    Failed(String),
}

/// Starts the task of a new federation.
pub(crate) fn spawn(name: &str, mut federation: Federation, registry: Registry) -> Link {
    let (commands, inbox) = mpsc::unbounded_channel();
    let time_kind = federation.time_kind();
    if let Some(folder) = &registry.options.report_folder {
        federation.file_reports_under(ReportFiles::prefix(folder, name));
    }
    let execution = Execution {
        reports: ReportFiles::default(),
        name: name.to_owned(),
        observer: Observer::new(&mut federation, &registry),
        federation,
        time_kind,
        started: Instant::now(),
        members: FxHashMap::default(),
        watchdog: Watchdog::new(registry.options.limits.quiet_period),
        registry,
        ending: None,
    };
    tokio::spawn(execution.run(inbox));
    Link { commands, time_kind }
}

/// A server that stops drops its tasks, and their recordings end with that.
impl Drop for Execution {
    fn drop(&mut self) {
        self.close_recording();
    }
}

impl Execution {
    async fn run(mut self, mut inbox: mpsc::UnboundedReceiver<Command>) {
        let (mut alarm, mut armed) = (pin!(tokio::time::sleep(Duration::ZERO)), None);
        while self.ending.is_none() {
            let pulse = self.observer.as_ref().and_then(|observer| observer.due);
            let due =
                [self.watchdog.due, self.federation.next_tick(), pulse].into_iter().flatten().min();
            if let Some(due) = due.filter(|_| armed != due) {
                alarm.as_mut().reset((self.started + due).into());
            }
            armed = due;
            let command = tokio::select! {
                biased;
                () = &mut alarm, if armed.is_some() => {
                    armed = None;
                    Some(Command::Wake)
                }
                command = inbox.recv() => command,
            };
            let Some(command) = command else { break };
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| self.handle(command))) {
                self.ending = Some(Ending::Failed(failure(&*panic)));
            }
        }
        self.close_recording();
        self.registry.remove(&self.name);
        self.registry.taps.forget(&self.name);
        match self.ending.take() {
            Some(Ending::Failed(reason)) => {
                tracing::error!(federation = self.name, reason, "failed");
                for (&connection, outbox) in &self.members {
                    let resigned = Callback::FederateResigned { reason: reason.clone() };
                    self.send(connection, outbox, vec![resigned]);
                }
            }
            Some(Ending::Deserted) => {
                tracing::warn!(
                    federation = self.name,
                    "destroyed, because its last member was lost"
                );
            }
            Some(Ending::Destroyed) | None => tracing::info!(federation = self.name, "destroyed"),
        }
    }

    fn handle(&mut self, command: Command) {
        let is_news = match command {
            Command::Inspect(_) => false,
            Command::Wake => self.federation.next_tick().is_some(),
            _ => true,
        };
        self.obey(command);
        if let Some(observer) = &mut self.observer {
            observer.attend(&mut self.federation, self.started.elapsed(), is_news);
            // A run can be repeated. Any other federation is worth more than its recording.
            if let Some(failure) = observer.failure.as_ref().filter(|_| self.federation.is_run()) {
                self.ending.get_or_insert(Ending::Failed(format!("{}{failure}", Terms::FATAL)));
            }
        }
    }

    fn close_recording(&mut self) {
        if let Some(observer) = self.observer.take() {
            // After a fault the federation may be in any state, and its members must still be told.
            let close = || observer.close(&mut self.federation, self.started.elapsed());
            catch_unwind(AssertUnwindSafe(close)).ok();
        }
    }

    fn obey(&mut self, command: Command) {
        // An asker that has gone away needs no answer.
        match command {
            Command::Perform(batch) => self.perform(batch),
            Command::Lose { connection, reason } => {
                if self.members.remove(&connection).is_some() {
                    tracing::warn!(federation = self.name, %connection, reason, "lost a federate");
                    self.registry.counters.losses.fetch_add(1, Relaxed);
                    self.tell_watchers(|federation| {
                        vec![watched::loss(federation, connection, &reason)]
                    });
                    self.watchdog.stir(self.started.elapsed());
                    self.federation.lose(self.started.elapsed(), connection, &reason);
                    self.deliver();
                    self.end_if_deserted();
                }
            }
            Command::Inspect(look) => {
                self.note_outages();
                look(&self.federation, self.observer.as_mut(), self.started.elapsed())
            }
            Command::Steer(paused, rate, steps, answer) => {
                let (now, pace) = (self.started.elapsed(), self.federation.pace());
                let (paused, rate) = (paused.unwrap_or(pace.paused), rate.unwrap_or(pace.rate));
                drop(answer.send(self.federation.steer(now, paused, rate, steps)));
                self.deliver();
            }
            Command::Wake => self.wake(),
            Command::Destroy(answer) => drop(answer.send(self.destroy())),
            #[cfg(test)]
            Command::Panic => panic!("a planted fault"),
        }
    }

    fn wake(&mut self) {
        let now = self.started.elapsed();
        self.federation.tick(now);
        self.deliver();
        if self.watchdog.due.is_some_and(|due| due <= now) {
            self.note_outages();
        }
        if let Some(hold_up) = self.watchdog.look(now, &self.federation) {
            tracing::warn!(federation = self.name, reason = hold_up.sentence, "time stands still");
        }
    }

    fn perform(&mut self, mut batch: Batch) {
        let (now, connection) = (self.started.elapsed(), batch.connection);
        self.watchdog.stir(now);
        let (mut abandoned, mut congested) = (false, Vec::new());
        let bytes: usize = batch.jobs.as_slice().iter().map(|job| job.bytes).sum();
        while self.ending.is_none() {
            let Some(job) = batch.jobs.next() else { break };
            if !job.is_quiet() {
                // An answer tells its caller that it has all that its earlier calls have caused.
                congested.extend(self.deliver());
            }
            if matches!(job.call(), Some(Call::JoinFederationExecution { .. } | Call::QueryHoldUp))
            {
                self.federation.expect_join_from(&batch.outbox.peer().host);
                self.note_outages();
            }
            let is_bulk = matches!(job.call(), Some(Call::UpdateMany { .. } | Call::QueryWorld));
            if let Some(flaw) = job.flaw() {
                self.tell_watchers(|federation| vec![watched::flaw(federation, connection, flaw)]);
            }
            batch.outbox.send(job.perform(self.time_kind, |call| {
                let abandons = matches!(call, Call::Abandon { .. });
                let result = self.call(now, connection, call);
                abandoned |= abandons && result.is_ok();
                result
            }));
            if is_bulk && self.ending.is_none() {
                // Its callbacks must come before the refusals of later calls, and may be many.
                congested.extend(self.deliver());
            }
        }
        if self.ending.is_some() {
            return;
        }

        if let Some(observer) = &mut self.observer {
            let member = self.federation.member_on(connection).map(|member| member.0);
            observer.count(member, bytes as u64, self.started.elapsed() - now);
        }
        let joined = self.federation.is_joined(connection);
        if joined {
            self.members.entry(connection).or_insert_with(|| {
                tracing::info!(federation = self.name, %connection, "a federate joined");
                batch.outbox.clone()
            });
        }
        congested.extend(self.deliver());
        if !joined {
            self.dismiss(connection);
        }
        if abandoned {
            self.end_if_deserted();
        }
        if let Some(answer) = batch.done.take() {
            congested.retain(|&receiver| receiver != connection);
            let congested =
                congested.iter().filter_map(|id| self.members.get(id).cloned()).collect();
            let _ = answer.send(Aftermath { joined, congested });
        }
    }

    fn call(
        &mut self,
        now: Duration,
        connection: ConnectionId,
        call: Call,
    ) -> Result<Reply, Exception> {
        if let Call::RequestFederationRestore { label } = &call {
            self.fetch_save(label);
        }
        let is_watched = self.registry.taps.watch(&self.name);
        let mut observations = if is_watched {
            watched::call(&self.federation, connection, &call)
        } else {
            Vec::new()
        };
        let known_modules = self.federation.fom().modules().len();
        // Caught here as well, so that the call at fault has its answer.
        let call = AssertUnwindSafe(|| self.federation.call(now, connection, call));
        let result = catch_unwind(call).unwrap_or_else(|panic| {
            let reason = failure(&*panic);
            self.ending = Some(Ending::Failed(reason.clone()));
            Err(Exception::new(ExceptionName::RTIinternalError, reason))
        });
        if result.is_err() {
            self.registry.counters.refusals.fetch_add(1, Relaxed);
        }
        if self.federation.fom().modules().len() > known_modules {
            crate::modules::log(&self.name, &self.federation.fom().findings(known_modules));
        }
        self.tell_watchers(|federation| {
            observations
                .iter_mut()
                .for_each(|one| watched::conclude(one, federation, connection, &result));
            observations
        });
        result
    }

    #[inline]
    fn tell_watchers(&self, make: impl FnOnce(&Federation) -> Vec<Observation>) {
        if self.registry.taps.watch(&self.name) {
            let modules = self.federation.fom().modules();
            make(&self.federation).iter().for_each(|one| self.registry.taps.tell(one, modules));
        }
    }

    /// Reads a save that an earlier federation of this name has stored.
    fn fetch_save(&mut self, label: &str) {
        let folder =
            self.registry.options.save_folder.as_ref().filter(|_| !self.federation.has_save(label));
        let Some(path) = folder.map(|folder| save_path(folder, &self.name, label)) else { return };
        let bytes = SAVE.read(&path).map_err(|error| error.to_string());
        if let Err(reason) =
            bytes.and_then(|bytes| self.federation.load_save(label, &bytes).map_err(|e| e.detail))
        {
            tracing::warn!(federation = self.name, file = %path.display(), reason, "cannot restore a save");
        }
    }

    fn store_save(&mut self) {
        let Some(folder) = &self.registry.options.save_folder else { return };
        self.federation.store_save(|label, bytes| {
            let path = save_path(folder, &self.name, label);
            let log = |error: &_| tracing::error!(federation = self.name, file = %path.display(), %error, "cannot store a save");
            SAVE.write(&path, bytes).inspect_err(log).is_ok()
        });
    }

    /// Sends the callbacks that are due, and gives the receivers that are congested now.
    fn deliver(&mut self) -> Vec<ConnectionId> {
        self.store_save();
        self.reports.append(self.federation.take_filed_reports());
        let (mut resigned, mut congested) = (Vec::new(), Vec::new());
        while let Some((connection, callbacks)) = self.federation.poll_callbacks() {
            self.tell_watchers(|federation| {
                callbacks
                    .iter()
                    .flat_map(|one| watched::callback(federation, connection, one))
                    .collect()
            });
            if let Some(outbox) = self.members.get(&connection) {
                self.send(connection, outbox, callbacks);
                congested.extend(outbox.is_congested().then_some(connection));
                if !self.federation.is_joined(connection) {
                    resigned.push(connection);
                }
            }
        }
        for connection in resigned {
            self.dismiss(connection);
        }
        congested
    }

    fn send(&self, connection: ConnectionId, outbox: &Outbox, mut callbacks: Vec<Callback>) {
        outbox.peer().edition.translate_callbacks(&mut callbacks, &self.federation, connection);
        outbox.send_callbacks(callbacks, self.time_kind);
    }

    /// Tells the federation whose connections are down, before it says who holds it up.
    fn note_outages(&mut self) {
        let members = self.members.iter();
        self.federation
            .set_outages(members.filter_map(|(&id, outbox)| Some((id, outbox.peer().outage()?))));
    }

    fn dismiss(&mut self, connection: ConnectionId) {
        if self.members.remove(&connection).is_some() {
            tracing::info!(federation = self.name, %connection, "a federate left");
        }
    }

    /// Nobody is left to destroy the federation of a crashed run, and it would block the next.
    fn end_if_deserted(&mut self) {
        if self.members.is_empty() {
            self.ending = Some(Ending::Deserted);
        }
    }

    fn destroy(&mut self) -> Result<(), Exception> {
        let names: Vec<_> = self.federation.members().into_iter().map(|(name, _)| name).collect();
        if names.is_empty() {
            self.ending = Some(Ending::Destroyed);
            return Ok(());
        }
        let detail =
            format!("{:?} still has the members {names:?}; they must resign first", self.name);
        Err(Exception::new(ExceptionName::FederatesCurrentlyJoined, detail))
    }
}

fn failure(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    format!("a fault in the RTI ended the federation ({text}); please report this")
}

#[cfg(test)]
mod tests {
    use fedstep_proto::v1;
    use fedstep_wire::Event;
    use tokio_stream::StreamExt;

    use super::*;
    use crate::job::Job;

    const KIND: TimeKind = TimeKind::Integer;

    fn quiet(call: Call) -> Vec<Job> {
        let call = Some(fedstep_wire::encode_call(call, KIND).unwrap());
        vec![Job::decode(v1::Request { id: 1, quiet: true, call }, KIND)]
    }

    #[tokio::test]
    async fn a_panic_ends_its_federation_alone_and_the_members_are_told() {
        let (registry, connection) = (Registry::default(), ConnectionId::new(1));
        for name in ["faulty", "sound"] {
            registry.create(name, &[], None, KIND).await.unwrap();
        }
        let (outbox, mut frames) = Outbox::new(&Default::default(), Default::default());
        let faulty = registry.find("faulty").unwrap();
        let join = Call::JoinFederationExecution {
            federation: "faulty".into(),
            name: None,
            federate_type: "test".into(),
            modules: Vec::new(),
        };
        assert!(faulty.perform(connection, outbox.clone(), quiet(join)).await.joined);

        assert!(faulty.commands.send(Command::Panic).is_ok());
        assert!(
            !faulty.perform(connection, outbox.clone(), quiet(Call::QueryLogicalTime)).await.joined
        );

        let events = frames.next().await.unwrap().events.into_iter();
        let events: Vec<_> = events.map(|e| fedstep_wire::decode_event(e, KIND).unwrap()).collect();
        let [Event::Callback(Callback::FederateResigned { reason }), Event::Answer { result, .. }] =
            &events[..]
        else {
            panic!("{events:?}");
        };
        assert!(reason.contains("a planted fault"), "{reason}");
        assert_eq!(result.as_ref().unwrap_err().name, ExceptionName::FederateNotExecutionMember);
        assert_eq!(registry.list(), [("sound".to_owned(), KIND)]);
        assert_eq!(registry.find("sound").unwrap().members().await, Some(Vec::new()));
    }
}
