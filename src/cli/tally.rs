//! Going through several sets: what is printed for each, and the worst status of all.

use std::process::ExitCode;

use anyhow::Result;
use serde_json::{Value, json};

use super::output::{is_closed_pipe, note, print};
use super::shards::unreadable;
use super::{json, status};
use crate::sets::{Entry, Group, Inventory};
use crate::shown::Show;

/// What a command has to say of one set.
pub(super) struct Account {
    pub text: String,
    /// An object.
    pub json: Value,
    pub warnings: Vec<String>,
    pub status: Result<u8>,
}

pub(super) struct Tally {
    is_json: bool,
    are_several: bool,
    worst: u8,
}

impl Tally {
    /// Prints the account that `visit` gives of each set. One that fails does not stop the rest.
    pub fn run<'a>(
        (entries, inventory): (&[Entry], &'a Inventory),
        is_json: bool,
        mut visit: impl FnMut(&'a Group) -> Result<Account>,
    ) -> ExitCode {
        let are_several = inventory.sets.len() + inventory.ruins.len() > 1;
        let mut tally = Self { is_json, are_several, worst: 0 };
        for set in &inventory.sets {
            tally.add(
                Some(set.description.short_id()),
                &entries[set.sources[0]].set_name(set.stem.as_ref()),
                visit(set),
            );
        }
        for files in &inventory.ruins {
            let first = &entries[files[0]];
            let error = unreadable(
                files.iter().map(|&source| &entries[source]),
                first.folder().shown().to_string(),
            );
            tally.add(None, &first.set_name(first.stem().as_ref()), Err(error));
        }
        ExitCode::from(tally.worst)
    }

    fn add(&mut self, id: Option<String>, name: &str, account: Result<Account>) {
        let is_printed = account.is_ok() || self.are_several;
        let failed = |error| Account {
            text: String::new(),
            json: json!({}),
            warnings: Vec::new(),
            status: Err(error),
        };
        let Account { text, mut json, warnings, status } = account.unwrap_or_else(failed);
        let status = status
            .map_err(|error| if self.are_several { error.context(name.to_owned()) } else { error });
        (json["set"], json["name"], json["warnings"]) = (json!(id), json!(name), json!(warnings));
        if let Err(error) = &status {
            json["error"] = json!(format!("{error:#}"));
        }
        let printed = match (self.is_json, self.are_several) {
            _ if !is_printed => Ok(()),
            (true, _) => json::print(&json),
            (false, true) => print(format_args!("== {name}\n{text}")),
            (false, false) => print(text),
        };
        warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
        // The status is the result, so a reader that has had enough must not change it.
        let printed =
            printed.or_else(|error| if is_closed_pipe(&error) { Ok(()) } else { Err(error) });
        for result in [printed.map(|()| 0), status] {
            let status =
                result.inspect_err(status::report).unwrap_or_else(|error| status::of(&error));
            self.worst = self.worst.max(status);
        }
    }
}
