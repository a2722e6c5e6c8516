//! The steps that encode single files.

use itertools::Itertools;

use super::history::History;
use super::model::{Shard, Version, locate};

impl History {
    /// Makes the input, and returns the command that stores it at `place`.
    fn encode_line(&mut self, place: &str, version: Version, is_forced: bool) -> String {
        self.mount();
        let input = format!("in{}/{}", version.number, locate(0, place).1);
        self.copy_input(version, &input);
        let disks = (0..self.model.disks).cycle().take(version.code.n());
        let outputs = disks.map(|disk| format!("-o {}", locate(disk, place).0)).join(" ");
        let force = if is_forced { " --force" } else { "" };
        format!("encode {input} {} {outputs}{force}", version.code.options())
    }

    /// Notes that an encode of one of the `versions` was the last to succeed at `place`.
    fn check_encoded(&mut self, place: &str, versions: Vec<Version>) {
        self.model.sets.entry(place.into()).or_default().versions = versions;
        let version = self.model.whole_version(place).expect("an encode left no whole set");
        self.model.settle(place, version);
        for Shard { path, is_previous, identity, .. } in self.model.shards(place) {
            let is_stale = identity.is_some_and(|it| it.is_sound && it.version != version);
            assert!(!is_previous && !is_stale, "an encode left {path} behind");
        }
        self.check_decodes(place);
    }

    fn store(&mut self, place: &str, version: Version, is_forced: bool) {
        let line = self.encode_line(place, version, is_forced);
        self.expect(&line, &[0]);
        self.check_encoded(place, vec![version]);
    }

    pub fn replace(&mut self, place: &str) {
        let version = self.new_version();
        self.store(place, version, true);
    }

    pub fn encode(&mut self) {
        let Some(place) = self.vacant_place() else { return };
        let version = self.new_version();
        self.store(&place, version, false);
    }

    /// A version that is certain to be current at some place.
    pub fn version_to_copy(&mut self) -> Option<Version> {
        let sets = self.model.sets.values().filter(|set| !set.is_interrupted);
        self.pick(sets.map(|set| set.versions[0]).collect_vec())
    }

    pub fn encode_twin(&mut self) {
        if let Some((place, version)) = self.vacant_place().zip(self.version_to_copy()) {
            self.store(&place, version, false);
            self.saw("twins");
        }
    }

    pub fn encode_over_a_set(&mut self) {
        let Some(place) = self.used_place() else { return };
        let (version, before) = (self.new_version(), self.model.shards(&place));
        let line = self.encode_line(&place, version, false);
        self.expect(&line, &[2]);
        let is_interrupted = self.model.sets[&place].is_interrupted;
        assert!(is_interrupted || self.model.shards(&place) == before, "a refusal changed {place}");
    }

    pub fn force(&mut self) {
        if let Some(place) = self.used_place() {
            self.replace(&place);
        }
    }

    pub fn kill_encode(&mut self) {
        let is_forced = !self.one_in(4);
        let place = if is_forced { self.used_place() } else { self.vacant_place() };
        let Some(place) = place else { return };
        let version = self.new_version();
        let line = self.encode_line(&place, version, is_forced);
        if !self.kill(&line, version.code.n() * if is_forced { 3 } else { 1 }) {
            return self.check_encoded(&place, vec![version]);
        }
        self.model.interrupt(&place, version);
        self.check_decodes(&place);
        if self.one_in(3) {
            let may_refuse = !is_forced && self.model.whole_version(&place).is_some();
            self.expect(&line, if may_refuse { &[0, 2] } else { &[0] });
            self.check_encoded(&place, vec![version]);
        }
    }

    pub fn overlap_encodes(&mut self) {
        let is_forced = self.one_in(2);
        let place = if is_forced { self.used_place() } else { self.vacant_place() };
        let Some(place) = place else { return };
        let versions = [self.new_version(), self.new_version()];
        let lines = versions.map(|version| self.encode_line(&place, version, is_forced));
        let succeeded = self.overlap([&lines[0], &lines[1]]);
        let winners = (0..2).filter(|&it| succeeded[it]).map(|it| versions[it]).collect_vec();
        assert!(is_forced || winners.len() == 1, "two encodes took {place} without --force");
        self.check_encoded(&place, winners);
        self.saw("overlapping encodes");
    }

    pub fn overlap_repair_and_force(&mut self) {
        // A set that needs its twin would be lost if the encode came first and replaced that twin.
        let place = self.used_place().filter(|_| self.model.all_are_readable());
        let Some(place) = place else { return };
        let version = self.new_version();
        let line = self.encode_line(&place, version, true);
        if self.overlap([&line, &self.repair_line()])[0] {
            self.check_encoded(&place, vec![version]);
        } else {
            self.check_decodes(&place);
        }
        self.saw("overlapping repair and encode");
    }

    pub fn overlap_repairs(&mut self) {
        let line = self.repair_line();
        self.overlap([&line, &line]);
        for place in self.model.places() {
            assert!(self.model.whole_version(&place).is_some(), "{place} lacks a sound shard");
        }
    }
}
