//! Turns the text of a model into identifiers and comments. None of it can become code.

use std::collections::HashSet;

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

/// Keywords, and what generated code needs from the prelude.
const RESERVED: &str = "abstract as async await become box break const continue crate do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv \
    pub ref return self static struct super trait true try type typeof unsafe unsized use virtual \
    where while yield Self String Vec Default";

/// Gives out the identifiers of one scope, each once.
#[derive(Default)]
pub(super) struct Scope(HashSet<String>);

impl Scope {
    pub(super) fn type_name(&mut self, name: &str) -> String {
        self.claim(ascii(name).to_upper_camel_case(), "N")
    }

    pub(super) fn field(&mut self, name: &str) -> String {
        self.claim(ascii(name).to_snake_case(), "n")
    }

    pub(super) fn constant(&mut self, name: &str) -> String {
        self.claim(ascii(name).to_shouty_snake_case(), "N")
    }

    fn claim(&mut self, mut stem: String, letter: &str) -> String {
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.insert_str(0, letter);
        }
        if RESERVED.split_whitespace().any(|word| word == stem) {
            stem.push('_');
        }
        let mut name = stem.clone();
        for number in 2.. {
            if self.0.insert(name.clone()) {
                break;
            }
            name = format!("{stem}_{number}");
        }
        name
    }
}

fn ascii(name: &str) -> String {
    // The standard writes `HLAfederateState` and `RPRboolean`, which would split after `HL`.
    let name = match name.split_at_checked(3) {
        Some((prefix @ ("HLA" | "RPR"), rest)) => format!("{prefix}_{rest}"),
        _ => name.to_owned(),
    };
    name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect()
}

/// One line of documentation, in which nothing is Markdown, so that rustdoc runs none of it.
pub(super) fn comment(indent: &str, text: &str) -> String {
    let mut line = format!("{indent}///");
    for word in text.split_whitespace() {
        line.push(' ');
        // The compiler refuses the characters that change the direction of text.
        for c in word.chars().filter(|c| !c.is_control() && !('\u{202a}'..='\u{2069}').contains(c))
        {
            line.extend("\\`~*[]<>#".contains(c).then_some('\\').into_iter().chain([c]));
        }
    }
    line + "\n"
}
