//! JSON Lines and JSON arrays. Their cells are text, and compare as CSV cells do.
//!
//! Opening checks every record, since a field may first appear in the last one, and cuts the file into runs of whole
//! records. A pass then reads the runs on any thread, and takes only the wanted fields.

mod cursor;
mod envelope;
mod fields;
mod lenient;
mod pass;
mod record;
mod skim;
mod survey;

pub use self::envelope::Envelope;
use self::survey::Survey;
use super::column::Column;
use super::piece::Pieces;
use super::text::decoded::Decoded;
use super::text::header::Hints;
use crate::error::{Error, ErrorKind, Result};

pub struct JsonFile {
    pub text: Decoded,
    pub envelope: Envelope,
    survey: Survey,
}

impl JsonFile {
    /// Nothing if it has no record. `field` is the user's choice of the field that holds the records.
    pub fn open(text: Decoded, hints: &Hints, field: Option<&str>) -> Result<Option<Self>> {
        let look = || -> Result<_> {
            let envelope = envelope::find(&text, hints, field)?;
            Ok((survey::take(&text, &envelope)?, envelope))
        };
        let (survey, envelope) = match look() {
            Err(error) if error.kind() == ErrorKind::Encoding && text.reconsider()? => look()?,
            looked => looked?,
        };
        Ok((!survey.runs.is_empty()).then_some(Self { text, envelope, survey }))
    }

    pub fn columns(&self) -> Vec<Column> {
        let column = |field: &fields::Field| Column { holds_json: field.is_nested, ..Column::text(field.name.clone()) };
        self.survey.fields.iter().map(column).collect()
    }

    pub fn pieces(&self) -> Result<Pieces<'_>> {
        pass::pieces(self)
    }
}

fn invalid(reason: impl std::fmt::Display) -> Error {
    Error::input("is not valid JSON").detail(reason).help("give one object on each line, or one array of objects")
}
