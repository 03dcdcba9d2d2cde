//! What the hooks and the harness say to each other, as hooks/protocol.h defines and explains it.

#![allow(dead_code, reason = "not every machine uses every name")]

include!(concat!(env!("OUT_DIR"), "/protocol.rs"));
