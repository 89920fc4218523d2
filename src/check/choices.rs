//! Settings that are one of a few words, with every spelling that each accepts.

use super::Side;

/// Declares an enum whose first spelling of each variant is the one that is printed.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal $(| $alias:literal)*,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            /// Every choice.
            pub const ALL: &[Self] = &[$(Self::$variant),+];
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.write_str(match self { $(Self::$variant => $word,)+ })
            }
        }

        impl std::str::FromStr for $name {
            type Err = crate::Error;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                match text.to_lowercase().replace(['_', '-', ' '], "").as_str() {
                    $($word $(| $alias)* => Ok(Self::$variant),)+
                    _ => Err(crate::Error::usage(format!("choose from {}", [$($word),+].join(", ")))),
                }
            }
        }
    };
}
pub(crate) use choice;

choice! {
    /// A join type.
    How {
        /// Pairs of partners.
        Inner = "inner",
        /// Those, and left rows without a partner.
        Left = "left" | "leftouter",
        /// Those, and right rows without a partner.
        Right = "right" | "rightouter",
        /// Those, and the rows of both sides without a partner.
        Full = "full" | "outer" | "fullouter",
        /// Left rows with a partner, once each.
        Semi = "semi" | "leftsemi",
        /// Left rows without a partner.
        Anti = "anti" | "leftanti",
        /// Every left row with every right row.
        Cross = "cross",
    }
}

choice! {
    /// Which sides have unique keys, left side first.
    Relationship {
        /// Both.
        OneToOne = "1:1" | "onetoone",
        /// The left.
        OneToMany = "1:m" | "1:n" | "onetomany",
        /// The right.
        ManyToOne = "m:1" | "n:1" | "manytoone",
        /// Neither.
        ManyToMany = "m:m" | "m:n" | "n:m" | "n:n" | "manytomany",
    }
}

choice! {
    /// The mildest finding that fails the gate.
    FailOn {
        /// Only errors fail.
        Error = "error",
        /// Warnings fail too.
        Warning = "warning" | "warn",
        /// Nothing fails.
        Never = "never",
    }
}

choice! {
    /// What a rule is set to.
    Level {
        /// It reports nothing.
        Off = "off",
        /// Its findings are information.
        Info = "info",
        /// Its findings are warnings.
        Warning = "warning" | "warn",
        /// Its findings are errors.
        Error = "error",
    }
}

choice! {
    /// A cleaning of text keys.
    Cleaning {
        /// Compatibility forms and accents are composed (NFKC).
        Unicode = "unicode",
        /// Spaces of every kind go from both ends.
        Trim = "trim",
        /// Upper and lower case are alike.
        Case = "case",
        /// Numbers compare by exact value.
        Number = "number",
        /// Dates compare by the day they name.
        Date = "date",
    }
}

choice! {
    /// The language of a suggested fix.
    Dialect {
        /// Standard SQL.
        Sql = "sql",
        /// PySpark.
        Spark = "spark" | "pyspark",
        /// Python Polars.
        Polars = "polars",
        /// pandas.
        Pandas = "pandas",
    }
}

choice! {
    /// The format of a table's file.
    InputFormat {
        /// Delimited text.
        Csv = "csv" | "tsv" | "text",
        /// Parquet.
        Parquet = "parquet",
        /// JSON Lines, or a JSON array of objects.
        Json = "json" | "jsonl" | "ndjson",
        /// An Arrow IPC file or stream.
        Arrow = "arrow" | "ipc" | "feather",
        /// An xlsx, xls or ods workbook.
        Workbook = "workbook" | "xlsx" | "xls" | "ods" | "excel",
    }
}

impl How {
    /// The side whose rows the user expects to keep one for one.
    pub(crate) fn base(self) -> Side {
        if self == Self::Right { Side::Right } else { Side::Left }
    }

    /// Whether a second partner makes a second output row.
    pub(crate) fn multiplies(self) -> bool {
        !matches!(self, Self::Semi | Self::Anti | Self::Cross)
    }
}

impl Relationship {
    pub(crate) fn of(left_repeats: bool, right_repeats: bool) -> Self {
        match (left_repeats, right_repeats) {
            (false, false) => Self::OneToOne,
            (false, true) => Self::OneToMany,
            (true, false) => Self::ManyToOne,
            (true, true) => Self::ManyToMany,
        }
    }

    pub(crate) fn is_unique(self, side: Side) -> bool {
        self == Self::OneToOne || self == side.pick(Self::OneToMany, Self::ManyToOne)
    }
}
