//! Telling whether the process that made a file is gone, without relying on file locks.

use std::fmt;
use std::fs;
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

use itertools::Itertools;
use twox_hash::XxHash3_64;

/// The identity of a process, unique across hosts and restarts. It is part of the names of the
/// process's partial files and lock tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Process {
    /// A hash of the host's name and machine id.
    host: u64,
    /// A hash of the host's boot id.
    boot: u64,
    /// A hash of the namespaces in which `pid` and `start` have their meaning.
    namespaces: u64,
    pid: u64,
    /// The start time, in clock ticks since the boot. It tells the process from a later one with
    /// the same id.
    start: u64,
}

impl Process {
    /// The calling process, or `None` if the system has no `/proc` that describes it.
    pub fn current() -> Option<Self> {
        static CURRENT: LazyLock<Option<Process>> = LazyLock::new(Process::from_proc);
        *CURRENT
    }

    fn from_proc() -> Option<Self> {
        let pid = u64::from(std::process::id());
        // If `/proc` belongs to another PID namespace, it lists other processes under our ids.
        (fs::read_link("/proc/self").ok()?.to_str()? == pid.to_string()).then_some(())?;
        let host = ["/proc/sys/kernel/hostname", "/etc/machine-id"]
            .map(|path| fs::read(path).unwrap_or_default());
        let namespaces = ["/proc/self/ns/pid", "/proc/self/ns/time"].map(|path| {
            fs::read_link(path).unwrap_or_default().into_os_string().into_encoded_bytes()
        });
        Some(Self {
            host: XxHash3_64::oneshot(&host.concat()),
            boot: XxHash3_64::oneshot(&fs::read("/proc/sys/kernel/random/boot_id").ok()?),
            namespaces: XxHash3_64::oneshot(&namespaces.concat()),
            pid,
            start: state_and_start(pid)?.1,
        })
    }

    /// Reads what `Display` wrote.
    pub fn parse(text: &str) -> Option<Self> {
        let fields = text.split('-').map(|field| u64::from_str_radix(field, 16).ok());
        let (host, boot, namespaces, pid, start) = fields.collect_tuple()?;
        Some(Self { host: host?, boot: boot?, namespaces: namespaces?, pid: pid?, start: start? })
    }

    /// Whether this process, which last wrote at `written`, has ended. `None` if that cannot be
    /// known from here.
    pub fn has_ended(self, written: SystemTime) -> Option<bool> {
        let here = Self::current()?;
        if (self.boot, self.namespaces) == (here.boot, here.namespaces) {
            return match state_and_start(self.pid) {
                Some((state, start)) => Some(matches!(state, 'Z' | 'X') || start != self.start),
                // `/proc` may hide the processes of other users.
                None => is_unused(self.pid).then_some(true),
            };
        }
        // Two hosts may have one name, so another boot id alone does not show a restart.
        let has_restarted =
            self.host == here.host && self.boot != here.boot && written.elapsed().ok()? > uptime()?;
        has_restarted.then_some(true)
    }
}

impl fmt::Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, boot, namespaces, pid, start } = self;
        write!(f, "{host:x}-{boot:x}-{namespaces:x}-{pid:x}-{start:x}")
    }
}

/// A process's state and start time, which are fields 3 and 22 of its `stat`. Field 2 is a name in
/// brackets that may contain anything, so counting starts after the last bracket.
fn state_and_start(pid: u64) -> Option<(char, u64)> {
    let stat = fs::read(format!("/proc/{pid}/stat")).ok()?;
    let stat = String::from_utf8_lossy(&stat);
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
    Some((fields.next()?.parse().ok()?, fields.nth(18)?.parse().ok()?))
}

fn uptime() -> Option<Duration> {
    let text = fs::read_to_string("/proc/uptime").ok()?;
    Duration::try_from_secs_f64(text.split_whitespace().next()?.parse().ok()?).ok()
}

/// Whether it is certain that no process has the id `pid`.
#[cfg(target_os = "linux")]
fn is_unused(pid: u64) -> bool {
    use rustix::process::{Pid, test_kill_process};

    let pid = i32::try_from(pid).ok().and_then(Pid::from_raw);
    pid.is_some_and(|pid| test_kill_process(pid) == Err(rustix::io::Errno::SRCH))
}

#[cfg(not(target_os = "linux"))]
fn is_unused(_: u64) -> bool {
    false
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_process_has_ended_only_if_that_is_certain() {
        let (us, now, long_ago) =
            (Process::current().unwrap(), SystemTime::now(), SystemTime::UNIX_EPOCH);
        assert_eq!(Process::parse(&us.to_string()), Some(us));
        assert_eq!(us.has_ended(long_ago), Some(false));
        assert_eq!(Process { start: us.start + 1, ..us }.has_ended(now), Some(true));

        // Linux gives no process an id above 2^22.
        let gone = Process { pid: 1 << 30, ..us };
        assert_eq!(gone.has_ended(now), Some(true));
        assert_eq!(Process { namespaces: !us.namespaces, ..gone }.has_ended(long_ago), None);

        let other_boot = Process { boot: !us.boot, ..gone };
        assert_eq!(other_boot.has_ended(now), None);
        assert_eq!(other_boot.has_ended(long_ago), Some(true));
        assert_eq!(Process { host: !us.host, ..other_boot }.has_ended(long_ago), None);
    }
}
