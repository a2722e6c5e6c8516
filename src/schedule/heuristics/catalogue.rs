//! The list of schedule heuristics: the name, the algorithm and the settings of each.

use serde::{Deserialize, Serialize};

use super::settings::{Settings, Start};
use super::xsets::{self, Technique, technique};
use super::{cshr, pairs};
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::rng::Rng;
use crate::schedule::steps::Schedule;

/// The heuristics that build a schedule from nothing. A variant is serialised as its position, so a
/// new one goes last.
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

/// The procedure that a heuristic runs.
enum Algorithm {
    UberCshr,
    XSets(Technique),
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

    /// The eight heuristics of the CaCo paper, in its order.
    pub const PAPER: &[Self] = Self::ALL.split_at(8).0;

    /// The name that users know the heuristic by, and what it runs.
    fn definition(self) -> (&'static str, Algorithm) {
        match self {
            Self::UberCshr => ("uber-cshr", Algorithm::UberCshr),
            Self::Mw => ("mw", Algorithm::XSets(technique::mw)),
            Self::MwSs => ("mw-ss", Algorithm::XSets(technique::mw_smallest_set)),
            // No paper defines it. Plank's program ranks the heaviest sums by the total size of the
            // X-Sets, but takes that total before it adds the sum. So they all tie, as in MW.
            Self::MwSmallestSum => ("mw-smallest-sum", Algorithm::XSets(technique::mw)),
            Self::MwSq => ("mw-sq", Algorithm::XSets(technique::mw_squared)),
            Self::UberXset => ("uber-xset", Algorithm::XSets(technique::uber_xset)),
            Self::MwMatching => ("mw-matching", Algorithm::XSets(technique::mw_matching)),
            Self::Subex => ("subex", Algorithm::XSets(technique::subex)),
            Self::Cshr => ("cshr", Algorithm::UberCshr),
            Self::BoyarPeralta => ("boyar-peralta", Algorithm::XSets(technique::boyar_peralta)),
        }
    }

    pub fn name(self) -> &'static str {
        self.definition().0
    }

    fn is_cshr(self) -> bool {
        matches!(self.definition().1, Algorithm::UberCshr)
    }

    /// Runs the heuristic once, with `rng` breaking the ties. `None` if the budget runs out first.
    pub fn run(
        self,
        matrix: &BitMatrix,
        settings: Settings,
        rng: &mut Rng,
        budget: &mut Budget,
    ) -> Option<Schedule> {
        if matches!(self, Self::Mw | Self::MwSmallestSum) && settings.level == 0 {
            // A run cannot stop early, so a long one starts only if it fits.
            let fits = pairs::quick_work(matrix.ones()) <= budget.left().max(100 * Budget::MILLI);
            return fits.then(|| pairs::quick_with(matrix, rng, budget));
        }
        budget.spend(5000 + 200 * (matrix.rows() + matrix.columns()));
        match self.definition().1 {
            Algorithm::UberCshr => cshr::schedule(matrix, settings, rng, budget),
            Algorithm::XSets(technique) => {
                xsets::schedule(matrix, technique, settings, rng, budget)
            }
        }
    }

    /// The settings that restarts try if the user fixes none; the first run takes the first. There
    /// are several because the papers report each heuristic at its best threshold and level.
    pub fn default_settings(self) -> Vec<Settings> {
        let at = Settings::new;
        match self {
            Self::Cshr => vec![Settings { start: Start::Targets, ..at(0, 1) }],
            Self::UberCshr => vec![at(0, 2), at(0, 3)],
            Self::BoyarPeralta => vec![Settings { exhaustive: true, ..at(0, Settings::MAX_LEVEL) }],
            // Subex keeps one X-Set for each target.
            Self::Subex => vec![at(0, 0)],
            _ => vec![at(2, 2), at(0, 2), at(1, 1), at(0, 3), at(0, 0)],
        }
    }

    /// The next cheaper settings after `settings`, or `None` if there are none.
    pub fn cheaper(self, settings: Settings) -> Option<Settings> {
        let Settings { threshold, level, start, .. } = settings;
        match level {
            3.. => Some(Settings { level: level.div_ceil(2), ..settings }),
            _ if self.is_cshr() && start == Start::Intermediates => {
                Some(Settings { start: Start::Targets, ..settings })
            }
            _ if self.is_cshr() => (level == 2).then_some(Settings { level: 1, ..settings }),
            1.. if threshold > 0 => Some(Settings { threshold: 0, ..settings }),
            1.. => Some(Settings { level: 0, ..settings }),
            0 => None,
        }
    }

    /// The settings that this heuristic reads, in words.
    pub fn describe(self, settings: Settings) -> String {
        let Settings { threshold, level, start, .. } = settings;
        match start {
            Start::Targets if self.is_cshr() => format!("T, level {level}"),
            Start::Intermediates if self.is_cshr() => format!("I, level {level}"),
            _ if self == Self::BoyarPeralta => format!("level {level}"),
            _ => format!("threshold {threshold}, level {level}"),
        }
    }
}
