//! Tells you what a join will do before you run it.
//!
//! ```
//! use joincheck::{Check, How, Verdict};
//!
//! let report = Check::new("fixtures/orders.csv", "fixtures/customer_history.csv").on("customer_id").run()?;
//!
//! assert_eq!(report.verdict, Verdict::Fail);
//! assert_eq!(report.findings[0].rule, "fan-out");
//! assert_eq!(report.rows(How::Left), Some(9));
//! # Ok::<(), joincheck::Error>(())
//! ```
//!
//! Data flows one way:
//!
//! ```text
//! check → engine (files or a database) → census → forecast → diagnose → rules → report → render
//! ```
//!
//! A [`Check`] says what to do, [`Check::run`] gives a [`CheckReport`], and a [`Report`] of one or more
//! of those renders in any [`Format`]. A [`Pipeline`] gives one for each join of some SQL files. The library never prints or exits. All figures are in the report's
//! serialized form, which `docs/report.schema.json` describes.

#![warn(missing_docs)]
#![deny(unsafe_code)]

mod cell;
mod census;
mod check;
mod diagnose;
mod engine;
mod error;
mod expr;
mod forecast;
mod key;
mod limits;
mod pipeline;
mod render;
mod report;
mod rules;
mod run;
mod sorting;
mod source;
mod system;
mod tree;
mod words;

pub use check::{
    Allowance, ByteSize, Check, Cleaning, Count, Database, Dialect, FailOn, How, Input, InputFormat, Level, Mark,
    Relationship,
};
pub use error::{Error, ErrorKind};
pub use pipeline::{Pipeline, PipelineReport};
pub use render::{Format, Style};
pub use report::{CheckReport, Report, Verdict};
pub use rules::{Finding, Severity, explain, rule_ids};
pub use system::output::Output;
pub use system::progress::Progress;
