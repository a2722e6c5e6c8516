//! Shortens a finished schedule, by simulated annealing on its graph.
//!
//! The schedule becomes a *circuit*, whose vertices are the inputs and a *gate* for each XOR. A
//! move writes one gate as a + (b + c), and computes it as (a + b) + c instead. No output changes
//! its value, so every state is a correct schedule, and its cost is its number of gates. A move
//! gains where a + b is a vertex already and b + c loses its last use. A move that adds a gate is
//! accepted with a chance that falls as the budget is spent.
//!
//! Regrouping a gate's own operands alone would never bring in bits that cancel. So a move may also
//! use any other *split* of a vertex, which is a pair of vertices that happen to add up to it.
//! Looking for all of a new vertex's splits takes a pass over the circuit. A large circuit gains
//! more from further moves than from that, so it knows only the splits that its own gates have shown.
//!
//! With few inputs there are few sums, so a gate often equals three vertices by coincidence. No
//! split leads to those three, and so another move searches for them.
//!
//! Reversing the edges of a circuit gives one for the transposed matrix, whose length differs by a
//! constant. The transpose offers different moves, so the annealer goes back and forth between the
//! two. A long budget is spent on several coolings, which pays more than one slower cooling.
//!
//! 1. `circuit` is the graph, and `rewire` changes it without changing an output.
//! 2. `moves` draws a random move. `rescale` draws one that also scales a row or column of the
//!    matrix, and `lines` one that gives it another row or column, with the help of `narrow`.
//! 3. `anneal` runs the moves, cools, and keeps the best circuit.
//! 4. `bounded` runs the moves under a bound on the depth. `levels` keeps that bound in the circuit,
//!    and `loads` in its transpose. `flatten` makes a schedule shallower at the same length.
//! 5. `symmetry` finds symmetries of the matrix, which a circuit may be made to keep.

mod anneal;
mod bounded;
mod circuit;
mod flatten;
mod levels;
mod lines;
mod loads;
mod moves;
mod narrow;
mod rescale;
mod rewire;
mod symmetry;

pub(crate) use anneal::{AnnealOptions, Heat, cooling_work, improve, improve_code};
pub(crate) use flatten::flattened;
pub(crate) use lines::{can_choose_line, lengthened};
pub(crate) use symmetry::SymmetryGroup;
