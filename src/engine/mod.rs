//! The ways to get a census, and the rows behind it.

mod local;
mod names;
mod pairs;
pub mod remote;

use std::sync::Arc;

use crate::census::Census;
use crate::check::{Check, Side, Sides};
use crate::diagnose::{Diagnosis, Exported};
use crate::error::Result;
use crate::system::progress::Progress;

/// Listed as not checked where the rows behind duplicate keys cannot be had.
pub const UNEXPLAINED: &str = "why keys repeat";

/// What an engine hands to the rules.
pub struct Outcome {
    pub census: Census,
    pub diagnosis: Diagnosis,
    pub exported: Sides<Option<Exported>>,
}

pub fn examine(check: &Check, progress: &Arc<Progress>) -> Result<Outcome> {
    match Side::BOTH.map(|side| check.database(side)) {
        [Some(left), Some(right)] if left == right && !check.question().lacks_a_key() => {
            remote::examine(check, &left, progress)
        }
        _ => local::examine(check, progress),
    }
}
