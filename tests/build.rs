//! Generates the Rust types that the tests compile, as a user's build script would.

use std::path::Path;

use fedstep_fom::{Fom, Module};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Its flaws are on purpose, and `generate` would warn of them in every build.
    let awkward = "tests/fixtures/awkward.xml";
    println!("cargo::rerun-if-changed={awkward}");
    let source = Fom::load(&[Module::read(awkward)?])?.to_rust();
    std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("awkward.rs"), source)?;

    println!("cargo::rustc-check-cfg=cfg(shared_foms)");
    let shared = Path::new("../../shared/foms");
    if shared.is_dir() {
        println!("cargo::rustc-cfg=shared_foms");
        for (set, name) in [("rpr2-modules", "rpr.rs"), ("spacefom", "space.rs")] {
            let files = shared.join(set).read_dir()?.map(|entry| entry.map(|file| file.path()));
            fedstep_fom::generate(&files.collect::<Result<Vec<_>, _>>()?, name)?;
        }
    }
    Ok(())
}
