//! A lock on one name in several folders, which holds across hosts and needs no `flock`.
//!
//! In each folder, a holder makes a *token* in `.NAME.caco-lock`, and has the lock if it then finds
//! no other holder's token there. A token is an empty folder whose name says which process made it.
//!
//! The token of a process that has ended is removed at once. Where that cannot be known, as on
//! another host, it is removed after it has not been renewed for a while. Its holder may only have
//! been slow, so a holder renames and removes files by paths that lead through its token. Once the
//! token is gone, the system refuses those paths.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::partials::PendingPath;
use super::paths::{folder_of, paths_in, real, with_suffix};
use super::periodic::repeating;
use super::process::Process;
use super::update_lock::{LOCK_TIMEOUT, back_off, is_gone, make_shared_folder};
use crate::{Error, Result};

const SUFFIX: &str = ".caco-lock";
/// The longest name that fits into a lock folder's name, with the dot before it and the suffix.
const MAX_NAME_LEN: usize = 240;
/// How long to wait for a holder that is alive, before refusing.
const MAX_WAIT: Duration = Duration::from_secs(20);
/// How often a holder updates the times of its tokens, to show that it is alive.
const RENEWAL_INTERVAL: Duration = Duration::from_secs(2);

/// The identity of a lock's holder. The ranks of a job share one, because they may share a file
/// system and must not wait for each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Holder(u64);

impl Holder {
    pub fn new() -> Self {
        Self(random())
    }
}

fn random() -> u64 {
    RandomState::new().hash_one(std::process::id())
}

/// The lock on one name in some folders. Dropping this releases it.
#[derive(Debug)]
pub(crate) struct NameLock {
    /// For each folder's real path, this holder's token there, or why none could be made.
    tokens: BTreeMap<PathBuf, io::Result<PendingPath>>,
}

impl NameLock {
    /// Locks `name` in each of `folders`. A folder that cannot be written to is no error until
    /// something is to be renamed or removed there.
    pub fn take(
        name: &OsStr,
        folders: impl IntoIterator<Item = impl AsRef<Path>>,
        holder: Holder,
    ) -> Result<Self> {
        let process = Process::current().map(|process| process.to_string()).unwrap_or_default();
        let token = format!("{process}.{:016x}.{:016x}", holder.0, random());
        let mut lock = Self { tokens: BTreeMap::new() };
        // Every holder takes the folders in one order, so that no two wait for each other.
        for folder in folders.into_iter().map(|folder| real(folder.as_ref())).sorted().dedup() {
            let taken = take_in(&lock_folder(&folder, name), &token, holder)?;
            lock.tokens.insert(folder, taken);
        }
        Ok(lock)
    }

    /// Waits until no one holds the lock on `name` in `folder`, and writes nothing.
    pub fn wait_for(name: &OsStr, folder: &Path) -> Result<()> {
        tokens_in(&lock_folder(folder, name)).unwrap_or_default().iter().try_for_each(Token::wait)
    }

    /// A path to the same file as `path` that leads through our token, and so works only while the
    /// lock is held.
    pub(super) fn fenced(&self, path: &Path) -> io::Result<PathBuf> {
        match self.tokens.get(&real(folder_of(path))) {
            Some(Ok(token)) => Ok(token.0.join("../..").join(path.file_name().unwrap_or_default())),
            Some(Err(cause)) => Err(io::Error::new(cause.kind(), cause.to_string())),
            None => Err(io::Error::other("its folder was moved meanwhile")),
        }
    }

    fn token_paths(&self) -> impl Iterator<Item = &Path> {
        self.tokens.values().flatten().map(|token| token.0.as_path())
    }

    /// Fails if another command has broken this lock by removing a token.
    pub fn check(&self) -> Result<()> {
        let why = "another command took the lock, because this one was silent for too long";
        match self.token_paths().find(|token| !token.exists()) {
            Some(token) => Err(Error::io("keep", folder_of(token))(io::Error::other(why))),
            None => Ok(()),
        }
    }

    /// Removes the file at `path`, if it is still there.
    pub fn remove(&self, path: &Path) -> Result<()> {
        match self.fenced(path).and_then(fs::remove_file) {
            Err(cause) if is_gone(&cause) => self.check(),
            other => other.map_err(Error::io("remove", path)),
        }
    }

    /// Runs a long `job`, and meanwhile shows other hosts that the holder is alive.
    pub fn renewing<T>(&self, job: impl FnOnce() -> T) -> T {
        let renew = || {
            for token in self.token_paths() {
                let _ = fs::File::open(token).and_then(|it| it.set_modified(SystemTime::now()));
            }
        };
        repeating(RENEWAL_INTERVAL, renew, job)
    }
}

impl Drop for NameLock {
    fn drop(&mut self) {
        self.token_paths().for_each(release);
    }
}

/// Removes `token`, and the folder of its lock unless someone else has a token there.
pub(super) fn release(token: &Path) {
    let _ = fs::remove_dir(token);
    let _ = fs::remove_dir(folder_of(token));
}

