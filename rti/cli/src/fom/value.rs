//! `rti fom encode` and `rti fom decode`.

use fedstep_fom::Layout;
use miette::{IntoDiagnostic, miette};

use super::Files;
use crate::output::{print, print_json};

#[derive(clap::Args)]
pub(crate) struct Subject {
    #[command(flatten)]
    files: Files,
    /// The name of the datatype
    #[arg(long = "type", value_name = "NAME")]
    datatype: String,
}

impl Subject {
    fn layout(&self) -> miette::Result<Layout> {
        self.files.load()?.layout(self.datatype.trim()).into_diagnostic()
    }
}

pub(super) fn encode(subject: &Subject, value: &str) -> miette::Result<()> {
    let value = serde_json::from_str(value).map_err(|cause| {
        miette!(
            help = r#"text needs its own quotes, as in --value '"Tile"'"#,
            "--value is not JSON: {cause}"
        )
    })?;
    print(&(hex::encode(subject.layout()?.encode_json(&value).into_diagnostic()?) + "\n"))
}

pub(super) fn decode(subject: &Subject, text: &str) -> miette::Result<()> {
    let words = text.split(|c: char| c.is_whitespace() || c == ':' || c == ',');
    let digits: String = words.map(|word| word.strip_prefix("0x").unwrap_or(word)).collect();
    let octets = hex::decode(digits).map_err(|cause| {
        miette!(
            help = "give two digits for each octet, as in 0000002a",
            "--hex is not hex: {cause}"
        )
    })?;
    print_json(&subject.layout()?.decode_json(&octets).into_diagnostic()?)
}
