//! Makes a tree conform to the schema of one edition: its names, its spellings and its order.

use crate::declaration::join_path;
use crate::model::Keyword;
use crate::tree::{INTERACTIONS, Node, OBJECTS};
use crate::{Dialect, Endian, Fom, Order, Ownership, Sharing, UpdateType};

/// The children of each element, in the order of the 2010 and 2025 schemas.
const ORDER: &[(&str, &str)] = &[
    (
        "objectModel",
        "modelIdentification serviceUtilization objects interactions dimensions time tags synchronizations transportations switches updateRates dataTypes notes",
    ),
    (
        "modelIdentification",
        "name type version modificationDate securityClassification copyright releaseRestriction purpose applicationDomain description useLimitation useHistory keyword poc reference other glyph",
    ),
    ("objectClass", "name sharing directedInteraction dimensions semantics attribute objectClass"),
    (
        "attribute",
        "name dataType updateType updateCondition valueRequired ownership sharing dimensions transportation order semantics",
    ),
    (
        "interactionClass",
        "name sharing dimensions transportation order semantics parameter interactionClass",
    ),
    (
        "dimension",
        "name dataType inputDataTypes inputDataDescription upperBound normalization outputDataSemantics value",
    ),
    ("time", "timeStamp lookahead logicalTime logicalTimeInterval"),
    (
        "tags",
        "updateReflectTag sendReceiveTag deleteRemoveTag divestitureRequestTag divestitureCompletionTag acquisitionRequestTag requestUpdateTag",
    ),
    (
        "switches",
        "autoProvide conveyRegionDesignatorSets conveyProducingFederate attributeScopeAdvisory attributeRelevanceAdvisory objectClassRelevanceAdvisory interactionRelevanceAdvisory serviceReporting exceptionReporting delaySubscriptionEvaluation automaticResignAction",
    ),
    (
        "dataTypes",
        "basicDataRepresentations simpleDataTypes referenceDataTypes enumeratedDataTypes arrayDataTypes fixedRecordDataTypes variantRecordDataTypes",
    ),
    ("basicData", "name size interpretation endian encoding"),
    ("simpleData", "name representation units resolution accuracy semantics"),
    ("enumeratedData", "name representation semantics enumerator"),
    ("enumerator", "name value"),
    ("arrayData", "name dataType cardinality encoding semantics"),
    ("fixedRecordData", "name encoding semantics field"),
    ("variantRecordData", "name discriminant dataType alternative encoding semantics"),
    ("referenceDataType", "name representation referenceClass referencedAttribute semantics"),
];

/// The order within all other rows.
const PLAIN_ORDER: &str = "enumerator name label dataType capability reliable rate semantics";

pub(super) fn conform(model: &mut Node, dialect: Dialect) {
    model.edit(&mut |node| {
        respell(node);
        match dialect {
            Dialect::Ieee2025 => upgrade(node),
            _ if node.tag == "modelIdentification" => fold_copyright(node),
            _ => {}
        }
    });
    model.edit(&mut |node| {
        let known = ORDER.iter().find(|(tag, _)| *tag == node.tag);
        // The descriptive elements of an identification are kept as they were.
        let plain = node.child("semantics").or(node.child("dataType")).or(node.child("reliable"));
        let Some(order) = known.map(|entry| entry.1).or(plain.map(|_| PLAIN_ORDER)) else { return };
        let place = |child: &Node| order.split(' ').position(|tag| tag == child.tag);
        node.children.sort_by_cached_key(|child| place(child).unwrap_or(usize::MAX));
    });
    let year = if dialect == Dialect::Ieee2025 { 2025 } else { 2010 };
    model.set_attribute("xmlns", format!("http://standards.ieee.org/IEEE1516-{year}"));
}

