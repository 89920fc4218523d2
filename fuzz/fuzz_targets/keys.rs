#![no_main]

use joincheck_fuzz::check::keys;

// The first line is the text of `--on`, and the others are the columns.
libfuzzer_sys::fuzz_target!(|data: &str| {
    let mut lines = data.split('\n');
    let text = lines.next().unwrap_or_default();
    let columns: Vec<_> = lines.collect();
    let has = |name: &str| columns.contains(&name);

    assert_eq!(keys::terms(text, &has).join(","), text);
    let pairs = keys::pairs(text, &has, &has);
    let written = |(left, right): &(&str, &str)| {
        if std::ptr::eq(*left, *right) { left.to_string() } else { format!("{left}={right}") }
    };
    assert_eq!(pairs.iter().map(written).collect::<Vec<_>>().join(","), text);
    assert!(!has(text) || pairs == [(text, text)]);
});
