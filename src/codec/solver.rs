//! Makes the plans of one code, and keeps what the plans of a Cauchy code have in common.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use arrayvec::ArrayVec;

use super::in_stages::in_stages;
use super::matrices::matrix_of;
use super::operation::{Operation, RegionId};
use super::plan::Plan;
use crate::cauchy::{CauchyForm, Generalised, Inverse};
use crate::code::{Code, Family};
use crate::field::{Matrix, Shape};
use crate::fork_safe::Once;
use crate::kernel::{Kernel, Layout, PreparedMatrix, Routine, Transform, TransformedRoutine};

/// A transform takes as long to compile as some tens of rebuilds by rows. So it is compiled only after
/// this many different losses would have gained by it.
const LOSSES_BEFORE_TRANSFORM: usize = 24;

pub(super) struct Solver {
    pub code: Code,
    pub kernel: Kernel,
    /// The solver of the code for the bytes that fill no packet, if this code needs one.
    last_bytes: Option<Box<Self>>,
    /// The points and scales of a Cauchy code on plain bytes.
    form: Once<Option<CauchyForm>>,
    inverse: Once<Inverse>,
    /// The transform that makes only data shards, and the one that makes any shard.
    transforms: [LazyTransform; 2],
}

#[derive(Default)]
struct LazyTransform {
    losses: AtomicUsize,
    compiled: Once<Option<Arc<Transform>>>,
}

/// The sources of a rebuild, and then the shards that it makes.
type ShardList = ArrayVec<u16, { Shape::MAX_SHARDS }>;

impl Solver {
    pub fn new(code: Code, kernel: Kernel) -> Self {
        let last_bytes = code.for_last_bytes().map(|code| Box::new(Self::new(code, kernel)));
        let (form, inverse, transforms) = Default::default();
        Self { code, kernel, last_bytes, form, inverse, transforms }
    }

    /// Returns `None` if the shards at hand do not determine the result.
    pub fn plan(&self, operation: Operation) -> Option<Plan> {
        let Self { ref code, kernel, .. } = *self;
        if matches!(operation, Operation::Rebuild { lost, .. } if lost.len() > code.m && code.is_mds())
        {
            return None;
        }
        if code.is_staged() {
            let (staged, region_ids) = in_stages(code, operation, kernel)?;
            return Some(Plan::new(
                operation,
                PreparedMatrix::Staged(Box::new(staged)),
                region_ids,
            ));
        }
        let mut shards = ShardList::new();
        self.list_shards(operation, &mut shards);
        if let Some(transformed) = self.transformed(&shards) {
            let prepared = PreparedMatrix::Transformed(Box::new(transformed));
            return Some(Plan::new(operation, prepared, region_ids(&shards)));
        }
        let (matrix, region_ids) = self.matrix(operation, &shards)?;
        let mut routine = Routine::new(matrix, code.layout, kernel);
        if let Some(solver) = &self.last_bytes {
            let (matrix, own_ids) = solver.matrix(operation, &shards)?;
            assert!(own_ids == region_ids, "two MDS codes of one shape read the same shards");
            routine = routine.with_byte_code(matrix);
        }
        Some(Plan::new(operation, PreparedMatrix::Whole(routine), region_ids))
    }

    /// Fills in `shards` if `operation` is a rebuild that has a closed form, and otherwise leaves it empty.
    fn list_shards(&self, operation: Operation, shards: &mut ShardList) {
        let code = &self.code;
        if let (Operation::Rebuild { lost, wanted }, Family::ReedSolomon) =
            (operation, &code.family)
            && code.k.min(code.m) > 1
            && !wanted.is_empty()
            && lost.iter().next() < Some(code.k)
        {
            shards.extend(lost.others(code.n()).iter().take(code.k).map(|shard| shard as u16));
            shards.extend(wanted.iter().map(|shard| shard as u16));
        }
    }

    fn matrix(&self, operation: Operation, shards: &[u16]) -> Option<(Matrix, Vec<RegionId>)> {
        match shards.split_at_checked(self.code.k) {
            Some((sources, wanted)) => {
                Some((self.inverse().matrix(sources, wanted), region_ids(shards)))
            }
            None => matrix_of(&self.code, operation),
        }
    }

    /// The routine that rebuilds through a transform, if that is the faster way and has been compiled.
    fn transformed(&self, shards: &[u16]) -> Option<TransformedRoutine> {
        let Self { ref code, kernel, .. } = *self;
        let (sources, wanted) = shards.split_at_checked(code.k)?;
        let beats_rows =
            |end: usize| Transform::beats_rows(end, sources.len() * wanted.len(), kernel);
        let form = beats_rows(code.n()).then(|| self.form())??;
        let makes_parity = usize::from(*wanted.last()?) >= code.k;
        let LazyTransform { losses, compiled } = &self.transforms[usize::from(makes_parity)];
        let is_due =
            || compiled.get().is_some() || losses.fetch_add(1, Relaxed) == LOSSES_BEFORE_TRANSFORM;
        let outputs = if makes_parity { code.n() } else { code.k };
        let compile = || Transform::new(form.points().collect(), outputs, kernel).map(Arc::new);
        let transform = (beats_rows(form.points().max()? + 1) && is_due())
            .then(|| compiled.get_or_init(compile))?;
        Some(TransformedRoutine::new(
            transform.clone()?,
            [sources, wanted],
            self.inverse().scales(sources, wanted),
        ))
    }

    fn form(&self) -> Option<&CauchyForm> {
        let form = self.form.get_or_init(|| {
            let matrix = self.code.cauchy_matrix().filter(|_| self.code.layout == Layout::Bytes)?;
            CauchyForm::consecutive(&matrix).or_else(|| CauchyForm::of(&matrix))
        });
        form.as_ref()
    }

    fn inverse(&self) -> &Inverse {
        self.inverse.get_or_init(|| {
            let any_points = || Generalised::of(&self.code.parity_matrix());
            Inverse::new(&self.form().map_or_else(any_points, CauchyForm::generalised))
        })
    }

    /// The point of each shard, if the code is a Cauchy code whose points lie as close as they can.
    pub fn consecutive_points(&self) -> Option<Vec<usize>> {
        let points: Vec<usize> = self.form()?.points().collect();
        points.iter().all(|&point| point < self.code.n()).then_some(points)
    }
}

fn region_ids(shards: &[u16]) -> Vec<RegionId> {
    shards.iter().map(|&shard| (shard, 0)).collect()
}
