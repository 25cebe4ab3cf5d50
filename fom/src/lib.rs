//! HLA object models: read, merge, check and encode.
