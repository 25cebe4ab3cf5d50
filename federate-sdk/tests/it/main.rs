//! Tests of the SDK through its public interface.

mod client;
