//! The user's SQL expressions. polars evaluates them; this module vets them and gives text columns their types.

mod binder;
mod convert;
mod profile;
pub mod syntax;
mod term;

pub use binder::{Binder, Usage};
pub use convert::Operand;
pub use term::Term;
