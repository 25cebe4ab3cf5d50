//! What a federate has done with each class and member, and what was wrong with it.

use std::collections::{BTreeMap, BTreeSet};
use std::process::ExitStatus;

use fedstep_client::Observation;
use fedstep_fom::{Fom, Ownership, Sharing};

use super::report::{Finding, Kind, Report, Row};
use crate::observed::{Decoded, Decoder, short};

const PRIVILEGE: &str = "HLAprivilegeToDeleteObject";
const SHOWN_OCTETS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Publish,
    Subscribe,
    Send,
    Divest,
    Acquire,
}

#[derive(Default)]
struct Record {
    uses: BTreeSet<Use>,
    values: u64,
    /// Of those, the ones that have no datatype to be checked by.
    unchecked: u64,
    findings: Findings,
}

/// The first of each kind and topic, with how often that happened.
type Findings = BTreeMap<(Kind, String), Finding>;

pub(super) struct Evidence {
    som: Option<Fom>,
    decoder: Decoder,
    /// By the path of a class and the name of a member, which is empty for the class itself.
    records: BTreeMap<(String, String), Record>,
    /// Those that concern no class.
    findings: Findings,
    /// Whether each federate is still joined.
    federates: BTreeMap<String, bool>,
}

fn note(findings: &mut Findings, kind: Kind, topic: &str, detail: impl FnOnce() -> String) {
    findings
        .entry((kind, topic.into()))
        .or_insert_with(|| Finding { kind, detail: detail(), times: 0 })
        .times += 1;
}

impl Use {
    fn of(service: &str) -> Option<Self> {
        Some(match service {
            _ if service.starts_with("Publish") => Self::Publish,
            _ if service.starts_with("Subscribe") => Self::Subscribe,
            _ if service.starts_with("Cancel") => return None,
            _ if service.contains("Divestiture") => Self::Divest,
            _ if service.contains("Acquisition") => Self::Acquire,
            "UpdateAttributeValues"
            | "SendInteraction"
            | "SendDirectedInteraction"
            | "RegisterObjectInstance" => Self::Send,
            "ActionUpdate" | "ActionCreate" | "ActionSend" => Self::Send,
            _ => return None,
        })
    }

    fn is_allowed(self, (sharing, ownership): (Sharing, Ownership)) -> bool {
        match self {
            Self::Publish | Self::Send => {
                matches!(sharing, Sharing::Publish | Sharing::PublishSubscribe)
            }
            Self::Subscribe => matches!(sharing, Sharing::Subscribe | Sharing::PublishSubscribe),
            Self::Divest => matches!(ownership, Ownership::Divest | Ownership::DivestAcquire),
            Self::Acquire => matches!(ownership, Ownership::Acquire | Ownership::DivestAcquire),
        }
    }

    fn word(self) -> &'static str {
        ["published", "subscribed to", "sent", "divested", "acquired"][self as usize]
    }
}

/// What a SOM says of a class, or of one of its members.
fn stated(som: &Fom, class: &str, member: &str) -> Option<(Sharing, Ownership)> {
    if class.starts_with("HLAinteractionRoot") {
        let class = som.interaction_class_named(class)?;
        let has_member = member.is_empty() || som.parameter_named(class.handle, member).is_some();
        return has_member.then_some((class.sharing, Ownership::NoTransfer));
    }
    let class = som.object_class_named(class)?;
    match member {
        "" => Some((class.sharing, Ownership::NoTransfer)),
        _ => som
            .attribute_named(class.handle, member)
            .map(|attribute| (attribute.sharing, attribute.ownership)),
    }
}

fn is_the_standards(class: &str) -> bool {
    short(class).starts_with("HLA") || short(class).starts_with("Fedstep")
}

impl Evidence {
    pub(super) fn new(som: Option<Fom>, decoder: Decoder) -> Self {
        Self {
            som,
            decoder,
            records: BTreeMap::new(),
            findings: Findings::new(),
            federates: BTreeMap::new(),
        }
    }

    pub(super) fn all_have_left(&self) -> bool {
        !self.federates.is_empty() && self.federates.values().all(|is_joined| !is_joined)
    }

    pub(super) fn note_exit(&mut self, status: ExitStatus) {
        if !status.success() {
            note(&mut self.findings, Kind::Run, "exit", || {
                format!("the command failed ({status})")
            });
        }
    }

