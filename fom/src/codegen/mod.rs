//! Rust types for the datatypes and classes of a model.

mod classes;
mod datatypes;
mod names;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::{Fom, FomError, Location, Module};
use datatypes::Datatypes;

const HEADER: &str = "// Generated from a FOM by Fedstep. Edit the FOM, and generate this again.\n";

/// The names of a FOM follow no Rust convention, and a program uses few of the types.
const LINTS: &str = "#[allow(unused, unreachable_pub, missing_docs, nonstandard_style, clippy::all, clippy::pedantic, rustdoc::all)]";

impl Fom {
    /// Rust source with the modules `datatypes`, `objects` and `interactions`, for a crate that
    /// depends on `fedstep`.
    ///
    /// A member whose datatype cannot be encoded has no field, and its struct's documentation says
    /// why.
    pub fn to_rust(&self) -> String {
        let descriptions = Descriptions::of(self);
        let mut datatypes = Datatypes::new(self, &descriptions);
        let objects = classes::objects(self, &mut datatypes);
        let interactions = classes::interactions(self, &mut datatypes);
        let modules = [
            ("The datatypes of the FOM.", "datatypes", datatypes.source()),
            ("A struct for each object class, with its inherited attributes.", "objects", objects),
            (
                "A struct for each interaction class, with its inherited parameters.",
                "interactions",
                interactions,
            ),
        ];
        let mut source = HEADER.to_owned();
        for (doc, name, body) in modules {
            source +=
                &format!("\n/// {doc}\n{LINTS}\npub mod {name} {{\n    use super::datatypes;\n");
            for line in body.lines() {
                source.extend([if line.is_empty() { "" } else { "    " }, line, "\n"]);
            }
            source += "}\n";
        }
        source
    }
}

/// For a build script: writes the [Rust types](Fom::to_rust) of `files` to `name` in `OUT_DIR`, and
/// has Cargo run the script again when one of them changes. Cargo shows the model's warnings.
///
/// ```no_run
/// fedstep_fom::generate(&["Harbour.xml"], "harbour.rs")?;
/// // In the crate: include!(concat!(env!("OUT_DIR"), "/harbour.rs"));
/// # Ok::<(), fedstep_fom::FomError>(())
/// ```
///
/// # Errors
/// If the modules cannot be loaded, or the file cannot be written.
pub fn generate(files: &[impl AsRef<Path>], name: &str) -> Result<(), FomError> {
    for file in files {
        println!("cargo::rerun-if-changed={}", file.as_ref().display());
    }
    let fom = Fom::load(&files.iter().map(Module::read).collect::<Result<Vec<_>, _>>()?)?;
    for finding in fom.findings(0) {
        println!("cargo::warning={}", finding.to_string().replace(char::is_control, " "));
    }
    let failure = |message: String| FomError::unreadable(Location::whole(name), message);
    let folder = std::env::var_os("OUT_DIR")
        .ok_or_else(|| failure("OUT_DIR is not set; call this from a build script".into()))?;
    std::fs::write(PathBuf::from(folder).join(name), fom.to_rust())
        .map_err(|cause| failure(format!("cannot write this file in OUT_DIR: {cause}")))
}

/// The prose of the model, by the tag and name of a row and the name of a member within it.
struct Descriptions(HashMap<(&'static str, String, String), String>);

impl Descriptions {
    fn of(fom: &Fom) -> Self {
        let mut all = HashMap::new();
        for document in fom.documents() {
            document.root.visit(&mut |row| {
                let table = match &*row.tag {
                    "objectClass" => "object",
                    "interactionClass" => "interaction",
                    tag if tag.ends_with("Data") => "datatype",
                    _ => return,
                };
                let members = row.children.iter().filter(|member| member.tag != row.tag);
                let members = members.map(|member| (member.text_of("name"), member));
                for (member, node) in members.chain([("", row)]) {
                    let text = match (node.text_of("semantics"), node.text_of("units")) {
                        ("" | "NA", "" | "NA") => continue,
                        (semantics, "" | "NA") => semantics.to_owned(),
                        (semantics, units) => format!("{semantics} Units: {units}."),
                    };
                    all.insert((table, row.text_of("name").to_owned(), member.to_owned()), text);
                }
            });
        }
        Self(all)
    }

    /// A doc comment with its line end, or nothing.
    fn comment(&self, indent: &str, table: &'static str, row: &str, member: &str) -> String {
        let text = self.0.get(&(table, row.to_owned(), member.to_owned()));
        text.map(|text| names::comment(indent, text)).unwrap_or_default()
    }
}
