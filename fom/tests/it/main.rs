//! Tests of the public interface.

mod merging;
mod models;
mod reading;
mod real_models;
