//! Turns a model's looks into the hints that the RTI passes on to its web page.

use fedstep_core::{Gauge, Layer, Scenery};
use fedstep_fom::Mapping;

use super::declarations::Declarations;
use crate::proxies::ObjectClass;
use crate::vocabulary::{Look, Shape, Space};

/// The JSON for `Call::DrawWorld`. `mappings` are those of the declared types of object.
pub(crate) fn describe(
    declared: &Declarations,
    mappings: &[Mapping],
    space: Space,
) -> Result<String, String> {
    let mut classes: Vec<_> =
        declared.object_classes().zip(&declared.objects).zip(mappings).collect();
    // Agents lie on top.
    classes.sort_by_key(|(((_, is_agent), _), _)| *is_agent);
    let mut layers = Vec::new();
    for (((class, _), (_, look)), mapping) in classes {
        layers.extend(layer(class, look.as_ref(), mapping)?);
    }
    let scenery = Scenery { cycle_zero: Some(1.0), size: space.size(), layers };
    serde_json::to_string(&scenery).map_err(|error| error.to_string())
}

fn layer(
    class: &dyn ObjectClass,
    look: Option<&Look>,
    mapping: &Mapping,
) -> Result<Option<Layer>, String> {
    let Look { shape, colour, size, tint, arrow, label } = look.cloned().unwrap_or_default();
    let name_at = |field: usize| mapping.members()[field].name.clone();
    let named = |name: &str| {
        let field = class.field_named(name).ok_or_else(|| {
            format!(
                "the look of {} names `{name}`, which is none of its public fields",
                class.name()
            )
        })?;
        Ok::<_, String>(Gauge { attribute: name_at(field), path: Vec::new() })
    };
    let Some(coordinates) = class.coordinates() else {
        let problem = format!(
            "{} has a look, but no position; add `position(x, y)` to its #[fedstep] attribute",
            class.name()
        );
        return if look.is_some() { Err(problem) } else { Ok(None) };
    };
    let layer = Layer {
        class: mapping.class_path().into(),
        position: coordinates.map(|(field, path)| Gauge { attribute: name_at(field), path }),
        shape: serde_json::json!(shape).as_str().map(String::from),
        colour,
        size,
        tint: tint.map(named).transpose()?,
        arrow: arrow.map(|[x, y]| Ok::<_, String>([named(x)?, named(y)?])).transpose()?,
        label: label
            .into_iter()
            .map(|name| Ok(named(name)?.attribute))
            .collect::<Result<_, String>>()?,
    };
    Ok((shape != Shape::None || arrow.is_some()).then_some(layer))
}
