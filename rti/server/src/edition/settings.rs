//! What a client says in the settings of its connect call, and what we put there for one.

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// The line by which FedProClient says that its federate is written for 2010.
const VERSION: &str = "API.version=IEEE 1516-2010";
/// The connect call of 2010 has no credentials, so the token is a line of its settings.
const TOKEN: &str = "fedstep.token=";
/// Or it follows the version, the only part of the settings that the environment can give. There it
/// is percent-encoded, as the client takes neither a comma nor a second `=`.
const TOKEN_BEHIND_VERSION: &str = ";fedstep.token:";

const OVERRIDES: &str = "FEDPRO_CLIENT_OVERRIDES";

pub(super) fn name_2010(settings: &str) -> bool {
    settings.lines().any(|line| line.trim().starts_with(VERSION))
}

pub(crate) fn token_in(settings: &str) -> Option<Vec<u8>> {
    settings.lines().map(str::trim).find_map(|line| match line.split_once(TOKEN_BEHIND_VERSION) {
        Some((_, encoded)) if line.starts_with(VERSION) => {
            Some(percent_decode_str(encoded).collect())
        }
        _ => Some(line.strip_prefix(TOKEN)?.trim().into()),
    })
}

/// The variable, with its value, that leads a federate on FedProClient to `address` whatever its
/// code says. What this process has in that variable stays, unless it is about the address.
pub fn client_overrides(address: &str, token: Option<&str>) -> Option<(&'static str, String)> {
    let (host, port) = address.rsplit_once(':')?;
    let host = host.trim_matches(['[', ']']);
    let ours = format!("connect.hostname={host},connect.port={port},connect.protocol=tcp");
    let token = token.map(|token| {
        format!("{VERSION}{TOKEN_BEHIND_VERSION}{}", utf8_percent_encode(token, NON_ALPHANUMERIC))
    });
    let theirs = std::env::var(OVERRIDES).ok().filter(|theirs| !theirs.is_empty());
    Some((
        OVERRIDES,
        [theirs, Some(ours), token].into_iter().flatten().collect::<Vec<_>>().join(","),
    ))
}
