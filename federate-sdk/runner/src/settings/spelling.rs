//! Values as people write them, in a federation file or outside it, spelled as TOML wants them.
//!
//! What a number means is decided by [`literal`]. Whether it is to be a whole one only its setting
//! knows, so a value has several [readings](Reading), and the first that fits is taken.

use fedstep_core::literal;
use serde_json::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    /// `1e4` is a float.
    AsWritten,
    /// `1e4` is an integer. In a file, one that is too large for TOML is a string.
    Whole,
}

/// Text from outside a file as the value that it would be inside. Strings need no quotes.
pub(crate) fn value_of(text: &str, default: &Value, reading: Reading) -> Value {
    let spelled = respell(text, reading, false);
    let as_toml = || serde_json::to_value(spelled.parse::<toml::Value>().ok()?).ok();
    let parsed = serde_json::from_str(&spelled).ok().or_else(as_toml);
    parsed
        .filter(|value: &Value| value.is_string() || !default.is_string())
        .unwrap_or_else(|| text.into())
}

/// A file with the same lines, whose numbers and truth values TOML can read.
pub(crate) fn document(text: &str, reading: Reading) -> String {
    respell(text, reading, true)
}

/// The values in `A,B,C`. A comma within quotes or brackets belongs to its value.
pub(crate) fn split_list(list: &str) -> Vec<&str> {
    let (mut depth, mut quote, mut last) = (0, None, ',');
    let values = list.split(|c: char| {
        match c {
            _ if quote.is_some() => quote = quote.filter(|&quote| quote != c),
            '"' => quote = Some(c),
            // Within a word it is an apostrophe.
            '\'' if !last.is_alphanumeric() => quote = Some(c),
            '[' | '{' => depth += 1,
            ']' | '}' => depth -= 1,
            _ => {}
        }
        last = c;
        c == ',' && depth == 0 && quote.is_none()
    });
    values.collect()
}

fn respell(text: &str, reading: Reading, is_in_file: bool) -> String {
    let (mut spelled, mut rest) = (String::with_capacity(text.len()), text);
    let (mut brackets, mut is_value) = (Vec::new(), !is_in_file);
    while !rest.is_empty() {
        let (before, token) = (&text[..text.len() - rest.len()], &rest[..token_length(rest)]);
        rest = &rest[token.len()..];
        let mut word = None;
        match token {
            "=" | ":" => is_value = true,
            "[" if is_value => brackets.push('['),
            "{" => {
                brackets.push('{');
                is_value = false;
            }
            "]" | "}" => {
                brackets.pop();
                is_value = false;
            }
            "," => is_value = brackets.last() == Some(&'['),
            _ if token.starts_with('#') || token.trim().is_empty() => {}
            _ => {
                let is_split =
                    before.strip_suffix(',').is_some_and(|b| literal::is_split(b, token));
                if std::mem::take(&mut is_value) && !is_split {
                    word = respell_word(token, reading, is_in_file);
                }
            }
        }
        spelled += word.as_deref().unwrap_or(token);
    }
    spelled
}

/// The length of the comment, string, word or other character that `text` starts with.
fn token_length(text: &str) -> usize {
    if text.starts_with('#') {
        return text.find('\n').unwrap_or(text.len());
    }
    if let Some(quote) = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|&q| text.starts_with(q)) {
        let (bytes, mark, mut end) = (text.as_bytes(), quote.as_bytes(), quote.len());
        while end < bytes.len() && !bytes[end..].starts_with(mark) {
            end += if bytes[end] == b'\\' && mark[0] == b'"' { 2 } else { 1 };
        }
        // A long string may end with quotes of its own.
        let closing = bytes.iter().skip(end).take_while(|&&byte| byte == mark[0]).count();
        return (end + if mark.len() == 1 { 1 } else { closing }).min(text.len());
    }
    if text.starts_with(':') {
        return 1;
    }
    match text.find(|c: char| c.is_whitespace() || "=,[]{}#\"'".contains(c)) {
        Some(0) => text.chars().next().map_or(1, char::len_utf8),
        end => end.unwrap_or(text.len()),
    }
}

/// `None` for a word that is to stay as it is.
fn respell_word(word: &str, reading: Reading, is_in_file: bool) -> Option<String> {
    if let Some(truth) = literal::truth(word) {
        return Some(truth.to_string());
    }
    let number = literal::number(word).ok()?;
    let whole = match reading {
        Reading::AsWritten => number.whole.filter(|_| !number.is_decimal),
        Reading::Whole => literal::whole(word).ok(),
    };
    Some(match whole {
        Some(whole) if i64::try_from(whole).is_ok() => whole.to_string(),
        // Outside a file it is read as JSON, whose integers go up to 2^64.
        Some(huge) if u64::try_from(huge).is_ok() && !is_in_file => huge.to_string(),
        Some(huge) if u64::try_from(huge).is_ok() && reading == Reading::Whole => {
            format!("\"{huge}\"")
        }
        _ => format!("{:?}", number.real),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_values_are_respelled() {
        let text = "[007]\n.5 = .5 # = .5\nTrue = [TRUE, [1e2], {01 = 01}, # '\n 5.]\n\
                    a = \"\\\" = .5\"\nb = '''\n= .5''''\nc = [1,000, 07:32:00, 1.000]\n[[1_0]]";
        let expected = "[007]\n.5 = 0.5 # = .5\nTrue = [true, [100], {01 = 1}, # '\n 5]\n\
                    a = \"\\\" = .5\"\nb = '''\n= .5''''\nc = [1,000, 07:32:00, 1.0]\n[[1_0]]";
        assert_eq!(document(text, Reading::Whole), expected);
        assert_eq!(document("a = [1e2, 1_0]", Reading::AsWritten), "a = [100.0, 10]");
    }
}
