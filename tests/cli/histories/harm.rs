//! What happens to the disks between commands.

use itertools::Itertools;

use super::history::History;
use super::model::{Identity, Shard, locate};

impl History {
    pub fn empty_disk(&mut self) {
        let disk = self.below(self.model.disks);
        self.shell(&format!("rm -rf d{disk}; mkdir d{disk}"));
    }

    pub fn remove_disk(&mut self) {
        let disk = self.below(self.model.disks);
        self.shell(&format!("rm -rf d{disk}"));
    }

    fn sound_shards(&self, place: &str) -> Vec<Shard> {
        let is_sound = |it: &Shard| !it.is_previous && it.identity.is_some_and(|it| it.is_sound);
        self.model.shards(place).into_iter().filter(is_sound).collect()
    }

    fn sound_shard(&mut self) -> Option<Shard> {
        let place = self.used_place()?;
        self.pick(self.sound_shards(&place))
    }

    /// Deletes any number of one set's shards, so that a twin sometimes has to lend its own.
    pub fn delete_shards(&mut self) {
        let Some(place) = self.used_place() else { return };
        let odds = 2 + self.below(3);
        let shards = self.sound_shards(&place).into_iter().filter(|_| self.one_in(odds));
        let paths = shards.map(|shard| shard.path).join(" ");
        self.shell(&format!("rm -f {paths}"));
    }

    pub fn damage_shard(&mut self) {
        let Some(Shard { path, identity: Some(identity), .. }) = self.sound_shard() else { return };
        let mut bytes = self.folder.read(&path);
        let at = self.below(bytes.len());
        if self.one_in(3) {
            self.note(format!("truncate -s 0 {path}"));
            bytes.clear();
        } else {
            self.note(format!("# invert byte {at} of {path}"));
            bytes[at] ^= 0xFF;
            self.model.identities.insert(bytes.clone(), Identity { is_sound: false, ..identity });
        }
        self.write(&path, bytes);
    }

    /// Moves a shard to another disk. One always stays elsewhere, because a disk that holds all of
    /// a set's shards keeps them.
    pub fn crowd_disk(&mut self) {
        let Some(place) = self.used_place() else { return };
        let disk = self.below(self.model.disks);
        let mut others = self.sound_shards(&place);
        others.retain(|shard| shard.disk != disk);
        let Some(shard) = self.pick(others.iter().skip(1)) else { return };
        let folder = locate(disk, &place).0;
        if !self.folder.path(&folder).join(shard.path.rsplit('/').next().unwrap()).exists() {
            self.shell(&format!("mkdir -p {folder}; mv {} {folder}", shard.path));
        }
    }

    pub fn add_stray(&mut self) {
        let Some(place) = self.used_place() else { return };
        let index = self.below(self.model.sets[&place].versions[0].code.n());
        let (folder, name) = locate(self.below(self.model.disks), &place);
        let (path, content) = match self.below(4) {
            0 => (format!("{folder}/notes.txt"), "Keep these."),
            1 => (format!("{folder}/._{name}.{index:03}.caco"), "\0\x05\x16\x07\0\x02\0\0Mac OS X"),
            _ => (format!("{folder}/{name}.{index:03}.caco"), ""),
        };
        if !self.folder.path(&path).exists() {
            self.note(format!("printf {content:?} > {path}"));
            self.write(&path, content);
            self.bystanders.extend((!content.is_empty()).then_some(path));
        }
    }

    pub fn delete_set(&mut self, place: &str) {
        self.shell(&format!("rm -f d?/{place}.*"));
        self.model.sets.remove(place);
    }
}
