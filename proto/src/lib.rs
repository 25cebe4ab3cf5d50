//! Wire schemas of the Fedstep RTI, and the types generated from them.