fn respell(node: &mut Node) {
    fn spelling<K: Keyword>(word: &str) -> Option<&'static str> {
        K::WORDS.iter().map(|known| known.1).find(|known| known.eq_ignore_ascii_case(word))
    }
    if !node.children.is_empty() {
        node.text.clear();
    }
    if node.tag == "dimension" && node.child("value").is_some() {
        node.child_mut("value").text.retain(|character| character != ' ');
    }
    node.children.retain_mut(|child| {
        if child.children.is_empty() && child.text.is_empty() && child.attributes.is_empty() {
            return false;
        }
        let standard = match child.tag.as_str() {
            "order" => spelling::<Order>(&child.text),
            "sharing" => spelling::<Sharing>(&child.text),
            "ownership" => spelling::<Ownership>(&child.text),
            "updateType" => spelling::<UpdateType>(&child.text),
            "endian" => spelling::<Endian>(&child.text),
            "upperBound" => return child.text.parse::<u32>().is_ok(),
            "modificationDate" => {
                return iso_date(&child.text).map(|date| child.text = date).is_some();
            }
            _ => return true,
        };
        standard.map(|word| child.text = word.to_owned()).is_some()
    });
}

/// Before 2010 a date was free text. Only one that starts with its year is unambiguous.
fn iso_date(text: &str) -> Option<String> {
    let mut numbers =
        text.split(|c: char| !c.is_ascii_digit()).map(|part| part.parse::<u32>().ok());
    let (year, month, day) = (numbers.next()??, numbers.next()??, numbers.next()??);
    (year > 999).then(|| format!("{year}-{month:02}-{day:02}"))
}

/// 2010 has no element for it.
fn fold_copyright(identification: &mut Node) {
    for copyright in identification.take("copyright") {
        let other = &mut identification.child_mut("other").text;
        *other = format!("{}\n\n{other}", copyright.text).trim().to_owned();
    }
}

/// Rewrites what 2025 says otherwise than 2010.
fn upgrade(node: &mut Node) {
    for (key, _) in node.attributes.iter_mut().filter(|(key, _)| key == "notes") {
        *key = "noteReferences".into();
    }
    match node.tag.as_str() {
        "objectClass" => {
            let attributes = node.children.iter_mut().filter(|child| child.tag == "attribute");
            let lists: Vec<_> =
                attributes.flat_map(|attribute| attribute.take("dimensions")).collect();
            for name in lists.into_iter().flat_map(|list| list.children) {
                let names = &mut node.child_mut("dimensions").children;
                if names.iter().all(|known| known.text != name.text) {
                    names.push(name);
                }
            }
        }
        "dimension" => {
            let inputs = node.take("dataType");
            if !inputs.is_empty() && node.child("inputDataTypes").is_none() {
                node.children.push(Node::new("inputDataTypes").holding(inputs));
            }
        }
        "time" => {
            for (old, new) in [("timeStamp", "logicalTime"), ("lookahead", "logicalTimeInterval")] {
                if let (Some(row), None) = (node.take(old).pop(), node.child(new)) {
                    node.children.push(Node { tag: new.into(), ..row });
                }
            }
        }
        "switches" => drop(node.take("conveyProducingFederate")),
        _ => {}
    }
}

/// Before 2010 each file carried the standard definitions, in forms that contradict today's.
pub(super) fn drop_old_mim(model: &mut Node) {
    let mim = Fom::standard();
    for table in &mut model.children {
        match table.tag.as_str() {
            "dataTypes" => table.children.iter_mut().for_each(|kind| {
                kind.children.retain(|row| mim.datatype(row.text_of("name")).is_none());
            }),
            "objects" | "interactions" => {
                table.children.iter_mut().for_each(|root| drop_standard_members(root, "", mim));
            }
            _ => {}
        }
    }
}

fn drop_standard_members(class: &mut Node, parent: &str, mim: &Fom) {
    let path = join_path(parent, class.text_of("name"));
    let (object, interaction) = (mim.object_class_named(&path), mim.interaction_class_named(&path));
    if object.is_none() && interaction.is_none() {
        return;
    }
    class.children.retain_mut(|child| match child.tag.as_str() {
        "attribute" => {
            object.and_then(|c| mim.attribute_named(c.handle, child.text_of("name"))).is_none()
        }
        "parameter" => {
            interaction.and_then(|c| mim.parameter_named(c.handle, child.text_of("name"))).is_none()
        }
        tag if tag == OBJECTS.class || tag == INTERACTIONS.class => {
            drop_standard_members(child, &path, mim);
            true
        }
        tag => tag == "name",
    });
}
