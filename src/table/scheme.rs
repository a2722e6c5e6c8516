//! A code and its schedules: what a table holds.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::{Deserialize, Deserializer, Serialize};

use crate::field::{BitMatrix, Element, Matrix, Shape};
use crate::schedule::{Schedule, Steps};
use crate::serial::at_most;

/// The most decoding schedules that one scheme may have.
pub(crate) const MAX_DECODINGS: usize = 10_000;
/// The hexadecimal digits of a scheme's id.
const ID_DIGITS: usize = 12;

/// The id of the code of `shape` whose matrix has these `elements`. Users store ids, so this never
/// changes.
pub(crate) fn scheme_id(Shape { k, m, w }: Shape, elements: &[Element]) -> String {
    let numbers = [k, m, w].map(|it| it as u16).into_iter().chain(elements.iter().copied());
    let hash = blake3::hash(&numbers.flat_map(u16::to_le_bytes).collect_vec());
    hash.to_hex()[..ID_DIGITS].to_owned()
}

/// `text` in lower case, if it has the form of an id.
pub(crate) fn checked_id(text: &str) -> crate::Result<String> {
    if text.len() != ID_DIGITS || !text.bytes().all(|digit| digit.is_ascii_hexdigit()) {
        return Err(crate::Error::parameters(format!(
            "the scheme is {text:?}, but an id has {ID_DIGITS} hexadecimal digits"
        )));
    }
    Ok(text.to_ascii_lowercase())
}

/// A scheme as it is stored or sent. Nothing in it is trusted until [`Record::check`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub shape: Shape,
    #[serde(deserialize_with = "at_most::<_, _, { Shape::MAX_SHARDS.pow(2) / 4 }>")]
    pub matrix: Vec<Element>,
    #[serde(deserialize_with = "Steps::of_a_code")]
    pub steps: Steps,
    #[serde(deserialize_with = "borrowed_first")]
    pub matrix_heuristic: String,
    #[serde(deserialize_with = "borrowed_first")]
    pub schedule_heuristic: String,
    #[serde(deserialize_with = "at_most::<_, _, MAX_DECODINGS>")]
    pub decodings: Vec<Decoding>,
}

/// Deserialises a `String` by way of a `&str`. For a `String`, bincode allocates whatever length
/// the bytes claim, but for a `&str` it first checks that the bytes are there.
fn borrowed_first<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    <&str>::deserialize(deserializer).map(str::to_owned)
}

/// The steps that make the `lost` shards, in ascending order, from the first k of the others.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Decoding {
    #[serde(deserialize_with = "at_most::<_, _, { Shape::MAX_SHARDS }>")]
    pub lost: Vec<usize>,
    #[serde(deserialize_with = "Steps::of_a_code")]
    pub steps: Steps,
}

/// A Cauchy Reed-Solomon code with the XOR schedule that encodes it.
///
/// The code is proven MDS, and the schedule checked against its matrix, before a `Scheme` exists.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Scheme {
    matrix: Matrix,
    schedule: Schedule,
    matrix_heuristic: String,
    schedule_heuristic: String,
    decodings: BTreeMap<Vec<usize>, Schedule>,
}

impl Record {
    /// A record with no decoding schedules. `heuristics` name where the matrix and the schedule
    /// came from.
    pub fn new(matrix: &Matrix, schedule: &Schedule, heuristics: [&str; 2]) -> Self {
        let [matrix_heuristic, schedule_heuristic] = heuristics.map(str::to_owned);
        Self {
            shape: matrix.shape(),
            matrix: matrix.elements().to_vec(),
            steps: schedule.unchecked(),
            matrix_heuristic,
            schedule_heuristic,
            decodings: Vec::new(),
        }
    }

    /// Proves the code MDS and checks every schedule, or says what is wrong. This is the only way
    /// to make a [`Scheme`].
    pub fn check(self) -> Result<Scheme, String> {
        let Self { shape, matrix, steps, matrix_heuristic, schedule_heuristic, decodings } = self;
        shape.check().map_err(|error| error.to_string())?;
        let matrix = Matrix::from_elements(shape.field(), shape.m, shape.k, matrix)
            .ok_or("its matrix is not m by k elements of the field")?;
        if !matrix.is_generalised_cauchy() {
            return Err("its matrix is not a Cauchy matrix, so it may not survive m losses".into());
        }
        if !is_name(&matrix_heuristic) || !is_name(&schedule_heuristic) {
            return Err("a heuristic's name is not 1 to 32 of a-z, 0-9, '-' and '+'".into());
        }
        let schedule = steps.check(&matrix.to_bits());
        let schedule = schedule.map_err(|fault| format!("its schedule is wrong: {fault}"))?;
        let decodings =
            decodings.into_iter().map(|decoding| decoding.check(&matrix)).try_collect()?;
        Ok(Scheme { matrix, schedule, matrix_heuristic, schedule_heuristic, decodings })
    }
}

/// Whether `name` may name a heuristic. Names go into terminals and C comments, so they are kept to
/// harmless characters.
fn is_name(name: &str) -> bool {
    let harmless = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'+');
    (1..=32).contains(&name.len()) && name.bytes().all(harmless)
}

