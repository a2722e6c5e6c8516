//! The search for schemes under real, failing and simulated workers.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Duration;

use itertools::{Itertools, iproduct};
use rayon::iter::{ParallelBridge, ParallelIterator};

use super::coordinator::SchemeCoordinator;
use super::known::Known;
use super::results::Results;
use super::shape_search::{ShapeReport, ShapeSearch};
use super::task::{SchemeMethod, SchemeTask};
use crate::budget::CancelFlag;
use crate::cauchy::MatrixHeuristic;
use crate::error::Audience;
use crate::field::Shape;
use crate::rng::Rng;
use crate::search::runner::{Coordinator, Finished, Task, TaskBudget, Threads, Workers};
use crate::search::{Progress, Search};
use crate::table::{MergeRule, Table};
use crate::{Error, Result};

fn batch(table: &Path) -> Search {
    Search::new([(3, 2, 3), (3, 2, 2), (4, 1, 3), (4, 4, 3), (2, 3, 3), (4, 2, 3)])
        .effort(1)
        .seed(7)
        .table(table)
}

fn search(table: &Path, workers: &mut dyn Workers<SchemeTask>) -> Result<Vec<ShapeReport>> {
    let search = batch(table).decode_up_to(1).alpha(0.5);
    Ok(search.run_on(workers, &mut |_| ControlFlow::Continue(()))?.reports.into_values().collect())
}

/// Workers that finish their tasks in a random order, and fail after `lifetime` of them.
struct Shuffled {
    tasks: Vec<SchemeTask>,
    rng: Rng,
    lifetime: usize,
    done: usize,
}

impl Shuffled {
    fn new(lifetime: usize) -> Self {
        Self { tasks: Vec::new(), rng: Rng::new(lifetime as u64), lifetime, done: 0 }
    }
}

impl Workers<SchemeTask> for Shuffled {
    fn capacity(&self) -> usize {
        13
    }

    fn start(&mut self, task: SchemeTask) {
        self.tasks.push(task);
    }

    fn wait(&mut self, _: Duration) -> Result<Option<Finished<SchemeTask>>> {
        if self.done == self.lifetime {
            return Err(Error::worker("killed"));
        }
        self.done += 1;
        let task = self.tasks.swap_remove(self.rng.below(self.tasks.len()));
        Ok(Some((task.id, task.run(&CancelFlag::default()).unwrap())))
    }
}

#[test]
fn the_result_depends_on_neither_workers_nor_interruptions() {
    let folder = tempfile::tempdir().unwrap();
    let [a, b, c] = ["a", "b", "c"].map(|name| folder.path().join(name));
    let expected = search(&a, &mut Threads::new(Some(1), Audience::Library).unwrap()).unwrap();
    assert!(expected.iter().all(|report| crate::reference::is_mds(report.scheme().matrix())));

    let mut unbroken = Shuffled::new(usize::MAX);
    assert_eq!(search(&b, &mut unbroken).unwrap(), expected);

    assert!(search(&c, &mut Shuffled::new(40)).is_err());
    // A kill may also cut the last record short.
    let is_own = |path: &Path| path.file_name().unwrap().as_encoded_bytes().starts_with(b"c.");
    let paths = folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path());
    let file = std::fs::File::options()
        .write(true)
        .open(paths.filter(|path| is_own(path)).exactly_one().unwrap());
    file.and_then(|file| file.set_len(file.metadata()?.len() - 5)).unwrap();
    let mut resumed = Shuffled::new(usize::MAX);
    assert_eq!(search(&c, &mut resumed).unwrap(), expected);
    assert_eq!(resumed.done, unbroken.done - 39);
}

