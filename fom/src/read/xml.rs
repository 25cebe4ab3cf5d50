//! XML of any edition, to a tree. Elements match by local name, since real files use several
//! namespaces or none. Only what another tool has added keeps a prefix.

use roxmltree::{Document, Error, ParsingOptions};

use super::{Dialect, omt2000, screen};
use crate::FomError;
use crate::limits::MAX_XML_NODES;
use crate::text::Text;
use crate::tree::Node;

pub(super) fn parse(text: &Text) -> Result<(Dialect, Node), FomError> {
    let xml = screen::screen(text)?;
    let options = ParsingOptions { nodes_limit: MAX_XML_NODES, ..ParsingOptions::default() };
    let document =
        Document::parse_with_options(&xml, options).map_err(|cause| explain(&cause, text))?;
    let element = document.root_element();
    let namespace = element.tag_name().namespace().unwrap_or_default();
    let mut root = convert(element, namespace, text);
    if root.tag != "objectModel" {
        let message = format!("<{}> is not an HLA object model; expected <objectModel>", root.tag);
        return Err(FomError::malformed(text.locate(element.range().start), message));
    }
    let dialect = if namespace.contains("1516-202") {
        Dialect::Ieee2025
    } else if omt2000::is_used_by(&root) {
        omt2000::modernize(&mut root);
        Dialect::Ieee2000
    } else {
        Dialect::Ieee2010
    };
    Ok((dialect, root))
}

fn explain(cause: &Error, text: &Text) -> FomError {
    let end = text.locate(text.as_str().trim_end().len());
    let message = match cause {
        Error::NodesLimitReached => {
            format!("the module exceeds the limit of {MAX_XML_NODES} XML nodes; split it")
        }
        Error::UnexpectedEndOfStream | Error::UnclosedRootNode => {
            "the XML ends before its elements are closed; check that the file is complete".into()
        }
        _ => return FomError::malformed(end.on_line(cause.pos().row), format!("bad XML: {cause}")),
    };
    FomError::malformed(end, message)
}

/// The screen has bounded the depth.
fn convert(element: roxmltree::Node<'_, '_>, own: &str, text: &Text) -> Node {
    let qualified = |namespace: Option<&str>, name: &str| match namespace {
        Some(other) if other != own && !other.is_empty() && !other.contains("1516") => {
            format!("{}:{name}", element.lookup_prefix(other).unwrap_or(other))
        }
        _ if name == "noteReferences" => "notes".to_owned(),
        _ => name.to_owned(),
    };
    let tag = qualified(element.tag_name().namespace(), element.tag_name().name());
    let mut node = Node { tag, line: text.line(element.range().start), ..Node::default() };
    for attribute in element.attributes() {
        // Such as `xsi:schemaLocation` and `xml:lang`, which say nothing of the model.
        if !attribute.namespace().is_some_and(|of| of.starts_with("http://www.w3.org/")) {
            let key = qualified(attribute.namespace(), attribute.name());
            node.attributes.push((key, attribute.value().to_owned()));
        }
    }
    for child in element.children() {
        match child.text() {
            _ if child.is_element() => node.children.push(convert(child, own, text)),
            Some(part) if child.is_text() && node.text.is_empty() => {
                node.text.push_str(part.trim_start());
            }
            Some(part) if child.is_text() => node.text.push_str(part),
            _ => {}
        }
    }
    node.text.truncate(node.text.trim_end().len());
    node
}
