//! How a file was read, in words.

use crate::source::Reading;
use crate::words;

/// What was found that is not the plain default.
pub fn detected(reading: &Reading) -> Vec<String> {
    let separator = |separator| match separator {
        '\t' => "tab-separated".to_owned(),
        '\u{1}' => "separator control-A".to_owned(),
        other => format!("separator \"{other}\""),
    };
    let found = [
        (reading.files > 1).then(|| words::count(reading.files, "file")),
        reading.compression.map(str::to_owned),
        reading.sheet.as_ref().map(|sheet| format!("sheet {}", words::quoted(sheet))),
        reading
            .encoding
            .map(|encoding| format!("{encoding}{}", if reading.encoding_guessed { " (guessed)" } else { "" })),
        reading.delimiter.map(separator),
        reading
            .quote
            .as_ref()
            .map(|quote| if quote == "none" { "no quoting".to_owned() } else { format!("quote {quote}") }),
        reading.escape.map(|escape| format!("escape {escape}")),
        reading.row_names.then(|| "row names".to_owned()),
        reading.field.as_ref().map(|field| format!("the records under {}", words::quoted(field))),
        reading.space_after_delimiter.then(|| "a space after each separator".to_owned()),
        reading.trailing_delimiter.then(|| "a trailing separator".to_owned()),
        reading.skipped_lines.map(|lines| format!("{} skipped above the header", words::count(lines, "line"))),
    ];
    found.into_iter().flatten().collect()
}
