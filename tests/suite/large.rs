//! The ways of reading and counting that only larger tables take, each against a plain count of the same rows.

use std::collections::HashMap;
use std::hash::Hash;

use polars::df;
use polars_io::parquet::write::ParquetWriter;

use crate::sandbox::{Sandbox, gzip};

/// The rows of the inner join of two lists of keys.
fn inner<Key: Hash + Eq>(left: impl Iterator<Item = Option<Key>>, right: impl Iterator<Item = Option<Key>>) -> u64 {
    let mut counts = HashMap::new();
    right.flatten().for_each(|key| *counts.entry(key).or_insert(0) += 1);
    left.flatten().map(|key| counts.get(&key).copied().unwrap_or(0)).sum()
}

#[test]
fn a_long_row_group_is_filtered_and_grouped_in_steps() {
    let mut random = fastrand::Rng::with_seed(16);
    let mut maybe = |bound: i64| {
        Vec::from_iter((0..70_000).map(|_| (random.u8(..9) > 0).then(|| random.i64(..bound).rem_euclid(bound))))
    };
    let (numbers, others) = (maybe(3000), maybe(40));
    let texts: Vec<_> =
        others.iter().map(|other| other.map(|other| format!("K{}", "x".repeat(other as usize)))).collect();
    let (sandbox, mut bytes) = (Sandbox::new(), Vec::new());
    let mut frame = df!("n" => &numbers, "o" => &others, "t" => &texts).unwrap();
    ParquetWriter::new(&mut bytes).with_row_group_size(Some(70_000)).finish(&mut frame).unwrap();
    let lookup = |row: i64| (row / 2, format!("k{}", "x".repeat(row as usize % 30)));
    let lines: String = (0..2000).map(lookup).map(|(number, text)| format!("{number},{text}\n")).collect();
    sandbox.write("l.parquet", bytes).write("r.csv", format!("n,t\n{lines}"));

    let rows = || numbers.iter().zip(&others).zip(&texts).map(|((&number, &other), text)| (number, other, text));
    let (right_numbers, right_texts) =
        (|| (0..2000).map(|row| Some(lookup(row).0)), || (0..2000).map(|row| Some(lookup(row).1)));
    let lowered = |text: &Option<String>| text.as_ref().map(|text| text.to_lowercase());
    let is_kept =
        |&(number, other, _): &(Option<i64>, Option<i64>, _)| other.is_some_and(|other| other > 9) || number == Some(7);
    let filter = "--left-where 'o > 9 OR n IN (7, NULL)'";
    for (arguments, expected) in [
        ("--on n".to_owned(), inner(rows().map(|row| row.0), right_numbers())),
        (format!("--on n {filter}"), inner(rows().filter(is_kept).map(|row| row.0), right_numbers())),
        ("--on 'n % 7=n'".to_owned(), inner(rows().map(|row| Some(row.0? % 7)), right_numbers())),
        ("--on 'coalesce(o, n)=n'".to_owned(), inner(rows().map(|row| row.1.or(row.0)), right_numbers())),
        ("--on 'lower(t)=t'".to_owned(), inner(rows().map(|row| lowered(row.2)), right_texts())),
        (
            format!("--on t --normalize case {filter}"),
            inner(rows().filter(is_kept).map(|row| lowered(row.2)), right_texts()),
        ),
    ] {
        assert_eq!(
            sandbox.check(&format!("l.parquet r.csv --expect m:m {arguments}")).inner(),
            expected,
            "{arguments}"
        );
    }
}