#[test]
fn a_cancelled_search_returns_what_it_has_and_resumes_to_the_same_table() {
    let folder = tempfile::tempdir().unwrap();
    let [whole, broken] = ["whole", "broken"].map(|name| folder.path().join(name));
    let expected = batch(&whole).run().unwrap();
    let cancel_if =
        |now: bool| if now { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let partial = batch(&broken).threads(1).run_with(|now| cancel_if(now.done > 0.3)).unwrap();
    assert!(partial.get(4, 4, 3).is_some() && Table::load(&broken).unwrap().get(4, 4, 3).is_none());

    let mut seen = Vec::new();
    let watch = |now: &Progress| {
        seen.push(*now);
        ControlFlow::Continue(())
    };
    assert_eq!(batch(&broken).run_with(watch).unwrap(), expected);
    assert_eq!(Table::load(&broken).unwrap(), expected);
    let last = seen.last().unwrap();
    assert!(last.resumed > 0 && last.shapes == 6 && last.done == 1.0);

    // Without the cancel, this search would take a week.
    let endless = Search::new([(10, 4, 4)]).time(Duration::from_secs(600_000)).threads(2);
    let mut calls = 0..;
    assert_eq!(endless.run_with(|_| cancel_if(calls.next() > Some(3))).unwrap().iter().len(), 1);
}

#[test]
fn a_search_that_has_replaced_its_own_starts_resumes_to_the_same_table() {
    let folder = tempfile::tempdir().unwrap();
    let [whole, broken] = ["whole", "broken"].map(|name| folder.path().join(name));
    let shapes = [(4, 3, 3), (3, 3, 3), (3, 4, 3), (3, 2, 3)];
    let search = |path: &Path| Search::new(shapes).effort(1).threads(1).table(path);
    for path in [&whole, &broken] {
        Search::new(shapes).paper(true).effort(1).table(path).run().unwrap();
    }
    let before = Table::load(&broken).unwrap();
    search(&whole).run().unwrap();
    let cancel = |now: &Progress| {
        if now.shapes > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    search(&broken).run_with(cancel).unwrap();
    let between = Table::load(&broken).unwrap();
    search(&broken).run().unwrap();
    assert!(between != before && between != Table::load(&whole).unwrap());
    assert_eq!(std::fs::read(&broken).unwrap(), std::fs::read(&whole).unwrap());
}

#[test]
fn a_search_starts_from_the_transposed_the_larger_and_the_smaller_neighbour() {
    let only = |k, m, w| {
        let mut table = Table::default();
        table.merge(Table::records().entry(Shape { k, m, w }).unwrap(), MergeRule::default());
        table
    };
    let xors = |(k, m, w), table: &Table| {
        let search = Search::new([(k, m, w)]).time(Duration::from_millis(1)).threads(1);
        search.starting_from(table).run().unwrap().get(k, m, w).unwrap().xors()
    };
    for (k, m, w) in [(10, 4, 4), (8, 7, 4), (10, 5, 5)] {
        let (table, known) = (only(k, m, w), Table::records().get(k, m, w).unwrap().xors());
        assert!(xors((m, k, w), &table) <= known - (k - m) * w);
        assert!(
            xors((k - 1, m, w), &table) < known - w && xors((k, m - 1, w), &table) <= known - w
        );
    }
    // Each of the new shard's 4 bits takes about 3 XORs. The paper's grid needs 148 for the whole code.
    assert!(xors((11, 4, 4), &only(10, 4, 4)) < 120);
}

#[test]
fn a_batch_gives_a_shape_and_its_transpose_the_same_circuit() {
    for search in [|it: Search| it.effort(1), |it: Search| it.time(Duration::from_millis(50))] {
        let table = search(Search::new([(3, 5, 4), (5, 3, 4)])).run().unwrap();
        assert_eq!(table.get(3, 5, 4).unwrap().xors() + 2 * 4, table.get(5, 3, 4).unwrap().xors());
    }
}

/// Each column runs on the budget that the default search gives it.
#[test]
fn the_default_effort_runs_the_whole_grid_for_the_papers_shapes() {
    let options = Search::new([]).options(1).unwrap();
    let at_4 = [4, 5, 6, 7, 13].map(|k| (k, 3, 4)).into_iter().chain((4..=11).map(|k| (k, 4, 4)));
    let shapes = at_4.chain([(4, 4, 3), (5, 5, 5), (10, 5, 5)]).map(|(k, m, w)| Shape { k, m, w });
    shapes.par_bridge().for_each(|shape| {
        let tasks =
            ShapeSearch::new((shape, options), None, Vec::new(), false).begin_phase(Vec::new());
        let columns =
            tasks.into_iter().filter(|task| matches!(task.method, SchemeMethod::Grid { .. }));
        let cells = columns.flat_map(|task| task.run(&CancelFlag::default()).unwrap().cells);
        assert_eq!(cells.filter(|cell| !cell.reduced).count(), 32, "{shape}");
    });
}

#[test]
fn what_cannot_be_searched_is_refused() {
    let search = || Search::new([(3, 2, 3)]);
    for (search, why) in [
        (Search::new([(3, 2, 3), (16, 4, 4)]), "do not fit"),
        (Search::new([(0, 2, 3)]), "at least 1"),
        (Search::new([(2, 2, 99)]), "w is 99"),
        (search().alpha(f64::NAN), "alpha is NaN"),
        (search().effort(0), "effort is 0"),
        (search().keep_matrix(true), "matrix to keep for (3,2,3)"),
        (search().keep_matrix(true).paper(true), "cannot keep one"),
        (Search::new(iproduct!(1..1 << 20, 1..1 << 20, 2..17)), "do not fit"),
        (Search::new([(40, 4, 6)]).decode_up_to(4), "lower `Search::decode_up_to`"),
    ] {
        assert!(search.run().unwrap_err().to_string().contains(why), "{why}");
    }
}

/// The share of the time that `workers` are busy, if a task takes its budget, give or take 20%.
/// A task's output is a stand-in: the coordinator's choice of tasks does not depend on its quality.
fn busy_share(shapes: &[Shape], effort: u32, workers: usize) -> f64 {
    let options = Search::new([]).effort(effort).seed(7).options(workers).unwrap();
    let mut coordinator =
        SchemeCoordinator::new(shapes, options, Known::default(), Results::new(None, options));
    let (mut rng, mut running) = (Rng::new(1), BTreeMap::new());
    let (mut now, mut busy, mut stand_ins) = (0, 0, BTreeMap::new());
    while !coordinator.is_done() {
        while let Some(task) = (running.len() < workers).then(|| coordinator.next_task()).flatten()
        {
            let TaskBudget::Work(work) = task.budget else { unreachable!() };
            let time = (work as f64 * (0.8 + 0.4 * rng.fraction())) as u64;
            busy += time;
            running.insert((now + time, task.id), task);
        }
        let ((end, id), task) = running.pop_first().unwrap();
        now = end;
        let method = SchemeMethod::Grid { heuristic: MatrixHeuristic::Original, thorough: false };
        let cheap = SchemeTask { method, budget: TaskBudget::Work(0), ..task };
        let output =
            stand_ins.entry(id.shape).or_insert_with(|| cheap.run(&CancelFlag::default()).unwrap());
        coordinator.accept((id, output.clone()), false, &mut Progress::default()).unwrap();
    }
    busy as f64 / (now as f64 * workers as f64)
}

#[test]
fn a_thousand_simulated_workers_stay_busy() {
    let batch = iproduct!(2..=20, 2..=6).map(|(k, m)| Shape { k, m, w: 5 }).collect_vec();
    let one = [Shape { k: 10, m: 4, w: 4 }];
    let shares = [busy_share(&batch, 1000, 1000), busy_share(&one, 80_000, 1000)];
    println!("busy: {shares:.2?} on a batch of {} shapes, and on one shape", batch.len());
    assert!(shares.iter().all(|&share| share > 0.75), "{shares:?}");
}
