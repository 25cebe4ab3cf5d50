//! The files of saves, and names from federates as parts of paths.

use std::path::{Path, PathBuf};

use fedstep_system::storage::Format;
use xxhash_rust::xxh3::xxh3_64;

pub(crate) const SAVE: Format = Format { kind: "fedstep-save", version: 1 };

/// A name is cut to this many bytes, and a hash of the whole is added.
const MAX_NAME_BYTES: usize = 120;

/// Where a federation's save is stored. No name or label leads out of `folder`.
pub(crate) fn save_path(folder: &Path, federation: &str, label: &str) -> PathBuf {
    folder.join(file_name(federation)).join(file_name(label) + ".save")
}

pub(crate) fn file_name(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'-' | b'_' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let name: String = text.bytes().map(escape).collect();
    match name.get(..MAX_NAME_BYTES) {
        Some(start) => format!("{start}~{:016x}", xxh3_64(text.as_bytes())),
        None if name.is_empty() => "%".into(),
        None => name,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_leaves_the_folder_or_meets_another() {
        let long = "x".repeat(500);
        let names = ["", ".", "..", "../a", "/a", "a\\b", "a/b", "a%2Fb", "a\0", &long, &long[1..]];
        let paths: std::collections::BTreeSet<_> =
            names.iter().map(|name| save_path(Path::new("saves"), name, name)).collect();
        assert_eq!(paths.len(), names.len());
        for path in paths {
            let parts: Vec<_> = path.components().collect();
            assert!(parts.len() == 3 && parts.iter().all(|part| matches!(part, std::path::Component::Normal(name) if name.len() < 200)));
        }
    }
}
