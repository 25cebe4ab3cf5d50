//! Writing object models as XML: modules merged into one, or a model drafted from structs.

mod draft;
mod edition;
mod evolved;
mod fdd;
mod identification;
mod standard;
mod union;
mod xml;

pub use draft::Draft;

use crate::read::Document;
use crate::schema::{Rule, SERVICES};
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

    /// The value of `HLAcurrentFDD` for a federate of one edition: the FDD with that edition's MIM.
    /// What 2010 cannot say, such as directed interactions, is left out for it.
    #[doc(hidden)]
    pub fn current_fdd(&self, edition: Dialect) -> String {
        let mut trees = self.trees(Some(edition)).0;
        let mut mim = standard::tree(edition);
        if !trees.is_empty() {
            mim.take("modelIdentification");
        }
        trees.insert(0, mim);
        let mut model = union::unite(trees, self);
        fdd::complete(&mut model, self, edition);
        if edition == Dialect::Ieee2010 {
            evolved::downgrade(&mut model, self);
        }
        print(model, edition)
    }

    fn united(&self) -> (Node, Dialect) {
        let (trees, edition) = self.trees(None);
        (union::unite(trees, self), edition)
    }

    /// The modules, ready to be united in the `wanted` edition or else in the one that they need.
    fn trees(&self, wanted: Option<Dialect>) -> (Vec<Node>, Dialect) {
        let mut modules: Vec<_> = self.modules().iter().collect();
        // The largest comes first, so that its order and its descriptions prevail.
        modules.sort_by_key(|module| std::cmp::Reverse((module.content().len(), module.content())));
        let documents: Vec<_> =
            modules.into_iter().filter_map(|module| Document::parse(module).ok()).collect();
        let is_new = |document: &Document| {
            document.dialect == Dialect::Ieee2025
                || edition::needs_2025(&document.root, Rule::model())
        };
        let needed =
            if documents.iter().any(is_new) { Dialect::Ieee2025 } else { Dialect::Ieee2010 };
        let edition = wanted.unwrap_or(needed);
        let trees = documents.into_iter().map(|Document { mut root, dialect, .. }| {
            if dialect < Dialect::Ieee2010 {
                edition::drop_old_mim(&mut root);
            }
            if edition == Dialect::Ieee2025 && dialect != edition {
                edition::note_services(&mut root);
            }
            if dialect > edition {
                root.take(SERVICES);
            }
            union::keep_flaws(&mut root, self);
            root.edit(&mut edition::drop_unreadable);
            root
        });
        (trees.collect(), edition)
    }
}

fn print(mut model: Node, edition: Dialect) -> String {
    edition::conform(&mut model, edition);
    xml::print(&model)
}
