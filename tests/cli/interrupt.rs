//! Commands that are killed or stalled at a chosen call, by `interrupt.c` and `odd_locks.c`.

use std::fmt::{self, Display};
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use rustix::io::Errno;

use crate::support::{Place, Ran, run, signal, wait_until};

static PRELOAD: LazyLock<String> = LazyLock::new(|| {
    [compile("interrupt", include_str!("interrupt.c")), compile("odd", include_str!("odd_locks.c"))]
        .join(":")
});

/// The library is renamed into place, because another test process may be loading it.
fn compile(name: &str, source: &str) -> String {
    let place = Place::new();
    place.write("shim.c", source);
    place.shell("cc -Wall -Werror -shared -fPIC -pthread shim.c -o shim.so -ldl").exits(0);
    let library = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}.so"));
    fs::rename(place.path("shim.so"), &library).unwrap();
    library.display().to_string()
}

/// The call before which a command is interrupted.
#[derive(Clone, Copy)]
pub enum Point {
    /// The rename, link or unlink of this number, counted from 1.
    Change(usize),
    /// The first change to a shard's name, for which the command must hold the lock.
    Shard,
    /// The first sync, when the command has read the set but has yet to take the lock.
    Sync,
}

impl Display for Point {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Change(number) => number.fmt(out),
            Self::Shard => out.write_str("shard"),
            Self::Sync => out.write_str("sync"),
        }
    }
}

/// A `caco` command with the shims loaded.
pub struct Shimmed<'a> {
    place: &'a Place,
    command: Command,
}

impl Place {
    pub fn shimmed(&self, line: &str) -> Shimmed<'_> {
        let mut command = self.caco(line);
        command.env("LD_PRELOAD", &*PRELOAD);
        Shimmed { place: self, command }
    }
}

impl Shimmed<'_> {
    pub fn with_flock(mut self, has_flock: bool) -> Self {
        if !has_flock {
            self.command.env("SHIM_FLOCK", Errno::NOSYS.raw_os_error().to_string());
        }
        self
    }

    pub fn on_another_host(mut self) -> Self {
        self.place.write("boot", "another host's boot id");
        self.command.env("SHIM_BOOT", "boot");
        self
    }

    pub fn run(mut self) -> Ran {
        run(&mut self.command)
    }

    /// A command that never reaches `point` ends as usual.
    pub fn kill_at(mut self, point: Point) -> Ran {
        self.command.env("SHIM_POINT", point.to_string());
        self.run()
    }

    /// Returns when the command has reached `point`, or has ended without reaching it.
    pub fn stall_at(mut self, point: Point) -> Stalled {
        let flag = self.place.path("stalled");
        self.command.env("SHIM_POINT", point.to_string()).env("SHIM_FLAG", &flag);
        let mut child = self.command.spawn().unwrap();
        wait_until(|| flag.exists() || child.try_wait().unwrap().is_some());
        Stalled { child: Some(child), flag, point }
    }
}

impl Ran {
    pub fn was_killed(&self) -> bool {
        self.0.status.signal() == Some(signal_hook::consts::SIGKILL)
    }
}

/// A command that waits to be released. If a test fails first, the command is killed.
pub struct Stalled {
    child: Option<Child>,
    flag: PathBuf,
    point: Point,
}

impl Stalled {
    pub fn is_waiting(&self) -> bool {
        self.flag.exists()
    }

    pub fn signal(&self, name: &str) {
        signal(name, self.child.as_ref().unwrap().id());
    }

    pub fn release(mut self) -> Ran {
        if self.is_waiting() {
            fs::remove_file(&self.flag).unwrap();
        }
        Ran::finish(self.child.take().unwrap(), &[])
    }

    /// Runs `other`, and releases the stalled command once `other` has ended or seems to wait for
    /// its lock. Any order is a valid overlap, so the pause cannot fail a test.
    pub fn overlap(self, mut other: Shimmed) -> [Ran; 2] {
        let (mut child, start) = (other.command.spawn().unwrap(), Instant::now());
        // At its first sync a command seldom holds a lock, so `other` is given time to end.
        let pause =
            Duration::from_millis(if matches!(self.point, Point::Sync) { 1000 } else { 150 });
        wait_until(|| child.try_wait().unwrap().is_some() || start.elapsed() > pause);
        [self.release(), Ran::finish(child, &[])]
    }
}

impl Drop for Stalled {
    fn drop(&mut self) {
        if let Some(mut child) = self.child.take() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}
