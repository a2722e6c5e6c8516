//! A code as the plain numbers that a shard stores.

use serde::{Deserialize, Serialize};

use crate::code::{Code, Family, Raid6};
use crate::field::{Element, Shape};
use crate::kernel::Layout;
use crate::{Codec, Error, Result};

pub(super) const REED_SOLOMON: u8 = 1;
const LRC: u8 = 2;
const MSR: u8 = 3;
const RDP: u8 = 4;
const BLAUM_ROTH: u8 = 5;
const CLAY: u8 = 6;
const TIP: u8 = 7;
const HSRC: u8 = 8;

/// The numbers that define a code. They are unchecked until [`StoredCode::codec`] accepts them.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct StoredCode {
    pub family: u8,
    pub w: u8,
    pub k: u16,
    pub m: u16,
    /// An LRC's local parities, or the d of an MSR or Clay code. Otherwise zero.
    pub parameter: u16,
    /// The number of shards that hold data, which is k except in a Carousel code.
    pub p: u16,
    /// The length of a packet, or zero for a code that works on plain bytes.
    pub packet_len: u32,
    /// The matrix of a Reed-Solomon code. It is empty for other families, whose numbers determine
    /// it.
    pub matrix: Vec<Element>,
}

impl StoredCode {
    /// The numbers of `codec`. Fails for a matrix that the format cannot store.
    pub fn of(codec: &Codec) -> Result<Self> {
        let code = codec.code();
        let (family, parameter) = match &code.family {
            Family::ReedSolomon => (REED_SOLOMON, 0),
            Family::Lrc { local } => (LRC, *local),
            Family::Msr(msr) => (MSR, msr.d()),
            Family::Raid6(Raid6::Rdp) => (RDP, 0),
            Family::Raid6(Raid6::BlaumRoth) => (BLAUM_ROTH, 0),
            Family::Clay { d } => (CLAY, *d),
            Family::Tip(_) => (TIP, 0),
            Family::Hsrc => (HSRC, 0),
            Family::Arbitrary => {
                return Err(Error::parameters(format!(
                    "shard files cannot store this {}+{} code, because its matrix is not a Cauchy \
                     matrix and so may not survive every loss of m shards; use rs",
                    code.k, code.m
                )));
            }
        };
        let [k, m, parameter, p] =
            [code.k, code.m, parameter, codec.rotation().p].map(|count| count as u16);
        let packet_len = match code.layout {
            Layout::Bytes => 0,
            Layout::Packets { len, .. } => len as u32,
        };
        let matrix =
            code.cauchy_matrix().map(|matrix| matrix.elements().to_vec()).unwrap_or_default();
        Ok(Self { family, w: code.w() as u8, k, m, parameter, p, packet_len, matrix })
    }

    /// Builds the codec. Fails if the numbers are impossible, or contradict one another.
    pub fn codec(&self) -> Result<Codec> {
        let [k, m, parameter, p] = [self.k, self.m, self.parameter, self.p].map(usize::from);
        let w = usize::from(self.w);
        let code = Shape::check_counts(k, m).and_then(|()| match self.family {
            REED_SOLOMON => self.reed_solomon(Shape { k, m, w }),
            LRC => Code::lrc(k, m, parameter),
            MSR => Code::msr(k, m, parameter),
            RDP => Code::raid6(Raid6::Rdp, k, Some(w)),
            BLAUM_ROTH => Code::raid6(Raid6::BlaumRoth, k, Some(w)),
            CLAY => Code::clay(k, m, parameter),
            TIP => Code::tip(k, m),
            HSRC => Code::hsrc(k, m),
            other => Err(Error::parameters(format!("there is no family {other}"))),
        });
        let impossible = |why: &dyn std::fmt::Display| {
            Error::not_a_shard(format!("the shard's code is impossible: {why}"))
        };
        let codec = Codec::of(code.map_err(|error| impossible(&error))?)?;
        let can_rotate = p == k || matches!(self.family, REED_SOLOMON | MSR);
        let codec = codec.rotated(p).map_err(|error| impossible(&error))?;
        if !can_rotate || Self::of(&codec)? != *self {
            return Err(impossible(&"its numbers contradict one another"));
        }
        Ok(codec)
    }

    fn reed_solomon(&self, Shape { k, m, w }: Shape) -> Result<Code> {
        let layout = if (self.packet_len, w) == (0, 8) {
            Layout::Bytes
        } else {
            Code::packets(w, self.packet_len as usize)?
        };
        Code::checked_cauchy(Shape { k, m, w }, self.matrix.clone(), layout)
    }
}
