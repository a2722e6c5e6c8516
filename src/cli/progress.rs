//! Progress on standard error.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::output::note;

/// A bar that is drawn on a terminal only, and cleared when dropped.
fn bar(length: Option<u64>, template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = length.map_or_else(ProgressBar::no_length, ProgressBar::new);
    bar.with_style(style.progress_chars("=> ")).with_finish(ProgressFinish::AndClear)
}

pub(super) fn bytes_bar(verb: &'static str, length: Option<u64>) -> ProgressBar {
    let known = "{msg} [{wide_bar}] {bytes:>10} of {total_bytes}, {bytes_per_sec}, {eta} left";
    bar(length, if length.is_some() { known } else { "{msg} {bytes}, {bytes_per_sec}" })
        .with_message(verb)
}

/// The progress of a search. A log, or the pipe from `mpirun`, gets a line now and then instead.
pub(super) struct SearchProgress {
    bar: ProgressBar,
    shapes: usize,
    finished: usize,
    last_line: Instant,
}

impl SearchProgress {
    pub fn new(shapes: usize) -> Self {
        let bar = bar(Some(1000), "searching [{wide_bar}] {percent:>3}% {elapsed:>4} {msg}");
        bar.enable_steady_tick(Duration::from_millis(250));
        Self { bar, shapes, finished: 0, last_line: Instant::now() }
    }

    pub fn update(&mut self, progress: f64, shape_finished: bool) {
        self.finished += usize::from(shape_finished);
        let message = format!("{} of {} done", self.finished, self.shapes);
        let quiet =
            (self.bar.elapsed() / 10).clamp(Duration::from_secs(3), Duration::from_secs(300));
        if self.bar.is_hidden() && self.last_line.elapsed() > quiet {
            self.last_line = Instant::now();
            let filled = "=".repeat((30.0 * progress) as usize);
            note(format_args!("searching [{filled:30}] {:3.0}% {message}", 100.0 * progress));
        }
        self.bar.set_position((1000.0 * progress) as u64);
        self.bar.set_message(message);
    }
}
