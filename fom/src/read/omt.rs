//! What the elements of IEEE 1516-2010 mean, with those that the 2025 edition adds.
//!
//! Any table may be missing. Elements that affect neither services nor encoding are passed over.

use super::element::Element;
use super::spelling::{CAPABILITIES, RESIGN_ACTIONS, truth};
use crate::declaration::{
    ClassDecl, Declarations, DefaultRange, DimensionProperties, Named, Properties, Property,
    Stated, join_path,
};
use crate::limits::MAX_NAME_BYTES;
use crate::tree::{ClassTags, INTERACTIONS, OBJECTS};
use crate::{
    Alternative, Cardinality, DatatypeKind, EXCLUSIVE_NOTE, Enumerator, Field, FomError, Sharing,
    Warning,
};

pub(super) fn read(model: Element<'_>) -> Result<Declarations, FomError> {
    let mut module = Declarations::default();
    for (tags, classes) in
        [(OBJECTS, &mut module.object_classes), (INTERACTIONS, &mut module.interaction_classes)]
    {
        let mut tree = Tree { tags: &tags, classes, warnings: &mut module.warnings };
        model.rows(tags.table, tags.class).try_for_each(|root| tree.read(root, ""))?;
    }
    for row in model.rows("dimensions", "dimension") {
        module.dimensions.push(dimension(row, &mut module.warnings)?);
    }
    for row in model.rows("transportations", "transportation") {
        module.transportations.push(row.named(row.flag("reliable")?)?);
    }
    for row in model.rows("updateRates", "updateRate") {
        let hertz = |text: &str| text.parse().ok().filter(|rate| (0.0..f64::MAX).contains(rate));
        let rate = row.converted("rate", || "a number of updates per second".to_owned(), hertz)?;
        if rate.is_none() {
            warn(&row.error("has no <rate>"), &mut module.warnings);
        }
        module.update_rates.push(row.named(rate)?);
    }
    for row in model.children("switches").flat_map(Element::elements) {
        switch(row, &mut module)?;
    }
    for row in model.rows("synchronizations", "synchronizationPoint") {
        let expected = || format!("one of {}", CAPABILITIES.join(", "));
        let known = |text: &str| CAPABILITIES.contains(&text).then_some(());
        or_warn(row.converted("capability", expected, known), &mut module.warnings);
    }
    for row in model.children("dataTypes").flat_map(Element::elements).flat_map(Element::elements) {
        let mut flaws = Flaws::default();
        match datatype(row, &mut flaws).map(|kind| row.named(kind)) {
            Some(Ok(datatype)) => {
                let flaw = |flaw: FomError| Named {
                    name: datatype.name.clone(),
                    at: flaw.location().clone(),
                    body: flaw.message().to_owned(),
                };
                module.flaws.extend(flaws.0.map(flaw));
                module.datatypes.push(datatype);
            }
            Some(Err(nameless)) => warn(&nameless, &mut module.warnings),
            None => {}
        }
    }
    Ok(module)
}

/// Collects the classes of one tree.
struct Tree<'a> {
    tags: &'a ClassTags,
    classes: &'a mut Vec<ClassDecl>,
    warnings: &'a mut Vec<Warning>,
}

impl Tree<'_> {
    fn read(&mut self, class: Element<'_>, path: &str) -> Result<(), FomError> {
        let members = class.children(self.tags.member);
        let members = members.map(|member| member.named(properties(member, self.warnings)?));
        self.classes.push(ClassDecl {
            path: path.to_owned(),
            at: class.at(),
            members: members.collect::<Result<_, _>>()?,
            properties: properties(class, self.warnings)?,
        });
        class
            .children(self.tags.class)
            .try_for_each(|child| self.read(child, &child_path(path, child)?))
    }
}

/// A slip in what only documents a model is no reason to refuse it.
fn or_warn<T>(read: Result<Property<T>, FomError>, warnings: &mut Vec<Warning>) -> Property<T> {
    read.inspect_err(|error| warn(error, warnings)).unwrap_or_default()
}

fn warn(error: &FomError, warnings: &mut Vec<Warning>) {
    let message = format!("{}; ignored", error.message());
    warnings.push(Warning { location: error.location().clone(), message });
}

/// The first flaw of one datatype, which stops only the encoding of its values.
#[derive(Default)]
struct Flaws(Option<FomError>);

