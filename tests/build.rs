//! Generates the Rust types that the tests compile, as a user's build script would.

use std::path::Path;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    fedstep_fom::generate(&["tests/fixtures/awkward.xml"], "awkward.rs")?;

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
