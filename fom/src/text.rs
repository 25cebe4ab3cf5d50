//! The one place where bytes become text: byte-order marks, character encodings and line ends.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{FomError, Location, Module};

/// The text of a module, with `\n` for every line end.
pub(crate) struct Text {
    content: String,
    line_ends: Vec<usize>,
    module: Location,
    /// The first line that is not UTF-8, if no other encoding was marked or declared.
    guessed: Option<u32>,
}

impl Text {
    pub(crate) fn decode(module: &Module) -> Result<Self, FomError> {
        module.check_size()?;
        let (encoding, bytes) = detect(module.content())
            .map_err(|message| FomError::malformed(module.location().on_line(1), message))?;
        // Editors on Windows save in their code page, whatever a declaration says.
        let invalid = (encoding == UTF_8).then(|| str::from_utf8(bytes).err()).flatten();
        let guessed = invalid.map(|error| {
            bytes[..error.valid_up_to()].iter().filter(|&&byte| byte == b'\n').count() as u32 + 1
        });
        let encoding = if guessed.is_some() { WINDOWS_1252 } else { encoding };

        let mut decoder = encoding.new_decoder_without_bom_handling();
        let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
        let mut content = String::with_capacity(room.unwrap_or_default());
        let (outcome, _) = decoder.decode_to_string_without_replacement(bytes, &mut content, true);
        if content.contains('\r') {
            content = content.replace("\r\n", "\n").replace('\r', "\n");
        }
        // Old editors end a file with Ctrl-Z, and some transfers pad it with zeros.
        content.truncate(content.trim_end_matches(['\u{1a}', '\0']).len());
        let line_ends = content.match_indices('\n').map(|(offset, _)| offset).collect();
        let text = Self { content, line_ends, module: module.location(), guessed };

        if outcome != DecoderResult::InputEmpty {
            let message =
                format!("this line is not valid {}; save the file as UTF-8", encoding.name());
            return Err(FomError::malformed(text.locate(text.content.len()), message));
        }
        Ok(text)
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.content
    }

    /// The line that holds the byte at `offset`.
    pub(crate) fn line(&self, offset: usize) -> u32 {
        // The size limit keeps the number of lines far below `u32::MAX`.
        self.line_ends.partition_point(|&end| end < offset) as u32 + 1
    }

    pub(crate) fn locate(&self, offset: usize) -> Location {
        self.module.on_line(self.line(offset))
    }

    /// Where the text stopped being UTF-8, so that Windows-1252 was guessed.
    pub(crate) fn guessed(&self) -> Option<Location> {
        self.guessed.map(|line| self.module.on_line(line))
    }
}

/// The encoding, and the bytes after any byte-order mark.
///
/// Editors change the encoding without touching the declaration, so the bytes have the last word.
fn detect(bytes: &[u8]) -> Result<(&'static Encoding, &[u8]), String> {
    if let [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] = bytes {
        return Err("the file is in UTF-32; save it as UTF-8".to_owned());
    }
    if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        return Ok((encoding, &bytes[mark..]));
    }
    let encoding = match (bytes, declared_label(bytes)) {
        ([1..=0x7F, 0, ..], _) => UTF_16LE,
        ([0, 1..=0x7F, ..], _) => UTF_16BE,
        // Text in another encoding is hardly ever valid UTF-8, unless it is all ASCII.
        (_, Some(label)) if str::from_utf8(bytes).is_err() => {
            let declared = Encoding::for_label_no_replacement(label).ok_or_else(|| {
                let label = label.escape_ascii();
                format!("the declared encoding `{label}` is unknown; save the file as UTF-8")
            })?;
            if declared.is_ascii_compatible() { declared } else { UTF_8 }
        }
        _ => UTF_8,
    };
    Ok((encoding, bytes))
}

/// The value of `encoding` in an XML declaration.
fn declared_label(bytes: &[u8]) -> Option<&[u8]> {
    const KEY: &[u8] = b"encoding";
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = declaration.split(|&byte| byte == b'>').next()?;
    let key = declaration.windows(KEY.len()).position(|window| window == KEY)?;
    declaration[key..].split(|&byte| byte == b'"' || byte == b'\'').nth(1)
}
