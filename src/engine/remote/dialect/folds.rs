//! When two spellings are one name.

/// What a database makes of a name without quotes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Folds {
    /// It keeps the case, and ignores it in comparing.
    Not,
    ToLower,
    ToUpper,
}

impl Folds {
    /// Equal for names that mean the same. A name that the database itself gives counts as quoted.
    pub fn key(self, name: &str, is_quoted: bool) -> String {
        match self {
            Self::Not => name.to_ascii_lowercase(),
            _ if is_quoted => name.to_owned(),
            Self::ToLower => name.to_ascii_lowercase(),
            Self::ToUpper => name.to_ascii_uppercase(),
        }
    }
}
