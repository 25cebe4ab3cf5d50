//! Black-box tests across real processes.
