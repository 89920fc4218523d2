//! The product's own parser files, compiled without polars, whose code would swamp the fuzzer's coverage map.

#![allow(dead_code, unused_imports)]

#[path = "../../src/limits.rs"]
mod limits;

#[path = "../../src/sorting.rs"]
mod sorting;

#[path = "../../src/tree.rs"]
mod tree;

#[path = "../../src/cell"]
pub mod cell {
    pub mod number;
    pub mod time;
}

#[path = "../../src/check"]
pub mod check {
    mod choices;
    pub mod keys;
    mod sides;

    pub use choices::Cleaning;
    pub use sides::{Side, Sides};
}

#[path = "../../src/engine"]
pub mod engine {
    pub mod remote {
        pub mod dialect {
            mod folds;

            pub use folds::Folds;
        }
    }
}

#[path = "../../src/pipeline"]
pub mod pipeline {
    pub mod read;
}

#[path = "../../src/key"]
pub mod key {
    pub mod clean;
    pub mod dates;
    pub mod traits;
}

#[path = "../../src/source/text"]
pub mod text {
    pub mod dialect;
    pub mod encoding;
    pub mod header;
    mod non_data;
    pub mod oracle;
    pub mod quoting;
    mod reading;
    pub mod record;
    mod row_names;
    mod scanner;
    mod seam;
    mod vector;
    mod watch;
}

#[path = "../../src/system"]
mod system {
    pub mod raw {
        pub mod simd;
    }
}

/// What `choices` needs of the product's error.
pub struct Error;

impl Error {
    fn usage(_: String) -> Self {
        Self
    }
}