    pub(super) fn take(
        &mut self,
        observation: &Observation,
        is_chosen: bool,
    ) -> miette::Result<()> {
        self.decoder.learn(observation)?;
        let Observation { federate, service, class, members, refusal, .. } = observation;
        if !is_chosen {
            return Ok(());
        }
        if let Some(refusal) = refusal {
            let findings = if class.is_empty() {
                &mut self.findings
            } else {
                &mut self.record(class, "").findings
            };
            let topic = format!("{service} was refused with {}", refusal.exception_name);
            note(findings, Kind::Refused, &topic, || format!("{topic}: {}", refusal.details));
            return Ok(());
        }
        let leaves = matches!(&**service, "ResignFederationExecution" | "Lost" | "Abandon");
        self.federates.insert(federate.clone(), !leaves);
        if service == "Lost" {
            note(&mut self.findings, Kind::Run, "lost", || {
                format!("{federate} left without resigning: {}", observation.note)
            });
        }
        let Some(how) = Use::of(service).filter(|_| !class.is_empty()) else { return Ok(()) };
        if !matches!(how, Use::Divest | Use::Acquire) {
            self.note_use(class, "", how);
        }
        for member in members.iter().filter(|member| member.name != PRIVILEGE) {
            self.note_use(class, &member.name, how);
            let Some(decoded) = self.decoder.decode(observation, member) else { continue };
            let (record, octets) =
                (self.record(class, &member.name), member.value.as_deref().unwrap_or_default());
            record.values += 1;
            match decoded {
                Decoded::Value(_) => {}
                Decoded::Opaque => record.unchecked += 1,
                Decoded::Fault(problem) => note(&mut record.findings, Kind::Encoding, "", || {
                    let more = if octets.len() > SHOWN_OCTETS { "…" } else { "" };
                    format!(
                        "{problem} (octets {}{more})",
                        hex::encode(&octets[..octets.len().min(SHOWN_OCTETS)])
                    )
                }),
            }
        }
        Ok(())
    }

    pub(super) fn report(mut self, strict: bool) -> Report {
        if self.federates.is_empty() {
            note(&mut self.findings, Kind::Run, "absent", || {
                "no federate to verify was seen; check its address, federation and name".into()
            });
        }
        for (class, member, how) in self.expectations() {
            let record = self.record(&class, &member);
            if !record.uses.contains(&how) {
                note(&mut record.findings, Kind::Unexercised, how.word(), || {
                    format!("never {}", how.word())
                });
            }
        }
        let row = |((class, member), record): ((String, String), Record)| Row {
            class: short(&class).into(),
            member,
            uses: record.uses.iter().map(|how| how.word()).collect(),
            values: record.values,
            unchecked: record.unchecked,
            findings: record.findings.into_values().collect(),
        };
        let rows = self.records.into_iter().map(row).collect();
        Report::new(
            self.federates.into_keys().collect(),
            self.findings.into_values().collect(),
            rows,
            strict,
        )
    }

    /// All that the SOM says it can do, and the sending of all that it has published.
    fn expectations(&self) -> Vec<(String, String, Use)> {
        let published =
            self.records.iter().filter(|(_, record)| record.uses.contains(&Use::Publish));
        let mut expected: Vec<_> = published
            .map(|((class, member), _)| (class.clone(), member.clone(), Use::Send))
            .collect();
        let Some(som) = &self.som else { return expected };
        let objects = som.object_classes().map(|class| {
            let attributes = class.attributes.iter().filter_map(|&handle| som.attribute(handle));
            (&class.path, attributes.map(|attribute| &*attribute.name).collect::<Vec<_>>())
        });
        for (class, members) in
            objects.chain(som.interaction_classes().map(|class| (&class.path, Vec::new())))
        {
            let allows = |member, how: Use| {
                stated(som, class, member).is_some_and(|stated| how.is_allowed(stated))
            };
            for member in members
                .into_iter()
                .chain([""])
                .filter(|&member| member != PRIVILEGE && !is_the_standards(class))
            {
                let as_class = |how| if how == Use::Subscribe { how } else { Use::Send };
                let uses = [Use::Subscribe, Use::Send, Use::Divest, Use::Acquire].into_iter();
                let uses = uses.filter(|&how| allows(member, how) && allows("", as_class(how)));
                expected.extend(uses.map(|how| (class.clone(), member.into(), how)));
            }
        }
        expected.sort();
        expected.dedup();
        expected
    }

    fn note_use(&mut self, class: &str, member: &str, how: Use) {
        let stated = self
            .som
            .as_ref()
            .filter(|_| !is_the_standards(class))
            .map(|som| stated(som, class, member));
        let record = self.record(class, member);
        // What was sent has been published, and is at fault once.
        let is_news =
            record.uses.insert(how) && !(how == Use::Send && record.uses.contains(&Use::Publish));
        let Some(stated) =
            stated.filter(|stated| is_news && !stated.is_some_and(|stated| how.is_allowed(stated)))
        else {
            return;
        };
        let (kind, says) = match (how, stated) {
            (Use::Divest | Use::Acquire, Some((_, ownership))) => {
                (Kind::Ownership, format!("gives it the ownership {ownership}"))
            }
            (_, Some((sharing, _))) => (Kind::Sharing, format!("gives it the sharing {sharing}")),
            (_, None) => (Kind::Sharing, "does not have it".into()),
        };
        note(&mut record.findings, kind, how.word(), || {
            format!("it was {}, but the SOM {says}", how.word())
        });
    }

    fn record(&mut self, class: &str, member: &str) -> &mut Record {
        self.records.entry((class.into(), member.into())).or_default()
    }
}
