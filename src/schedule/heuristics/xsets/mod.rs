//! The X-Sets heuristics (Plank, Schuman and Robison, section VI.B).
//!
//! An *X-Set* of a target is a set of elements of the schedule that add up to the target. Each
//! target starts with one, made of its inputs. A step adds the sum of two elements of some X-Set,
//! and that sum replaces the two in every X-Set that has both. A target is done when it has an
//! X-Set of one element. The *weight* of a sum is the number of targets whose smallest X-Set it
//! shrinks, and a *technique* selects the next sum, mostly by weight.
//!
//! One X-Set for each target, as in the original Subex, finds common sums but never a sum in which
//! bits cancel, and the shortest schedules often need those. So a target that a new element does
//! not shrink may get further X-Sets, made of that element, up to `level - 1` earlier sums, and
//! inputs. It keeps those that are within `threshold` of its smallest. At level 0 it gets none, and
//! `pairs.rs` runs MW at that level without any of this state.
//!
//! A literal implementation, like the one in `definition_tests.rs`, counts every pair of every
//! smallest X-Set at every step. This one updates the weights, and only for the targets that a step
//! changes. A sum is known by a linear hash, so different pairs with the same sum count as one. The
//! X-Sets that a step would give are prepared beside the current ones, so a technique can look one
//! step ahead without changing the state.
//!
//! 1. `sets` stores one target's X-Sets, and `weights` the weight of each sum.
//! 2. `state` keeps both up to date as elements are added. `memo` spares a look-ahead the work that
//!    an earlier one has done.
//! 3. `technique` has one short function for each way to select the next element.
//! 4. `run` is the loop that calls a technique until every target is done.

mod memo;
mod run;
mod sets;
mod state;
pub(super) mod technique;
mod weights;

pub(super) use run::schedule;
pub(super) use technique::Technique;
