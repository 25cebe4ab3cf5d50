//! The XML of IEEE 1516-2010, with the elements that the 2025 edition adds to it.
//!
//! Any table may be missing. Elements that affect neither services nor encoding are passed over.

use super::element::{Element, truth};
use crate::declaration::{
    ClassDecl, Declarations, DefaultRange, DimensionProperties, Named, Properties, Stated,
    join_path,
};
use crate::limits::MAX_NAME_BYTES;
use crate::{Alternative, Cardinality, DatatypeKind, EXCLUSIVE_NOTE, Enumerator, Field, FomError};

/// The element names of one of the two class trees.
struct Tree {
    table: &'static str,
    class: &'static str,
    member: &'static str,
    roots: [&'static str; 2],
}

const OBJECTS: Tree = Tree {
    table: "objects",
    class: "objectClass",
    member: "attribute",
    roots: ["HLAobjectRoot", "ObjectRoot"],
};

const INTERACTIONS: Tree = Tree {
    table: "interactions",
    class: "interactionClass",
    member: "parameter",
    roots: ["HLAinteractionRoot", "InteractionRoot"],
};

pub(super) fn read(model: Element<'_>) -> Result<Declarations, FomError> {
    let mut module = Declarations {
        object_classes: OBJECTS.read(model)?,
        interaction_classes: INTERACTIONS.read(model)?,
        ..Declarations::default()
    };
    for row in model.rows("dimensions", "dimension") {
        module.dimensions.push(dimension(row)?);
    }
    for row in model.rows("transportations", "transportation") {
        module.transportations.push(row.named(row.flag("reliable")?)?);
    }
    for row in model.rows("updateRates", "updateRate") {
        let hertz = |text: &str| text.parse().ok().filter(|rate| (0.0..f64::MAX).contains(rate));
        let rate = row.converted("rate", || "a number of updates per second".to_owned(), hertz)?;
        module.update_rates.push(row.named(rate)?);
    }
    for row in model.children("switches").flat_map(Element::elements) {
        switch(row, &mut module)?;
    }
    for row in model.children("dataTypes").flat_map(Element::elements).flat_map(Element::elements) {
        if let Some(kind) = datatype(row)? {
            module.datatypes.push(row.named(kind)?);
        }
    }
    Ok(module)
}

impl Tree {
    fn read(&self, model: Element<'_>) -> Result<Vec<ClassDecl>, FomError> {
        let mut classes = Vec::new();
        for class in model.rows(self.table, self.class) {
            let name = class.name()?;
            let is_root = self.roots.iter().any(|root| root.eq_ignore_ascii_case(&name));
            let path = if is_root { String::new() } else { child_path("", class)? };
            self.read_class(class, &path, &mut classes)?;
        }
        Ok(classes)
    }

