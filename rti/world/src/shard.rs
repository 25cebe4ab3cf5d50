//! The last value of every attribute. Each change enters the ledger, and goes to the followers that
//! see it.

use std::num::NonZeroU32;

use fedstep_fom::{AttributeHandle, Fom, ObjectClassHandle};
use smallvec::SmallVec;

use crate::atlas::Spot;
use crate::followers::{Cause, Followers, News};
use crate::{
    Atlas, Change, Changes, ChangesBuilder, Chart, ChartError, Extras, FederateHandle, Ledger,
    ObjectHandle, Subscriptions, ValuesBuilder, ValuesRef, View,
};

/// The objects of a world, or of a part of it, and those who follow them.
#[derive(Clone, Debug)]
pub struct Shard {
    /// The digest over its objects, and the other totals.
    pub ledger: Ledger,
    rows: Vec<Kept>,
    vacant: Vec<Row>,
    pub(crate) followers: Followers,
}

/// Where a shard keeps an object. The host has a table of its objects anyway, and notes this there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row(NonZeroU32);

/// One object.
#[derive(Clone, Debug)]
pub struct Kept {
    pub(crate) object: ObjectHandle,
    pub(crate) class: ObjectClassHandle,
    pub(crate) spot: Spot,
    is_vacant: bool,
    values: SmallVec<[u8; 32]>,
}

impl Row {
    fn at(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    #[inline]
    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

impl Kept {
    /// Its handle.
    pub fn object(&self) -> ObjectHandle {
        self.object
    }

    /// The last value of each attribute that has had one.
    #[inline]
    pub fn values(&self) -> ValuesRef<'_, AttributeHandle> {
        ValuesRef::unchecked(&self.values)
    }

    /// The federate that it lives on, and its cell if it has a position.
    #[inline]
    pub fn whereabouts(&self) -> (FederateHandle, Option<usize>) {
        (self.spot.home, self.spot.cell())
    }

    fn hash(&self, ledger: &Ledger) -> u128 {
        self.values()
            .iter()
            .fold(ledger.hash_object(self.object, self.class), |sum, (key, value)| {
                sum.wrapping_add(ledger.hash_value(self.object, key, value))
            })
    }

    #[inline]
    fn set(&mut self, ledger: &mut Ledger, attribute: AttributeHandle, value: &[u8]) {
        let old = self.values().range_of(attribute);
        let hash = |value| ledger.hash_value(self.object, attribute, value);
        ledger.replace(old.clone().map_or(0, |old| hash(&self.values[old])), hash(value));
        match old {
            Some(old) if old.len() == value.len() => self.values[old].copy_from_slice(value),
            _ => {
                let mut values = ValuesBuilder::default();
                let others = self.values().iter().filter(|entry| entry.0 != attribute);
                others.chain([(attribute, value)]).for_each(|(key, value)| values.push(key, value));
                self.values = values.view().packed().into();
            }
        }
    }
}

impl Shard {
    /// One without objects or followers.
    pub fn new(fom: &Fom) -> Self {
        let (ledger, followers) = (Ledger::new(fom), Followers::default());
        Self { ledger, rows: Vec::new(), vacant: Vec::new(), followers }
    }

    /// Takes note of a FOM that has grown.
    pub fn adopt(&mut self, fom: &Fom) {
        self.ledger.learn_names(fom);
        self.followers.reroute();
    }

    /// The object in a row.
    #[inline]
    pub fn get(&self, row: Row) -> &Kept {
        &self.rows[row.index()]
    }

    /// Takes in an object that lives on the federate `home`.
    pub fn enter(
        &mut self,
        fom: &Fom,
        (object, class): (ObjectHandle, ObjectClassHandle),
        home: FederateHandle,
        values: ValuesRef<'_, AttributeHandle>,
    ) -> Row {
        let (spot, is_tidy) = (Spot::of(home), values.has_distinct_keys());
        let packed = if is_tidy { values.packed() } else { &[] };
        let mut kept = Kept { object, class, spot, is_vacant: false, values: packed.into() };
        self.ledger.replace(0, kept.hash(&self.ledger));
        if !is_tidy {
            values.iter().for_each(|(key, value)| kept.set(&mut self.ledger, key, value));
        }
        let row = self.vacant.pop().unwrap_or(Row::at(self.rows.len()));
        match self.rows.get_mut(row.index()) {
            Some(vacant) => *vacant = kept,
            None => self.rows.push(kept),
        }
        self.spread(fom, row, News::Created);
        row
    }

    /// Keeps new values. Their `author`, if one is named, has applied them already.
    #[inline]
    pub fn update(
        &mut self,
        fom: &Fom,
        row: Row,
        values: ValuesRef<'_, AttributeHandle>,
        author: Option<FederateHandle>,
    ) {
        let kept = &mut self.rows[row.index()];
        for (attribute, value) in values.iter() {
            kept.set(&mut self.ledger, attribute, value);
        }
        self.spread(fom, row, News::Updated(values, author));
    }

