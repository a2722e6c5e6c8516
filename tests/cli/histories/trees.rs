//! The steps that keep the folder `tree` on the disks. Each ends with the disks up to date.

use std::fs;

use itertools::Itertools;

use super::history::History;
use super::model::Version;

impl History {
    fn tree_line(&mut self, is_forced: bool) -> String {
        self.mount();
        let (options, outputs) = (self.tree.unwrap().options(), self.disks().replace(' ', " -o "));
        format!("encode tree {options} -o {outputs}{}", if is_forced { " --force" } else { "" })
    }

    fn put(&mut self, place: &str, version: Version) {
        self.copy_input(version, &format!("tree/{place}"));
    }

    fn update(&mut self, is_forced: bool, changes: &[(String, Version)]) {
        let line = self.tree_line(is_forced);
        self.expect(&line, &[0]);
        self.check_updated(changes);
    }

    fn check_updated(&mut self, changes: &[(String, Version)]) {
        for (place, version) in changes {
            self.model.settle(place, *version);
            assert!(self.model.whole_version(place).is_some(), "{place} lacks a sound shard");
        }
    }

    fn change(&mut self, place: &str) -> (String, Version) {
        let version = self.new_version();
        self.put(place, version);
        (place.into(), version)
    }

    pub fn plant_tree(&mut self) {
        self.tree = Some(self.code(0));
        self.shell("mkdir -p tree/empty; ln -s f tree/link");
        self.rewrite_in_tree(&["f".into(), "a/f".into()]);
    }

    pub fn rewrite_in_tree(&mut self, places: &[String]) {
        let changes = places.iter().map(|place| self.change(place)).collect_vec();
        self.update(true, &changes);
    }

    pub fn add_to_tree(&mut self) {
        let Some(place) = self.vacant_place() else { return };
        let twin = self.version_to_copy().filter(|_| !self.one_in(3));
        self.seen.extend(twin.map(|_| "twins".into()));
        let version = twin.unwrap_or_else(|| self.new_version());
        self.put(&place, version);
        self.update(false, &[(place, version)]);
    }

    pub fn change_in_tree(&mut self) {
        let Some(place) = self.used_place() else { return };
        let change = self.change(&place);
        let line = self.tree_line(false);
        self.expect(&line, &[2]);
        self.check_decodes(&place);
        self.update(true, &[change]);
    }

    pub fn remove_from_tree(&mut self) {
        let Some(place) = self.used_place().filter(|_| self.model.sets.len() > 1) else { return };
        self.shell(&format!("rm tree/{place}"));
        let before = self.model.shards(&place);
        self.update(false, &[]);
        assert!(self.model.shards(&place) == before, "{place} was changed without --force");
        self.update(true, &[]);
        assert!(self.model.has_vanished(&place), "--force did not remove {place}");
        self.delete_set(&place);
        self.saw("removal from the tree");
    }

    pub fn kill_tree_encode(&mut self) {
        let places = [self.used_place(), self.vacant_place().filter(|_| self.one_in(2))];
        let readable = places[0].as_ref().is_some_and(|place| self.model.is_readable(place));
        let changes = places.iter().flatten().map(|place| self.change(place)).collect_vec();
        let line = self.tree_line(true);
        if !self.kill(&line, 4 * (self.tree.unwrap().n() + self.model.disks)) {
            return self.check_updated(&changes);
        }
        for (place, version) in &changes {
            self.model.interrupt(place, *version);
        }
        let decoded = self.decode(&changes[0].0, &[]);
        assert!(decoded.is_some() || !readable, "the kill lost {}", changes[0].0);
        self.restore(&[0, 2, 3]);
        if self.one_in(2) {
            self.expect(&self.repair_line(), &[0, 2, 3]);
        }
        self.update(true, &changes);
    }

    pub fn overlap_in_tree(&mut self) {
        let place = self.used_place().filter(|_| self.model.all_are_readable());
        let Some(place) = place else { return };
        let (changes, line) = ([self.change(&place)], self.tree_line(true));
        let other = if self.one_in(3) { line.clone() } else { self.repair_line() };
        if self.overlap([&line, &other])[0] || other == line {
            self.check_updated(&changes);
        } else {
            self.update(true, &changes);
        }
        self.saw("overlap in the tree");
    }

    /// Decodes the tree into `out`. Whatever the status, no file may have a wrong content.
    fn restore(&mut self, allowed: &[i32]) {
        self.shell("rm -rf out");
        self.expect(&format!("decode --tree {} -o out", self.disks()), allowed);
        for (place, set) in &self.model.sets {
            if let Ok(bytes) = fs::read(self.folder.path("out").join(place)) {
                assert!(
                    set.versions.iter().any(|it| it.content() == bytes),
                    "out/{place} is wrong"
                );
            }
        }
    }

    pub fn decode_tree(&mut self) {
        self.restore(&[0]);
        self.shell("diff -r --no-dereference tree out >&2");
    }
}
