//! What the work on a tree tells the user while it goes on.

use std::path::Path;

use indicatif::ProgressBar;

use crate::Error;

pub(crate) trait Observer {
    /// The work on files of these lengths starts. Returns the bar that counts their bytes.
    fn start(&mut self, lens: &mut dyn Iterator<Item = u64>) -> ProgressBar;

    /// One more of those files is done, or has failed.
    fn count_one(&mut self);

    /// Something has failed, and the work goes on with the rest. `path` is given if `error` does not
    /// name what it is about.
    fn fail(&mut self, path: Option<&Path>, error: Error);

    /// Something was left out, but no data is at risk.
    fn note(&mut self, text: String);
}