impl Flaws {
    fn absorb<T: Default>(&mut self, read: Result<T, FomError>) -> T {
        read.unwrap_or_else(|flaw| {
            self.0.get_or_insert(flaw);
            T::default()
        })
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

fn properties(row: Element<'_>, warnings: &mut Vec<Warning>) -> Result<Properties, FomError> {
    let mut notes = row.attribute("notes").unwrap_or_default().split_whitespace();
    let exclusive = notes.any(|label| label == EXCLUSIVE_NOTE);
    if exclusive && row.tag() != "attribute" {
        let name = row.name()?;
        return Err(row.error(&format!(
            "`{name}` refers to the note {EXCLUSIVE_NOTE}; only an <attribute> can be exclusive"
        )));
    }
    let directed = row.children("directedInteraction");
    let directed: Vec<_> = directed
        .filter_map(|entry| {
            or_warn(entry.keyword::<Sharing>("sharing"), warnings);
            or_warn(entry.name().map(|_| entry.property("name")), warnings)
        })
        .collect();
    Ok(Properties {
        datatype: row.property("dataType"),
        order: row.keyword("order")?,
        transportation: row.property("transportation"),
        update_type: or_warn(row.keyword("updateType"), warnings),
        dimensions: row.rows("dimensions", "dimension").filter_map(Element::stated).collect(),
        directed_interactions: directed,
        sharing: or_warn(row.keyword("sharing"), warnings)
            .map(|stated| stated.value)
            .unwrap_or_default(),
        ownership: or_warn(row.keyword("ownership"), warnings)
            .map(|stated| stated.value)
            .unwrap_or_default(),
        value_required: or_warn(row.flag("valueRequired"), warnings)
            .is_some_and(|stated| stated.value),
        exclusive,
    })
}

fn dimension(
    row: Element<'_>,
    warnings: &mut Vec<Warning>,
) -> Result<Named<DimensionProperties>, FomError> {
    let expected = || "Excluded, or a half-open range such as [0..10)".to_owned();
    row.named(DimensionProperties {
        upper_bound: or_warn(row.number("upperBound", 1), warnings),
        default_range: or_warn(row.converted("value", expected, DefaultRange::from_text), warnings),
    })
}

fn switch(row: Element<'_>, module: &mut Declarations) -> Result<(), FomError> {
    if row.tag() == "automaticResignAction" {
        let action = row.attribute("resignAction").filter(|action| !action.is_empty());
        match action {
            Some(action) if !RESIGN_ACTIONS.contains(&action) => {
                let known = RESIGN_ACTIONS.join(", ");
                let wrong = format!("has resignAction=\"{action}\"; expected one of {known}");
                warn(&row.error(&wrong), &mut module.warnings);
            }
            Some(action) => {
                let action = Stated { value: action.to_owned(), at: row.at() };
                module.automatic_resign_action = Some(action);
            }
            None => {}
        }
    } else if let Some(word) = row.attribute("isEnabled").filter(|word| !["", "NA"].contains(word))
    {
        let wrong = || row.error(&format!("has isEnabled=\"{word}\"; expected true or false"));
        module.switches.push((row.tag().to_owned(), truth(word).ok_or_else(wrong)?));
    }
    Ok(())
}

fn datatype(row: Element<'_>, flaws: &mut Flaws) -> Option<DatatypeKind> {
    let representation = row.text_of("representation");
    let encoding = row.text_of("encoding");
    Some(match row.tag() {
        "basicData" => DatatypeKind::Basic {
            bits: flaws.absorb(row.number("size", 0)).map_or(0, |stated| stated.value),
            endian: flaws.absorb(row.keyword("endian")).map(|stated| stated.value),
            interpretation: row.text_of("interpretation"),
            encoding,
        },
        "simpleData" => DatatypeKind::Simple { representation },
        "enumeratedData" => DatatypeKind::Enumerated {
            representation,
            enumerators: row.children("enumerator").map(|row| enumerator(row, flaws)).collect(),
        },
        "arrayData" => DatatypeKind::Array {
            element: row.text_of("dataType"),
            cardinality: Cardinality::from_text(&row.text_of("cardinality")),
            encoding,
        },
        "fixedRecordData" => DatatypeKind::FixedRecord {
            encoding,
            fields: row.children("field").map(|row| field(row, flaws)).collect(),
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
        _ => return None,
    })
}

fn enumerator(row: Element<'_>, flaws: &mut Flaws) -> Enumerator {
    let values = row.children("value").map(Element::content).collect();
    Enumerator { name: flaws.absorb(row.name()), values }
}

fn field(row: Element<'_>, flaws: &mut Flaws) -> Field {
    Field { name: flaws.absorb(row.name()), datatype: row.text_of("dataType") }
}

fn alternative(row: Element<'_>) -> Alternative {
    let enumerators: Vec<_> = row.children("enumerator").map(Element::content).collect();
    Alternative {
        enumerator: enumerators.join(", "),
        name: row.text_of("name"),
        datatype: row.property("dataType").map(|stated| stated.value),
    }
}
