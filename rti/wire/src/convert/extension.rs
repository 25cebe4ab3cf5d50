//! The arguments of Fedstep's own services.

use bytes::Bytes;
use fedstep_core::{
    ActionOrder, Actions, ActionsBuilder, Actor, AttributeValues, Changes, Chart, ChartedClass,
    Claim, Coordinate, Denial, Exception, ExceptionName, Judged, Lattice, Migrant, Outcome,
    ParameterValues, Part, Tally, Terms, TimeKind, Updates,
};
use fedstep_proto::{fedpro, v1};

use super::{Wire, enumerations, records, refuse, wire};
use crate::{Result, internal, unknown};

enumerations! {
    ActionOrder, "action order", CouldNotDecode: [Self::Drawn, Self::ByActor];
    Option<Denial>, "verdict", CouldNotDecode:
        [None, Some(Denial::Conflict), Some(Denial::Gone), Some(Denial::NotOwned)];
}

records! {
    Outcome as v1::Outcome { actor: actor, number: number, verdict: denial }
        = [Outcome { actor, number, denial }];
    Judged as v1::Judged { outcome: outcome, claims: claims } = [Judged { outcome, claims }];
    Migrant as v1::Migrant { object: object, state: state } = [Migrant { object, state }];
    Coordinate as v1::Coordinate { attribute: attribute, path: path }
        = [Coordinate { attribute, path }];
    ChartedClass as v1::ChartedClass { object_class: class, x: x, y: y, agents: agents }
        = [ChartedClass { class, x, y, agents }];
    Lattice as v1::Lattice { width: width, height: height, wraps: wraps, columns: columns, rows: rows }
        = [Lattice { size: [width, height], wraps, shape: [columns, rows] }];
}

wire! {
    Actor as u64 {
        decode(number, _) { Ok(Self::new(number)) }
        encode(actor, _) { Ok(actor.get()) }
    }

    Claim as v1::Claim {
        decode(wire, kind) {
            Ok(match wire.claim.ok_or_else(|| unknown("claim"))? {
                v1::claim::Claim::Attribute(of) => {
                    let object = Wire::decode(of.object, kind)?;
                    Self::Attribute(object, Wire::decode(of.attribute, kind)?)
                }
                v1::claim::Claim::Key(key) => Self::Key(key),
            })
        }
        encode(claim, kind) {
            let claim = match claim {
                Self::Attribute(object, attribute) => {
                    let (object, attribute) = (object.encode(kind)?, attribute.encode(kind)?);
                    v1::claim::Claim::Attribute(v1::ObjectAttribute { object, attribute })
                }
                Self::Key(key) => v1::claim::Claim::Key(key),
                _ => return Err(unknown("claim")),
            };
            Ok(v1::Claim { claim: Some(claim) })
        }
    }

    Box<Chart> as v1::Chart {
        decode(wire, kind) {
            let lattice = Wire::decode(wire.lattice, kind)?;
            Ok(Box::new(Chart { lattice, classes: Wire::decode(wire.classes, kind)? }))
        }
        encode(chart, kind) {
            let lattice = Wire::encode(chart.lattice, kind)?;
            Ok(v1::Chart { lattice, classes: Wire::encode(chart.classes, kind)? })
        }
    }

    Box<Terms> as v1::Terms {
        decode(wire, kind) {
            let mut terms = Self::default();
            terms.seed = wire.seed;
            terms.order = Wire::decode(wire.order, kind)?;
            terms.members = wire.members;
            terms.guests = wire.guests;
            terms.settings = wire.settings;
            terms.build = wire.build;
            Ok(terms)
        }
        encode(terms, kind) {
            let Terms { seed, order, members, guests, settings, build, .. } = *terms;
            Ok(v1::Terms { seed, order: order.encode(kind)?, members, guests, settings, build })
        }
    }

    Box<Tally> as v1::Tally {
        decode(wire, _) {
            let digest = wire.digest[..].try_into();
            let digest = digest.map_err(|_| refuse!(CouldNotDecode, "a digest has 16 bytes"))?;
            let mut tally = Self::default();
            tally.digest = u128::from_be_bytes(digest);
            tally.actions = wire.actions;
            tally.conflicts = wire.conflicts;
            tally.transfers = wire.transfers;
            tally.reflections = wire.reflections;
            tally.migrations = wire.migrations;
            tally.rollbacks = wire.rollbacks;
            tally.replayed = wire.replayed;
            tally.computing_us = wire.computing_us;
            tally.metrics = wire.metrics;
            Ok(tally)
        }
        encode(tally, _) {
            let Tally {
                digest, actions, conflicts, transfers, reflections, migrations, metrics, rollbacks,
                replayed, computing_us, ..
            } = *tally;
            let digest = Bytes::copy_from_slice(&digest.to_be_bytes());
            Ok(v1::Tally {
                digest, actions, conflicts, transfers, reflections, migrations, metrics, rollbacks,
                replayed, computing_us
            })
        }
    }

    Changes as Bytes {
        decode(packed, _) {
            Self::from_packed(packed)
                .ok_or_else(|| refuse!(CouldNotDecode, "the packed changes are malformed"))
        }
        encode(changes, _) { Ok(changes.into_packed()) }
    }

    Updates as Bytes {
        decode(packed, _) {
            Self::from_packed(packed)
                .ok_or_else(|| refuse!(CouldNotDecode, "the packed updates are malformed"))
        }
        encode(updates, _) { Ok(updates.into_packed()) }
    }

    Exception as fedpro::ExceptionData {
        decode(data, _) {
            Ok(match ExceptionName::named(&data.exception_name) {
                Some(name) => Exception::new(name, data.details),
                None => internal(format!("{}: {}", data.exception_name, data.details)),
            })
        }
        encode(exception, _) {
            let exception_name = exception.name.as_str().to_owned();
            Ok(fedpro::ExceptionData { exception_name, details: exception.detail })
        }
    }

    Actions as v1::ActionBatch {
        decode(wire, kind) {
            let malformed = || refuse!(
                CouldNotDecode,
                "the packed actions are malformed; see docs/wire.md, or send them as `plain`"
            );
            let packed = Self::from_packed(wire.packed).ok_or_else(malformed)?;
            if wire.plain.is_empty() { Ok(packed) } else { with_plain(&packed, wire.plain, kind) }
        }
        encode(actions, _) {
            Ok(v1::ActionBatch { packed: actions.into_packed(), plain: Vec::new() })
        }
    }
}

