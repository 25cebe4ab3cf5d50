//! What a federation is doing and, when it stands still, who holds it. Looking changes nothing.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Federation;
use crate::prelude::*;
use crate::time::{Bound, Constraint};

/// A federation at one moment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// The federation's name.
    pub name: String,
    /// The number of object instances.
    pub objects: u64,
    /// Its members, in order of joining.
    pub federates: Vec<FederateStatus>,
    /// Why the federate that has waited longest is waiting, if any is.
    pub hold_up: Option<HoldUp>,
}

/// One member at one moment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FederateStatus {
    /// Its name.
    pub name: String,
    /// Its type.
    pub federate_type: String,
    /// Its logical time.
    pub time: f64,
    /// Its lookahead, if it regulates.
    pub lookahead: Option<f64>,
    /// Whether it is time-constrained.
    pub constrained: bool,
    /// The time that it has asked for, if it is advancing.
    pub requested: Option<f64>,
    /// Messages that wait in the RTI for it to advance.
    pub queued: u64,
    /// What it waits for, in a few words; `None` if the next move is its own.
    pub waiting_for: Option<String>,
    /// Seconds since it began to wait, or else since its last grant.
    pub seconds: f64,
    /// If its connection is down: for how many more seconds it may resume, before it is lost.
    #[serde(default)]
    pub resumable_s: Option<f64>,
}

/// Why a federate is waiting.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HoldUp {
    /// Who holds whom, through which chain, since when, and what would release it.
    pub sentence: String,
    /// The names of the federates at the end of the chain, which may not have joined yet.
    pub holders: Vec<String>,
    /// Whether the chain leads back into itself.
    pub deadlock: bool,
    /// How long the wait has lasted.
    pub seconds: f64,
}

impl HoldUp {
    /// The sentence when nothing but a pause holds the federation.
    #[doc(hidden)]
    pub const PAUSED: &str = "the federation is paused; resume it in the RTI's web page";
}

