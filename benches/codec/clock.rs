//! Timing contestants in turn, so that whatever else the machine does falls on all alike.

use std::time::{Duration, Instant};

const ROUNDS: usize = 25;
const STRETCH: Duration = Duration::from_millis(3);

/// The seconds that one `call` takes. The contestant before has left the caches its own way, so an
/// untimed stretch comes first.
pub fn turn(mut call: impl FnMut()) -> f64 {
    let mut stretch = || {
        let (start, mut calls) = (Instant::now(), 0);
        while calls < 2 || start.elapsed() < STRETCH {
            let batch = 1 + calls / 4;
            (0..batch).for_each(|_| call());
            calls += batch;
        }
        start.elapsed().as_secs_f64() / f64::from(calls)
    };
    stretch();
    stretch()
}

/// The seconds that `call` takes for one of `items`. It takes as many of them as fit in a stretch.
pub fn stretch_over<T>(items: impl Iterator<Item = T>, mut call: impl FnMut(T)) -> f64 {
    let (start, mut calls) = (Instant::now(), 0_u32);
    for item in items {
        call(item);
        calls += 1;
        if (calls < 16 || calls % 16 == 0) && start.elapsed() >= STRETCH {
            break;
        }
    }
    start.elapsed().as_secs_f64() / f64::from(calls)
}

/// The median of each contestant's turns. `take_turn` is told whose turn it is, and whether it is
/// the last, and returns its seconds.
pub fn race(contestants: usize, mut take_turn: impl FnMut(usize, bool) -> f64) -> Vec<f64> {
    let mut times: Vec<Vec<f64>> = vec![Vec::new(); contestants];
    for round in 1..=ROUNDS {
        for (index, times) in times.iter_mut().enumerate() {
            times.push(take_turn(index, round == ROUNDS));
        }
    }
    times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    times.iter().map(|times| times[ROUNDS / 2]).collect()
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}
