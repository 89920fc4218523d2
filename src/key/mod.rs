//! When two cells are the same key: types, nulls and normalization.
//!
//! Each part of a key is brought to one canonical [`Part`], and the parts are packed into a [`Code`].
//! Packing loses nothing, so the counter can give back every key's real value without a second pass.

pub mod clean;
mod code;
pub mod dates;
mod domain;
mod encoder;
pub mod traits;

pub use code::{Code, OwnedCode, Packer, Part, Unpacker, mix, scatter};
pub use domain::{Domain, Rule};
pub use encoder::Encoder;

/// A key as reports show it: one text for each part, or nothing for a null.
pub type Shown = Vec<Option<String>>;
