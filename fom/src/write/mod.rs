//! Writing object models as XML: modules merged into one, or a model drafted from structs.

mod draft;
mod edition;
mod standard;
mod union;
mod xml;

pub use draft::Draft;

use crate::read::Document;
use crate::tree::Node;
use crate::{Dialect, Fom};

impl Fom {
    /// All modules as one, with their descriptions, units and notes.
    ///
    /// It is IEEE 1516-2025 if any module is, and 1516-2010 otherwise. The order of the modules
    /// makes no difference to it.
    pub fn to_xml(&self) -> String {
        let mut modules: Vec<_> = self.modules().iter().collect();
        // The largest comes first, so that its order and its descriptions prevail.
        modules.sort_by_key(|module| std::cmp::Reverse((module.content().len(), module.content())));
        let documents = modules.into_iter().filter_map(|module| Document::parse(module).ok());
        let (mut dialect, mut trees) = (Dialect::Ieee2010, Vec::new());
        for mut document in documents {
            dialect = dialect.max(document.dialect);
            if document.dialect < Dialect::Ieee2010 {
                edition::drop_old_mim(&mut document.root);
            }
            trees.push(document.root);
        }
        let mut model = union::unite(trees, self);
        edition::conform(&mut model, dialect);
        xml::print(&model)
    }
}

/// The identification of a model that this crate made.
fn identification(name: &str, description: String) -> Node {
    Node::named("modelIdentification", name).with("type", "FOM").with("description", description)
}
