//! `rti fom`: tools for object models.

mod check;
mod show;
mod value;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use fedstep_fom::{Fom, FomError, Impact, Module};
use fedstep_system::storage::{Sealed, claim};
use miette::{IntoDiagnostic, WrapErr, bail, miette};
use serde_json::json;

use crate::output::{cannot_write, deliver, print, print_json, printable};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Report every fault, with its file and line; warnings alone exit with 0
    Check {
        #[command(flatten)]
        files: Files,
        /// Print `dialect`, `counts` and `findings` as one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Print the class trees, with the members of each class
    Show {
        #[command(flatten)]
        files: Files,
        /// Include the management classes
        #[arg(long)]
        all: bool,
    },
    /// Write the modules as one XML file
    Merge {
        #[command(flatten)]
        product: Product,
        /// State every order, transportation and switch, as the FDD schema asks
        #[arg(long)]
        fdd: bool,
    },
    /// Write Rust types for the classes and datatypes
    Codegen(Product),
    /// Print the octets of a value, in hex
    Encode {
        #[command(flatten)]
        subject: value::Subject,
        /// The value, in the form that `decode` prints
        #[arg(long, value_name = "JSON", allow_hyphen_values = true)]
        value: String,
    },
    /// Print the value of some octets, as JSON
    Decode {
        #[command(flatten)]
        subject: value::Subject,
        /// The octets; spaces and colons between them are ignored
        #[arg(long)]
        hex: String,
    },
    /// Say what a new version changes for existing federates; exit with 1 if it breaks them
    Diff {
        /// The model that the federates were built against: a file, or a folder of modules
        old: PathBuf,
        /// The new version: a file, or a folder of modules
        new: PathBuf,
        /// Print `breaking` and `differences` as one JSON object
        #[arg(long)]
        json: bool,
    },
}

/// The modules of one model.
#[derive(clap::Args)]
pub(crate) struct Files {
    /// FOM modules or FED files; a folder stands for the .xml and .fed files in it
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
}

#[derive(clap::Args)]
pub(crate) struct Product {
    #[command(flatten)]
    files: Files,
    /// Write to this file rather than to standard output
    #[arg(short, long, value_name = "FILE", alias = "output")]
    out: Option<PathBuf>,
}

pub(crate) fn run(command: Command) -> miette::Result<ExitCode> {
    match command {
        Command::Check { files, json } => return check::run(&files, json),
        Command::Diff { old, new, json } => return diff(old, new, json),
        Command::Show { files, all } => print(&show::trees(&files.load()?, all)),
        Command::Merge { product: Product { files, out }, fdd } => {
            merge(&files, out.as_deref(), fdd)
        }
        Command::Codegen(Product { files, out }) => {
            let code = files.load()?.to_rust();
            // Its first line says that it is generated.
            let beginning = code.lines().next().unwrap_or_default();
            out.map_or_else(|| print(&code), |file| deliver(&code, &file, beginning))
        }
        Command::Encode { subject, value } => value::encode(&subject, &value),
        Command::Decode { subject, hex } => value::decode(&subject, &hex),
    }
    .map(|()| ExitCode::SUCCESS)
}

impl Files {
    /// The model of these files, if there are any.
    pub(crate) fn load_any(paths: &[PathBuf]) -> miette::Result<Option<Fom>> {
        (!paths.is_empty()).then(|| Self { paths: paths.into() }.load()).transpose()
    }

    fn list(&self) -> miette::Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for path in &self.paths {
            files.extend(if path.is_dir() { modules_in(path)? } else { vec![path.clone()] });
        }
        Ok(files)
    }

    fn read(&self) -> miette::Result<Vec<Result<Module, FomError>>> {
        Ok(self.list()?.into_iter().map(Module::read).collect())
    }

    pub(crate) fn load(&self) -> miette::Result<Fom> {
        let modules: Result<Vec<_>, _> = self.read()?.into_iter().collect();
        let fom = modules.and_then(|modules| Fom::load(&modules));
        fom.inspect(check::warn).map_err(|error| miette!("{}", printable(&error.to_string())))
    }
}

/// A merged model looks like any other, so it gets a checksum by which it is known again.
fn merge(files: &Files, out: Option<&Path>, fdd: bool) -> miette::Result<()> {
    let fom = files.load()?;
    let xml = if fdd { fom.to_fdd() } else { fom.to_xml() };
    let Some(out) = out else { return print(&Sealed::MARKUP.seal(&xml)) };
    let place = out.canonicalize().ok().filter(|_| !Sealed::MARKUP.is_intact(out));
    if place.is_some() && files.list()?.iter().any(|file| file.canonicalize().ok() == place) {
        bail!("{} is one of the modules to merge; give -o a new name", out.display());
    }
    claim(out, "<?xml").and_then(|()| Sealed::MARKUP.store(out, &xml)).map_err(cannot_write(out))
}

fn modules_in(folder: &Path) -> miette::Result<Vec<PathBuf>> {
    let entries =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> =
        entries.into_diagnostic().wrap_err_with(|| format!("cannot list {}", folder.display()))?;
    files.retain(|file| {
        let extension = file.extension().unwrap_or_default();
        ["xml", "fed", "fdd"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    });
    if files.is_empty() {
        bail!("{} holds no .xml or .fed file; name the modules themselves", folder.display());
    }
    files.sort();
    Ok(files)
}

fn diff(old: PathBuf, new: PathBuf, json: bool) -> miette::Result<ExitCode> {
    let load = |path| Files { paths: vec![path] }.load();
    let differences = fedstep_fom::diff(&load(old)?, &load(new)?);
    let breaking = differences.iter().filter(|found| found.impact == Impact::Breaking).count();
    if json {
        print_json(&json!({ "breaking": breaking > 0, "differences": differences }))?;
    } else {
        let mut text = String::new();
        for found in &differences {
            let impact = format!("{:?}", found.impact).to_lowercase();
            text += &printable(&format!("{impact}: {}: {}", found.element, found.change));
            text.push('\n');
        }
        text += &match (breaking, differences.len()) {
            (_, 0) => "The models do not differ for any federate.\n".to_owned(),
            (0, _) => "Nothing would break existing federates.\n".to_owned(),
            (breaking, all) => {
                format!("{breaking} of {all} changes would break existing federates.\n")
            }
        };
        print(&text)?;
    }
    Ok(ExitCode::from(u8::from(breaking > 0)))
}
