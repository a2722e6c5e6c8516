//! The X-Sets heuristics (Plank, Schuman and Robison, section VI.B).

mod run;
mod sets;
mod state;
pub(super) mod technique;
mod weights;

pub(super) use run::schedule;
pub(super) use technique::Technique;
