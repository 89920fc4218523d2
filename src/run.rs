//! One check from end to end.

use std::path::PathBuf;
use std::sync::Arc;

use crate::check::{Check, Side};
use crate::engine::{self, Outcome};
use crate::error::Result;
use crate::report::baseline::Baselines;
use crate::report::{self, CheckReport, redact};
use crate::rules;
use crate::source::locate;
use crate::system::progress::Progress;
use crate::system::workers;

impl Check {
    /// Takes the census, forecasts every join type and applies the rules.
    ///
    /// A join that fails the gate is a report like any other. An error means that the check could not be made.
    pub fn run(&self) -> Result<CheckReport> {
        self.run_with_progress(&Arc::default())
    }

    /// As [`run`](Self::run), while another thread watches `progress`.
    pub fn run_with_progress(&self, progress: &Arc<Progress>) -> Result<CheckReport> {
        let report = workers::on_own_stack(|| self.report(progress));
        report.map_err(|error| if self.redact { error.redacted() } else { error })
    }

    /// The local files that the check reads, as far as they can be found.
    pub fn input_files(&self) -> Vec<PathBuf> {
        let mut files = Vec::new();
        for side in Side::BOTH {
            let local = Some(self.input(side)).filter(|input| !input.is_url());
            let found = local.and_then(|input| locate::files(input, &self.folder, false).ok());
            files.extend(found.into_iter().flatten().map(|file| file.path));
            files.extend(self.database(side).and_then(|database| database.file()));
        }
        files.extend(self.baseline.clone());
        files
    }

    fn report(&self, progress: &Arc<Progress>) -> Result<CheckReport> {
        self.validate()?;
        rules::validate(self)?;
        let baseline = self.baseline.as_deref().map(|path| Baselines::default().of(path, self)).transpose()?;
        let Outcome { mut census, mut diagnosis, exported } = engine::examine(self, progress)?;
        if self.redact {
            redact::census(&mut census);
            redact::diagnosis(&mut diagnosis);
        }
        Ok(report::assemble(self, &census, diagnosis, baseline.as_ref(), exported))
    }
}
