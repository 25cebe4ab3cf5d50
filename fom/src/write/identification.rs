//! The table that says what a model is, and whose.

use crate::Dialect;
use crate::tree::Node;

/// The identification of a model that this crate made.
pub(super) fn new(name: &str, description: String) -> Node {
    Node::named("modelIdentification", name).with("type", "FOM").with("description", description)
}

/// Names the sources, and keeps the terms of use that they carry.
pub(super) fn of_all(sources: &[Node]) -> Node {
    let names: Vec<_> = sources.iter().map(|source| source.text_of("name")).collect();
    let mut merged = new("Merged FOM", format!("Merged from: {}", names.join("; ")));
    for tag in ["copyright", "releaseRestriction", "useLimitation", "other"] {
        let all = sources.iter().flat_map(|source| &source.children);
        let mut terms: Vec<_> = all.filter(|row| row.tag == tag).map(|row| &*row.text).collect();
        terms.sort_unstable();
        terms.dedup();
        terms.retain(|text| !text.is_empty());
        if !terms.is_empty() {
            merged = merged.with(tag, terms.join("\n\n"));
        }
    }
    merged
}

/// What the edition has no form for goes into `<other>`, as prose.
pub(super) fn conform(identification: &mut Node, edition: Dialect) {
    let is_2025 = edition == Dialect::Ieee2025;
    let mut prose = Vec::new();
    identification.children.retain_mut(|row| {
        match row.tag.as_str() {
            "glyph" => {
                let fits = |key: &str, value: &str| match key {
                    "type" => !is_2025 && !value.is_empty(),
                    "height" | "width" => !is_2025 && value.parse::<i16>().is_ok(),
                    _ => true,
                };
                row.attributes.retain(|(key, value)| fits(key, value));
            }
            "reference" => {
                let address = &mut row.child_mut("identification").text;
                *address = as_uri(address);
            }
            _ if row.text.is_empty() => {}
            "copyright" if !is_2025 => {
                prose.push(row.text.clone());
                return false;
            }
            "type" if is_2025 && !["FOM", "SOM"].contains(&&*row.text) => {
                prose.push(format!("Type: {}", row.text));
                return false;
            }
            "modificationDate" => {
                let Some(date) = iso_date(&row.text) else {
                    prose.push(format!("Modified: {}", row.text));
                    return false;
                };
                row.text = date;
            }
            _ => {}
        }
        true
    });
    if !prose.is_empty() {
        let other = &mut identification.child_mut("other").text;
        *other = format!("{}\n\n{other}", prose.join("\n\n")).trim().to_owned();
    }
}

/// Before 2010 a date was free text. Only one that starts with its year is unambiguous.
fn iso_date(text: &str) -> Option<String> {
    let mut numbers =
        text.split(|c: char| !c.is_ascii_digit()).map(|part| part.parse::<u32>().ok());
    let (year, month, day) = (numbers.next()??, numbers.next()??, numbers.next()??);
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let days = match month {
        2 => 28 + u32::from(is_leap),
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => return None,
    };
    (year > 999 && (1..=days).contains(&day)).then(|| format!("{year}-{month:02}-{day:02}"))
}

/// A reference must be a URI, yet is often a title. Spaces are allowed, but not all punctuation.
fn as_uri(text: &str) -> String {
    let is_scheme = |word: &str| word.bytes().all(|byte| byte.is_ascii_alphabetic());
    if text.split_once(':').is_some_and(|(scheme, _)| is_scheme(scheme))
        && !text.contains(char::is_whitespace)
    {
        return text.to_owned();
    }
    let escaped = |(offset, character): (usize, char)| {
        let next = text.as_bytes().get(offset + 1..offset + 3);
        let is_escape = next.is_some_and(|next| next.iter().all(u8::is_ascii_hexdigit));
        match character {
            '%' if is_escape => character.to_string(),
            ':' if text[..offset].contains('/') => character.to_string(),
            ':' | '%' | '#' | '[' | ']' => format!("%{:02X}", character as u32),
            _ => character.to_string(),
        }
    };
    text.char_indices().map(escaped).collect()
}
