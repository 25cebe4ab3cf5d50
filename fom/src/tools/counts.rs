//! The size of a model, without what the standard provides.

use serde::Serialize;

use crate::{DatatypeKind, Fom};

/// How much a model defines. The roots with their members, the management classes and the standard
/// datatypes are left out, and a member counts only where it is declared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[allow(missing_docs)]
#[non_exhaustive]
pub struct Counts {
    pub object_classes: usize,
    pub attributes: usize,
    pub interaction_classes: usize,
    pub parameters: usize,
    pub datatypes: DatatypeCounts,
}

/// How many datatypes of each kind a model defines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[allow(missing_docs)]
#[non_exhaustive]
pub struct DatatypeCounts {
    pub basic: usize,
    pub simple: usize,
    pub enumerated: usize,
    pub array: usize,
    pub fixed_record: usize,
    pub variant_record: usize,
    pub reference: usize,
}

impl DatatypeCounts {
    /// Of all kinds together.
    pub fn total(&self) -> usize {
        let records = self.fixed_record + self.variant_record;
        self.basic + self.simple + self.enumerated + self.array + records + self.reference
    }
}

impl Fom {
    /// Whether the class with this whole path is the model's own: neither a root nor a management
    /// class of any edition.
    pub fn is_own_class(path: &str) -> bool {
        let management = ["HLAmanager", "Manager", "RTIprivate"];
        let top = path.split('.').nth(1);
        top.is_some_and(|top| !management.iter().any(|name| name.eq_ignore_ascii_case(top)))
    }

    /// Whether a datatype of this name would be the model's own, and not that of any edition.
    pub(crate) fn is_own_datatype(name: &str) -> bool {
        Self::standard().datatype(name).is_none() && name != "HLAserviceGroupName"
    }

    /// How much the modules define.
    pub fn counts(&self) -> Counts {
        let mut datatypes = DatatypeCounts::default();
        for datatype in self.datatypes().filter(|datatype| Self::is_own_datatype(&datatype.name)) {
            *match datatype.kind {
                DatatypeKind::Basic { .. } => &mut datatypes.basic,
                DatatypeKind::Simple { .. } => &mut datatypes.simple,
                DatatypeKind::Enumerated { .. } => &mut datatypes.enumerated,
                DatatypeKind::Array { .. } => &mut datatypes.array,
                DatatypeKind::FixedRecord { .. } => &mut datatypes.fixed_record,
                DatatypeKind::VariantRecord { .. } => &mut datatypes.variant_record,
                DatatypeKind::Reference { .. } => &mut datatypes.reference,
            } += 1;
        }
        let object = |class| self.object_class(class).is_some_and(|c| Self::is_own_class(&c.path));
        let interaction =
            |class| self.interaction_class(class).is_some_and(|c| Self::is_own_class(&c.path));
        Counts {
            object_classes: self.object_classes().filter(|c| object(c.handle)).count(),
            attributes: self.attributes().filter(|a| object(a.class)).count(),
            interaction_classes: self
                .interaction_classes()
                .filter(|c| interaction(c.handle))
                .count(),
            parameters: self.parameters().filter(|p| interaction(p.class)).count(),
            datatypes,
        }
    }
}
