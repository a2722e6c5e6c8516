//! What `verify` and `repair` print for each set, their summary, and their exit status.

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, anyhow};
use indicatif::ProgressBar;
use itertools::Itertools;
use serde_json::{Value, json};

use super::output::{Notes, counted, is_closed_pipe, note, print};
use super::progress::SetsBar;
use super::set_args::{other_version, unfinished, why_lost};
use super::{json, status};
use crate::error::command_message;
use crate::sets::{Inventory, StoredSet, for_each_in_order};
use crate::shown::Show;

/// With more sets than this, or with a tree, only the sets that need attention are printed.
const MAX_IN_FULL: usize = 3;

#[derive(clap::Args)]
pub(super) struct ReportArgs {
    /// Print JSON, one line for each set
    #[arg(long)]
    json: bool,
    /// List every shard, however many sets there are
    #[arg(short, long, conflicts_with = "quiet")]
    pub verbose: bool,
    /// Print only what needs attention, and no progress
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Json,
    /// Every shard of every set.
    Full,
    /// A line for each set that needs attention.
    Brief,
}

/// What a command reports about one set.
pub(super) struct SetReport {
    /// The output in the text styles. In the brief style it is at most one line, without the set's
    /// name.
    pub text: String,
    /// The output in the JSON style, which is an object.
    pub json: Value,
    pub warnings: Vec<String>,
    /// The heading that the summary counts the set under, unless `status` is an error.
    pub heading: &'static str,
    pub status: Result<u8>,
}

/// Prints a report for each set of an inventory, and keeps the worst exit status.
pub(super) struct SetReporter<'a> {
    inventory: &'a Inventory,
    pub style: Style,
    is_quiet: bool,
    /// Whether anything in the paths could not be read. Lost shards may then be there.
    pub has_unreadable: bool,
    bar: SetsBar,
    warnings: Notes,
    /// The headings of the summary, and how many sets each has.
    counts: Vec<(&'static str, usize)>,
    worst: u8,
}

impl<'a> SetReporter<'a> {
    /// Starts reporting on `inventory`. `verb` labels the progress bar.
    pub fn new(inventory: &'a Inventory, args: &ReportArgs, verb: &'static str) -> Self {
        let is_many = inventory.sets.len() + inventory.lost.len() > MAX_IN_FULL
            || !inventory.trees.is_empty();
        let style = match args {
            ReportArgs { json: true, .. } => Style::Json,
            _ if args.quiet || (is_many && !args.verbose) => Style::Brief,
            _ => Style::Full,
        };
        if inventory.is_divided {
            note(
                "note: the named folders fall into collections that share no set, so each set counts only the folders of its own collection",
            );
        }
        let lens = inventory.sets.iter().map(|set| set.content.file_len);
        Self {
            inventory,
            style,
            is_quiet: args.quiet,
            has_unreadable: inventory.scan.unreadable().next().is_some(),
            bar: SetsBar::new(verb, lens, args.quiet),
            warnings: Notes::new("warning", args.verbose),
            counts: Vec::new(),
            worst: 0,
        }
    }

