//! HLA client and agent kernel: write a model once, run it on any number of federates.
