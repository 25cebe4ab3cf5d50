//! Readers: from the bytes of one module to its [`Declarations`]. One file for each dialect.

mod element;
mod omt;
mod screen;

use crate::declaration::Declarations;
use crate::text::Text;
use crate::{FomError, Module};
use element::Element;

/// Reads a module in whichever dialect it is written.
pub(crate) fn read(module: &Module) -> Result<Declarations, FomError> {
    let text = Text::decode(module)?;
    if !text.as_str().trim_start().starts_with('<') {
        let found = if text.as_str().trim().is_empty() { "is empty" } else { "is not XML" };
        let message = format!("the module {found}; expected an IEEE 1516-2010 <objectModel>");
        return Err(FomError::malformed(module.location().on_line(1), message));
    }
    let xml = screen::screen(&text)?;
    let document = element::parse(&xml, &text)?;
    let root = Element::root(&document, &text);
    if root.tag() != "objectModel" {
        return Err(root.error("is not an HLA object model; expected <objectModel>"));
    }
    omt::read(root)
}
