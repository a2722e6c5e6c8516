//! Which ranks watch which, and which rank is at fault when some stop answering.
//!
//! Rank 0 watches every rank, and every rank watches rank 0. One rank on another host, the deputy,
//! reports a fault when rank 0 cannot. The deputy also watches a rank on a third host, to tell whether
//! rank 0 has gone or its own link has.

use std::time::Duration;

use itertools::Itertools;

use super::launcher::Rank;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum RankFault {
    /// This other rank does not answer.
    Silent(Rank),
    /// Nothing answers from beyond this rank's host.
    CutOff,
    /// This other rank does not answer here, though rank 0 has found nothing wrong.
    Unreachable(Rank),
}

impl RankFault {
    pub fn describe(&self, own: Rank, timeout: Duration) -> String {
        let what = match self {
            Self::Silent(rank) => format!("rank {rank} has not answered"),
            Self::CutOff => format!("rank {own} has been cut off from the others"),
            Self::Unreachable(rank) => format!("rank {own} has not been able to reach rank {rank}"),
        };
        format!("{what} for {timeout:?}, so the job is ended; --timeout sets how long to wait")
    }
}

/// The part that one rank plays in watching the job.
pub(super) struct Roles {
    own: Rank,
    /// For each rank, a number that identifies its host.
    hosts: Vec<u64>,
    /// The first rank on a host other than rank 0's.
    deputy: Option<Rank>,
    /// The first rank on a third host.
    third: Option<Rank>,
}

impl Roles {
    pub fn new(own: Rank, mut hosts: Vec<u64>) -> Self {
        // On a single host no link can be cut, so each rank counts as a host of its own.
        if hosts.iter().all_equal() {
            hosts = (0..hosts.len() as u64).collect();
        }
        let mut firsts = (0..hosts.len()).unique_by(|&rank| hosts[rank]).skip(1);
        let (deputy, third) = (firsts.next(), firsts.next());
        Self { own, hosts, deputy, third }
    }

    /// Whether this rank tells all the others of a fault.
    pub fn is_reporter(&self) -> bool {
        self.own == 0 || self.deputy == Some(self.own)
    }

    /// Whether this rank watches `rank` all the time, and not only after sending it something.
    pub fn watches(&self, rank: Rank) -> bool {
        let is_third = self.is_reporter() && self.third == Some(rank);
        rank != self.own && (self.own == 0 || rank == 0 || is_third)
    }

    /// The fault to report, if any, given each rank's `silence` in ticks. Where another rank can judge
    /// better, this one waits `delay` or twice that beyond the `limit`, so that the other reports first.
    pub fn fault(&self, silence: &[Option<u64>], limit: u64, delay: u64) -> Option<RankFault> {
        let patience = |rank: Rank| match (self.own, rank) {
            (0, _) => limit,
            (_, 0) if self.is_reporter() => limit,
            (_, 0) => limit + delay,
            _ => limit + 2 * delay,
        };
        let late = (0..silence.len()).filter(|&rank| silence[rank] > Some(patience(rank)));
        let late = late.max_by_key(|&rank| silence[rank])?;
        let is_remote = |rank: Rank| self.hosts[rank] != self.hosts[self.own];
        let remote = (0..silence.len()).filter(|&rank| self.watches(rank) && is_remote(rank));
        let is_alone = remote.clone().all(|rank| silence[rank] > Some(limit / 2))
            && !remote.map(|rank| self.hosts[rank]).all_equal();
        Some(match (self.own, late) {
            _ if is_alone => RankFault::CutOff,
            (0, _) => RankFault::Silent(late),
            (_, 0) if self.is_reporter() => RankFault::Silent(0),
            (_, 0) => RankFault::CutOff,
            _ => RankFault::Unreachable(late),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What each rank would report after `time`, with a limit of 10, if `host` were cut off.
    fn reports(hosts: &[u64], host: u64, time: u64) -> Vec<(Rank, RankFault)> {
        let report = |own: Rank| {
            let roles = Roles::new(own, hosts.to_vec());
            let is_cut = |rank: Rank| (hosts[rank] == host) != (hosts[own] == host);
            let silence =
                |rank: Rank| roles.watches(rank).then_some(if is_cut(rank) { time } else { 1 });
            Some((own, roles.fault(&(0..hosts.len()).map(silence).collect_vec(), 10, 5)?))
        };
        (0..hosts.len()).filter_map(report).collect()
    }

    #[test]
    fn both_sides_of_a_cut_blame_the_host_that_is_cut_off() {
        use RankFault::{CutOff, Silent};
        let hosts = [7, 7, 8, 8, 9, 5];
        assert_eq!(reports(&hosts, 7, 10), []);
        assert_eq!(reports(&hosts, 7, 11), [(0, CutOff), (2, Silent(0))]);
        assert_eq!(reports(&hosts, 8, 11), [(0, Silent(3)), (2, CutOff)]);
        assert_eq!(reports(&hosts, 9, 11), [(0, Silent(4))]);
        assert_eq!(reports(&hosts, 5, 16), [(0, Silent(5)), (5, CutOff)]);
        assert_eq!(reports(&[1, 2], 1, 11), [(0, Silent(1)), (1, Silent(0))]);
    }

    #[test]
    fn the_pairs_that_are_watched_grow_with_the_ranks_and_not_their_square() {
        let watched = |own: Rank| {
            let roles = Roles::new(own, (0..200).collect());
            (0..200).filter(|&rank| roles.watches(rank)).count()
        };
        assert_eq!((0..200).map(watched).sum::<usize>(), 2 * 199 + 1);
    }
}
