//! POSIX access control lists (ACLs), as Linux stores them. Elsewhere no file has one.
//!
//! The group bits in the mode of a file with an ACL are the ACL's mask: the most that the file's
//! group or any named user or group may do. They do not say what the file's group may do.

use std::fs::File;
use std::io;
use std::num::NonZeroU64;
use std::path::Path;

/// The first bytes of a stored ACL, which are its format's version.
const HEADER: [u8; 4] = 2_u32.to_le_bytes();
/// A buffer of this length holds nearly any stored ACL.
const USUAL_LEN: usize = 256;
/// The length of the longest extended attribute that Linux stores.
const MAX_LEN: usize = 64 << 10;

/// The tags, which say whom an entry is for.
const OWNER: u16 = 0x01;
const NAMED_USER: u16 = 0x02;
const GROUP: u16 = 0x04;
const NAMED_GROUP: u16 = 0x08;
const MASK: u16 = 0x10;
const OTHERS: u16 = 0x20;

#[derive(Clone, Copy, Debug)]
struct AclEntry {
    tag: u16,
    allowed: u16,
    id: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Acl(Vec<AclEntry>);

impl Acl {
    pub fn of(file: &File) -> io::Result<Option<Self>> {
        Self::read(|into| system::get(file, into))
    }

    pub fn of_path(path: &Path) -> io::Result<Option<Self>> {
        Self::read(|into| system::get_at(path, into))
    }

    /// Reads and parses an ACL. `get` fills a buffer with the stored form and returns its length,
    /// which is zero if the file has no ACL.
    fn read(get: impl Fn(&mut [u8]) -> io::Result<usize>) -> io::Result<Option<Self>> {
        let mut bytes = vec![0; USUAL_LEN];
        let len = get(&mut bytes).or_else(|_| {
            bytes.resize(MAX_LEN, 0);
            get(&mut bytes)
        })?;
        if len == 0 {
            return Ok(None);
        }
        let Some((entries, [])) = bytes[..len].strip_prefix(&HEADER).map(<[u8]>::as_chunks) else {
            return Err(io::ErrorKind::InvalidData.into());
        };
        let entry = |&[a, b, c, d, id @ ..]: &[u8; 8]| AclEntry {
            tag: u16::from_le_bytes([a, b]),
            allowed: u16::from_le_bytes([c, d]),
            id: u32::from_le_bytes(id),
        };
        Ok(Some(Self(entries.iter().map(entry).collect())))
    }

    /// Gives `file` this ACL, and the mode that goes with it.
    pub fn set(&self, file: &File) -> io::Result<()> {
        system::set(file, &self.to_bytes())
    }

    /// Removes any ACL from `file`. It is no error if there is none.
    pub fn remove(file: &File) -> io::Result<()> {
        system::remove(file)
    }

    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = HEADER.to_vec();
        for AclEntry { tag, allowed, id } in &self.0 {
            bytes.extend([tag.to_le_bytes(), allowed.to_le_bytes()].as_flattened());
            bytes.extend(id.to_le_bytes());
        }
        bytes
    }

    /// A hash of this ACL, for telling whether another is equal.
    pub fn digest(&self) -> NonZeroU64 {
        let mut bytes = [0; 8];
        blake3::Hasher::new().update(&self.to_bytes()).finalize_xof().fill(&mut bytes);
        NonZeroU64::MIN | u64::from_le_bytes(bytes)
    }

    /// The permission bits that all the entries with `tag` have in common.
    fn common_bits(&self, tag: u16) -> u32 {
        let entries = self.0.iter().filter(|entry| entry.tag == tag);
        entries.fold(0o7, |bits, entry| bits & u32::from(entry.allowed))
    }

    /// The most open mode that, without an ACL, allows nobody more than this ACL does. A named user
    /// would then count among the group or the others, and a named group among the others.
    pub fn plain_mode(&self) -> u32 {
        let (mask, users) = (self.common_bits(MASK), self.common_bits(NAMED_USER));
        let has_names = self.0.iter().any(|entry| matches!(entry.tag, NAMED_USER | NAMED_GROUP));
        let named = if has_names { users & self.common_bits(NAMED_GROUP) & mask } else { 0o7 };
        let group = self.common_bits(GROUP) & users & mask;
        self.common_bits(OWNER) << 6 | group << 3 | self.common_bits(OTHERS) & named
    }

    /// What `chmod` would make of this ACL.
    pub fn with_mode(self, mode: u32) -> Self {
        self.map(|tag, allowed| match tag {
            OWNER => mode >> 6,
            MASK => mode >> 3,
            OTHERS => mode,
            _ => allowed,
        })
    }

    /// Narrows this ACL to allow nobody more than `mode` does. Returns `None` if that empties the
    /// mask, because Linux then ignores the entries, even those that keep somebody out.
    pub fn within(self, mode: u32) -> Option<Self> {
        let narrowed = self.map(|tag, allowed| match tag {
            OWNER => allowed & mode >> 6,
            GROUP | MASK => allowed & mode >> 3,
            OTHERS => allowed & mode,
            // A named user or group may or may not be in the file's group, so both limits apply.
            _ => allowed & mode >> 3 & mode,
        });
        (narrowed.common_bits(MASK) != 0).then_some(narrowed)
    }

    /// Replaces each entry's permissions by the lowest three bits of `change(tag, permissions)`.
    fn map(mut self, change: impl Fn(u16, u32) -> u32) -> Self {
        for entry in &mut self.0 {
            entry.allowed = (change(entry.tag, entry.allowed.into()) & 0o7) as u16;
        }
        self
    }
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr, getxattr};
    use rustix::io::Errno;

    use super::{File, Path, io};

    const NAME: &str = "system.posix_acl_access";

    /// Turns the errors for a file with no ACL, or a file system with no ACLs, into a default
    /// value.
    fn or_absent<T: Default>(result: Result<T, Errno>) -> io::Result<T> {
        match result {
            Err(Errno::NODATA | Errno::NOTSUP | Errno::NOSYS) => Ok(T::default()),
            other => Ok(other?),
        }
    }

    pub fn get(file: &File, into: &mut [u8]) -> io::Result<usize> {
        or_absent(fgetxattr(file, NAME, into))
    }

    pub fn get_at(path: &Path, into: &mut [u8]) -> io::Result<usize> {
        or_absent(getxattr(path, NAME, into))
    }

    pub fn set(file: &File, bytes: &[u8]) -> io::Result<()> {
        Ok(fsetxattr(file, NAME, bytes, XattrFlags::empty())?)
    }

    pub fn remove(file: &File) -> io::Result<()> {
        or_absent(fremovexattr(file, NAME))
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use super::{File, Path, io};

    pub fn get(_: &File, _: &mut [u8]) -> io::Result<usize> {
        Ok(0)
    }

    pub fn get_at(_: &Path, _: &mut [u8]) -> io::Result<usize> {
        Ok(0)
    }

    pub fn set(_: &File, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn remove(_: &File) -> io::Result<()> {
        Ok(())
    }
}