#[test]
fn json_of_several_blocks_reads_alike_in_every_layout() {
    let record = |row: usize| match row % 1000 {
        0 => format!(r#"{{"items": [{{"k": 1}}, {{"k": 2}}], "k": "{}", "x": NaN}}"#, row % 50),
        1 => "{}".to_owned(),
        _ => format!(r#"{{"k": {}, "note": "a \"}},{{\" in a text that fills the file"}}"#, row % 50),
    };
    let mut records: Vec<_> = (0..20_000).map(record).collect();
    records.push(r#"{"late": 1, "\u006b": 3}"#.to_owned());
    let keys = (0..20_000).map(|row| (row % 1000 != 1).then_some(row % 50)).chain([Some(3)]);
    let (expected, sandbox) = (inner(keys, [0, 1, 3, 3].into_iter().map(Some)), Sandbox::with("", "k\n0\n1\n3\n3\n"));
    let (lines, array) = (records.join("\n"), format!("[{}]", records.join(",")));
    let pages = format!(
        "{{\"data\": [{}]}}\n{{\"k\": 3, \"data\": [{}]}}",
        records[..9000].join(","),
        records[9000..].join(", ")
    );
    for (bytes, flags) in
        [(gzip(&lines), ""), (lines.clone().into(), ""), (array.into(), ""), (gzip(pages), "--sheet left:data")]
    {
        let check =
            sandbox.write("l.json", bytes).check(&format!("l.json r.csv --on k --sum late --expect m:m {flags}"));
        assert_eq!((check.inner(), check.at("left/rows")), (expected, &20_001.into()));
    }
    records[15_000] = r#"{"k": 1,}"#.to_owned();
    sandbox.write("l.json", records.join("\n")).refuses("l.json r.csv --on k", &["line 15001", "not valid JSON"]);
}

#[test]
fn a_range_join_against_many_held_rows_is_sorted_and_still_exact() {
    let version = |row: i64| (row * 7919 % 40_000, row % 3 * 10, (row % 5 > 0).then_some(row % 3 * 10 + 12));
    let event = |row: i64| (row * 31 % 45_000, row % 37);
    let mut versions = HashMap::<_, Vec<_>>::new();
    (0..110_000).map(version).for_each(|(key, since, until)| versions.entry(key).or_default().push((since, until)));
    let partners = |(key, day): (i64, i64)| {
        let holds = |(since, until): &&(i64, Option<i64>)| day >= *since && until.is_none_or(|until| day < until);
        versions.get(&key).map_or(0, |own| own.iter().filter(holds).count() as u64)
    };
    let shown = |until: Option<i64>| until.map(|until| until.to_string()).unwrap_or_default();
    let right: String =
        (0..110_000).map(version).map(|(key, since, until)| format!("{key},{since},{}\n", shown(until))).collect();
    let left: String = (0..120_000).map(event).map(|(key, day)| format!("{key},{day}\n")).collect();
    let sandbox = Sandbox::with(format!("k,day\n{left}"), format!("k,since,until\n{right}"));
    let check =
        sandbox.check("l.csv r.csv --on k --condition 'l.day >= r.since AND (l.day < r.until OR r.until IS NULL)'");
    let counts = || (0..120_000).map(event).map(partners);
    assert_eq!([check.inner(), check.rows()[5]], [counts().sum(), counts().filter(|&count| count == 0).count() as u64]);
}

#[test]
fn near_misses_are_exact_whether_few_or_most_keys_merge() {
    const KEYS: usize = 300_000;
    let sandbox = Sandbox::new();
    let lines = |is_shouted: &dyn Fn(usize) -> bool| {
        let line = |key: usize| if is_shouted(key) { format!("KEY-{key}\n") } else { format!("key-{key}\n") };
        format!("k\n{}", String::from_iter((0..KEYS).map(line)))
    };
    sandbox.write("r.csv", lines(&|_| false));
    for step in [1, 1000] {
        sandbox.write("l.csv", lines(&|key| key % step == 0));
        let report = sandbox.check("l.csv r.csv --on k");
        let miss = &report.at("near_misses")[0];
        assert_eq!((&miss["rows"], &miss["more_left_rows_matched"]), (&KEYS.into(), &(KEYS / step).into()));
        let spelling = |place: usize| miss["example"][place][0].as_str().unwrap();
        assert!(spelling(0) != spelling(1) && spelling(0).eq_ignore_ascii_case(spelling(1)), "{miss}");
    }
}
