//! Where a join stands in a SQL file, and what it gives there.

use serde::Serialize;

/// Of a long line, this many characters around the join are shown.
const SHOWN_CHARACTERS: usize = 160;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Place {
    pub file: String,
    pub line: u64,
    /// After the parts of `WHERE` that apply up to there. Nothing if it was not counted.
    pub rows: Option<u128>,
    pub absorbed: bool,
    /// Empty for a file that could not be read.
    pub input: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upstream: Option<Upstream>,
    /// The file of the ephemeral model that has the join, if this is only what it does to a reader.
    #[serde(skip)]
    pub pasted_from: Option<String>,
    #[serde(skip)]
    pub source: SourceLine,
}

/// The part of a dbt project that holds the duplicate keys.
#[derive(Clone, Debug, Serialize)]
pub struct Upstream {
    /// With its kind, as in `model stg_payments`.
    pub name: String,
    pub columns: Vec<String>,
    /// The YAML of a `unique` test on them.
    pub test: String,
}

impl Upstream {
    pub fn sentence(&self) -> String {
        format!("The duplicates are in the {}. If they are a fault, this test would guard it:", self.name)
    }
}

/// A line of SQL in three parts, the middle one to be marked.
#[derive(Clone, Debug, Default)]
pub struct SourceLine(pub [String; 3]);

impl Place {
    pub fn new(file: &str, line: u64) -> Self {
        Self { file: file.to_owned(), line, ..Self::default() }
    }

    /// `columns` count characters from 1, and the second is past the end.
    pub fn marking(self, line: &str, columns: (u64, u64)) -> Self {
        let characters: Vec<_> = line.trim_end().chars().map(|c| if c == '\t' { ' ' } else { c }).collect();
        let indent = characters.iter().take_while(|c| c.is_whitespace()).count();
        let start = (columns.0.max(1) as usize - 1).clamp(indent, characters.len());
        let end = (columns.1.max(1) as usize - 1).clamp(start, characters.len());
        let (first, last) =
            (start.saturating_sub(SHOWN_CHARACTERS / 4), characters.len().min(start + SHOWN_CHARACTERS));
        let [before, marked, after] =
            [first..start, start..end.min(last), end.min(last)..last].map(|part| String::from_iter(&characters[part]));
        let cut = |is_cut: bool| if is_cut { "…" } else { "" };
        let parts = [
            format!("{}{}", cut(first > 0), before.trim_start()),
            marked,
            format!("{after}{}", cut(last < characters.len())),
        ];
        Self { source: SourceLine(parts), ..self }
    }
}
