//! The Tileworld agent testbed, as a Fedstep model.
