//! Hints from which the web page draws a model's objects.

/// The outline of an object on the map.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Shape {
    /// A disc.
    #[default]
    Circle,
    /// A disc with a hole.
    Ring,
    /// A square.
    Square,
    /// A square on its corner.
    Diamond,
    /// A triangle, which points along the [arrow](Look::arrow) if there is one.
    Triangle,
    /// Nothing but its arrow, if it has one.
    None,
}

/// How the objects of one type appear on the map. It never affects a result.
///
/// Fields are named as in the Rust struct, and must be public.
///
/// ```
/// # extern crate fedstep_kernel as fedstep;
/// use fedstep::{Look, Shape};
///
/// let bird = Look::new(Shape::Triangle).colour(0x0072b2).size(8.0).arrow("vx", "vy");
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Look {
    pub(crate) shape: Shape,
    pub(crate) colour: Option<u32>,
    pub(crate) size: Option<f64>,
    pub(crate) tint: Option<&'static str>,
    pub(crate) arrow: Option<[&'static str; 2]>,
    pub(crate) label: Vec<&'static str>,
}

impl Look {
    /// A shape in a colour and a size of the page's choice.
    pub fn new(shape: Shape) -> Self {
        Self { shape, ..Self::default() }
    }

    /// Gives it a colour, as `0xRRGGBB`.
    pub fn colour(self, rgb: u32) -> Self {
        Self { colour: Some(rgb), ..self }
    }

    /// Gives it a width, in the units of the space.
    pub fn size(self, width: f64) -> Self {
        Self { size: Some(width), ..self }
    }

    /// Has the number in a field choose one of eight colours.
    pub fn tint(self, field: &'static str) -> Self {
        Self { tint: Some(field), ..self }
    }

    /// Draws the vector in two fields as an arrow from the object.
    pub fn arrow(self, x: &'static str, y: &'static str) -> Self {
        Self { arrow: Some([x, y]), ..self }
    }

    /// Writes a field's value below the object, if there are at most 1,000 of its type. Each call
    /// adds one.
    pub fn label(mut self, field: &'static str) -> Self {
        self.label.push(field);
        self
    }
}
