//! Random histories of commands and mishaps, checked against a model after each step.
//!
//! The two rules are that status 0 from `verify` or `repair` means that every set survives the
//! allowed loss of disks, and that overlapping commands end as in some order or one refuses. The
//! model also knows when a command has to succeed, so that refusing everything cannot pass.

mod checks;
mod files;
mod harm;
mod history;
mod model;
mod trees;

use std::collections::BTreeSet;
use std::fs;
use std::iter::repeat_n;

use itertools::Itertools;

use history::History;

const STEPS_IN_A_HISTORY: usize = 30;

/// A step's name, its weight in the random choice, and what it does.
type Step = (&'static str, usize, fn(&mut History));

const HARMS: &[Step] = &[
    ("empty a disk", 3, History::empty_disk),
    ("remove a disk", 1, History::remove_disk),
    ("delete shards", 3, History::delete_shards),
    ("damage a shard", 2, History::damage_shard),
    ("crowd a disk", 3, History::crowd_disk),
    ("add a stray file", 3, History::add_stray),
];

const UPKEEP: &[Step] = &[
    ("verify", 4, History::verify),
    ("repair", 6, History::repair),
    ("kill a repair", 2, History::kill_repair),
    ("overlap two repairs", 1, History::overlap_repairs),
];

const FILE_STEPS: &[Step] = &[
    ("encode", 1, History::encode),
    ("encode a twin", 3, History::encode_twin),
    ("encode over a set", 1, History::encode_over_a_set),
    ("force", 1, History::force),
    ("kill an encode", 4, History::kill_encode),
    ("overlap two encodes", 1, History::overlap_encodes),
    ("overlap a repair and an encode", 2, History::overlap_repair_and_force),
];

const TREE_STEPS: &[Step] = &[
    ("add to the tree", 3, History::add_to_tree),
    ("change a file", 1, History::change_in_tree),
    ("remove a file", 1, History::remove_from_tree),
    ("kill an encode", 2, History::kill_tree_encode),
    ("overlap", 2, History::overlap_in_tree),
    ("decode the tree", 3, History::decode_tree),
];

/// What every run must have met, apart from each kind of step.
const OUTCOMES: &[&str] = &[
    "encode 0",
    "encode 2",
    "encode 137",
    "verify 0",
    "verify 1",
    "verify 3",
    "repair 0",
    "repair 3",
    "repair 137",
    "decode after a loss",
    "twins",
];

impl History {
    /// A harm to an interrupted set may remove what tells its versions apart.
    fn suffer(&mut self, harm: fn(&mut Self)) {
        let mut places = self.model.places();
        places.retain(|place| self.model.sets[place].is_interrupted);
        let before = places.iter().map(|place| self.model.shards(place)).collect_vec();
        harm(self);
        for (place, before) in places.iter().zip(before) {
            let has_changed = self.model.shards(place) != before;
            self.model.sets.get_mut(place).unwrap().is_confused |= has_changed;
        }
        self.bystanders.retain(|path| self.folder.path(path).exists());
    }

    /// No command makes a set unreadable or changes a bystander, even if it is killed.
    fn command(&mut self, step: fn(&mut Self)) {
        let read = |this: &Self| {
            this.bystanders.iter().map(|path| fs::read(this.folder.path(path)).ok()).collect_vec()
        };
        let (mut readable, bystanders) = (self.model.places(), read(self));
        readable.retain(|place| self.model.is_readable(place));
        step(self);
        for place in readable.iter().filter(|place| self.model.sets.contains_key(*place)) {
            assert!(self.model.is_readable(place), "{place} has lost too many shards");
        }
        assert!(read(self) == bystanders, "one of {:?} was changed", self.bystanders);
    }

    fn take_step(&mut self, own_steps: &[Step]) {
        let steps = [HARMS, UPKEEP, own_steps].concat();
        let weighted = steps.into_iter().flat_map(|step| repeat_n(step, step.1));
        let (name, _, step) = self.pick(weighted).unwrap();
        self.note(format!("\n# {name}"));
        self.saw(name);
        if HARMS.iter().any(|harm| harm.0 == name) {
            self.suffer(step)
        } else {
            self.command(step)
        }
        self.command(Self::clear_ruins);
        if let Some(place) = self.used_place() {
            self.check_decodes(&place);
        }
    }
}

/// Runs `usual` histories, or as many as `CACO_FUZZ` says: `FIRST_SEED,FACTOR`. A history calls
/// `start` whenever the disks hold no set.
fn run_histories(usual: u64, start: fn(&mut History), own_steps: &[Step], own_outcomes: &[&str]) {
    let setting = std::env::var("CACO_FUZZ").unwrap_or("0,1".into());
    let (first, factor) = setting.split_once(',').unwrap();
    let (first, factor): (u64, u64) = (first.parse().unwrap(), factor.parse().unwrap());
    let mut seen = BTreeSet::new();
    for seed in first..first + usual * factor {
        let mut history = History::new(seed);
        for _ in 0..STEPS_IN_A_HISTORY {
            if history.model.sets.is_empty() {
                start(&mut history);
            }
            history.take_step(own_steps);
        }
        seen.append(&mut history.seen);
    }
    let steps = [HARMS, UPKEEP, own_steps].concat().into_iter().map(|step| step.0);
    let wanted = steps.chain([OUTCOMES, own_outcomes].concat());
    let missed = wanted.filter(|what| !seen.contains(*what)).collect_vec();
    assert!(missed.is_empty(), "no history had {missed:?}");
}

#[test]
fn random_histories_of_single_files_keep_both_rules() {
    let outcomes = ["overlapping encodes", "overlapping repair and encode"];
    run_histories(12, History::encode, FILE_STEPS, &outcomes);
}

#[test]
fn random_histories_of_a_tree_keep_both_rules() {
    let outcomes = ["decode 0", "removal from the tree", "overlap in the tree"];
    run_histories(8, History::plant_tree, TREE_STEPS, &outcomes);
}
