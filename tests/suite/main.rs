//! One test program, since each has to link polars.

mod advice;
mod chains;
mod conditions;
mod config;
mod damaged;
mod databases;
mod docs;
mod explain;
mod exports;
mod expressions;
mod formats;
mod gate;
mod joins;
mod json;
mod large;
mod likely_keys;
mod outputs;
mod packed;
mod sandbox;
mod sheets;
mod shop;
mod spill;
mod sql_files;
mod sql_gate;
mod text;
mod typed;
