//! The state of one history: its disks, its random choices and its log.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs;

use itertools::Itertools;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::model::{Code, Identity, Model, Version};
use crate::interrupt::Point;
use crate::support::{Place, Ran};

const CODES: [(usize, usize); 6] = [(2, 1), (4, 2), (2, 2), (1, 2), (3, 3), (6, 3)];
const PLACES: [&str; 6] = ["f", "g", "a/f", "a/g", "b/f", "a/deep/f"];

pub struct History {
    pub folder: Place,
    pub model: Model,
    /// The code of the tree, if the disks hold one rather than single files.
    pub tree: Option<Code>,
    /// Files that are no shards, and that no command may change.
    pub bystanders: BTreeSet<String>,
    /// The kinds of step and the outcomes that have occurred.
    pub seen: BTreeSet<String>,
    seed: u64,
    rng: Xoshiro256PlusPlus,
    has_flock: bool,
    versions: usize,
    log: Vec<String>,
}

impl Drop for History {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let files = self.folder.shell("find d? ! -type d | sort").out();
            eprintln!("{}\n\nthe disks now hold:\n{files}", self.log.join("\n"));
            eprintln!("to see this again, start from seed {}", self.seed);
        }
    }
}

/// The exit status, as a shell gives it.
pub fn status(ran: &Ran) -> i32 {
    if ran.was_killed() { KILLED } else { ran.0.status.code().expect("the command crashed") }
}

pub const KILLED: i32 = 137;

impl History {
    pub fn new(seed: u64) -> Self {
        let (folder, mut rng) = (Place::new(), Xoshiro256PlusPlus::seed_from_u64(seed));
        let (disks, has_flock) = (2 + (rng.next_u64() % 5) as usize, rng.next_u64() % 2 == 0);
        let (root, sets, identities) = (folder.path(""), BTreeMap::new(), HashMap::new());
        Self {
            folder,
            model: Model { root, disks, sets, identities },
            tree: None,
            bystanders: BTreeSet::new(),
            seen: BTreeSet::new(),
            seed,
            rng,
            has_flock,
            versions: 0,
            log: vec![format!("# flock {}", if has_flock { "works" } else { "is missing" })],
        }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.rng.next_u64() % bound as u64) as usize
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn pick<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        let mut items = items.into_iter().collect_vec();
        (!items.is_empty()).then(|| items.swap_remove(self.below(items.len())))
    }

    pub fn used_place(&mut self) -> Option<String> {
        self.pick(self.model.places())
    }

    pub fn vacant_place(&mut self) -> Option<String> {
        let vacant = PLACES.into_iter().filter(|place| !self.model.sets.contains_key(*place));
        self.pick(vacant.map(String::from).collect_vec())
    }

    /// A code of at least `least` shards.
    pub fn code(&mut self, least: usize) -> Code {
        self.pick(CODES.map(|(k, m)| Code { k, m }).into_iter().filter(|it| it.n() >= least))
            .unwrap()
    }

    /// Makes the file `vNUMBER`, and learns its shards from an encode into a folder of their own.
    pub fn new_version(&mut self) -> Version {
        self.versions += 1;
        // A single file needs a shard for each disk, so that its `encode` names all of them.
        let (number, code) =
            (self.versions, self.tree.unwrap_or_else(|| self.code(self.model.disks)));
        let version = Version { number, code };
        self.folder.write(format!("v{number}"), version.content());
        self.folder.ok(&format!("encode v{number} {} -o known", code.options()));
        for index in 0..code.n() {
            let bytes = self.folder.read(format!("known/v{number}.{index:03}.caco"));
            self.model.identities.insert(bytes, Identity { version, index, is_sound: true });
        }
        version
    }

    /// Logs a line that a shell would need for what the test does by itself.
    pub fn note(&mut self, line: impl Into<String>) {
        self.log.push(line.into());
    }

    pub fn saw(&mut self, what: impl Into<String>) {
        self.seen.insert(what.into());
    }

    pub fn shell(&mut self, script: &str) {
        self.note(script);
        self.folder.shell(script).exits(0);
    }

    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.folder.path(path).parent().unwrap()).unwrap();
        self.folder.write(path, bytes);
    }

    pub fn copy_input(&mut self, version: Version, path: &str) {
        self.note(format!("install -D v{} {path}", version.number));
        self.write(path, version.content());
    }

    pub fn disks(&self) -> String {
        (0..self.model.disks).map(|disk| format!("d{disk}")).join(" ")
    }

    /// Makes the folder of each disk that was removed, as mounting a new one would.
    pub fn mount(&mut self) {
        if self.disks().split(' ').any(|disk| !self.folder.path(disk).exists()) {
            self.shell(&format!("mkdir -p {}", self.disks()));
        }
    }

    fn record(&mut self, line: &str, ran: &Ran) {
        self.note(format!("caco {line}  # status {}", status(ran)));
        self.log.extend(ran.err().lines().map(|line| format!("#   {line}")));
    }

    pub fn run(&mut self, line: &str) -> Ran {
        let ran = self.folder.shimmed(line).with_flock(self.has_flock).run();
        self.record(line, &ran);
        ran
    }

    /// Runs `line`, and gives its status, which must be one of the `allowed`.
    #[track_caller]
    pub fn expect(&mut self, line: &str, allowed: &[i32]) -> i32 {
        let ran = self.run(line);
        let status = status(&ran);
        assert!(
            allowed.contains(&status),
            "`{line}` exits {status}, not {allowed:?}:\n{}",
            ran.out()
        );
        self.saw(format!("{} {status}", line.split(' ').next().unwrap()));
        status
    }

    /// Kills `line` before one of its first `changes`. Returns false if it has succeeded by then.
    pub fn kill(&mut self, line: &str, changes: usize) -> bool {
        let point = Point::Change(1 + self.below(changes));
        let ran = self.folder.shimmed(line).with_flock(self.has_flock).kill_at(point);
        self.record(&format!("{line}  # to be killed at {point}"), &ran);
        assert!([0, KILLED].contains(&status(&ran)), "`{line}` failed");
        self.saw(format!("{} {}", line.split(' ').next().unwrap(), status(&ran)));
        ran.was_killed()
    }

    /// Stalls one of two commands while the other runs, and tells which succeeded. By the second
    /// rule, at most one may refuse, and neither may fail otherwise.
    pub fn overlap(&mut self, lines: [&str; 2]) -> [bool; 2] {
        let points = [Point::Sync, Point::Sync, Point::Shard, Point::Change(1 + self.below(12))];
        let (point, first) = (self.pick(points).unwrap(), self.below(2));
        let [stalled, other] =
            [first, 1 - first].map(|it| self.folder.shimmed(lines[it]).with_flock(self.has_flock));
        let mut ran = stalled.stall_at(point).overlap(other);
        self.record(&format!("{} &  # stalled at {point}", lines[first]), &ran[0]);
        self.record(lines[1 - first], &ran[1]);
        ran.swap(0, first);
        let statuses = ran.each_ref().map(status);
        assert!(matches!(statuses, [0, 0] | [0, 2] | [2, 0]), "{lines:?} exit {statuses:?}");
        statuses.map(|status| status == 0)
    }
}
