//! `--duplicates`: every row that has a duplicate key, in the table's order.

use std::path::{Path, PathBuf};

use polars::prelude::{Column, CompatLevel, DataFrame, DataType, IntoColumn, NamedFrom, Schema, SchemaExt, Series};
use polars_parquet::write::{
    CompressionOptions, FileWriter, Version, WriteOptions, get_dtype_encoding, row_group_iter,
};

use crate::cell::number::Number;
use crate::cell::{Cells, Family};
use crate::check::Side;
use crate::engine::local::count::Counted;
use crate::engine::local::lookup::Lookup;
use crate::engine::local::plan::{Needs, Plan, Rows};
use crate::error::{Error, Result};
use crate::source::Table;
use crate::system::output::Output;

/// Batches gather to about this size before they become a Parquet row group.
const ROW_GROUP_BYTES: usize = 16 << 20;

pub struct Export {
    pub output: Output,
    is_parquet: bool,
}

impl Export {
    pub fn prepare(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let is_parquet = match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            Some("csv") => false,
            Some("parquet" | "pq") => true,
            _ => {
                return Err(Error::usage("--duplicates needs a name that ends in .csv or .parquet")
                    .in_file(&path.display().to_string()));
            }
        };
        Ok(Self { output: Output::prepare(path, inputs)?, is_parquet })
    }

    /// Fills the pending file, and returns its rows.
    pub fn write(&self, plan: &Plan, counted: &Counted, side: Side) -> Result<u64> {
        let table = plan.views[side].table;
        let columns = || readable(table).into_iter().map(|place| table.column(place));
        let mut names: Vec<_> = columns().map(|column| column.name.clone()).collect();
        names.push(table.schema.unused_name("_key_rows"));
        let types = columns().map(|column| column.dtype.clone()).chain([DataType::Int64]);
        if self.is_parquet {
            self.write_parquet(plan, counted, side, names.into_iter().zip(types))
        } else {
            self.write_csv(plan, counted, side, &names)
        }
    }

    fn write_csv(&self, plan: &Plan, counted: &Counted, side: Side, names: &[String]) -> Result<u64> {
        let failed = |error: csv::Error| self.output.failed(error);
        let mut writer = csv::Writer::from_writer(self.output.file());
        writer.write_record(names.iter().cloned().map(inert)).map_err(failed)?;
        let rows = each_batch(plan, counted, side, |columns| {
            let cells = Cells::of_all(&columns)?;
            let is_text: Vec<_> = columns.iter().map(|column| Family::of(column.dtype()) == Family::Text).collect();
            (0..columns[0].len()).try_for_each(|row| {
                let texts = cells.iter().map(|cells| cells.get(row).shown().unwrap_or_default());
                writer
                    .write_record(texts.zip(&is_text).map(|(text, &is_text)| if is_text { inert(text) } else { text }))
                    .map_err(failed)
            })
        })?;
        writer.flush().map_err(|error| self.output.failed(error))?;
        Ok(rows)
    }

    fn write_parquet(
        &self,
        plan: &Plan,
        counted: &Counted,
        side: Side,
        fields: impl Iterator<Item = (String, DataType)>,
    ) -> Result<u64> {
        let failed = |error| self.output.failed(error);
        let mut schema = Schema::default();
        for (mut name, dtype) in fields {
            // A text file may use a name twice. Parquet may not.
            while schema.contains(&name) {
                name.push('_');
            }
            schema.insert(name.into(), dtype);
        }
        let stored = schema.to_arrow(CompatLevel::newest());
        let encodings: Vec<_> = stored.iter_values().map(|field| get_dtype_encoding(&field.dtype)).collect();
        let (statistics, compression) = (Default::default(), CompressionOptions::Zstd(None));
        let options = WriteOptions { statistics, compression, version: Version::V1, data_page_size: None };
        let mut writer = FileWriter::try_new(self.output.file(), stored, options).map_err(failed)?;
        let mut pending = DataFrame::empty_with_schema(&schema);
        let mut flush = |pending: &mut DataFrame| {
            let mut group = std::mem::replace(pending, DataFrame::empty_with_schema(&schema));
            for batch in group.rechunk_mut().iter_chunks(CompatLevel::newest(), false).filter(|batch| !batch.is_empty())
            {
                let (rows, fields) = (batch.len() as u64, writer.parquet_schema().fields().to_vec());
                writer.write(rows, row_group_iter(batch, encodings.clone().into(), fields, options)).map_err(failed)?;
            }
            Ok::<_, Error>(())
        };
        let mut pending_bytes = 0;
        let rows = each_batch(plan, counted, side, |columns| {
            let named: Vec<Column> = columns
                .into_iter()
                .zip(schema.iter_names())
                .map(|(column, name)| column.with_name(name.clone()).into_column())
                .collect();
            let batch = DataFrame::new_infer_height(named)?;
            pending_bytes += batch.estimated_size() + batch.height() * batch.width() * 16;
            pending.vstack_mut_owned(batch)?;
            if pending_bytes > ROW_GROUP_BYTES {
                pending_bytes = 0;
                flush(&mut pending)?;
            }
            Ok(())
        })?;
        flush(&mut pending)?;
        writer.end(None).map_err(failed)?;
        Ok(rows)
    }
}

fn readable(table: &Table) -> Vec<usize> {
    table.all_columns().into_iter().filter(|&place| !table.column(place).is_unreadable).collect()
}

/// Hands over the duplicate rows, with all readable columns and then the rows of their key. Returns how many there were.
fn each_batch(
    plan: &Plan,
    counted: &Counted,
    side: Side,
    mut write: impl FnMut(Vec<Series>) -> Result<()> + Send,
) -> Result<u64> {
    let view = &plan.views[side];
    if counted.census.sides[side].figures.is_none_or(|figures| figures.duplicate_rows == 0) {
        return Ok(0);
    }
    let lookup = Lookup::new(view, &counted.counts, plan.question.nulls_equal)?;
    let pick = |rows: Rows| {
        let repeated = (0..).zip(lookup.get(&rows)?).filter(|(_, key_rows)| key_rows[side] > 1);
        let (picked, key_rows): (Vec<u32>, Vec<i64>) =
            repeated.map(|(row, key_rows)| (row, key_rows[side] as i64)).unzip();
        let mut columns = rows.more(&picked)?;
        columns.push(Series::new("".into(), key_rows));
        Ok((picked.len(), columns))
    };
    let mut written = 0;
    view.scan_in_order(
        Needs { more: &readable(view.table), ..Needs::default() },
        lookup.is_random_access(),
        pick,
        |(rows, columns)| {
            written += rows as u64;
            if rows > 0 {
                write(columns)?;
            }
            Ok(true)
        },
    )?;
    Ok(written)
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula. `-5` and `-1,5` are numbers, and stay so.
fn inert(text: String) -> String {
    let could_run = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if could_run && Number::parse(text.replacen(',', ".", 1).as_bytes()).is_none() { format!("'{text}") } else { text }
}
