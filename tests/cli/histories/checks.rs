//! `verify`, `repair` and `decode`, each held to what the model allows.

use std::collections::BTreeMap;
use std::fs;

use itertools::Itertools;

use super::history::History;
use super::model::{Version, locate, names_in};

impl History {
    /// Decodes one place without the `lost` disks, and gives the version if that succeeds. The
    /// command sees links to the place's files alone, because it takes only one set.
    pub fn decode(&mut self, place: &str, lost: &[usize]) -> Option<Version> {
        let _ = fs::remove_dir_all(self.folder.path("view"));
        for disk in 0..self.model.disks {
            let ((folder, stem), view) = (locate(disk, place), format!("view/d{disk}"));
            let (folder, view) = (self.folder.path(folder), self.folder.path(view));
            fs::create_dir_all(&view).unwrap();
            for name in names_in(&folder).iter().filter(|_| !lost.contains(&disk)) {
                let is_own = name.trim_start_matches("._").starts_with(&format!("{stem}."));
                if is_own || name.starts_with(".caco-partial-") {
                    fs::hard_link(folder.join(name), view.join(name)).unwrap();
                }
            }
        }
        let views = (0..self.model.disks).map(|disk| format!("view/d{disk}")).join(" ");
        let ran = self.run(&format!("decode {views} -o -"));
        self.note(format!("#   (the view had the files of {place}, without disks {lost:?})"));
        if !ran.0.status.success() {
            assert!(matches!(ran.0.status.code(), Some(2 | 3)), "decode failed oddly");
            return None;
        }
        let versions = &self.model.sets[place].versions;
        let version = versions.iter().find(|version| version.content() == ran.0.stdout);
        Some(*version.unwrap_or_else(|| panic!("{place} decodes to none of {versions:?}")))
    }

    /// A set decodes if enough of it survives, and never to a wrong version.
    pub fn check_decodes(&mut self, place: &str) {
        let version = self.decode(place, &[]);
        assert!(version.is_some() || !self.model.is_readable(place), "{place} does not decode");
    }

    pub fn repair_line(&self) -> String {
        format!("repair {}", self.disks())
    }

    /// Runs `verify` or `repair`, and checks the first rule if it exits with 0.
    #[track_caller]
    pub fn inspect(&mut self, command: &str, allowed: &[i32]) -> i32 {
        let promises = self.promises();
        let status = self.expect(&format!("{command} {}", self.disks()), allowed);
        if status == 0 {
            self.check_safety(&promises, command == "repair");
        }
        status
    }

    /// The places that the first rule covers, each with the number of disks that it has to use.
    fn promises(&self) -> BTreeMap<String, usize> {
        let model = &self.model;
        let is_listed = self.tree.is_some() && model.manifest_copies() > 0;
        let is_covered = |place: &String| {
            is_listed || !(model.has_vanished(place) || model.may_pass_for_moved(place))
        };
        let disks = |place: &str| match (model.is_on_one_disk(place), is_listed) {
            (true, _) => 1,
            (false, true) => model.disks,
            (false, false) => model.collection_size(place),
        };
        let places = model.places().into_iter().filter(is_covered);
        places.map(|place| (place.clone(), disks(&place))).collect()
    }

    /// Counts the shards that each allowed loss would leave, and decodes after one such loss.
    fn check_safety(&mut self, promises: &BTreeMap<String, usize>, has_tidied: bool) {
        let mut losses = Vec::new();
        for (place, &disks) in promises {
            let version = self.model.whole_version(place);
            let version = version.unwrap_or_else(|| panic!("{place} lacks a sound shard"));
            let shards = self.model.shards(place);
            for lost in (0..self.model.disks).combinations(version.code.allowed_loss(disks)) {
                let left = shards.iter().filter(|it| !it.is_previous && !lost.contains(&it.disk));
                let left = left.flat_map(|shard| shard.sound_index(version)).unique().count();
                assert!(left >= version.code.k, "{place} would not survive losing disks {lost:?}");
                losses.push((place, version, lost));
            }
            if has_tidied {
                assert!(!shards.iter().any(|it| it.is_previous), "{place} keeps previous shards");
                self.model.settle(place, version);
            }
        }
        if let Some((place, version, lost)) = self.pick(losses) {
            assert_eq!(self.decode(place, &lost), Some(version), "{place} without disks {lost:?}");
            if !lost.is_empty() {
                self.saw("decode after a loss");
            }
        }
    }

    pub fn verify(&mut self) {
        self.inspect("verify", &[0, 1]);
    }

    /// Every set is repairable at the start of a step, so `repair` has to succeed.
    pub fn repair(&mut self) {
        let is_one_collection = self.promises().values().all(|&disks| disks == self.model.disks);
        self.inspect("repair", &[0]);
        if self.tree.is_some() {
            assert_eq!(self.model.manifest_copies(), self.model.disks, "a disk has no manifest");
        }
        if is_one_collection && self.one_in(2) {
            self.inspect("verify", &[0]);
        }
    }

    pub fn kill_repair(&mut self) {
        self.kill(&self.repair_line(), 6);
    }

    /// Checks what the commands say of sets that may be beyond recovery, and then replaces or
    /// deletes those sets, so that the history can go on.
    pub fn clear_ruins(&mut self) {
        // Replacing a set may leave its twin without a lender, which takes another round.
        for round in 0..=self.model.sets.len() {
            let has_lost_manifest = self.tree.is_some() && self.model.manifest_copies() == 0;
            let mut ruins = self.model.places();
            ruins.retain(|place| has_lost_manifest || !self.model.is_repairable(place));
            if ruins.is_empty() {
                return;
            }
            if round == 0 {
                self.note(format!("# {ruins:?} may be beyond recovery"));
                self.check_decodes(&ruins[0]);
                self.inspect("verify", &[0, 1, 2, 3]);
                if self.one_in(2) {
                    self.inspect("repair", &[0, 2, 3]);
                }
            }
            if self.tree.is_some() {
                self.rewrite_in_tree(&ruins);
                continue;
            }
            for place in &ruins {
                if self.one_in(3) { self.delete_set(place) } else { self.replace(place) }
            }
        }
        panic!("encoding the sets again does not make them whole");
    }
}
