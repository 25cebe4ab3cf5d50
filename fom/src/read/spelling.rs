//! The standard spelling of a value, wherever a reader can tell what was meant.

use crate::declaration::DefaultRange;
use crate::model::Keyword;
use crate::{Cardinality, Endian, Order, Ownership, Sharing, Transportation, UpdateType};

/// What the text of an element or of an XML attribute comes to.
pub(crate) enum Spelling {
    /// Any text will do here.
    Free,
    /// The value, which was written plainly, in the form that the schemas ask for.
    Plain(String),
    /// The value that must have been meant.
    Meant(String),
    /// No value of the kind that belongs here.
    Unreadable,
}

pub(super) const RESIGN_ACTIONS: [&str; 6] = [
    "UnconditionallyDivestAttributes",
    "DeleteObjects",
    "CancelPendingOwnershipAcquisitions",
    "DeleteObjectsThenDivest",
    "CancelThenDeleteThenDivest",
    "NoAction",
];

pub(super) const CAPABILITIES: [&str; 5] =
    ["Register", "Achieve", "RegisterAchieve", "NoSynch", "NA"];

const ENCODINGS: [&str; 10] = [
    "HLAfixedArray",
    "HLAvariableArray",
    "HLAfixedRecord",
    "HLAvariantRecord",
    "HLAextendableVariantRecord",
    "RPRlengthlessArray",
    "RPRnullTerminatedArray",
    "RPRpaddingTo32Array",
    "RPRpaddingTo64Array",
    "RPRextendedVariantRecord",
];

/// For each tag, words that are in use, folded, and the standard's word for them.
const SYNONYMS: &[(&str, &[&str], &str)] = &[
    ("order", &["tso", "timestamped", "timestamporder"], "TimeStamp"),
    ("order", &["ro", "receiveorder"], "Receive"),
    ("sharing", &["p"], "Publish"),
    ("sharing", &["s"], "Subscribe"),
    ("sharing", &["ps", "subscribepublish"], "PublishSubscribe"),
    ("sharing", &["n", "none"], "Neither"),
    ("ownership", &["d"], "Divest"),
    ("ownership", &["a"], "Acquire"),
    ("ownership", &["da", "acquiredivest"], "DivestAcquire"),
    ("ownership", &["n", "none"], "NoTransfer"),
    ("endian", &["be", "bigendian"], "Big"),
    ("endian", &["le", "littleendian"], "Little"),
    // As the drafts of RPR FOM 2 have it. Their other encodings lack only the prefix.
    ("encoding", &["lengthlessvararray"], "RPRlengthlessArray"),
];

/// Judges the `text` of the child or XML attribute `tag` of an `owner` element.
pub(crate) fn spell(owner: &str, tag: &str, text: &str) -> Spelling {
    match (owner, tag) {
        (_, "order") => keyword::<Order>(tag, text),
        (_, "sharing") => keyword::<Sharing>(tag, text),
        (_, "ownership") => keyword::<Ownership>(tag, text),
        (_, "updateType") => keyword::<UpdateType>(tag, text),
        (_, "endian") => keyword::<Endian>(tag, text),
        (_, "capability") => word(tag, text, CAPABILITIES),
        (_, "resignAction") => word(tag, text, RESIGN_ACTIONS),
        (_, "reliable") => flag(text, ["No", "Yes"]),
        (_, "valueRequired" | "isEnabled") => flag(text, ["false", "true"]),
        (_, "size") => number(text, &["bits", "bit"], |_: &u32| true),
        (_, "upperBound") => number(text, &[], |&bound: &u32| bound > 0),
        (_, "rate") => number(text, &["hz"], |rate| (0.0..f64::MAX).contains(rate)),
        (_, "cardinality") => cardinality(text),
        ("dimension", "value") => match DefaultRange::from_text(text) {
            Some(DefaultRange(None)) => Spelling::Plain("Excluded".into()),
            Some(_) => Spelling::Plain(text.replace(|c: char| c.is_whitespace() || c == '+', "")),
            None => Spelling::Unreadable,
        },
        ("arrayData" | "fixedRecordData" | "variantRecordData", "encoding") => {
            match word(tag, text, ENCODINGS) {
                Spelling::Plain(word) | Spelling::Meant(word) if word != text => {
                    Spelling::Meant(word)
                }
                _ => Spelling::Free,
            }
        }
        _ => Spelling::Free,
    }
}

/// The standard transportation that a name such as `best_effort` stands for.
pub(crate) fn transportation(name: &str) -> Option<Transportation> {
    let found = Transportation::WORDS.iter().find(|known| fold(known.1) == fold(name));
    found.map(|known| known.0)
}

pub(crate) fn truth(word: &str) -> Option<bool> {
    match word.to_ascii_lowercase().as_str() {
        "true" | "yes" | "1" | "enabled" | "on" => Some(true),
        "false" | "no" | "0" | "disabled" | "off" => Some(false),
        _ => None,
    }
}

/// Leaves out what does not tell words apart: case, punctuation and the prefix of a standard.
pub(super) fn fold(text: &str) -> String {
    let folded = text.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
    let bare = ["hla", "rpr"].iter().find_map(|prefix| folded.strip_prefix(prefix));
    bare.unwrap_or(&folded).to_owned()
}

fn keyword<K: Keyword>(tag: &str, text: &str) -> Spelling {
    word(tag, text, K::WORDS.iter().map(|known| known.1))
}

fn word(tag: &str, text: &str, words: impl IntoIterator<Item = &'static str> + Clone) -> Spelling {
    if let Some(word) = words.clone().into_iter().find(|word| word.eq_ignore_ascii_case(text)) {
        return Spelling::Plain(word.into());
    }
    let folded = fold(text);
    let synonym = SYNONYMS.iter().find(|row| row.0 == tag && row.1.contains(&&*folded));
    let meant = words.into_iter().find(|word| fold(word) == folded).or(synonym.map(|row| row.2));
    meant.map_or(Spelling::Unreadable, |word| Spelling::Meant(word.into()))
}

fn flag(text: &str, words: [&str; 2]) -> Spelling {
    truth(text).map_or(Spelling::Unreadable, |on| Spelling::Plain(words[usize::from(on)].into()))
}

fn number<N>(text: &str, units: &[&str], fits: impl Fn(&N) -> bool) -> Spelling
where
    N: std::str::FromStr + ToString,
{
    let read = |text: &str| text.trim().parse().ok().filter(&fits).map(|n: N| n.to_string());
    let lower = text.to_ascii_lowercase();
    let with_unit = || read(units.iter().find_map(|unit| lower.strip_suffix(unit))?);
    let spelling = read(text).map(Spelling::Plain).or_else(|| with_unit().map(Spelling::Meant));
    spelling.unwrap_or(Spelling::Unreadable)
}

/// One count, range or `Dynamic` for each dimension of the array.
fn cardinality(text: &str) -> Spelling {
    let known = |text: &str| match Cardinality::from_text(text) {
        Cardinality::Other(_) => None,
        count => Some(count.to_string()),
    };
    let meant = |text: &str| match text.to_ascii_lowercase().as_str() {
        "variable" | "unbounded" | "*" => known("Dynamic"),
        _ => known(text).or_else(|| known(&format!("[{text}]"))),
    };
    let all = |read: &dyn Fn(&str) -> Option<String>| {
        let counts: Option<Vec<_>> = text.split(',').map(|count| read(count.trim())).collect();
        counts.map(|counts| counts.join(","))
    };
    let spelling = all(&known).map(Spelling::Plain).or_else(|| all(&meant).map(Spelling::Meant));
    spelling.unwrap_or(Spelling::Unreadable)
}
