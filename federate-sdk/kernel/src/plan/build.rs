//! Names the running executable, so that a run can tell when its code may have changed.

use std::fs::File;
use std::io::Read;
use std::sync::LazyLock;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::settings::About;

/// An executable begins with its linker's id for it and its code. The rest is for debuggers.
const HASHED_BYTES: u64 = 16 << 20;

/// It is read once, as the file may be replaced while the run goes on.
static FINGERPRINT: LazyLock<String> = LazyLock::new(|| {
    let hash = || {
        let (file, mut start) = (File::open(std::env::current_exe()?)?, Vec::new());
        let size = file.metadata()?.len();
        file.take(HASHED_BYTES).read_to_end(&mut start)?;
        std::io::Result::Ok(xxh3_64_with_seed(&start, size))
    };
    hash().map_or_else(|_| "unknown".into(), |hash| format!("{:012x}", hash >> 16))
});

/// Such as `tileworld 0.1.0 (build 3fa9c2d1e0ab, Fedstep 0.1.0)`.
pub fn build_name(model: About) -> String {
    let (build, fedstep) = (&*FINGERPRINT, env!("CARGO_PKG_VERSION"));
    format!("{} {} (build {build}, Fedstep {fedstep})", model.name, model.version)
}
