//! The runner, under a kind of search that is only one implementation of `Task`.

use std::ops::ControlFlow;

use super::{Checkpoint, Runner, Task, Threads};
use crate::Result;
use crate::budget::CancelFlag;
use crate::error::Audience;

/// Divides 12 by its number, and so panics on 0.
#[derive(serde::Serialize, serde::Deserialize)]
struct Divide(u8);

impl Task for Divide {
    type Id = u8;
    type Output = u8;

    fn id(&self) -> u8 {
        self.0
    }

    fn subject(&self) -> String {
        format!("12 / {}", self.0)
    }

    fn run(self, _: &CancelFlag) -> Result<u8, String> {
        Ok(12_u8.checked_div(self.0).expect("no quotient"))
    }
}

/// The quotients of a round that is killed before its checkpoint is removed.
fn divide(by: &[u8], checkpoint: Option<Checkpoint<Divide>>) -> Result<Vec<u8>> {
    let mut threads = Threads::new(Some(2), Audience::Library)?;
    let mut watch = |_: &_| ControlFlow::Continue(());
    let mut runner = Runner::new(&mut threads, &mut watch, checkpoint, None);
    Ok(runner.run_round(by.iter().copied().map(Divide), 1.0, &|_| None)?.into_values().collect())
}

#[test]
fn a_worker_that_panics_is_an_error_with_its_message() {
    let error = divide(&[0], None).unwrap_err();
    assert_eq!(error.to_string(), "a worker failed on 12 / 0: no quotient");
}

#[test]
fn a_damaged_byte_costs_a_checkpoint_one_record() {
    let folder = tempfile::tempdir().unwrap();
    let checkpoint = Checkpoint::open(&folder.path().join("results"), &()).unwrap();
    assert_eq!(divide(&[3, 1, 2], Some(checkpoint)).unwrap(), [12, 6, 4]);
    let log = folder.path().read_dir().unwrap().next().unwrap().unwrap().path();
    let sound = std::fs::read(&log).unwrap();
    for at in 0..sound.len() {
        let damaged = [&sound[..at], &[!sound[at]], &sound[at + 1..]].concat();
        std::fs::write(&log, damaged).unwrap();
        let checkpoint = Checkpoint::<Divide>::open(&folder.path().join("results"), &()).unwrap();
        assert_eq!(checkpoint.len(), 2, "{at}");
    }
}

#[test]
fn a_resumed_search_gets_the_input_that_it_first_began_with() {
    for first in [0_u8, 7] {
        let folder = tempfile::tempdir().unwrap();
        let open = || Checkpoint::open(&folder.path().join("results"), &()).unwrap();
        let mut checkpoint = open();
        assert_eq!(checkpoint.pin(|| Ok(first)).unwrap(), first);
        divide(&[3], Some(checkpoint)).unwrap();
        assert_eq!((open().pin(|| Ok(9_u8)).unwrap(), open().len()), (first, 1));
    }
}
