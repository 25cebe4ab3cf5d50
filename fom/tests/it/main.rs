//! Tests of the public interface.

mod codec;
mod codec_mapping;
mod codec_properties;
mod dialects;
mod drafts;
mod flaws;
mod merging;
mod models;
mod reading;
mod real_models;
mod tools;
mod writing;