impl Decoding {
    fn check(self, matrix: &Matrix) -> Result<(Vec<usize>, Schedule), String> {
        let Self { lost, steps } = self;
        let Shape { k, m, w } = matrix.shape();
        let plausible = lost.last().is_some_and(|&last| last < k + m)
            && lost.is_sorted_by(|a, b| a < b)
            && steps.outputs.len() == lost.len() * w
            // Any true schedule has this many steps, because every bit of k sources is used.
            // Requiring them keeps a small file from causing a large elimination.
            && steps.steps.len() >= (k - 1) * w;
        let decoding = plausible.then(|| matrix.decoding(&lost)).flatten();
        let decoding = decoding.ok_or("a decoding schedule does not fit the code")?;
        match steps.check(&decoding.to_bits()) {
            Ok(schedule) => Ok((lost, schedule)),
            Err(fault) => Err(format!("its schedule for losing {lost:?} is wrong: {fault}")),
        }
    }
}

impl Scheme {
    /// Twelve hexadecimal digits that name this code. They depend on k, m, w and the matrix alone,
    /// so they are the same in every table and release, however the schedules improve.
    ///
    /// ```
    /// let table = caco::Table::records();
    /// let id = table.get(10, 4, 4).unwrap().id();
    /// let codec = caco::Codec::from_table(table, &format!("rs k=10 m=4 scheme={id}"))?;
    /// assert_eq!(codec.scheme_id(), Some(id));
    /// # Ok::<(), caco::Error>(())
    /// ```
    pub fn id(&self) -> String {
        scheme_id(self.shape(), self.coefficients())
    }

    /// The number of data shards.
    pub fn k(&self) -> usize {
        self.matrix.columns()
    }

    /// The number of parity shards.
    pub fn m(&self) -> usize {
        self.matrix.rows()
    }

    /// The field is GF(2^w).
    pub fn w(&self) -> usize {
        self.matrix.field().w()
    }

    /// The number of XORs that encode one stripe of k·w packets.
    pub fn xors(&self) -> usize {
        self.schedule.xors()
    }

    /// The number of ones in the bit matrix.
    pub fn ones(&self) -> usize {
        self.matrix.ones()
    }

    /// The m × k matrix, by rows. Bit i of an element is its coefficient of x^i.
    pub fn coefficients(&self) -> &[u16] {
        self.matrix.elements()
    }

    /// The field's polynomial, as bits.
    pub fn polynomial(&self) -> u32 {
        self.matrix.field().polynomial()
    }

    /// The matrix as m·w × k·w bits. Column j·w + c is packet c of data shard j, and row i·w + r is
    /// packet r of parity shard i.
    pub fn bit_matrix(&self) -> BitMatrix {
        self.matrix.to_bits()
    }

    pub(crate) fn shape(&self) -> Shape {
        self.matrix.shape()
    }

    pub(crate) fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// The XORs that compute [`bit_matrix`](Self::bit_matrix).
    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// The names of the heuristics that made the matrix and the schedule.
    pub(crate) fn heuristics(&self) -> [&str; 2] {
        [&self.matrix_heuristic, &self.schedule_heuristic]
    }

    /// The stored decoding schedules, by the shards lost.
    pub(crate) fn decodings(&self) -> &BTreeMap<Vec<usize>, Schedule> {
        &self.decodings
    }

    pub(crate) fn record(&self) -> Record {
        let decoding = |(lost, schedule): (&Vec<usize>, &Schedule)| Decoding {
            lost: lost.clone(),
            steps: schedule.unchecked(),
        };
        let decodings = self.decodings.iter().map(decoding).collect();
        Record { decodings, ..self.record_without_decodings() }
    }

    pub(crate) fn record_without_decodings(&self) -> Record {
        Record::new(&self.matrix, &self.schedule, self.heuristics())
    }

    /// Takes each schedule of `other` that is shorter than this scheme's, or that this scheme lacks.
    /// Both must have the same matrix. Ties are broken so that the order of the two does not matter.
    pub(crate) fn take_shorter_schedules(&mut self, other: &Self) {
        let [own, others] = [&*self, other].map(|it| (it.xors(), &it.schedule, it.heuristics()));
        if others < own {
            self.schedule.clone_from(&other.schedule);
            self.matrix_heuristic.clone_from(&other.matrix_heuristic);
            self.schedule_heuristic.clone_from(&other.schedule_heuristic);
        }
        for (lost, schedule) in &other.decodings {
            let kept = self.decodings.entry(lost.clone()).or_insert_with(|| schedule.clone());
            if (schedule.xors(), schedule) < (kept.xors(), kept) {
                kept.clone_from(schedule);
            }
        }
    }

    /// This scheme with no decoding schedules.
    pub(crate) fn without_decodings(&self) -> Self {
        let [matrix_heuristic, schedule_heuristic] = self.heuristics().map(str::to_owned);
        let (matrix, schedule) = (self.matrix.clone(), self.schedule.clone());
        Self { matrix, schedule, matrix_heuristic, schedule_heuristic, decodings: BTreeMap::new() }
    }
}
