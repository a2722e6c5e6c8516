//! Cauchy matrices: ways to choose one that needs few XORs, and the inverse in closed form.
//!
//! 1. `points` defines a classic Cauchy matrix. `good`, `optimizing` and `greedy` choose one as in
//!    the CaCo paper, and `heuristic` names them.
//! 2. `generalised` adds a scale for each row and column, and the point at infinity. `form` finds
//!    such scales on points that are bytes.
//! 3. `anneal` and `lagrange` choose generalised matrices, for the search that goes beyond the
//!    paper.
//! 4. `inverse` gives the matrix that rebuilds lost shards, with no elimination.
//! 5. `locator` finds the shards that have errors, from a syndrome.

mod anneal;
mod form;
mod generalised;
mod good;
mod greedy;
mod heuristic;
mod inverse;
mod lagrange;
mod locator;
mod optimizing;
mod points;

pub(crate) use anneal::{MatrixAnnealer, Structure};
pub(crate) use form::CauchyForm;
pub(crate) use good::{LISTED_W, good, original};
pub(crate) use heuristic::MatrixHeuristic;
pub(crate) use lagrange::Lagrange;
pub(crate) use locator::ErrorLocator;
pub(crate) use {generalised::Generalised, inverse::Inverse};
