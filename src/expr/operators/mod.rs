//! What SQL's operators and casts do to values that are typed already.

pub mod arithmetic;
pub mod cast;
pub mod compare;
pub mod decimal;
pub mod like;
pub mod parse;
mod search;
pub mod target;
pub mod temporal;