    /// Removes an object. Its row may then go to another.
    pub fn remove(&mut self, fom: &Fom, row: Row) {
        self.spread(fom, row, News::Deleted);
        let kept = &mut self.rows[row.index()];
        self.ledger.replace(kept.hash(&self.ledger), 0);
        (kept.is_vacant, kept.values) = (true, SmallVec::new());
        self.vacant.push(row);
    }

    #[inline]
    pub(crate) fn spread(&mut self, fom: &Fom, row: Row, news: News<'_>) {
        self.ledger.tally.reflections +=
            self.followers.spread(fom, row, &mut self.rows[row.index()], news);
    }

    /// The whole shard, in pieces of about `split_bytes`.
    pub fn contents(&self, fom: &Fom, split_bytes: usize) -> impl Iterator<Item = Changes> + use<> {
        let mut all = ChangesBuilder::default();
        for kept in self.rows_of(fom, ObjectClassHandle::ROOT).into_iter().map(|row| self.get(row))
        {
            all.add(Change::Enter {
                object: kept.object,
                class: kept.class,
                values: kept.values(),
            });
        }
        all.finish(split_bytes)
    }

    /// Those of a class and its subclasses, in order of handle: the order of rows must not show.
    fn rows_of(&self, fom: &Fom, class: ObjectClassHandle) -> Vec<Row> {
        let fits = |kept: &Kept| !kept.is_vacant && fom.object_class_is_a(kept.class, class);
        let mut rows: Vec<_> =
            (0..self.rows.len()).map(Row::at).filter(|&row| fits(self.get(row))).collect();
        rows.sort_unstable_by_key(|&row| self.get(row).object);
        rows
    }

    /// Its cells, once it has a chart.
    pub fn atlas(&self) -> Option<&Atlas> {
        self.followers.atlas.as_ref()
    }

    /// Cuts a shard that has no chart yet into cells.
    ///
    /// # Errors
    /// If the FOM gives a coordinate no datatype that can be decoded.
    pub fn chart(&mut self, fom: &Fom, chart: Chart) -> Result<(), ChartError> {
        let mut atlas = Atlas::new(fom, chart)?;
        // Nobody has a view yet, so nobody's changes.
        for row in self.rows_of(fom, ObjectClassHandle::ROOT) {
            let kept = &mut self.rows[row.index()];
            if let Some(locator) = atlas.locator(fom, kept.class) {
                kept.spot = locator.locate(kept.spot, kept.values());
                atlas.shift(row, None, kept.spot.cell());
            }
        }
        self.followers.atlas = Some(atlas);
        self.followers.reroute();
        Ok(())
    }

    /// Its followers, in order of handle. One without a view sees every cell.
    pub fn followers(&self) -> impl Iterator<Item = (FederateHandle, Extras, Option<&View>)> {
        self.followers.iter()
    }

    /// Adds a follower, and shows it all that it sees. Of a known one, it only changes the extras.
    pub fn follow(
        &mut self,
        fom: &Fom,
        federate: FederateHandle,
        extras: Extras,
        wanted: Subscriptions,
    ) {
        if let Some(place) = self.followers.admit(federate, extras, wanted) {
            self.show_anew(fom, place, self.rows_of(fom, ObjectClassHandle::ROOT), Cause::Arrival);
        }
    }

    /// Brings a follower up to date with its subscriptions, which have changed at `class`.
    pub fn subscribe(
        &mut self,
        fom: &Fom,
        federate: FederateHandle,
        class: ObjectClassHandle,
        wanted: Subscriptions,
    ) {
        if let Ok(place) = self.followers.place_of(federate) {
            self.followers.subscribe(place, wanted);
            self.show_anew(fom, place, self.rows_of(fom, class), Cause::Subscription);
        }
    }

    /// Gives a follower a new view, with the objects that enter it and those that leave.
    pub fn set_view(&mut self, fom: &Fom, federate: FederateHandle, view: View) {
        if let Ok(place) = self.followers.place_of(federate) {
            let affected = self.followers.set_view(place, view);
            self.show_anew(fom, place, affected, Cause::View);
        }
    }

    fn show_anew(&mut self, fom: &Fom, place: usize, rows: Vec<Row>, cause: Cause) {
        for kept in rows.into_iter().map(|row| &self.rows[row.index()]) {
            self.ledger.tally.reflections += self.followers.show_anew(fom, place, kept, cause);
        }
    }

    /// Forgets a follower.
    pub fn dismiss(&mut self, federate: FederateHandle) {
        self.followers.dismiss(federate);
    }

    /// Adds a message to the changes for one federate. False if that is no follower.
    pub fn post(&mut self, federate: FederateHandle, message: Change<'_>) -> bool {
        self.followers.add(federate, message)
    }

    /// Takes the changes that have gathered for each follower, in pieces of about `split_bytes`.
    #[inline]
    pub fn take_changes(&mut self, split_bytes: usize) -> Vec<(FederateHandle, Changes)> {
        self.followers.take_changes(split_bytes)
    }
}
