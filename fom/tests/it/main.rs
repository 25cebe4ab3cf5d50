//! Tests of the public interface.

mod codec;
mod codec_mapping;
mod codec_properties;
mod merging;
mod models;
mod reading;
mod real_models;