fn with_plain(packed: &Actions, plain: Vec<v1::Action>, kind: TimeKind) -> Result<Actions> {
    let mut builder = ActionsBuilder::default();
    for action in packed.iter() {
        for part in action.parts() {
            builder.add(part);
        }
        builder.end(action.actor(), action.number());
    }
    for action in plain {
        for part in action.parts {
            add_part(&mut builder, part, kind)?;
        }
        builder.end(Actor::new(action.actor), action.number);
    }
    Ok(builder.finish())
}

fn add_part(builder: &mut ActionsBuilder, part: v1::Part, kind: TimeKind) -> Result<()> {
    use v1::part::Part as Plain;
    match part.part.ok_or_else(|| unknown("part of an action"))? {
        Plain::ClaimAttribute(claim) => builder.add(Part::ClaimAttribute {
            object: Wire::decode(claim.object, kind)?,
            attribute: Wire::decode(claim.attribute, kind)?,
        }),
        Plain::ClaimKey(key) => builder.add(Part::ClaimKey { key: &key }),
        Plain::Update(update) => builder.add(Part::Update {
            object: Wire::decode(update.object, kind)?,
            values: AttributeValues::decode(update.values, kind)?.view(),
        }),
        Plain::Create(create) => builder.add(Part::Create {
            object: Wire::decode(create.object, kind)?,
            class: Wire::decode(create.object_class, kind)?,
            values: AttributeValues::decode(create.values, kind)?.view(),
        }),
        Plain::Delete(object) => builder.add(Part::Delete { object: Wire::decode(object, kind)? }),
        Plain::Send(send) => builder.add(Part::Send {
            class: Wire::decode(send.interaction_class, kind)?,
            target: Wire::decode(send.target, kind)?,
            values: ParameterValues::decode(send.values, kind)?.view(),
        }),
        Plain::Count(count) => {
            builder.add(Part::Count { metric: &count.metric, amount: count.amount })
        }
    };
    Ok(())
}
