//! Writing object models as XML: modules merged into one, or a model drafted from structs.

mod draft;
mod edition;
mod fdd;
mod identification;
mod standard;
mod union;
mod xml;

pub use draft::Draft;

use crate::read::Document;
use crate::schema::Rule;
use crate::tree::Node;
use crate::{Dialect, Fom};

impl Fom {
    /// All modules as one, with their descriptions, units and notes, in the standard's data
    /// interchange format (DIF). What they leave for other modules to say is still left open.
    ///
    /// It is IEEE 1516-2025 if any module is or uses what only that edition has, and 1516-2010
    /// otherwise. The order of the modules makes no difference to it.
    pub fn to_xml(&self) -> String {
        let (model, edition) = self.united();
        print(model, edition)
    }

    /// Like [`to_xml`](Self::to_xml), but as FOM Document Data (FDD), on which an RTI can run a
    /// federation: every order, transportation and switch is stated, as it was loaded.
    pub fn to_fdd(&self) -> String {
        let (mut model, edition) = self.united();
        fdd::complete(&mut model, self, edition);
        print(model, edition)
    }

    fn united(&self) -> (Node, Dialect) {
        let mut modules: Vec<_> = self.modules().iter().collect();
        // The largest comes first, so that its order and its descriptions prevail.
        modules.sort_by_key(|module| std::cmp::Reverse((module.content().len(), module.content())));
        let documents: Vec<_> =
            modules.into_iter().filter_map(|module| Document::parse(module).ok()).collect();
        let is_new = |document: &Document| {
            document.dialect == Dialect::Ieee2025
                || edition::needs_2025(&document.root, Rule::model())
        };
        let edition =
            if documents.iter().any(is_new) { Dialect::Ieee2025 } else { Dialect::Ieee2010 };
        let trees = documents.into_iter().map(|Document { mut root, dialect, .. }| {
            if dialect < Dialect::Ieee2010 {
                edition::drop_old_mim(&mut root);
            }
            if edition == Dialect::Ieee2025 && dialect != edition {
                edition::note_services(&mut root);
            }
            union::keep_flaws(&mut root, self);
            root.edit(&mut edition::drop_unreadable);
            root
        });
        (union::unite(trees.collect(), self), edition)
    }
}

fn print(mut model: Node, edition: Dialect) -> String {
    edition::conform(&mut model, edition);
    xml::print(&model)
}