/// The folder in `folder` that holds the tokens for `name`. A name that is too long is hashed.
fn lock_folder(folder: &Path, name: &OsStr) -> PathBuf {
    let mut hidden = OsString::from(".");
    match name.len() <= MAX_NAME_LEN {
        true => hidden.push(name),
        false => hidden.push(&blake3::hash(name.as_encoded_bytes()).to_hex()[..16]),
    }
    folder.join(with_suffix(Path::new(&hidden), SUFFIX))
}

/// Whether `path` is named like the folder of a lock.
pub(crate) fn is_lock(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.starts_with(b".") && name.ends_with(SUFFIX.as_bytes())
}

/// Whether `path` is a token in the folder of a lock.
pub(crate) fn is_token(path: &Path) -> bool {
    is_lock(folder_of(path)) && Token::at(path.to_owned()).is_some()
}

/// Removes the tokens of ended processes from the folder `lock`, and the folder if it is then
/// empty.
pub(super) fn remove_dead_tokens(lock: &Path) {
    let ended = tokens_in(lock).into_iter().flatten();
    ended.filter(|token| token.has_ended() == Some(true)).for_each(|token| release(&token.path));
    let _ = fs::remove_dir(lock);
}

/// Takes the lock in the one folder `lock`, with a token called `name`. The outer error means that
/// another holder keeps the lock. The inner one means that no token can be made there.
fn take_in(lock: &Path, name: &str, holder: Holder) -> Result<io::Result<PendingPath>> {
    let mut retries = 0..200;
    loop {
        let token = PendingPath::new(lock.join(name));
        let made = make_shared_folder(lock);
        let is_made = made.is_ok();
        let tokens = made.and_then(|()| fs::create_dir(&token.0)).and_then(|()| tokens_in(lock));
        let others = match tokens {
            Ok(tokens) => tokens.into_iter().filter(|other| other.holder != holder).collect_vec(),
            Err(cause) => {
                release(&token.0);
                // Another holder has just removed the folder, or has yet to set its permissions.
                let is_transient =
                    is_gone(&cause) || cause.kind() == io::ErrorKind::PermissionDenied;
                if !(is_made && is_transient && retries.next().is_some()) {
                    return Ok(Err(cause));
                }
                back_off();
                continue;
            }
        };
        if others.is_empty() {
            return Ok(Ok(token));
        }
        release(&token.0);
        for other in others {
            other.wait()?;
            match fs::remove_dir(&other.path) {
                Err(cause) if !is_gone(&cause) => return Err(Error::io("lock", lock)(cause)),
                _ => back_off(),
            }
        }
    }
}

fn tokens_in(lock: &Path) -> io::Result<Vec<Token>> {
    Ok(paths_in(lock)?.into_iter().filter_map(Token::at).collect())
}

/// A token that was found in a lock's folder, with what its name says.
struct Token {
    path: PathBuf,
    process: Option<Process>,
    holder: Holder,
}

/// What this process has seen of a token. Hosts' clocks differ, so a token's age is measured by
/// watching it, and not read from its time of modification.
struct TokenHistory {
    path: PathBuf,
    first_seen: Instant,
    modified: SystemTime,
    last_renewed: Instant,
}

impl Token {
    /// Parses a token's name, `PROCESS.HOLDER.SERIAL`. Returns `None` for any other name.
    fn at(path: PathBuf) -> Option<Self> {
        let (process, holder, serial) = path.file_name()?.to_str()?.split('.').collect_tuple()?;
        let number = |hex: &str| u64::from_str_radix(hex, 16).ok().filter(|_| hex.len() == 16);
        let (holder, _) = (Holder(number(holder)?), number(serial)?);
        Some(Self { process: Process::parse(process), holder, path })
    }

    fn modified(&self) -> Option<SystemTime> {
        self.path.metadata().and_then(|metadata| metadata.modified()).ok()
    }

    fn has_ended(&self) -> Option<bool> {
        self.process?.has_ended(self.modified()?)
    }

    /// Waits until the token is gone or may be removed. Fails if a live holder keeps it too long.
    fn wait(&self) -> Result<()> {
        while let Some(modified) = self.modified() {
            let (seen_for, silent_for) = self.watch(modified);
            match self.has_ended() {
                Some(true) => break,
                None if silent_for > LOCK_TIMEOUT => break,
                _ if seen_for > MAX_WAIT => {
                    let why = "another command is writing there; try again when it has finished";
                    return Err(Error::io("lock", folder_of(&self.path))(io::Error::other(why)));
                }
                _ => back_off(),
            }
        }
        Ok(())
    }

    /// Returns the time since the token was first seen, and the time since it was last renewed. A
    /// holder's tokens have the same name in all folders and share these times, so the wait is not
    /// repeated for each folder.
    fn watch(&self, modified: SystemTime) -> (Duration, Duration) {
        static SEEN: Mutex<BTreeMap<OsString, TokenHistory>> = Mutex::new(BTreeMap::new());
        let mut seen = SEEN.lock().unwrap_or_else(PoisonError::into_inner);
        let (name, now) = (self.path.file_name().unwrap_or_default(), Instant::now());
        let path = self.path.clone();
        let new = TokenHistory { path, first_seen: now, modified, last_renewed: now };
        let history = seen.entry(name.to_owned()).or_insert(new);
        if history.path == self.path && history.modified != modified {
            (history.modified, history.last_renewed) = (modified, now);
        }
        (now - history.first_seen, now - history.last_renewed)
    }
}
