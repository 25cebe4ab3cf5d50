//! A save as bytes, so that it can outlast the RTI.
//!
//! The bytes are CBOR with the names of the fields. A field that is added to the state of a service
//! needs `#[serde(default)]`, and one that is renamed needs an alias.

use std::borrow::Cow;
use std::sync::Arc;

use fedstep_fom::Fom;

use crate::prelude::*;
use crate::{
    SaveFailure, action, declaration, federation, management, object, ownership, regions, time,
};

#[derive(Serialize, Deserialize)]
struct Image<'a> {
    /// What each handle stood for: object classes, attributes, interactions, parameters, dimensions.
    names: [Vec<String>; 5],
    members: Cow<'a, federation::Members>,
    points: Cow<'a, federation::Points>,
    agreement: Cow<'a, federation::Agreement>,
    declarations: Cow<'a, declaration::Declarations>,
    objects: Cow<'a, object::Objects>,
    ownership: Cow<'a, ownership::Ownership>,
    time: Cow<'a, time::Clocks>,
    regions: Cow<'a, regions::Regions>,
    world: Cow<'a, action::World>,
    management: Cow<'a, management::Management>,
}

fn names_by_handle(fom: &Fom) -> [Vec<String>; 5] {
    [
        fom.object_classes().map(|class| class.path.clone()).collect(),
        fom.attributes().map(|attribute| attribute.name.clone()).collect(),
        fom.interaction_classes().map(|class| class.path.clone()).collect(),
        fom.parameters().map(|parameter| parameter.name.clone()).collect(),
        fom.dimensions().map(|dimension| dimension.name.clone()).collect(),
    ]
}

macro_rules! with_parts {
    ($make:ident) => {
        $make!(
            members,
            points,
            agreement,
            declarations,
            objects,
            ownership,
            time,
            regions,
            world,
            management
        )
    };
}

impl Federation {
    /// If a save has just been completed, gives `store` its label and its bytes. If `store` says
    /// that it failed, so has the save. Call this before the callbacks are taken.
    #[inline]
    pub fn store_save(&mut self, store: impl FnOnce(&str, &[u8]) -> bool) {
        let Some(label) = self.saves.unstored.take() else { return };
        let bytes = self.saves.stored.get(&label).and_then(|state| state.to_image());
        if !bytes.is_some_and(|bytes| store(&label, &bytes)) {
            self.saves.stored.remove(&label);
            let announced = self.outbox.values_mut().flatten();
            for callback in announced.filter(|callback| **callback == Callback::FederationSaved) {
                *callback = Callback::FederationNotSaved { reason: SaveFailure::RtiUnableToSave };
            }
        }
    }

    /// Whether there is a save with this label in memory.
    pub fn has_save(&self, label: &str) -> bool {
        self.saves.stored.contains_key(label)
    }

    /// Takes in what [`store_save`](Self::store_save) once gave, so that it can be restored.
    ///
    /// # Errors
    /// If the bytes are no save, or one of a federation with another FOM or kind of time.
    pub fn load_save(&mut self, label: &str, bytes: &[u8]) -> Result {
        let image: Image<'_> = ciborium::from_reader(bytes)
            .map_err(|error| refuse!(CouldNotDecode, "it is no save of this release: {error}"))?;
        let same_handles = image
            .names
            .iter()
            .zip(names_by_handle(&self.fom))
            .all(|(saved, present)| present.starts_with(saved));
        if !same_handles || image.time.kind != self.time.kind {
            return Err(refuse!(
                InconsistentFOM,
                "it has another FOM or kind of time; create and join the federation with the same modules as then"
            ));
        }
        crate::limits::check("saves", self.saves.stored.len() + 1, "saves", self.limits.saves)?;
        let mut state = Self::new(&self.name, Fom::clone(&self.fom), self.time.kind);
        macro_rules! take {
            ($($part:ident),+) => {{ $(state.$part = image.$part.into_owned();)+ }};
        }
        with_parts!(take);
        state.regions.reindex();
        state.relocate()?;
        self.saves.stored.insert(label.into(), Arc::new(state));
        Ok(())
    }

    fn to_image(&self) -> Option<Vec<u8>> {
        macro_rules! borrow {
            ($($part:ident),+) => { Image { names: names_by_handle(&self.fom), $($part: Cow::Borrowed(&self.$part)),+ } };
        }
        let mut bytes = Vec::new();
        ciborium::into_writer(&with_parts!(borrow), &mut bytes).ok().map(|()| bytes)
    }
}
