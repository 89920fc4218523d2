//! The limits on input. `docs/input.md` states each of them.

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
/// What an expression comes to once each operand that it uses twice is counted twice.
pub const SQL_OPERATIONS: usize = 200_000;
/// The text that one function may give for one batch of rows.
pub const BATCH_TEXT_BYTES: usize = 1 << 30;
/// Operators within each other, or chained, in one SQL expression.
pub const SQL_DEPTH: usize = 200;
pub const SQL_FILE_BYTES: u64 = 8 << 20;
/// Of one statement that may hold a join.
pub const STATEMENT_TOKENS: usize = 200_000;
pub const STATEMENT_BRACKETS: usize = 64;
/// Operators or `UNION`s in a row, and queries within each other.
pub const STATEMENT_DEPTH: usize = 1000;
pub const JOINS_IN_SELECT: usize = 200;
