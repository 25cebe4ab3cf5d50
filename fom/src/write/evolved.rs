//! Rewrites a tree for a federate of 2010, HLA Evolved, which reads only that edition.
//!
//! Names of the MIM: Reprinted with permission from IEEE 1516.1(TM)-2010.

use crate::tree::Node;
use crate::{DatatypeKind, Fom};

/// The members and dimensions that the MIM of 2025 has added, besides those on directed interactions.
const NEWER: &str = "HLAobjectClassRelevanceAdvisory HLAattributeRelevanceAdvisory \
    HLAattributeScopeAdvisory HLAinteractionRelevanceAdvisory HLAautomaticResignAction \
    HLAserviceReporting HLAexceptionReporting HLAsendServiceReportsToFile HLAreportServiceFile \
    HLAadvisoriesUseKnownClass HLAdelaySubscriptionEvaluation HLAnonRegulatedGrant \
    HLAallowRelaxedDDM HLAserviceType HLAreturnedArgument";

/// Turns the built-in MIM into that of 2010. The newer datatypes stay, as modules may use them.
pub(super) fn revert_mim(mim: &mut Node) {
    mim.edit(&mut |row| {
        let name = row.text_of("name").to_owned();
        row.children.retain(|child| {
            let own = child.text_of("name");
            let is_directed = own.contains("Directed") || own.starts_with("HLAdirected");
            !(is_directed
                || NEWER.split(' ').any(|newer| newer == own)
                || (name == "HLArequestSynchronizationPointStatus" && child.tag == "parameter")
                || (row.tag == "objectClass" && child.tag == "dimensions")
                || child.tag == "referenceDataTypes")
        });
        match (&*row.tag, &*name) {
            ("enumeratedData", "HLAresignAction") => renumber(row, 1),
            ("enumeratedData", "HLAorderType") => renumber(row, 0),
            ("arrayData", "HLAargumentList") => set(row, "dataType", "HLAunicodeString"),
            ("simpleData", "HLAnormalizedFederateHandle") => {
                set(row, "representation", "HLAinteger32BE")
            }
            ("attribute" | "parameter" | "field" | "arrayData", _) => {
                let older = older_datatype(row.text_of("dataType")).to_owned();
                set(row, "dataType", &older);
            }
            _ => {}
        }
    });
}

fn older_datatype(name: &str) -> &str {
    match name {
        "HLAtransportationTypeHandle" => "HLAtransportationName",
        "HLAsyncPointList" => "HLAsynchPointList",
        "HLAsyncPointFederateList" => "HLAsynchPointFederateList",
        _ if name.ends_with("Handle") || name.ends_with("Reference") => "HLAhandle",
        _ if name.ends_with("HandleList") || name.ends_with("ReferenceList") => "HLAhandleList",
        same => same,
    }
}

fn renumber(datatype: &mut Node, first: u32) {
    let enumerators = datatype.children.iter_mut().filter(|child| child.tag == "enumerator");
    (first..).zip(enumerators).for_each(|(value, row)| set(row, "value", &value.to_string()));
}

fn set(row: &mut Node, tag: &str, text: &str) {
    row.child_mut(tag).text = text.into();
}

/// Rewrites what 2010 says otherwise than 2025. What it cannot say is dropped when it is printed.
pub(super) fn downgrade(model: &mut Node, fom: &Fom) {
    model.edit(&mut |node| match node.tag.as_str() {
        "objectClass" => {
            let names: Vec<_> =
                node.take("dimensions").into_iter().flat_map(|l| l.children).collect();
            let below = node.children.iter_mut().filter(|child| child.child("name").is_some());
            for list in below.filter(|_| !names.is_empty()).map(|row| row.child_mut("dimensions")) {
                for name in &names {
                    if list.children.iter().all(|known| known.text != name.text) {
                        list.children.push(Node::leaf("dimension", &name.text));
                    }
                }
            }
        }
        "dimension" => {
            let first = node.take("inputDataTypes").into_iter().flat_map(|l| l.children).next();
            let first = first.filter(|_| node.child("dataType").is_none());
            node.children.extend(first);
        }
        "time" => {
            for (old, new) in [("timeStamp", "logicalTime"), ("lookahead", "logicalTimeInterval")] {
                if let (Some(row), None) = (node.take(new).pop(), node.child(old)) {
                    node.children.push(Node { tag: old.into(), ..row });
                }
            }
        }
        "dataType" => {
            if let Some(DatatypeKind::Reference { representation, .. }) =
                fom.datatype(&node.text).map(|datatype| &datatype.kind)
            {
                node.text.clone_from(representation);
            }
        }
        _ => {}
    });
}
