//! Files inside the binary, each with its name. See `build.rs`.

include!(concat!(env!("OUT_DIR"), "/embedded.rs"));
