//! The limits on input. `docs/input.md` states each of them.

use crate::error::Error;
use crate::words::number;

pub const RECORD_BYTES: usize = 64 << 20;
pub const COLUMNS: usize = 50_000;
pub const JSON_DEPTH: usize = 128;
/// A workbook's shared text is held in memory, so its unpacked size is capped.
pub const WORKBOOK_BYTES: u64 = 1 << 30;
/// Rows times columns of a sheet's used range.
pub const SHEET_CELLS: u64 = 200_000_000;
/// A zip member, or a compressed file that must be read out of order, is unpacked to disk.
pub const UNPACKED_BYTES: u64 = 16 << 30;
/// Archives and compression within each other.
pub const WRAPPERS: usize = 3;
pub const SQL_TOKENS: usize = 50_000;
/// Operators within each other, or chained, in one SQL expression.
pub const SQL_DEPTH: usize = 200;

pub fn record_too_long() -> Error {
    Error::limit(format!("a record is longer than the limit of {} MiB", RECORD_BYTES >> 20))
        .help("look for a quote or bracket that opens there and never closes")
}

pub fn too_many_columns() -> Error {
    Error::limit(format!("has more columns than the limit of {}", number(COLUMNS as u64)))
        .help("export only the columns that the join needs")
}

pub fn unpacks_too_large(limit: u64) -> Error {
    Error::limit(format!("unpacks to more than the limit of {} GiB", limit >> 30))
        .help("unpack it, or export it as CSV or Parquet, which have no size limit")
}
