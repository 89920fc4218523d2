//! Formats other than plain CSV, pipes, and many files as one side.

use polars::prelude::*;
use polars_arrow::io::ipc::write::{Compression, FileWriter, StreamWriter, WriteOptions};
use polars_io::parquet::write::ParquetWriter;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use crate::sandbox::{Sandbox, gzip, zip};

const CSV: &str = "k,v\na,1\nb,2\na,3\n";

/// The table of [`CSV`] in every format, by its usual file name.
pub fn every_format() -> Vec<(&'static str, Vec<u8>)> {
    let mut frame = df!("k" => ["a", "b", "a"], "v" => [1, 2, 3]).unwrap();
    let [mut parquet, mut file, mut stream] = [const { Vec::new() }; 3];
    ParquetWriter::new(&mut parquet).finish(&mut frame).unwrap();
    let batch = frame.iter_chunks(CompatLevel::newest(), false).next().unwrap();
    let options = WriteOptions { compression: Some(Compression::LZ4) };
    let mut writer = FileWriter::try_new(&mut file, Arc::new(batch.schema().clone()), None, options).unwrap();
    writer.write(&batch, None).and_then(|()| writer.finish()).unwrap();
    let mut writer = StreamWriter::new(&mut stream, WriteOptions::default());
    writer.start(batch.schema(), None).and_then(|()| writer.write(&batch, None)).unwrap();
    writer.finish().unwrap();
    let mut book = Workbook::new();
    book.add_worksheet()
        .write(0, 1, "A title")
        .unwrap()
        .write_row_matrix(2, 1, CSV.lines().map(|line| line.split(',')))
        .unwrap();
    let cell =
        |text| format!("<table:table-cell office:value-type=\"string\"><text:p>{text}</text:p></table:table-cell>");
    let rows: String = CSV
        .lines()
        .map(|line| format!("<table:table-row>{}</table:table-row>", line.split(',').map(cell).collect::<String>()))
        .collect();
    let content = format!(
        "<office:document-content><table:table table:name=\"S\">{rows}</table:table></office:document-content>"
    );
    let ods = [
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet"),
        ("META-INF/manifest.xml", "<manifest/>"),
        ("content.xml", &content),
    ];
    vec![
        ("t.jsonl", b"{\"k\":\"a\",\"v\":1}\n\n{\"v\":2,\"k\":\"\\u0062\"}\n{\"k\":\"a\",\"v\":3}".into()),
        ("t.json", b"[\n  {\"k\": \"a\", \"v\": 1},\n  {\"k\": \"b\", \"v\": 2, \"w\": {\"x\": \"}\"}},\n  {\"k\": \"a\", \"v\": 3}\n]".into()),
        ("t.csv.gz", [gzip(&CSV[..9]), gzip(&CSV[9..])].concat()),
        ("t.csv.zst", zstd::encode_all(CSV.as_bytes(), 1).unwrap()),
        ("t.zip", zip(&[("__MACOSX/._t.csv", b"x"), ("in/t.csv", CSV.as_bytes())])),
        ("t.parquet.gz", gzip(&parquet)),
        ("t.parquet", parquet),
        ("t.arrow", file),
        ("t.arrows", stream),
        ("t.xlsx", book.save_to_buffer().unwrap()),
        ("t.ods", zip(&ods.map(|(name, text)| (name, text.as_bytes())))),
    ]
}

#[test]
fn every_format_is_known_by_content_and_explained() {
    for (name, bytes) in every_format() {
        let sandbox = Sandbox::with("k\na\nc\n", &bytes);
        sandbox.write(name, &bytes);
        for right in [name.to_owned(), "r.csv".to_owned(), format!("- < {name}"), format!("<(cat {name})")] {
            let check = sandbox.check(&format!("<(cat l.csv) {right} --on k --sum right:v"));
            assert_eq!(check.rows(), [2, 3, 3, 4, 1, 1, 6], "{name} as {right}");
            assert_eq!(
                [check.at("right/duplicates/unique_with/0"), check.at("sums/0/after")],
                ["v", "4"],
                "{name} as {right}"
            );
        }
    }
}

#[test]
fn json_cells_compare_as_their_text() {
    let lines = format!(
        "{}{{\"k\":12345678901234567890123}}\n{{\"k\":1.50}}\n{{\"k\":true}}\n{{\"k\":\"\"}}\n",
        "{\"v\":1}\n".repeat(3000)
    );
    let sandbox = Sandbox::with(lines, "k\n12345678901234567890123\n1.50\n1.5\ntrue\n");
    let check = sandbox.check("l.csv r.csv --on k");
    assert_eq!(
        (check.inner(), check.at("left/null_key_rows").as_u64(), check.says("ragged-rows")),
        (3, Some(3000), String::new())
    );
    sandbox.write("l.csv", "{\"k\":1}\n{\"k\":[1]}\n").refuses("l.csv r.csv --on k", &["lists or structs"]);
    sandbox.write("l.csv", "{\"k\":1}\n{\"k\":1,\"k\":2}\n").refuses("l.csv r.csv --on k", &["line 2", "ambiguous"]);
    sandbox.write("l.csv", "{\"k\":1}\n{\"k\":oops}\n").refuses("l.csv r.csv --on k", &["line 2", "not valid JSON"]);
}

