//! What the machine provides: threads, vector instructions, memory and files to write.

pub mod bins;
pub mod memory;
pub mod output;
pub mod progress;
pub mod scratch;
#[allow(unsafe_code)]
pub mod simd;
pub mod workers;
