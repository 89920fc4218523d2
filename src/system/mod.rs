//! What the machine provides: threads, vector instructions, memory and files to write.

pub mod bins;
pub mod memory;
pub mod output;
pub mod progress;
#[allow(unsafe_code)]
pub mod raw;
pub mod scratch;
pub mod workers;
