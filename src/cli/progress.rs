//! Progress on standard error.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use super::output::{counted, note};
use crate::search::Progress;

/// A bar that is drawn on a terminal only, and cleared when dropped.
fn bar(length: Option<u64>, template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = length.map_or_else(ProgressBar::no_length, ProgressBar::new);
    bar.with_style(style.progress_chars("=> ")).with_finish(ProgressFinish::AndClear)
}

/// A bar that counts bytes, up to `length` if that is known.
pub(super) fn bytes_bar(verb: &'static str, length: Option<u64>) -> ProgressBar {
    let known = "{msg} [{wide_bar}] {bytes:>10} of {total_bytes}, {bytes_per_sec}, {eta} left";
    bar(length, if length.is_some() { known } else { "{msg} {bytes}, {bytes_per_sec}" })
        .with_message(verb)
}

/// One bar for the bytes of any number of sets.
pub(super) struct SetsBar {
    bar: ProgressBar,
    verb: &'static str,
    done: usize,
    count: usize,
}

impl SetsBar {
    /// A bar for sets whose files have the lengths `lens`.
    pub fn new(verb: &'static str, lens: impl Iterator<Item = u64>, is_quiet: bool) -> Self {
        let (count, len) =
            lens.fold((0, 0_u64), |(count, sum), len| (count + 1, sum.saturating_add(len)));
        Self { bar: quiet_or(is_quiet, bytes_bar(verb, Some(len))), verb, done: 0, count }
    }

    pub fn bytes(&self) -> &ProgressBar {
        &self.bar
    }

    pub fn count_one(&mut self) {
        self.done += 1;
        self.bar.set_message(format!("{} {} of {} sets", self.verb, self.done, self.count));
    }
}

/// Returns `bar`, hidden if `is_quiet`.
pub(super) fn quiet_or(is_quiet: bool, bar: ProgressBar) -> ProgressBar {
    if is_quiet {
        bar.set_draw_target(ProgressDrawTarget::hidden());
    }
    bar
}

/// The progress of a search. If standard error is no terminal, as under `mpirun`, it prints a line
/// now and then instead of a bar.
pub(super) struct SearchProgress {
    bar: ProgressBar,
    shapes: usize,
    is_new: bool,
    last_line: Instant,
}

impl SearchProgress {
    pub fn new(shapes: usize) -> Self {
        let bar = bar(Some(1000), "searching [{wide_bar}] {percent:>3}% {elapsed:>4} {msg}");
        bar.enable_steady_tick(Duration::from_millis(250));
        Self { bar, shapes, is_new: true, last_line: Instant::now() }
    }

    pub fn update(&mut self, now: &Progress) -> ControlFlow<()> {
        if std::mem::take(&mut self.is_new) && now.resumed > 0 {
            let tasks = counted(now.resumed, "task");
            self.bar.suspend(|| note(format_args!("resuming: skipping {tasks} already done")));
        }
        let message = match (self.shapes, now.xors) {
            (1, Some(xors)) => format!("{xors} XORs so far"),
            _ => format!("{} of {} done", now.shapes, self.shapes),
        };
        let progress = now.done;
        let quiet =
            (self.bar.elapsed() / 10).clamp(Duration::from_secs(3), Duration::from_secs(300));
        if self.bar.is_hidden() && self.last_line.elapsed() > quiet {
            self.last_line = Instant::now();
            let filled = "=".repeat((30.0 * progress) as usize);
            note(format_args!("searching [{filled:30}] {:3.0}% {message}", 100.0 * progress));
        }
        self.bar.set_position((1000.0 * progress) as u64);
        self.bar.set_message(message);
        ControlFlow::Continue(())
    }
}
