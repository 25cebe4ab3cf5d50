//! A pass over XML before it is parsed, which makes untrusted text safe to parse.
//!
//! The parser recurses once for each level, so depth must be checked beforehand. It never sees
//! the document type declaration, so there is nothing that it could fetch or expand.

use std::ops::Range;

use crate::FomError;
use crate::limits::MAX_NESTING;
use crate::text::Text;

/// The text with its XML and document type declarations blanked out, every offset unchanged.
pub(super) fn screen(text: &Text) -> Result<String, FomError> {
    let xml = text.as_str();
    let mut screened = xml.to_owned();
    let mut depth = 0_usize;
    let mut in_prolog = true;
    let mut open_doctype = None;
    let mut position = 0;

    while let Some(found) = xml[position..].find('<') {
        let start = position + found;
        let markup = &xml[start..];
        let refuse = |message: &str| Err(FomError::malformed(text.locate(start), message));
        if markup.starts_with("<!ENTITY") {
            return refuse("<!ENTITY> is not accepted; write the entity's text where it is used");
        }
        // The parser has the better message for markup that never ends.
        let Some(length) = markup_length(markup) else { break };
        position = start + length;
        let markup = &markup[..length];

        if in_prolog && markup.starts_with("<?xml") {
            // It has been obeyed already, and a stray blank line before it would be an error.
            blank(&mut screened, start..position);
        } else if in_prolog && markup.starts_with("<!DOCTYPE") {
            open_doctype = Some(start);
        } else if markup.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !markup.starts_with("<!") && !markup.starts_with("<?") {
            in_prolog = false;
            depth += usize::from(!markup.ends_with("/>"));
            if depth > MAX_NESTING {
                return refuse(&format!(
                    "elements nest deeper than the limit of {MAX_NESTING}; look for missing end tags"
                ));
            }
        }

        if let Some(doctype) = open_doctype {
            let end = if doctype == start && markup.ends_with('>') {
                Some(position)
            } else {
                let rest = xml[position..].trim_start().strip_prefix(']');
                let rest = rest.and_then(|rest| rest.trim_start().strip_prefix('>'));
                rest.map(|rest| xml.len() - rest.len())
            };
            if let Some(end) = end {
                blank(&mut screened, doctype..end);
                open_doctype = None;
            }
        }
    }
    Ok(screened)
}

/// The length of the tag, comment or declaration that `markup` starts with. A document type
/// declaration counts only up to its `[`, so that what it contains is screened too.
fn markup_length(markup: &str) -> Option<usize> {
    for (open, close) in [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")] {
        if let Some(rest) = markup.strip_prefix(open) {
            return Some(open.len() + rest.find(close)? + close.len());
        }
    }
    let mut quote = None;
    for (offset, byte) in markup.bytes().enumerate() {
        match (quote, byte) {
            (None, b'>' | b'[') => return Some(offset + 1),
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    None
}

fn blank(text: &mut String, range: Range<usize>) {
    let spaces = text[range.clone()].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' });
    let spaces: String = spaces.collect();
    text.replace_range(range, &spaces);
}
