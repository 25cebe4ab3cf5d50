//! A federation with everything that a scenario needs to drive it and listen to it.

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::time::Duration;

use bytes::Bytes;
use fedstep_core::{
    Advance, AttributeValues, Call, Callback, ConnectionId, Exception, ExceptionName,
    FederateHandle, Federation, ObjectHandle, Reply, Tally, Time, TimeKind,
};
use fedstep_fom::{AttributeHandle, Fom, Module, ObjectClassHandle};

pub(crate) static FOM: LazyLock<Fom> =
    LazyLock::new(|| Fom::load(&[Module::new("fom.xml", &include_bytes!("fom.xml")[..])]).unwrap());

pub(crate) fn class(path: &str) -> ObjectClassHandle {
    FOM.object_class_named(path).unwrap().handle
}

/// No two attributes of the test model have the same name.
pub(crate) fn attribute(name: &str) -> AttributeHandle {
    FOM.attributes().find(|attribute| attribute.name == name).unwrap().handle
}

/// The attributes named in a list such as `"X Y"`.
pub(crate) fn attributes(names: &str) -> Vec<AttributeHandle> {
    names.split_whitespace().map(attribute).collect()
}

/// One byte as the value of each named attribute.
pub(crate) fn values(names: &str, value: u8) -> AttributeValues {
    attributes(names).into_iter().map(|attribute| (attribute, [value])).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Member {
    pub(crate) connection: ConnectionId,
    pub(crate) handle: FederateHandle,
}

pub(crate) struct Rig {
    pub(crate) rti: Federation,
    pub(crate) now: Duration,
    heard: BTreeMap<ConnectionId, Vec<Callback>>,
    connections: u64,
}

impl Rig {
    pub(crate) fn new() -> Self {
        Self::with_time(TimeKind::Integer)
    }

    pub(crate) fn with_time(kind: TimeKind) -> Self {
        Self::of(FOM.clone(), kind)
    }

    /// With a row of the switches table, such as `<autoProvide isEnabled="true"/>`.
    pub(crate) fn with_switch(row: &str) -> Self {
        let xml = format!(
            r#"<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025"><switches>{row}</switches></objectModel>"#
        );
        Self::of(FOM.extend(&[Module::new("switches.xml", xml)]).unwrap(), TimeKind::Integer)
    }

    fn of(fom: Fom, kind: TimeKind) -> Self {
        let rti = Federation::new("test", fom, kind);
        Self { rti, now: Duration::ZERO, heard: BTreeMap::new(), connections: 0 }
    }

    pub(crate) fn try_call(
        &mut self,
        connection: ConnectionId,
        call: Call,
    ) -> Result<Reply, Exception> {
        let reply = self.rti.call(self.now, connection, call);
        self.collect();
        reply
    }

    pub(crate) fn collect(&mut self) {
        while let Some((connection, callbacks)) = self.rti.poll_callbacks() {
            self.heard.entry(connection).or_default().extend(callbacks);
        }
    }

    #[track_caller]
    pub(crate) fn call(&mut self, member: Member, call: Call) -> Reply {
        self.try_call(member.connection, call).unwrap()
    }

    /// Makes a call that must be refused, and must change nothing.
    #[track_caller]
    pub(crate) fn refusal(&mut self, member: Member, call: Call) -> ExceptionName {
        let before = format!("{:?}", self.rti);
        let exception = self.rti.call(self.now, member.connection, call).unwrap_err();
        assert!(
            before == format!("{:?}", self.rti),
            "a refused call changed something: {exception}"
        );
        exception.name
    }

    /// The callbacks that have reached `member` since it was last asked.
    pub(crate) fn heard(&mut self, member: Member) -> Vec<Callback> {
        self.heard.remove(&member.connection).unwrap_or_default()
    }

    pub(crate) fn join(&mut self, name: &str) -> Member {
        self.try_join(name, &[]).unwrap()
    }

    pub(crate) fn try_join(
        &mut self,
        name: &str,
        modules: &[Module],
    ) -> Result<Member, ExceptionName> {
        self.connections += 1;
        let connection = ConnectionId::new(self.connections);
        match self.try_call(connection, join(name, modules)).map_err(|refusal| refusal.name)? {
            Reply::Joined { federate, .. } => Ok(Member { connection, handle: federate }),
            other => panic!("{other:?}"),
        }
    }

    /// Joins a federate that is constrained, and regulates with lookahead 1.
    pub(crate) fn join_in_lockstep(&mut self, name: &str) -> Member {
        let member = self.join(name);
        self.call(member, Call::EnableTimeConstrained);
        self.call(member, Call::EnableTimeRegulation { lookahead: 1.into() });
        self.heard(member);
        member
    }

    /// Joins a federate in lockstep that publishes tiles and subscribes to them.
    pub(crate) fn join_player(&mut self, name: &str) -> Member {
        let member = self.join_in_lockstep(name);
        self.publish(member, "Tile", "X Y Label");
        self.subscribe(member, "Tile", "X Y Label");
        member
    }

    pub(crate) fn publish(&mut self, member: Member, path: &str, names: &str) {
        self.call(
            member,
            Call::PublishObjectClassAttributes {
                class: class(path),
                attributes: attributes(names),
            },
        );
    }

    pub(crate) fn subscribe(&mut self, member: Member, path: &str, names: &str) {
        let (class, attributes) = (class(path), attributes(names));
        self.call(
            member,
            Call::SubscribeObjectClassAttributes { class, attributes, active: true, rate: None },
        );
    }

    #[track_caller]
    pub(crate) fn register(&mut self, member: Member, path: &str) -> ObjectHandle {
        match self.call(
            member,
            Call::RegisterObjectInstance { class: class(path), name: None, regions: vec![] },
        ) {
            Reply::Object(object) => object,
            other => panic!("{other:?}"),
        }
    }

    /// Has each of `members` ask for `time`.
    pub(crate) fn advance(&mut self, members: &[Member], time: impl Into<Time> + Copy) {
        for &member in members {
            self.call(member, Call::AdvanceTime { kind: Advance::To, time: time.into() });
        }
    }

    pub(crate) fn owns(
        &mut self,
        member: Member,
        object: ObjectHandle,
        attribute: AttributeHandle,
    ) -> bool {
        self.try_call(member.connection, Call::IsAttributeOwnedByFederate { object, attribute })
            == Ok(Reply::Flag(true))
    }

    pub(crate) fn tally(&mut self, member: Member) -> Tally {
        match self.call(member, Call::QueryTally) {
            Reply::Tally(tally) => *tally,
            other => panic!("{other:?}"),
        }
    }
}

pub(crate) fn join(name: &str, modules: &[Module]) -> Call {
    let (federation, federate_type) = ("test".into(), "test".into());
    let (name, modules) = (Some(name.into()), modules.to_vec());
    Call::JoinFederationExecution { federation, name, federate_type, modules }
}

pub(crate) fn update(object: ObjectHandle, names: &str, value: u8, time: Option<i64>) -> Call {
    Call::UpdateAttributeValues {
        object,
        values: values(names, value),
        tag: Bytes::new(),
        time: time.map(Time::from),
    }
}
