//! Checks the tables against the schema: every message is built from its descriptor alone.

mod arguments;
mod round_trip;
mod sample;
