//! The hints from which the web page draws a map. `docs/wire.md` describes their JSON.

use serde::{Deserialize, Serialize};

/// How to show a federation.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Scenery {
    /// The logical time of cycle 0, if the federation counts in cycles.
    pub cycle_zero: Option<f64>,
    /// The width and the height of its world.
    pub size: [f64; 2],
    /// From the bottom to the top.
    pub layers: Vec<Layer>,
}

/// How the objects of one class are drawn.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Layer {
    /// The whole path of the class.
    pub class: String,
    /// Where an object's position is.
    pub position: [Gauge; 2],
    /// `circle`, `ring`, `square`, `diamond`, `triangle` or `none`.
    pub shape: Option<String>,
    /// As `0xRRGGBB`.
    pub colour: Option<u32>,
    /// Its width, in the world's units.
    pub size: Option<f64>,
    /// A number that chooses its colour.
    pub tint: Option<Gauge>,
    /// A vector, along which a triangle points, and which any other shape shows as an arrow.
    pub arrow: Option<[Gauge; 2]>,
    /// Attributes whose values are written beside it.
    pub label: Vec<String>,
}

/// A number in an attribute.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Gauge {
    /// The attribute's name.
    pub attribute: String,
    /// The way to the number through fixed records: each the place of a field.
    pub path: Vec<u32>,
}
