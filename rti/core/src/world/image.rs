//! The world in a save. It is read back by building it again, so what follows from its objects and
//! followers, such as the contents of cells, is written but never read.

use fedstep_world::{Convoy, Extras, Timeline, View};

use super::{Scheduled, World, Write};
use crate::ValuesRef;
use crate::declaration::Declarations;
use crate::object::Objects;
use crate::prelude::*;

type Due = fedstep_world::Due<Scheduled>;
type SavedWrite = (format::Origin, Option<crate::RetractionHandle>, format::Write, FederateHandle);

converts! { Due { writes, batches, convoys, views, tally } }
converts! { Convoy { from, to, migrants } }
converts! { Extras { log, totals, echo } }
converts! { enum Write { Update(object, values), Delete(object), Send(class, target, values) } }

impl Convert<SavedWrite> for Scheduled {
    fn convert(&self) -> SavedWrite {
        (self.origin.convert(), self.retraction, self.write.convert(), self.by)
    }
}

impl Convert<Scheduled> for SavedWrite {
    fn convert(&self) -> Scheduled {
        let (origin, write) = (self.0.convert(), self.2.convert());
        Scheduled { origin, retraction: self.1, write, by: self.3 }
    }
}

impl Convert<format::View> for View {
    fn convert(&self) -> format::View {
        let (length, bitmap) = self.to_bitmap();
        format::View { length, data: bitmap.into() }
    }
}

impl Convert<View> for format::View {
    fn convert(&self) -> View {
        View::new(self.length, &self.data)
    }
}

impl World {
    /// Also adds what it keeps of each object to those that are `saved`.
    pub(crate) fn save(&self, objects: &Objects, saved: &mut format::Objects) -> format::World {
        let Self { shard, timeline, .. } = self;
        for (&object, saved) in &mut saved.instances {
            if let Some(kept) = objects.get(object).and_then(|one| Some(shard.get(one.row?))) {
                let (home, cell) = kept.whereabouts();
                saved.spot = format::Spot { cell: cell.map_or(format::NONE, |at| at as u32), home };
                (saved.in_world, saved.values) = (true, kept.values().packed().into());
            }
        }
        let list: Vec<_> = shard
            .followers()
            .map(|(federate, extras, view)| format::Follower {
                federate,
                extras: extras.convert(),
                view: view.map(View::convert),
                changes: format::Unsent::default(),
            })
            .collect();
        let unbounded = (0..list.len()).filter(|&place| list[place].view.is_none()).collect();
        let atlas = shard.atlas().map(|atlas| {
            let cells = (0..atlas.chart().lattice.cells()).map(|cell| format::Cell {
                objects: atlas.objects(cell).iter().map(|&row| shard.get(row).object()).collect(),
                watchers: atlas.watchers(cell).into(),
            });
            format::Atlas { chart: atlas.chart().clone(), cells: cells.collect() }
        });
        let [sum, sealed_sum] = shard.ledger.sums();
        let [class_names, attribute_names] = shard.ledger.names().map(Vec::from);
        format::World {
            tally: shard.ledger.tally.clone(),
            keeps_values: self.keeps_values,
            is_aside: self.is_aside,
            timeline: timeline.waiting().convert(),
            judged: timeline.closed(),
            waiting_bytes: timeline.waiting_bytes(),
            metric_names: self.metric_names.clone(),
            ledger: format::Ledger { sum, sealed_sum, class_names, attribute_names },
            followers: format::Followers { list, unbounded, atlas, unsent: false },
        }
    }

    /// One that has only the chart of a save.
    pub(crate) fn charted_as(fom: &Model, saved: &format::World) -> Result<Self> {
        let mut world = Self::new(fom);
        saved.followers.atlas.iter().try_for_each(|atlas| world.chart(fom, atlas.chart.clone()))?;
        Ok(world)
    }

    /// `declarations` and `objects` are those of the same image.
    pub(crate) fn load(
        fom: &Model,
        image: &format::Image,
        declarations: &Declarations,
        objects: &mut Objects,
    ) -> Result<Self> {
        let saved = &image.world;
        let mut shard = Self::charted_as(fom, saved)?.shard;
        for &format::Follower { federate, ref extras, ref view, .. } in &saved.followers.list {
            shard.follow(
                fom,
                federate,
                extras.convert(),
                declarations.of(federate).subscriptions(),
            );
            view.iter().for_each(|view| shard.set_view(fom, federate, view.convert()));
        }
        let mut kept: Vec<_> =
            image.objects.instances.iter().filter(|one| one.1.in_world).collect();
        kept.sort_unstable_by_key(|one| one.0);
        for (&object, format::Instance { class, spot, values, .. }) in kept {
            let row = shard.enter(fom, (object, *class), spot.home, ValuesRef::unchecked(values));
            objects.set_row(object, Some(row));
        }
        // The followers have saved all this themselves.
        shard.take_changes(usize::MAX);
        shard.ledger.resume(saved.tally.clone(), [saved.ledger.sum, saved.ledger.sealed_sum]);
        let format::World { keeps_values, is_aside, .. } = *saved;
        let timeline = Timeline::new(saved.judged, saved.timeline.convert());
        Ok(Self {
            shard,
            timeline,
            keeps_values,
            is_aside,
            metric_names: saved.metric_names.clone(),
        })
    }
}