/// One link of a chain: a federate waits for something that others have yet to do.
struct Wait {
    /// Completes "waits …".
    goal: String,
    since: Duration,
    /// Most to blame first.
    holders: Vec<FederateHandle>,
    /// Expected federates that have not joined.
    absent: Vec<String>,
    kind: WaitKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum WaitKind {
    Time(Bound),
    /// With what the holders have not done.
    Duty(&'static str),
}

/// The federation as it stands at the wall time `now`.
pub(crate) fn status(rti: &Federation, now: Duration) -> Status {
    let waits: BTreeMap<_, _> =
        rti.members.iter().filter_map(|(f, _)| Some((f, wait_of(rti, f)?))).collect();
    let federates = rti.members.iter().map(|(federate, member)| {
        let (clock, wait) = (rti.time.of(federate), waits.get(&federate));
        FederateStatus {
            name: member.name.to_string(),
            federate_type: member.kind.clone(),
            time: clock.time.as_f64(),
            lookahead: rti.time.lookahead(federate).ok().map(Time::as_f64),
            constrained: clock.is_constrained(),
            requested: clock.request.map(|request| request.time.as_f64()),
            queued: (clock.queued().0 + clock.queued().1) as u64,
            waiting_for: wait.map(|wait| wait.goal.clone()),
            seconds: now.saturating_sub(wait.map_or(clock.since, |wait| wait.since)).as_secs_f64(),
            resumable_s: rti.members.outage_of(federate).map(|left| left.as_secs_f64()),
        }
    });
    let longest = waits.iter().min_by_key(|(_, wait)| wait.since).map(|(&federate, _)| federate);
    Status {
        name: rti.name.clone(),
        objects: (rti.objects.len() - rti.management.object_count()) as u64,
        federates: federates.collect(),
        hold_up: pause(rti, now)
            .or_else(|| explain(rti, longest?, now))
            .or_else(|| idle_save(rti, now)),
    }
}

pub(crate) fn hold_up_of(rti: &Federation, federate: FederateHandle) -> Option<HoldUp> {
    pause(rti, rti.now).or_else(|| explain(rti, federate, rti.now))
}

fn pause(rti: &Federation, now: Duration) -> Option<HoldUp> {
    let seconds = now.saturating_sub(rti.gate.paused_since()?).as_secs_f64();
    Some(HoldUp { sentence: HoldUp::PAUSED.into(), seconds, ..HoldUp::default() })
}

/// A save or restore in which no federate waits for another, since none has done its part.
fn idle_save(rti: &Federation, now: Duration) -> Option<HoldUp> {
    let activity = rti.saves.activity().filter(|activity| activity.done.is_empty())?;
    let (noun, label) =
        (if activity.is_save() { "save" } else { "restore" }, &activity.occasion.label);
    let holders: Vec<_> = rti.members.iter().map(|(_, member)| member.name.to_string()).collect();
    let seconds = now.saturating_sub(activity.since).as_secs_f64();
    let sentence = format!(
        "the {noun} `{label}` has stopped the federation for {seconds:.1} s; it ends when {} have completed it, or one aborts it",
        list(&holders)
    );
    Some(HoldUp { sentence, holders, deadlock: false, seconds })
}

/// Follows the chain of waits from `first` to someone who could move, or back into itself.
fn explain(rti: &Federation, first: FederateHandle, now: Duration) -> Option<HoldUp> {
    let ago = |since: Duration| now.saturating_sub(since).as_secs_f64();
    let mut wait = wait_of(rti, first)?;
    let seconds = ago(wait.since);
    let mut sentence =
        format!("{} has waited {seconds:.1} s {}", rti.members.name(first), wait.goal);
    let mut chain = vec![first];
    loop {
        let free: Vec<_> =
            wait.holders.iter().copied().filter(|&other| wait_of(rti, other).is_none()).collect();
        if !free.is_empty() || !wait.absent.is_empty() {
            let names: Vec<_> =
                free.iter().map(|&other| rti.members.name(other).to_owned()).collect();
            sentence += &blame(rti, &wait, free.first().copied(), &names, &ago);
            if let Some(outage) = names.iter().find_map(|name| rti.members.describe_outage(name)) {
                sentence += &format!("; {outage}");
            }
            return Some(HoldUp {
                sentence,
                holders: [names, wait.absent].concat(),
                deadlock: false,
                seconds,
            });
        }
        let next =
            *wait.holders.iter().find(|other| !chain.contains(other)).or(wait.holders.first())?;
        let name = rti.members.name(next);
        if let Some(start) = chain.iter().position(|&link| link == next) {
            let holders: Vec<_> =
                chain[start..].iter().map(|&link| rti.members.name(link).to_owned()).collect();
            sentence += &format!(
                ", held by {name}: a deadlock, which lasts until one of {} stops waiting and does what the next waits for, or resigns",
                list(&holders)
            );
            return Some(HoldUp { sentence, holders, deadlock: true, seconds });
        }
        wait = wait_of(rti, next)?;
        sentence +=
            &format!(", held by {name}, which has waited {:.1} s {}", ago(wait.since), wait.goal);
        chain.push(next);
    }
}

/// The end of the sentence: who could move, and what they must do.
fn blame(
    rti: &Federation,
    wait: &Wait,
    foremost: Option<FederateHandle>,
    names: &[String],
    ago: &dyn Fn(Duration) -> f64,
) -> String {
    let (has, they, resign) = if names.len() + wait.absent.len() == 1 {
        ("has", "it does", "resigns")
    } else {
        ("have", "they do", "resign")
    };
    match (wait.kind, foremost) {
        (WaitKind::Time(need), Some(holder)) => {
            let clock = rti.time.of(holder);
            let lookahead = rti.time.lookahead(holder).unwrap_or(clock.time);
            let others = if names.len() > 1 {
                format!(" (and so must {})", list(&names[1..]))
            } else {
                String::new()
            };
            format!(
                ", held by {0}, which is at time {1} with lookahead {lookahead} and has not asked to advance for {2:.1} s; \
                     {0} must advance until it can only send {need}, stop regulating, or resign{others}",
                names[0],
                clock.time,
                ago(clock.since)
            )
        }
        (WaitKind::Time(_), None) => {
            ", but no other federate regulates time, and the FOM turns the switch \
                 nonRegulatedGrant off; start one that does, or turn that on"
                .into()
        }
        (WaitKind::Duty(undone), Some(_)) if wait.absent.is_empty() => {
            format!(
                ", held by {}, which {has} not {undone}; it ends when {they} so, or {resign}",
                list(names)
            )
        }
        _ => {
            let has = if wait.absent.len() == 1 { "has" } else { "have" };
            format!(
                ", but {} {has} not joined; start every federate of the run against this RTI",
                list(&wait.absent)
            )
        }
    }
}

/// What `federate` waits for, as far as the RTI can tell.
fn wait_of(rti: &Federation, federate: FederateHandle) -> Option<Wait> {
    if rti.saves.is_active() {
        return save_wait(rti, federate);
    }
    save_wait(rti, federate)
        .or_else(|| time_wait(rti, federate))
        .or_else(|| point_wait(rti, federate))
}

fn time_wait(rti: &Federation, federate: FederateHandle) -> Option<Wait> {
    let clock = rti.time.of(federate);
    let mut need = clock.need()?;
    // Actions that wait to be judged hold it in turn, until nobody can add to them.
    if let Some(due) = rti.world.outlook().due.filter(|&due| Bound::at(due) < need) {
        need = need.max(Bound::after(due));
    }
    let goal = match clock.request {
        _ if clock.constraint == Constraint::Pending => {
            format!("to become constrained at time {}", clock.time)
        }
        Some(request) if request.kind.is_none() => {
            format!("to begin regulating at time {}", request.time)
        }
        Some(request) if request.is_interruptible() => {
            format!("for its next message or time {}", request.time)
        }
        request => format!("for time {}", request?.time),
    };
    let holders = rti.time.holders(need).filter(|&other| other != federate).collect();
    Some(Wait {
        goal,
        since: clock.since,
        holders,
        absent: rti
            .time
            .lacks_regulator(&rti.fom, &rti.members, federate)
            .then(|| "a regulating federate".into())
            .into_iter()
            .collect(),
        kind: WaitKind::Time(need),
    })
}

fn point_wait(rti: &Federation, federate: FederateHandle) -> Option<Wait> {
    let reached = rti
        .points
        .open()
        .iter()
        .filter_map(|(label, point)| Some((*point.achieved.get(&federate)?, label, point)));
    // One that has advanced since it achieved the point is evidently not waiting for it.
    let (since, label, point) = reached
        .filter(|entry| entry.0 >= rti.time.of(federate).since)
        .min_by_key(|entry| entry.0)?;
    let absent = match rti.agreement.terms() {
        _ if !point.for_everyone || !rti.agreement.holds_open(label) => Vec::new(),
        None => vec!["the model"],
        Some(_) => rti.agreement.missing(&rti.members),
    };
    Some(Wait {
        goal: format!("at the synchronization point `{label}`"),
        since,
        holders: point.awaited.iter().copied().collect(),
        absent: absent.into_iter().map(String::from).collect(),
        kind: WaitKind::Duty("achieved it"),
    })
}

/// What `federate` waits for because of a save or a restore. During one it waits for nothing
/// else.
fn save_wait(rti: &Federation, federate: FederateHandle) -> Option<Wait> {
    let Some(activity) = rti.saves.activity() else {
        let label = &rti.saves.last_and_next()[1]?.label;
        let clock = rti.time.of(federate);
        return (clock.is_parked() && clock.need().is_none()).then(|| Wait {
            goal: format!("for the save `{label}` to begin"),
            since: clock.since,
            holders: rti
                .saves
                .laggards(&rti.members, &rti.time)
                .filter(|&other| other != federate)
                .collect(),
            absent: Vec::new(),
            kind: WaitKind::Duty("asked to advance as far as the save"),
        });
    };
    let (noun, undone) = match activity.is_save() {
        true => ("save", "completed the save"),
        false => ("restore", "completed the restore"),
    };
    let busy = rti.members.handles().into_iter();
    Some(Wait {
        goal: format!("for the {noun} `{}` to end", activity.occasion.label),
        since: *activity.done.get(&federate)?,
        holders: busy.filter(|other| !activity.done.contains_key(other)).collect(),
        absent: Vec::new(),
        kind: WaitKind::Duty(undone),
    })
}

/// Names in prose, cut short if there are many.
fn list(names: &[String]) -> String {
    const SHOWN: usize = 20;
    match names {
        [] => String::new(),
        [only] => only.clone(),
        _ if names.len() > SHOWN => {
            format!("{} and {} more", names[..SHOWN].join(", "), names.len() - SHOWN)
        }
        [most @ .., last] => format!("{} and {last}", most.join(", ")),
    }
}
