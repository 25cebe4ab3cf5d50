//! Reading a federation file as people save it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use fedstep_core::literal;
use serde_json::Value;
use toml::de::{DeTable, DeValue};

use super::spelling::{Reading, document};
use crate::failure::Failure;

/// The newest format that this release reads.
pub(crate) const FILE_VERSION: i64 = 1;
const MAX_BYTES: u64 = 16 << 20;

pub(crate) struct FederationFile {
    name: String,
    written: String,
    /// The same lines, as TOML.
    pub(crate) text: String,
}

impl FederationFile {
    pub(crate) fn read(path: &Path) -> Result<Self, Failure> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|cause| {
                Failure::usage(format!("cannot read the federation file {name}: {cause}"))
            })?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(Failure::usage(format!(
                "{name} is larger than {} MiB, so it is no federation file",
                MAX_BYTES >> 20
            )));
        }
        let written = decode(&bytes);
        let file = Self { name, text: document(&written, Reading::AsWritten), written };
        file.check().map(|()| file)
    }

    /// The file and line of a key such as `model.modules[2].next`, or of as much of it as is there.
    pub(crate) fn place_of(&self, key: &str) -> String {
        self.offset_of(key).map_or_else(|| self.name.clone(), |offset| self.place_at(offset))
    }

    /// The value of a key as it was written, if that is a single word on the key's own line.
    pub(crate) fn word_of(&self, key: &str) -> Option<&str> {
        let line = self.line_at(self.offset_of(key)?).1;
        value_in(line).filter(|word| !word.starts_with(['[', '{']))
    }

    /// The value of a setting, with an integer for each number that has no fraction.
    pub(crate) fn whole_value_of(&self, setting: &str) -> Option<Value> {
        let all: Value = toml::from_str(&document(&self.written, Reading::Whole)).ok()?;
        setting.split('.').try_fold(&all, |table, part| table.get(part)).cloned()
    }

    fn offset_of(&self, key: &str) -> Option<usize> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let (mut value, mut offset) = (&root, 0);
        for part in key.split(['.', '[', ']']).filter(|part| !part.is_empty()) {
            let found = match value {
                DeValue::Table(table) => (table.iter().find(|entry| entry.0.get_ref() == part))
                    .map(|(name, inner)| (inner.get_ref(), name.span().start)),
                DeValue::Array(items) => (part.parse().ok().and_then(|at: usize| items.get(at)))
                    .map(|item| (item.get_ref(), item.span().start)),
                _ => None,
            };
            let Some(found) = found else { break };
            (value, offset) = found;
        }
        Some(offset)
    }

    /// Whether the file has a value for a setting.
    pub(crate) fn sets(&self, setting: &str) -> bool {
        let table = self.text.parse().map(toml::Value::Table).ok();
        setting.split('.').fold(table.as_ref(), |table, part| table?.get(part)).is_some()
    }

    fn place_at(&self, offset: usize) -> String {
        format!("{}:{}", self.name, self.line_at(offset).0)
    }

    /// The number of the line at an offset in `text`, and that line as it was written.
    fn line_at(&self, offset: usize) -> (usize, &str) {
        let before = self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        (before + 1, self.written.lines().nth(before).unwrap_or_default())
    }

    fn check(&self) -> Result<(), Failure> {
        let table: toml::Table = self.text.parse().map_err(|error: toml::de::Error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line = self.line_at(offset).1;
            let odd = line
                .split('#')
                .next()
                .and_then(|code| code.chars().find(|&c| "“”‘’\u{a0}\u{fffd}".contains(c)));
            let hint = odd.map(|c| {
                format!("; replace the character U+{:04X} with a plain quote or space", c as u32)
            });
            if let Some((word, remedy)) =
                value_in(line).and_then(|word| Some((word, literal::respelling(word)?)))
            {
                let place = self.place_at(offset);
                return Failure::usage(format!("{place}: {word} is no number: {remedy}\n  {line}"));
            }
            Failure::usage(format!(
                "{}: this is not valid TOML: {}{}\n  {line}",
                self.place_at(offset),
                error.message(),
                hint.unwrap_or_default()
            ))
        })?;
        // Another code page does no harm in a comment, but in a value it would be a guess.
        if table.to_string().contains('\u{fffd}') {
            let code =
                |line: &&str| line.split('#').next().is_some_and(|code| code.contains('\u{fffd}'));
            let line = self.text.lines().position(|line| code(&line)).map_or(1, |index| index + 1);
            return Err(Failure::usage(format!(
                "{}:{line}: this line is not valid UTF-8; save the file as UTF-8",
                self.name
            )));
        }
        match table.get("version") {
            None | Some(toml::Value::Integer(1..=FILE_VERSION)) => Ok(()),
            Some(other) if !other.is_integer() => Err(Failure::usage(format!(
                "{}: the format version is {other}, which is no whole number; write `version = {FILE_VERSION}`",
                self.place_of("version")
            ))),
            Some(other) => Err(Failure::usage(format!(
                "{}: the file has the format version {other}, but this release reads version {FILE_VERSION}; use a newer release",
                self.place_of("version")
            ))),
        }
    }
}

/// What stands between a line's `=` and its comment.
fn value_in(line: &str) -> Option<&str> {
    Some(line.split('#').next()?.split_once('=')?.1.trim())
}

fn decode(bytes: &[u8]) -> String {
    let unmarked: &Encoding = match bytes {
        [1..=0x7F, 0, ..] => UTF_16LE,
        [0, 1..=0x7F, ..] => UTF_16BE,
        _ => UTF_8,
    };
    // A byte-order mark overrides the guess. Old editors end a file with Ctrl-Z.
    unmarked.decode(bytes).0.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n")
}
