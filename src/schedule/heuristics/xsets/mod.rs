//! The X-Sets heuristics (Plank, Schuman and Robison, section VI.B).

mod run;
mod sets;
mod state;
mod technique;
mod weights;

pub(super) use run::schedule;
pub(super) use technique::{
    Technique, boyar_peralta, mw, mw_matching, mw_smallest_set, mw_smallest_sum, mw_squared, subex,
    uber_xset,
};
