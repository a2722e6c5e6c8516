//! The schedule heuristics by name.

use serde::{Deserialize, Serialize};

use super::settings::{Settings, Start};
use super::{cshr, pairs, xsets};
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::steps::Schedule;

/// The heuristics that build a schedule from nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Heuristic {
    UberCshr,
    Mw,
    MwSs,
    MwSmallestSum,
    MwSq,
    UberXset,
    MwMatching,
    Subex,
    Cshr,
    BoyarPeralta,
}

impl Heuristic {
    pub const ALL: [Self; 10] = [
        Self::UberCshr,
        Self::Mw,
        Self::MwSs,
        Self::MwSmallestSum,
        Self::MwSq,
        Self::UberXset,
        Self::MwMatching,
        Self::Subex,
        Self::Cshr,
        Self::BoyarPeralta,
    ];

    /// The eight of the CaCo paper, in its order.
    pub const PAPER: &[Self] = Self::ALL.split_at(8).0;

    pub fn name(self) -> &'static str {
        match self {
            Self::UberCshr => "uber-cshr",
            Self::Mw => "mw",
            Self::MwSs => "mw-ss",
            Self::MwSmallestSum => "mw-smallest-sum",
            Self::MwSq => "mw-sq",
            Self::UberXset => "uber-xset",
            Self::MwMatching => "mw-matching",
            Self::Subex => "subex",
            Self::Cshr => "cshr",
            Self::BoyarPeralta => "boyar-peralta",
        }
    }

    /// One run, with `rng` breaking the ties. `None` if the budget runs out first.
    pub fn run(
        self,
        matrix: &BitMatrix,
        settings: Settings,
        rng: &mut Rng,
        budget: &mut Budget,
    ) -> Option<Schedule> {
        if self == Self::Mw && settings.level == 0 {
            return Some(pairs::quick_with(matrix, rng, budget));
        }
        budget.spend(5000 + 200 * (matrix.rows() + matrix.columns()));
        let technique: xsets::Technique = match self {
            Self::UberCshr | Self::Cshr => return cshr::schedule(matrix, settings, rng, budget),
            Self::Mw => xsets::mw,
            Self::MwSs => xsets::mw_smallest_set,
            Self::MwSmallestSum => xsets::mw_smallest_sum,
            Self::MwSq => xsets::mw_squared,
            Self::UberXset => xsets::uber_xset,
            Self::MwMatching => xsets::mw_matching,
            Self::Subex => xsets::subex,
            Self::BoyarPeralta => xsets::boyar_peralta,
        };
        xsets::schedule(matrix, technique, settings, rng, budget)
    }

    /// The settings that take turns, the first of them the default. The papers report each
    /// heuristic at its best threshold and level.
    pub fn turns(self) -> Vec<Settings> {
        let turns: &[(usize, usize)] = match self {
            Self::Cshr => return vec![Settings { start: Start::Targets, ..Settings::new(0, 1) }],
            Self::BoyarPeralta => {
                return vec![Settings {
                    exhaustive: true,
                    ..Settings::new(0, Settings::MAX_LEVEL)
                }];
            }
            Self::UberCshr => &[(0, 2), (0, 3)],
            _ => &[(2, 2), (0, 2), (1, 1), (0, 3), (0, 0)],
        };
        turns.iter().map(|&(threshold, level)| Settings::new(threshold, level)).collect()
    }

    /// The next cheaper settings; `None` if these are the cheapest.
    pub fn cheaper(self, settings: Settings) -> Option<Settings> {
        let Settings { threshold, level, start, .. } = settings;
        let cshr = matches!(self, Self::UberCshr | Self::Cshr);
        match level {
            3.. => Some(Settings { level: level.div_ceil(2), ..settings }),
            _ if cshr && start == Start::Intermediates => {
                Some(Settings { start: Start::Targets, ..settings })
            }
            _ if cshr => (level == 2).then_some(Settings { level: 1, ..settings }),
            1.. if threshold > 0 => Some(Settings { threshold: 0, ..settings }),
            1.. => Some(Settings { level: 0, ..settings }),
            0 => None,
        }
    }

    /// The settings that this heuristic reads, in words.
    pub fn describe(self, settings: Settings) -> String {
        let Settings { threshold, level, start, .. } = settings;
        match (self, start) {
            (Self::UberCshr | Self::Cshr, Start::Targets) => format!("T, level {level}"),
            (Self::UberCshr | Self::Cshr, Start::Intermediates) => format!("I, level {level}"),
            (Self::BoyarPeralta, _) => format!("level {level}"),
            _ => format!("threshold {threshold}, level {level}"),
        }
    }
}
