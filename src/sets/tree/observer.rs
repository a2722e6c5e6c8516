//! How the encoding or decoding of a tree reports progress and failures.

use std::path::Path;

use indicatif::ProgressBar;

use crate::Error;

pub(crate) trait Observer {
    /// Reports that work starts on files with these lengths. Returns the bar that counts their
    /// bytes.
    fn start(&mut self, lens: &mut dyn Iterator<Item = u64>) -> ProgressBar;

    /// Reports that one more file is done, or has failed.
    fn count_one(&mut self);

    /// Reports a failure, after which the work goes on. `path` is given if `error` does not name
    /// the file.
    fn fail(&mut self, path: Option<&Path>, error: Error);

    /// Reports that something was skipped, with no data at risk.
    fn note(&mut self, text: String);
}
