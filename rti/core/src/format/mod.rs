//! Version 1 of the format of saves: these types in CBOR, with the names of their fields.
//!
//! Nothing here may be renamed, and a field that is added needs `#[serde(default)]`. That also goes
//! for the public types that they contain. Each service group [converts](Convert) its state from and
//! to them, and says what the fields mean.

mod convert;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
pub(crate) use convert::{Convert, converts};
use fedstep_fom::{
    AttributeHandle, DimensionHandle, InteractionClassHandle, Module, ObjectClassHandle, Order,
    Transportation,
};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::{
    Actions, Advance, AttributeValues, Callback, Changes, Chart, ConnectionId, FederateHandle,
    Migrant, ObjectHandle, ParameterValues, Range, RegionHandle, ResignAction, RetractionHandle,
    Tally, Terms, Time, TimeKind,
};

/// Stands for no cell, and for no owner.
pub(crate) const NONE: u32 = u32::MAX;

type Slot = (ObjectHandle, AttributeHandle);
type ByFederate<T> = BTreeMap<FederateHandle, T>;
type Traffic<Class> = FxHashMap<(Class, Transportation), u64>;

/// A record is a struct whose fields are open to all groups.
macro_rules! records {
    ($($(#[$note:meta])* $name:ident { $($(#[$tag:meta])* $field:ident: $type:ty),+ $(,)? })+) => {$(
        #[derive(Debug, Serialize, Deserialize)]
        $(#[$note])*
        pub(crate) struct $name { $($(#[$tag])* pub(crate) $field: $type),+ }
    )+};
}

macro_rules! choices {
    ($($name:ident $variants:tt)+) => {$(
        #[derive(Debug, Serialize, Deserialize)]
        pub(crate) enum $name $variants
    )+};
}

records! {
    Image {
        /// What each handle stood for: object classes, attributes, interactions, parameters, dimensions.
        names: [Vec<String>; 5],
        members: Members, points: BTreeMap<String, Point>, agreement: Agreement,
        declarations: Declarations, objects: Objects, ownership: Ownership, time: Clocks,
        regions: Regions, world: World, management: Management,
    }

    Members {
        joined: ByFederate<Member>, by_connection: FxHashMap<ConnectionId, FederateHandle>,
        ever_joined: u32, auto_provide: Option<bool>,
    }
    Member {
        name: Arc<str>, kind: String, #[serde(default)] host: String, connection: ConnectionId,
        /// A bit for each [`Switch`](crate::Switch), in their order.
        switches: u16,
        automatic_resign: ResignAction,
    }
    Point {
        tag: Bytes, for_everyone: bool, awaited: Vec<FederateHandle>, achieved: ByFederate<Duration>,
        failed: Vec<FederateHandle>,
    }
    Agreement {
        terms: Option<Terms>, parties: ByFederate<Arc<str>>, gathered: bool,
        #[serde(default)] builds: Vec<(String, FederateHandle)>,
    }

    Declarations {
        federates: ByFederate<Declared>,
        object_audiences: BTreeMap<ObjectClassHandle, Audience>,
        interaction_audiences: BTreeMap<InteractionClassHandle, Audience>,
        changed: bool,
    }
    Declared {
        published: BTreeMap<ObjectClassHandle, Vec<AttributeHandle>>,
        subscribed: BTreeMap<ObjectClassHandle, BTreeMap<AttributeHandle, Interest>>,
        published_interactions: Vec<InteractionClassHandle>,
        subscribed_interactions: BTreeMap<InteractionClassHandle, Interest>,
        published_directed: Vec<(ObjectClassHandle, InteractionClassHandle)>,
        subscribed_directed: BTreeMap<(ObjectClassHandle, InteractionClassHandle), bool>,
        advised_objects: Vec<ObjectClassHandle>, advised_interactions: Vec<InteractionClassHandle>,
    }
    Interest { everywhere: Option<Wish>, regional: BTreeMap<RegionHandle, Wish> }
    Wish { active: bool, rate: Option<Rate> }
    Rate { name: Arc<str>, hertz: f64 }
    Audience { everywhere: Vec<FederateHandle>, regional: Vec<FederateHandle> }

    Objects {
        instances: FxHashMap<ObjectHandle, Instance>, registered: u64, names: Names,
        carriages: Carriages, review: Review, last_sent: BTreeMap<Slot, ByFederate<Duration>>,
    }
    /// `in_world`, `spot` and `values` are the world's.
    Instance {
        class: ObjectClassHandle, registrar: FederateHandle, fate: Fate, in_world: bool, spot: Spot,
        forgotten: bool, counted: bool, owners: Vec<FederateHandle>,
        knowers: Vec<(FederateHandle, ObjectClassHandle)>, values: Vec<u8>,
    }
    Spot { cell: u32, home: FederateHandle }
    Names {
        reserved: BTreeMap<String, FederateHandle>, in_use: BTreeMap<String, ObjectHandle>,
        chosen: BTreeMap<ObjectHandle, String>,
    }
    Carriages {
        instances: BTreeMap<Slot, Carriage>,
        defaults: BTreeMap<(FederateHandle, ObjectClassHandle, AttributeHandle), Carriage>,
        interactions: BTreeMap<(FederateHandle, InteractionClassHandle), Carriage>,
    }
    Carriage { order: Option<Order>, transportation: Option<Transportation> }
    Review {
        due: Vec<(ObjectHandle, Option<FederateHandle>)>,
        in_scope: BTreeMap<ObjectHandle, ByFederate<Vec<AttributeHandle>>>,
        turned_on: BTreeMap<Slot, (FederateHandle, Option<Rate>)>,
    }

    Ownership {
        acquirers: BTreeMap<Slot, Vec<Acquirer>>, offers: BTreeMap<Slot, Offer>,
        locks: BTreeMap<Slot, Bound>,
    }
    Acquirer { federate: FederateHandle, asking: Asking, tag: Bytes }
    Offer { tag: Bytes, told: Vec<FederateHandle> }

    Clocks {
        kind: TimeKind, clocks: ByFederate<Clock>, promises: Vec<(Bound, FederateHandle)>,
        needs: Vec<(Bound, FederateHandle)>, queued: usize, queued_bytes: usize,
        retractable: BTreeMap<RetractionHandle, Sent>, retractions_issued: u64,
        barrier: Option<Time>, #[serde(default)] deferred: Deferred,
    }
    Clock {
        time: Time, regulation: Option<Regulation>, constraint: Constraint, asynchronous: bool,
        request: Option<Request>, since: Duration, horizon: Bound,
        queue: BTreeMap<Time, Vec<Queued>>, held: Vec<Callback>, has_forgotten: bool,
        #[serde(default)] had_all_until: u64, retractable: Vec<(Time, RetractionHandle)>,
        barrier: Option<Time>, filed: (Option<Bound>, Option<Bound>),
    }
    Bound { time: Time, open: bool }
    Regulation { lookahead: Time, floor: Bound }
    Request { kind: Option<Advance>, time: Time }
    Queued { origin: Origin, message: Callback }
    Sent {
        sender: FederateHandle, time: Time, receivers: Vec<FederateHandle>,
        deletes: Option<(ObjectHandle, Option<ObjectClassHandle>)>,
    }
    #[derive(Default)]
    Deferred {
        messages: BTreeMap<(Time, RetractionHandle), Vec<(Callback, Vec<RegionHandle>)>>,
        due: Vec<FederateHandle>,
    }

    Regions {
        regions: BTreeMap<RegionHandle, Region>, created: u32,
        associations: BTreeMap<Slot, ByFederate<Vec<RegionHandle>>>,
    }
    Region {
        creator: FederateHandle, draft: BTreeMap<DimensionHandle, Option<Range>>,
        committed: Option<Arc<[(DimensionHandle, Range)]>>, updates: Vec<Slot>,
    }

    World {
        tally: Tally, keeps_values: bool, #[serde(default)] is_aside: bool,
        timeline: BTreeMap<Time, Due>, judged: Option<Time>, waiting_bytes: usize,
        metric_names: BTreeSet<String>, ledger: Ledger, followers: Followers,
    }
    Due {
        writes: Vec<(Origin, Option<RetractionHandle>, Write, FederateHandle)>,
        batches: Vec<(FederateHandle, Actions)>, convoys: Vec<Convoy>, views: ByFederate<View>,
        tally: Option<Box<Tally>>,
    }
    Convoy { from: FederateHandle, to: FederateHandle, migrants: Vec<Migrant> }
    View { length: usize, data: Bytes }
    Ledger { sum: u128, sealed_sum: u128, class_names: Vec<u64>, attribute_names: Vec<u64> }
    Followers { list: Vec<Follower>, unbounded: Vec<usize>, atlas: Option<Atlas>, unsent: bool }
    Follower {
        federate: FederateHandle, #[serde(default)] extras: Extras, view: Option<View>,
        changes: Unsent,
    }
    #[derive(Default)]
    Extras { log: bool, totals: bool, echo: bool }
    /// Always empty, as changes go out before a save begins.
    #[derive(Default)]
    Unsent { full: Vec<Changes>, open: Vec<u8> }
    Atlas { chart: Chart, cells: Vec<Cell> }
    Cell { objects: Vec<ObjectHandle>, watchers: Vec<u16> }

    Management {
        statistics: ByFederate<Counts>, modules: ByFederate<Vec<Module>>,
        mirrors: ByFederate<Mirror>, timings: ByFederate<(Duration, Duration)>, reporting: bool,
    }
    Mirror {
        object: ObjectHandle, sent: BTreeMap<AttributeHandle, serde_json::Value>, modules_sent: usize,
    }
    Counts {
        updated: ObjectTraffic, reflected: ObjectTraffic,
        sent: Traffic<InteractionClassHandle>, received: Traffic<InteractionClassHandle>,
        sent_directed: Traffic<InteractionClassHandle>,
        received_directed: Traffic<InteractionClassHandle>,
        registered: u64, discovered: u64, deleted: u64, removed: u64,
        time_granted: Duration, time_advancing: Duration,
        #[serde(default)] reported: Option<[Duration; 2]>, services_reported: u64,
    }
    ObjectTraffic {
        messages: Traffic<ObjectClassHandle>, instances: BTreeMap<ObjectClassHandle, u64>,
        counted: FxHashSet<ObjectHandle>,
    }
}

choices! {
    Fate { Alive, Condemned, Deleted }
    Asking { IfAvailable, UntilReleased }
    Constraint { Off, Pending, On }
    Origin { Federate(Arc<str>), Rti }
    Write {
        Update(ObjectHandle, AttributeValues),
        Delete(ObjectHandle),
        Send(InteractionClassHandle, Option<ObjectHandle>, ParameterValues),
    }
}
