//! The crate's only `unsafe` code, behind safe functions.
//!
//! Each has a portable path. `docs/performance.md` gives what they earn.

pub mod simd;
pub mod text;
