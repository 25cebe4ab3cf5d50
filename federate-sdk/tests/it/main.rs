//! Tests of the SDK: the client, and the kernel with its outputs.

mod client;
mod kernel;
