//! Compiles the schemas with protox, so that no `protoc` is needed.

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=schema");
    let mut compiler = protox::Compiler::new(["schema"])?;
    compiler.include_imports(true).open_file("fedstep/v1/rti.proto")?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), compiler.encode_file_descriptor_set())?;

    // Comments belong in the generated code, but not in the descriptors that the binary carries.
    let mut compiler = protox::Compiler::new(["schema"])?;
    compiler.include_imports(true).include_source_info(true).open_file("fedstep/v1/rti.proto")?;
    tonic_prost_build::configure()
        .bytes(".")
        .btree_map(".")
        .compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}
