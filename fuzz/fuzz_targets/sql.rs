#![no_main]

use joincheck_fuzz::engine::remote::dialect::Folds;
use joincheck_fuzz::pipeline::read::{self, Language, Printer, shape};
use sqlparser::dialect::{DuckDbDialect, PostgreSqlDialect, SQLiteDialect, SparkSqlDialect};

const LANGUAGES: [Language; 4] = [
    Language { grammar: &SQLiteDialect {}, folds: Folds::Not },
    Language { grammar: &DuckDbDialect, folds: Folds::Not },
    Language { grammar: &PostgreSqlDialect {}, folds: Folds::ToLower },
    Language { grammar: &SparkSqlDialect {}, folds: Folds::Not },
];

fn check(text: &str, language: Language) {
    read::has_jinja(text);
    let Ok(script) = read::read(text, language) else { return };

    // Each join is in one block or is a stray, and has a line of the file.
    let mut sites: Vec<_> = script.blocks.iter().flat_map(|block| block.sites()).collect();
    sites.extend((0..script.sites.len()).filter(|&site| script.sites[site].stray.is_some()));
    sites.sort_unstable();
    assert_eq!(sites, Vec::from_iter(0..script.sites.len()));
    assert!(script.sites.iter().all(|site| (1..=text.split('\n').count() as u64).contains(&site.line)));

    let printer = Printer { script: &script, name_of: |place| format!("t{place}") };
    for block in &script.blocks {
        printer.print(&block.select, &block.scope);
        shape::totals(block);
    }
    let sites: Vec<_> = script.sites.iter().map(Some).collect();
    script.comments.iter().for_each(|comment| drop(comment.sites(&sites)));
}

// The text's length picks the dialect. The stack is the one that the product reads on.
libfuzzer_sys::fuzz_target!(|text: &str| {
    let (text, language) = (text.replace('\r', "\n"), LANGUAGES[text.len() % LANGUAGES.len()]);
    let reader = std::thread::Builder::new().stack_size(64 << 20).spawn(move || check(&text, language));
    reader.unwrap().join().unwrap();
});
