//! The wire schemas of the Fedstep RTI, and the types generated from them.
//!
//! This crate is internal to Fedstep, and may change in any release. Depend on `fedstep`.
//!
//! The source is the `.proto` files under `schema/`. [`fedpro`] is the HLA 4 vocabulary of calls
//! and callbacks; [`v1`] is the gRPC stream that carries it, and Fedstep's extensions.

use std::time::Duration;

pub use generated::fedstep::v1;
pub use generated::rti1516_2025::fedpro;

/// Where an RTI listens for gRPC unless it is told otherwise.
pub const DEFAULT_ADDRESS: &str = "127.0.0.1:15160";

/// The gRPC metadata by which a session is made resumable (`new`), or resumed (`SECRET:FRAMES`).
/// The response has it as `SECRET:FRAMES:MILLISECONDS`.
pub const SESSION_KEY: &str = "fedstep-session";

/// A side that has received this much without sending anything acknowledges it.
pub const ACKNOWLEDGE_BYTES: usize = 1 << 20;

/// The largest frame that either side accepts.
pub const MAX_FRAME_BYTES: usize = 64 << 20;

/// The gRPC metadata in which the RTI gives the size at which a frame is to be closed.
pub const SPLIT_KEY: &str = "fedstep-split-bytes";

/// The largest call. It fits a frame with room to spare, and so do the callbacks that it causes.
pub const MAX_CALL_BYTES: usize = 47 << 20;

/// The HTTP/2 flow-control window of a stream and of its connection.
pub const WINDOW_BYTES: u32 = 16 << 20;

/// How long a connection may be silent before it is pinged, and how long the answer may take.
pub const PING_PERIOD: Duration = Duration::from_secs(10);

/// Both packages, as an encoded `google.protobuf.FileDescriptorSet`.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

// The nesting mirrors the packages, because generated code refers across them by relative path.
#[allow(missing_docs, clippy::large_enum_variant, reason = "generated code")]
mod generated {
    pub(crate) mod rti1516_2025 {
        /// The messages of the HLA 4 Federate Protocol.
        ///
        /// Message and field names: Reprinted with permission from IEEE 1516.1(TM)-2025.
        pub mod fedpro {
            tonic::include_proto!("rti1516_2025.fedpro");
        }
    }

    pub(crate) mod fedstep {
        /// The gRPC service, its frames, and Fedstep's own calls and callbacks.
        pub mod v1 {
            tonic::include_proto!("fedstep.v1");
        }
    }
}