    fn read_class(
        &self,
        class: Element<'_>,
        path: &str,
        classes: &mut Vec<ClassDecl>,
    ) -> Result<(), FomError> {
        let members = class.children(self.member).map(|member| member.named(properties(member)?));
        classes.push(ClassDecl {
            path: path.to_owned(),
            at: class.at(),
            properties: properties(class)?,
            members: members.collect::<Result<_, _>>()?,
        });
        class
            .children(self.class)
            .try_for_each(|child| self.read_class(child, &child_path(path, child)?, classes))
    }
}

fn child_path(parent: &str, class: Element<'_>) -> Result<String, FomError> {
    let name = class.name()?;
    if name.contains('.') {
        return Err(class.error(&format!("`{name}` has a dot in its name; nest classes instead")));
    }
    let path = join_path(parent, &name);
    if path.len() > MAX_NAME_BYTES {
        let predicate = format!("`{name}` has a path beyond the limit of {MAX_NAME_BYTES} bytes");
        return Err(class.error(&predicate));
    }
    Ok(path)
}

fn properties(row: Element<'_>) -> Result<Properties, FomError> {
    let notes = ["notes", "noteReferences"].into_iter().filter_map(|name| row.attribute(name));
    let exclusive = notes.flat_map(str::split_whitespace).any(|label| label == EXCLUSIVE_NOTE);
    if exclusive && row.tag() != "attribute" {
        let name = row.name()?;
        return Err(row.error(&format!(
            "`{name}` refers to the note {EXCLUSIVE_NOTE}; only an <attribute> can be exclusive"
        )));
    }
    let directed = row.children("directedInteraction");
    Ok(Properties {
        datatype: row.property("dataType"),
        order: row.keyword("order")?,
        transportation: row.property("transportation"),
        update_type: row.keyword("updateType")?,
        dimensions: row.rows("dimensions", "dimension").filter_map(Element::stated).collect(),
        directed_interactions: directed.filter_map(|entry| entry.property("name")).collect(),
        sharing: row.keyword("sharing")?.map(|stated| stated.value).unwrap_or_default(),
        ownership: row.keyword("ownership")?.map(|stated| stated.value).unwrap_or_default(),
        value_required: row.flag("valueRequired")?.is_some_and(|stated| stated.value),
        exclusive,
    })
}

fn dimension(row: Element<'_>) -> Result<Named<DimensionProperties>, FomError> {
    let expected = || "Excluded, or a half-open range such as [0..10)".to_owned();
    row.named(DimensionProperties {
        upper_bound: row.number("upperBound")?,
        default_range: row.converted("value", expected, DefaultRange::from_text)?,
    })
}

fn switch(row: Element<'_>, module: &mut Declarations) -> Result<(), FomError> {
    if row.tag() == "automaticResignAction" {
        let action = row.attribute("resignAction").filter(|action| !action.is_empty());
        module.automatic_resign_action =
            action.map(|action| Stated { value: action.to_owned(), at: row.at() });
    } else if let Some(word) = row.attribute("isEnabled") {
        let wrong = || row.error(&format!("has isEnabled=\"{word}\"; expected true or false"));
        if truth(word).ok_or_else(wrong)? {
            module.enabled_switches.push(row.tag().to_owned());
        }
    }
    Ok(())
}

fn datatype(row: Element<'_>) -> Result<Option<DatatypeKind>, FomError> {
    let representation = row.text_of("representation");
    let encoding = row.text_of("encoding");
    Ok(Some(match row.tag() {
        "basicData" => DatatypeKind::Basic {
            bits: row.number("size")?.map_or(0, |stated| stated.value),
            endian: row.keyword("endian")?.map(|stated| stated.value),
            interpretation: row.text_of("interpretation"),
            encoding,
        },
        "simpleData" => DatatypeKind::Simple { representation },
        "enumeratedData" => DatatypeKind::Enumerated {
            representation,
            enumerators: row.children("enumerator").map(enumerator).collect::<Result<_, _>>()?,
        },
        "arrayData" => DatatypeKind::Array {
            element: row.text_of("dataType"),
            cardinality: Cardinality::from_text(&row.text_of("cardinality")),
            encoding,
        },
        "fixedRecordData" => DatatypeKind::FixedRecord {
            encoding,
            fields: row.children("field").map(field).collect::<Result<_, _>>()?,
        },
        "variantRecordData" => DatatypeKind::VariantRecord {
            discriminant: row.text_of("discriminant"),
            discriminant_type: row.text_of("dataType"),
            alternatives: row.children("alternative").map(alternative).collect(),
            encoding,
        },
        "referenceDataType" => DatatypeKind::Reference {
            representation,
            class: row.text_of("referenceClass"),
            attribute: row.text_of("referencedAttribute"),
        },
        _ => return Ok(None),
    }))
}

fn enumerator(row: Element<'_>) -> Result<Enumerator, FomError> {
    Ok(Enumerator {
        name: row.name()?,
        values: row.children("value").map(Element::content).collect(),
    })
}

fn field(row: Element<'_>) -> Result<Field, FomError> {
    Ok(Field { name: row.name()?, datatype: row.text_of("dataType") })
}

fn alternative(row: Element<'_>) -> Alternative {
    let enumerators: Vec<_> = row.children("enumerator").map(Element::content).collect();
    Alternative {
        enumerator: enumerators.join(", "),
        name: row.text_of("name"),
        datatype: row.property("dataType").map(|stated| stated.value),
    }
}
