//! A folder to run `caco` in, and ways to look at what it did.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::mpsc;
use std::thread::spawn;
use std::time::{Duration, Instant};

use serde_json::Value;

pub const CACO: &str = env!("CARGO_BIN_EXE_caco");

pub fn noise(len: usize, seed: u8) -> Vec<u8> {
    let mut bytes = vec![0; len];
    blake3::Hasher::new().update(&[seed]).finalize_xof().fill(&mut bytes);
    bytes
}

/// This limit only keeps a broken test from hanging.
const HANG: Duration = Duration::from_secs(180);

pub fn wait_until(mut is_ready: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_ready() {
        assert!(start.elapsed() < HANG, "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// For a test that this machine cannot run. In CI that is a failure.
pub fn skip(why: &str) {
    assert!(std::env::var_os("CI").is_none(), "cannot be skipped in CI: {why}");
    // Unlike `eprintln!`, this is not captured.
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    let _ = writeln!(std::io::stderr(), "skipped: {test}: {why}");
}

pub fn signal(name: &str, process: impl ToString) {
    let kill = Command::new("sh")
        .args(["-c", r#"kill -s "$0" "$1""#, name, &process.to_string()])
        .status();
    assert!(kill.unwrap().success());
}

pub struct Ran(pub Output);

impl Ran {
    /// Gives `input` to `child` and waits for its end. A child that hangs fails the test.
    pub fn finish(mut child: Child, input: &[u8]) -> Self {
        let (id, stdin, input) = (child.id(), child.stdin.take(), input.to_vec());
        let (sender, receiver) = mpsc::channel();
        spawn(move || stdin.map(|mut stdin| stdin.write_all(&input)));
        spawn(move || sender.send(Self(child.wait_with_output().unwrap())));
        receiver.recv_timeout(2 * HANG).unwrap_or_else(|_| {
            signal("KILL", id);
            let errors = receiver.recv_timeout(Duration::from_secs(5)).map(|ran| ran.err());
            panic!("the command did not end: {}", errors.unwrap_or_default())
        })
    }

    pub fn out(&self) -> String {
        String::from_utf8_lossy(&self.0.stdout).into()
    }

    pub fn err(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.0.stdout).unwrap()
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.0.status.code(), Some(status), "{}", self.err());
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.err().contains(text), "expected {text:?} in: {}", self.err());
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.out().contains(text), "expected {text:?} in: {}", self.out());
        self
    }
}

pub struct Place(tempfile::TempDir);

impl Place {
    pub fn new() -> Self {
        // Tests that run in a script's background would pass an ignored SIGINT on to their children.
        static HEED: std::sync::Once = std::sync::Once::new();
        HEED.call_once(|| {
            let always = std::sync::Arc::new(true.into());
            signal_hook::flag::register_conditional_default(signal_hook::consts::SIGINT, always)
                .unwrap();
        });
        Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    /// With a file `in` of `len` bytes, and its shards in the folder `s`.
    pub fn encoded(len: usize, options: &str) -> Self {
        let place = Self::new();
        place.write("in", noise(len, 0));
        place.ok(&format!("encode in {options} -o s"));
        place
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn shard(&self, index: usize) -> PathBuf {
        self.path(format!("s/in.{index:03}.caco"))
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn edit(&self, name: impl AsRef<Path>, edit: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(&name);
        edit(&mut bytes);
        self.write(name, bytes);
    }

    pub fn lose(&self, shards: impl IntoIterator<Item = usize>) {
        shards.into_iter().for_each(|index| fs::remove_file(self.shard(index)).unwrap());
    }

    /// The name and the hash of everything in `folder`, hidden files too.
    pub fn listing(&self, folder: &str) -> BTreeMap<String, String> {
        let entry = |entry: fs::DirEntry| {
            let hash = blake3::hash(&fs::read(entry.path()).unwrap_or_default());
            (entry.file_name().to_string_lossy().into_owned(), hash.to_string())
        };
        fs::read_dir(self.path(folder)).into_iter().flatten().flatten().map(entry).collect()
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn caco(&self, line: &str) -> Command {
        let mut command = self.command(CACO);
        command.args(line.split_whitespace());
        command
    }

    pub fn feed(&self, line: &str, input: &[u8]) -> Ran {
        Ran::finish(self.caco(line).spawn().unwrap(), input)
    }

    pub fn run(&self, line: &str) -> Ran {
        self.feed(line, &[])
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        self.run(line).exits(0)
    }

    /// In `script`, `$0` is the binary.
    pub fn shell(&self, script: &str) -> Ran {
        run(self.command("sh").args(["-c", script, CACO]))
    }

    #[track_caller]
    pub fn assert_decodes(&self) {
        assert!(self.ok("decode s -o -").0.stdout == self.read("in"));
    }

    /// Permissions hold for this, even if root runs it.
    pub fn bound(&self, line: &str) -> Ran {
        let drop = "setpriv --bounding-set=-dac_override,-dac_read_search";
        self.shell(&format!(r#"[ "$(id -u)" = 0 ] && bind="{drop}"; exec $bind "$0" {line}"#))
    }

    pub fn tree(&self) -> String {
        self.shell("find . -type f | sort | xargs cksum").exits(0).out()
    }

    /// `harm` is seen, and undone to the byte.
    #[track_caller]
    pub fn assert_undone(&self, harm: &str, paths: &str) {
        let before = self.tree();
        self.shell(harm).exits(0);
        self.run(&format!("verify {paths}")).exits(1);
        self.ok(&format!("repair {paths}"));
        assert_eq!(self.tree(), before);
        self.ok(&format!("verify {paths}"));
    }
}

pub fn run(command: &mut Command) -> Ran {
    Ran::finish(command.spawn().unwrap(), &[])
}
