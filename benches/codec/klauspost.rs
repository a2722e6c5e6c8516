//! klauspost/reedsolomon, in a process of its own, which times itself and checks what it rebuilt.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

#[derive(Clone, Copy)]
pub enum Mode {
    /// Its default, which multiplies by a matrix.
    Matrix,
    /// Its FFT over GF(2^8). That pads each shard to a multiple of 64 bytes.
    Leopard,
}

#[derive(Clone, Copy)]
pub enum Job {
    Encode,
    /// Rebuilds this many data shards, the same in each call.
    Rebuild(usize),
    /// Rebuilds the data among m shards, which are others in each call.
    NewLosses,
}

pub struct Klauspost(Child, Lines<BufReader<ChildStdout>>);

impl Klauspost {
    pub fn start((k, m): (usize, usize), len: usize, mode: Mode, job: Job) -> Self {
        let mut command = Command::new("klauspost");
        command.args(format!("-k {k} -m {m} -time {len}").split(' '));
        command.args(matches!(mode, Mode::Leopard).then_some("-leopard"));
        command.args(match job {
            Job::Encode => None,
            Job::Rebuild(losses) => Some(format!("-losses={losses}")),
            Job::NewLosses => Some("-new-losses".into()),
        });
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().expect("`scripts/bench` builds it");
        let lines = BufReader::new(child.stdout.take().expect("it is piped")).lines();
        Self(child, lines)
    }

    pub fn turn(&mut self) -> f64 {
        writeln!(self.0.stdin.as_ref().expect("it is piped")).expect("it listens");
        self.1.next().and_then(|line| line.ok()?.parse().ok()).expect("it prints its seconds")
    }
}

impl Drop for Klauspost {
    fn drop(&mut self) {
        let _ = self.0.wait();
    }
}