#[test]
fn the_empty_string_of_json_is_a_key_and_no_null() {
    let records = ["\"\"", "\"\"", "null", "\" \"", "\"7\""].map(|key| format!("{{\"k\":{key}}}\n"));
    let sandbox = Sandbox::new();
    sandbox.write("t.jsonl", records.concat() + "{}\n");
    let inner = |flags: &str| sandbox.check(&format!("t.jsonl t.jsonl --on k {flags}")).inner();
    assert_eq!(["", "--normalize trim", "--null-values ''", "--left-where 'k > 5'"].map(inner), [6, 10, 2, 1]);
}

#[test]
fn sheet_cells_compare_as_their_text() {
    let mut book = Workbook::new();
    book.add_worksheet().write(0, 0, "Notes").unwrap();
    let sheet = book.add_worksheet().set_name("Orders").unwrap();
    sheet.write(0, 0, "k").unwrap().write_column(1, 0, [7.0, 123_456_789_012_345.0, 2.5]).unwrap();
    let (day, format) =
        (ExcelDateTime::from_ymd(2025, 3, 1).unwrap(), Format::new().set_num_format("dd/mm/yyyy hh:mm"));
    sheet
        .write_with_format(4, 0, &day, &format)
        .unwrap()
        .write_with_format(5, 0, day.and_hms(9, 30, 0).unwrap(), &format)
        .unwrap();
    let sandbox =
        Sandbox::with(book.save_to_buffer().unwrap(), "k\n7\n123456789012345\n2.5\n2025-03-01\n2025-03-01T09:30:00\n");
    assert_eq!(sandbox.check("l.csv r.csv --on k --sheet left:Orders").rows()[..4], [5; 4]);
    sandbox.refuses("l.csv r.csv --on k --sheet Order", &["no sheet", "\"Orders\""]);
}

#[test]
fn many_files_are_matched_by_column_name() {
    let sandbox = Sandbox::keys("1|2|3", "");
    sandbox
        .write("p/a.csv", "k,v\n1,9\n")
        .write("p/b.csv", "v,K,w\n9,2,0\n")
        .write("p/c.csv", "v\n3\n")
        .write("p/empty.csv", "");
    sandbox.write("p/_SUCCESS", "x").write("p/.a.csv.crc", "x").write("p/_temporary/a.csv", "k,v\n1,9\n");
    for right in ["p", "'p/*'", "'p/**/*.csv'", "'./p/[abc].csv'"] {
        let check = sandbox.check(&format!("l.csv {right} --on k"));
        assert_eq!(check.rows(), [2, 3, 3, 4, 2, 1, 9], "{right}");
        check.assert_says("schema-drift", "c.csv lacks \"k\"");
    }
    sandbox.write("p/readme.md", "About\n").refuses("l.csv p --on k", &["readme.md", "shares no column"]);
}

#[test]
fn parts_of_different_types_keep_their_values() {
    let sandbox = Sandbox::keys("1|2|300|x", "");
    sandbox.parquet("p/a.parquet", df!("k" => [1_i8]).unwrap()).parquet("p/b.parquet", df!("k" => [300_u64]).unwrap());
    assert_eq!(sandbox.check("l.csv p --on k").assert_says("schema-drift", "u64").inner(), 2);
    sandbox.parquet("p/c.parquet", df!("k" => [2.0, 2.5]).unwrap()).write("p/d.csv", "k\nx\n");
    assert_eq!(sandbox.check("l.csv p --on k").inner(), 4);
}

#[test]
fn hive_folders_give_text_columns() {
    let sandbox = Sandbox::keys("a/b|007|7", "");
    for folder in ["a%2Fb", "007", "__HIVE_DEFAULT_PARTITION__"] {
        sandbox.parquet(&format!("p/k={folder}/0.parquet"), df!("v" => [1, 2]).unwrap());
    }
    for right in ["p", "'p/*/*.parquet'"] {
        let check = sandbox.check(&format!("l.csv {right} --on k"));
        assert_eq!((check.inner(), check.at("right/null_key_rows").as_u64()), (4, Some(2)));
    }
}

#[test]
fn table_formats_with_stale_files_are_refused() {
    let sandbox = Sandbox::keys("1", "1");
    sandbox
        .write("d/x=1/a.csv", "k\n1\n")
        .write("d/_delta_log/0.json", "{}")
        .write("i/data/a.csv", "k\n1\n")
        .write("i/metadata/v1.metadata.json", "{}");
    for (right, format) in
        [("d", "Delta"), ("d/x=1", "Delta"), ("'d/*/*.csv'", "Delta"), ("i", "Iceberg"), ("i/data", "Iceberg")]
    {
        sandbox.refuses(&format!("l.csv {right} --on k"), &[format, "stale"]);
    }
}
