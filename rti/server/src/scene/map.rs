//! A scene as the page's map takes it: a JSON head, then arrays that need no parsing.
//!
//! The head follows its length (`u32`) and is padded to eight bytes. Then each layer has the ids
//! of its objects (`u64`), and `stride` values for each (`f32`): x, y, its owner, whether it is in
//! a conflict, and with a tint or an arrow also the tint and the arrow. All is little-endian.

use fedstep_core::ObjectHandle;
use fedstep_fom::{AttributeHandle, Layout};
use serde_json::{Value, json};

use super::{Class, Dictionary, Gauge, Layer, Scene, Thing};

/// A layer with more objects than this goes without labels.
const MAX_LABELS: usize = 1000;

struct Meter<'a>(AttributeHandle, &'a Layout, &'a [u32]);

impl<'a> Meter<'a> {
    fn new(dictionary: &'a Dictionary, class: &Class, gauge: &'a Gauge) -> Result<Self, String> {
        let found = class.member_named(&gauge.attribute).and_then(|(handle, datatype)| {
            Some(Self(AttributeHandle::new(handle), dictionary.layout(datatype)?, &gauge.path))
        });
        found.ok_or_else(|| format!("{} has no number `{}`", class.name(), gauge.attribute))
    }

    fn read(&self, thing: &Thing) -> Option<f32> {
        Some(self.1.number_at(self.2, thing.values.get(self.0)?)? as f32)
    }
}

impl Scene {
    /// `head` is an object, to which the layers are added. An error says why there is no map.
    pub(crate) fn map(&self, dictionary: &Dictionary, mut head: Value) -> Result<Vec<u8>, String> {
        let scenery = dictionary.scenery.clone().unwrap_or_else(|| Ok(Default::default()))?;
        let mut arrays = Vec::new();
        let layers = scenery.layers.iter().map(|layer| self.layer(dictionary, layer, &mut arrays));
        head["layers"] = layers.collect::<Result<_, _>>()?;
        head["size"] = json!(scenery.size);
        head["federates"] = self.federates.iter().map(|(f, name)| json!([f.get(), name])).collect();
        let mut head = head.to_string().into_bytes();
        head.resize((head.len() + 4).next_multiple_of(8) - 4, b' ');
        Ok([&(head.len() as u32).to_le_bytes()[..], &head, &arrays].concat())
    }

    fn layer(
        &self,
        dictionary: &Dictionary,
        layer: &Layer,
        out: &mut Vec<u8>,
    ) -> Result<Value, String> {
        let mut classes = dictionary.legend.objects.iter();
        let (&handle, class) = classes
            .find(|entry| entry.1.path == layer.class || entry.1.name() == layer.class)
            .ok_or_else(|| format!("the FOM has no class {}", layer.class))?;
        let meter = |gauge| Meter::new(dictionary, class, gauge);
        let (x, y) = (meter(&layer.position[0])?, meter(&layer.position[1])?);
        let arrow = |axis: usize| layer.arrow.as_ref().map(|arrow| &arrow[axis]);
        let mut extras = Vec::new();
        for gauge in [layer.tint.as_ref(), arrow(0), arrow(1)] {
            extras.push(gauge.map(meter).transpose()?);
        }
        // An even stride keeps the next layer's ids aligned.
        extras.resize_with(if extras.iter().any(Option::is_some) { 4 } else { 0 }, || None);

        let (mut ids, mut numbers) = (Vec::<ObjectHandle>::new(), Vec::new());
        for (&object, thing) in self.objects.iter().filter(|entry| entry.1.class.get() == handle) {
            let Some((east, south)) = x.read(thing).zip(y.read(thing)) else { continue };
            let owner = thing.owner(x.0).map_or(0, |owner| owner.get()) as f32;
            ids.push(object);
            numbers.extend([east, south, owner, u8::from(self.is_in_conflict(object)).into()]);
            numbers.extend(
                extras.iter().map(|m| m.as_ref().and_then(|m| m.read(thing)).unwrap_or(0.0)),
            );
        }
        ids.iter().for_each(|id| out.extend(id.get().to_le_bytes()));
        numbers.iter().for_each(|number| out.extend(number.to_le_bytes()));

        let label = |object: &ObjectHandle| {
            let parts = layer.label.iter().filter_map(|name| {
                let (key, datatype) = class.member_named(name)?;
                let bytes = self.objects[object].values.get(AttributeHandle::new(key))?;
                let shown = dictionary.show(datatype, bytes);
                Some(serde_json::from_str::<String>(&shown).unwrap_or(shown))
            });
            parts.collect::<Vec<_>>().join(" · ")
        };
        let has_labels = !layer.label.is_empty() && ids.len() <= MAX_LABELS;
        Ok(json!({
            "name": class.name(), "count": ids.len(), "stride": 4 + extras.len(),
            "shape": layer.shape, "colour": layer.colour, "size": layer.size,
            "tinted": layer.tint.is_some(), "pointed": layer.arrow.is_some(),
            "labels": has_labels.then(|| ids.iter().map(label).collect::<Vec<_>>()),
        }))
    }
}
