//! Translates between Fedstep's service vocabulary and its wire messages.
