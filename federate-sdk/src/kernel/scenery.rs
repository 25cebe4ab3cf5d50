//! Turns a model's looks into the hints that the RTI passes on to its web page.

use fedstep_core::{Gauge, Layer, Scenery};
use fedstep_fom::Mapping;

use super::ObjectKind;
use crate::model::{Blueprint, Look, Shape, Space};

/// The JSON for `Call::DrawWorld`. `mappings` are those of the blueprint's types of object.
pub(super) fn describe<M>(
    blueprint: &Blueprint<M>,
    mappings: &[Mapping],
    space: Space,
) -> Result<String, String> {
    let mut kinds: Vec<_> = blueprint.objects.iter().zip(mappings).collect();
    // Agents lie on top.
    kinds.sort_by_key(|(kind, _)| blueprint.crowds.iter().any(|crowd| crowd.0 == kind.rust_type));
    let mut layers = Vec::new();
    for (kind, mapping) in kinds {
        layers.extend(layer(kind, mapping)?);
    }
    let scenery = Scenery { cycle_zero: Some(1.0), size: space.size(), layers };
    serde_json::to_string(&scenery).map_err(|error| error.to_string())
}

fn layer(kind: &ObjectKind, mapping: &Mapping) -> Result<Option<Layer>, String> {
    let Look { shape, colour, size, tint, arrow, label } = kind.look.clone().unwrap_or_default();
    let name_at = |field: usize| mapping.members()[field].name.clone();
    let named = |name: &str| {
        let field =
            kind.fields.iter().position(|field| field.rust_name == name).ok_or_else(|| {
                format!(
                    "the look of {} names `{name}`, which is none of its public fields",
                    kind.class
                )
            })?;
        Ok::<_, String>(Gauge { attribute: name_at(field), path: Vec::new() })
    };
    let Some(coordinates) = kind.coordinates.clone() else {
        let problem = format!(
            "{} has a look, but no position; add `position(x, y)` to its #[fedstep] attribute",
            kind.class
        );
        return if kind.look.is_some() { Err(problem) } else { Ok(None) };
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
