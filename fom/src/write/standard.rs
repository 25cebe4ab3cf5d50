//! The built-in MIM as XML, which a federate may ask the RTI for.

use super::{evolved, fdd, identification};
use crate::tree::Node;
use crate::{DatatypeKind, Dialect, DimensionHandle, Fom, InteractionClass, ObjectClass};

impl Fom {
    /// The built-in standard MIM as an IEEE 1516-2025 module, without its descriptions.
    pub fn standard_xml() -> String {
        Self::standard_xml_of(Dialect::Ieee2025)
    }

    /// The same for a federate of either edition.
    #[doc(hidden)]
    pub fn standard_xml_of(edition: Dialect) -> String {
        let mut model = tree(edition);
        fdd::complete(&mut model, Self::standard(), edition);
        super::print(model, edition)
    }
}

pub(super) fn tree(edition: Dialect) -> Node {
    let mim = Fom::standard();
    let dimensions = mim.dimensions().map(fdd::standard_dimension);
    let mut model = Node::new("objectModel").holding([
        identification::new("HLAstandardMIM", "The management and initialization module.".into()),
        Node::new("objects")
            .holding(mim.object_classes().take(1).map(|root| object_class(mim, root))),
        Node::new("interactions")
            .holding(mim.interaction_classes().take(1).map(|root| interaction_class(mim, root))),
        Node::new("dimensions").holding(dimensions),
    ]);
    for (table, row) in
        mim.datatypes().filter_map(|datatype| datatype_row(&datatype.name, &datatype.kind))
    {
        model.child_mut("dataTypes").child_mut(table).children.push(row);
    }
    if edition == Dialect::Ieee2010 {
        evolved::revert_mim(&mut model);
    }
    model
}

fn dimension_list(mim: &Fom, handles: &[DimensionHandle]) -> Node {
    let dimensions = handles.iter().filter_map(|&handle| mim.dimension(handle));
    Node::new("dimensions")
        .holding(dimensions.map(|dimension| Node::leaf("dimension", &dimension.name)))
}

fn object_class(mim: &Fom, class: &ObjectClass) -> Node {
    let attributes =
        mim.attributes().filter(|attribute| attribute.class == class.handle).map(|a| {
            Node::named("attribute", &a.name)
                .with("dataType", a.datatype.clone().unwrap_or_default())
                .with("updateType", a.update_type.name())
                .with("ownership", a.ownership.name())
                .with("sharing", a.sharing.name())
                .with("transportation", a.transportation.name())
                .with("order", a.order.name())
        });
    let subclasses = mim.object_classes().filter(|other| other.parent == Some(class.handle));
    Node::named("objectClass", &class.name)
        .with("sharing", class.sharing.name())
        .holding(attributes.chain([dimension_list(mim, &class.dimensions)]))
        .holding(subclasses.map(|subclass| object_class(mim, subclass)))
}

fn interaction_class(mim: &Fom, class: &InteractionClass) -> Node {
    let parameters = mim.parameters().filter(|parameter| parameter.class == class.handle);
    let parameters = parameters.map(|p| {
        Node::named("parameter", &p.name).with("dataType", p.datatype.clone().unwrap_or_default())
    });
    let subclasses = mim.interaction_classes().filter(|other| other.parent == Some(class.handle));
    Node::named("interactionClass", &class.name)
        .with("sharing", class.sharing.name())
        .with("transportation", class.transportation.name())
        .with("order", class.order.name())
        .holding(parameters.chain([dimension_list(mim, &class.dimensions)]))
        .holding(subclasses.map(|subclass| interaction_class(mim, subclass)))
}

/// The MIM has no variant record.
fn datatype_row(name: &str, kind: &DatatypeKind) -> Option<(&'static str, Node)> {
    let row = |tag| Node::named(tag, name);
    Some(match kind {
        DatatypeKind::Basic { bits, endian, .. } => {
            let endian = endian.map(|endian| format!("{endian:?}")).unwrap_or_default();
            (
                "basicDataRepresentations",
                row("basicData").with("size", bits.to_string()).with("endian", endian),
            )
        }
        DatatypeKind::Simple { representation } => {
            ("simpleDataTypes", row("simpleData").with("representation", representation))
        }
        DatatypeKind::Enumerated { representation, enumerators } => {
            let enumerators = enumerators
                .iter()
                .map(|e| Node::named("enumerator", &e.name).with("value", e.values.concat()));
            (
                "enumeratedDataTypes",
                row("enumeratedData").with("representation", representation).holding(enumerators),
            )
        }
        DatatypeKind::Array { element, cardinality, encoding } => {
            let row = row("arrayData").with("dataType", element).with("encoding", encoding);
            ("arrayDataTypes", row.with("cardinality", cardinality.to_string()))
        }
        DatatypeKind::FixedRecord { encoding, fields } => {
            let fields = fields
                .iter()
                .map(|field| Node::named("field", &field.name).with("dataType", &field.datatype));
            (
                "fixedRecordDataTypes",
                row("fixedRecordData").with("encoding", encoding).holding(fields),
            )
        }
        DatatypeKind::Reference { representation, class, attribute } => {
            let row = row("referenceDataType").with("representation", representation);
            (
                "referenceDataTypes",
                row.with("referenceClass", class).with("referencedAttribute", attribute),
            )
        }
        DatatypeKind::VariantRecord { .. } => return None,
    })
}