    /// Calls `visit` on each set, on several threads, and prints the reports in order. A set that
    /// fails does not stop the rest.
    pub fn visit(
        &mut self,
        visit: impl Fn(&'a StoredSet, &ProgressBar) -> Result<SetReport> + Sync,
    ) {
        let (sets, bar) = (&self.inventory.sets, self.bar.bytes().clone());
        let (work, report) = (|set| visit(set, &bar), |set, report| self.add_set(set, report));
        for_each_in_order(sets, |set| set.content.file_len, work, report);
    }

    pub fn add_set(&mut self, set: &StoredSet, mut report: Result<SetReport>) {
        if let (Ok(SetReport { status: status @ Ok(_), .. }), Some(error)) =
            (&mut report, other_version(set, self.inventory))
        {
            *status = Err(error);
        }
        self.add(Some(set.content.short_id()), &set.name(&self.inventory.scan), report);
        self.bar.count_one();
    }

    fn are_several(&self) -> bool {
        self.inventory.sets.len() + self.inventory.lost.len() > 1
    }

    fn add(&mut self, id: Option<String>, name: &Path, report: Result<SetReport>) {
        let is_printed = report.is_ok() || self.are_several();
        let failed = |error| SetReport {
            text: String::new(),
            json: json!({}),
            warnings: Vec::new(),
            heading: "",
            status: Err(error),
        };
        let SetReport { text, mut json, warnings, heading, status } = report.unwrap_or_else(failed);
        let status = status.map_err(|error| self.qualify(error, name));
        let shown = name.shown();
        match self.style {
            _ if !is_printed => {}
            Style::Json => {
                (json["set"], json["warnings"]) = (json!(id), json!(warnings));
                json["name"] = json!(name.to_str().map_or_else(|| shown.to_string(), Into::into));
                json::hex_unless_text(name).inspect(|hex| json["name_hex"] = json!(hex));
                if let Err(error) = &status {
                    json["error"] = json!(command_message(error));
                }
                self.print(|| json::print(&json));
            }
            Style::Full if self.are_several() => {
                self.print(|| print(format_args!("== {shown}\n{text}")))
            }
            Style::Full => self.print(|| print(text)),
            Style::Brief if text.is_empty() || status.is_err() => {}
            Style::Brief => self.print(|| print(format_args!("{shown}: {text}\n"))),
        }
        for warning in warnings {
            let name =
                if self.style == Style::Brief { format!("{shown}: ") } else { String::new() };
            self.bar.bytes().suspend(|| self.warnings.add(format_args!("{name}{warning}")));
        }
        let heading = match status.as_ref().map_err(status::of) {
            Ok(_) => heading,
            Err(3) => "beyond recovery",
            Err(_) => "with errors",
        };
        match self.counts.iter_mut().find(|(other, _)| *other == heading) {
            Some((_, count)) => *count += 1,
            None => self.counts.push((heading, 1)),
        }
        self.record(status);
    }

    /// Adds the set's name to `error` where that is needed. If some files could not be read, the
    /// result does not claim that data is lost.
    fn qualify(&self, mut error: anyhow::Error, name: &Path) -> anyhow::Error {
        if self.has_unreadable {
            error = status::without_claim_of_loss(error);
        }
        match self.are_several() || self.style == Style::Brief {
            true => error.context(name.shown().to_string()),
            false => error,
        }
    }

    /// Calls `print` with the progress bar hidden. A closed pipe is ignored, because the exit
    /// status must still say what state the sets are in.
    fn print(&mut self, print: impl FnOnce() -> Result<()>) {
        if let Some(error) = self.bar.bytes().suspend(print).err().filter(|it| !is_closed_pipe(it))
        {
            self.record(Err(error));
        }
    }

    /// Counts `status` towards the worst, and prints it if it is an error.
    pub fn record(&mut self, status: Result<u8>) {
        let report = |error: &anyhow::Error| match self.style {
            Style::Brief => note(format_args!("error: {}", command_message(error))),
            _ => status::report(error),
        };
        let status = status.inspect_err(|error| self.bar.bytes().suspend(|| report(error)));
        self.worst = self.worst.max(status.unwrap_or_else(|error| status::of(&error)));
    }

    /// Whether nothing has gone wrong so far.
    pub fn is_ok(&self) -> bool {
        self.worst == 0 && self.inventory.lost.is_empty()
    }

    /// Reports the lost sets and what could not be read, prints the summary, and returns the exit
    /// status. If all went well, the summary ends in `conclusion`.
    pub fn finish(mut self, conclusion: &str) -> ExitCode {
        let Inventory { scan, lost, .. } = self.inventory;
        lost.iter().for_each(|lost| self.add(None, &lost.name, Err(why_lost(lost, scan))));
        unfinished(self.inventory).for_each(|error| self.record(Err(error)));
        for (path, cause) in scan.unreadable() {
            self.record(Err(anyhow!("cannot read {}: {cause}", path.shown())));
        }
        self.bar.bytes().finish_and_clear();
        self.warnings.finish();
        if self.style == Style::Brief && !self.is_quiet {
            let sets = counted(self.counts.iter().map(|(_, count)| count).sum::<usize>(), "set");
            let counts =
                self.counts.iter().map(|(heading, count)| format!("{count} {heading}")).join(", ");
            let ending = match self.worst {
                0 => conclusion,
                1 => "; run `caco repair`",
                3 if !self.inventory.trees.is_empty() => {
                    "; if you still have those files, `caco encode DIR --verify` stores them again"
                }
                _ => "; see the errors above",
            };
            self.print(|| print(format_args!("{sets}: {counts}{ending}\n")));
        }
        ExitCode::from(if self.has_unreadable { 2 } else { self.worst })
    }
}
