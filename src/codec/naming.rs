//! Makes the codec that a spec names, and the spec that names a codec.

use std::str::FromStr;

use super::Codec;
use super::spec::Spec;
use crate::code::{Code, Family, Name, Raid6};
use crate::field::Shape;
use crate::kernel::Layout;
use crate::table::{default_of, edition_2, scheme_id};
use crate::{Error, Result, Scheme, Table, cauchy};

/// Ceph's defaults for Jerasure's Cauchy codes.
const JERASURE_W: usize = 8;
const JERASURE_PACKET: usize = 2048;

/// Reads a *spec*: a name, and then `key=value` words in any order, of which `k` and `m` are
/// required. The error for a wrong name or key lists the right ones.
///
/// ```
/// let codec: caco::Codec = "lrc m=4 k=12".parse()?;
/// assert_eq!(codec.spec(), "lrc k=12 m=4 local=2");
/// # Ok::<(), caco::Error>(())
/// ```
impl FromStr for Codec {
    type Err = Error;

    fn from_str(spec: &str) -> Result<Self> {
        Self::specified(&spec.parse()?, None)
    }
}

impl Codec {
    /// Like [`from_str`](Self::from_str), but `rs`, or `carousel` over it, takes its scheme from
    /// `table`.
    ///
    /// | the spec has | the code |
    /// | --- | --- |
    /// | `scheme=ID` | the scheme with that [id](Scheme::id), even if it is superseded |
    /// | `coefficients` or `edition`, as [`spec`](Self::spec) gives | that matrix, on the table's schedules if it has them |
    /// | `w` | the winner for k, m and w |
    /// | none of these | of the winners for k and m, the one with the fewest XORs for each byte |
    ///
    /// **The last two may write other parity after the table is searched or merged.** A codec cannot
    /// tell parity of another matrix from its own, so rebuild with one of the first two.
    ///
    /// # Errors
    /// If the spec is wrong or names another code, or the table has no scheme for it.
    pub fn from_table(table: &Table, spec: &str) -> Result<Self> {
        Self::specified(&spec.parse()?, Some(table))
    }

    /// The string that parses to a codec with the same bytes as this one, in every later release
    /// too. It spells out the defaults, and the matrix if no name stands for that.
    pub fn spec(&self) -> String {
        let (code, w) = (self.code(), self.code().w());
        let spec = Spec::new(self.name).with("k", code.k).with("m", code.m);
        let spec = spec.with("p", self.rotation.p);
        let with_layout = |spec: Spec| match code.layout {
            Layout::Bytes => spec,
            Layout::Packets { len, .. } => spec.with("w", w).with("packet", len),
        };
        let with_matrix = |spec: Spec| spec.with_coefficients(code.parity_matrix().elements(), w);
        let spec = match (&code.family, self.name) {
            (Family::Lrc { local }, _) => spec.with("local", *local),
            (Family::Msr(msr), _) => spec.with("d", msr.d()),
            (Family::Clay { d }, _) => spec.with("d", *d),
            (_, Name::Matrix) => with_matrix(spec),
            (_, Name::Rs | Name::Carousel) => {
                let spec = spec.with("d", code.k);
                let is_this = |spec: &Spec| {
                    Self::specified(spec, None).is_ok_and(|named| named.code() == code)
                };
                let short =
                    [spec.clone(), spec.clone().with("w", w), spec.clone().with("edition", 2)];
                let short = short.into_iter().find(is_this);
                short.unwrap_or_else(|| with_matrix(with_layout(spec)))
            }
            _ => with_layout(spec),
        };
        spec.to_string()
    }

    /// The [id](Scheme::id) of this code's scheme, if it is a code that a table can hold: `rs` on
    /// packets of 64 bytes, or `carousel` over that.
    pub fn scheme_id(&self) -> Option<String> {
        self.code().scheme_matrix().map(|matrix| scheme_id(matrix.shape(), matrix.elements()))
    }

    pub(crate) fn specified(spec: &Spec, table: Option<&Table>) -> Result<Self> {
        let (k, m) = spec.counts()?;
        Shape::check_counts(k, m)?;
        let is_on_rs = spec.get("d").is_none_or(|d| d == k);
        if table.is_some() && !(matches!(spec.name, Name::Rs | Name::Carousel) && is_on_rs) {
            return Err(Error::parameters(format!(
                "a table has no meaning for {spec}; it goes with rs, and carousel with d = k"
            )));
        }
        let (w, packet) = (spec.get("w"), spec.get("packet").unwrap_or(JERASURE_PACKET));
        let raid6 = |kind: Raid6| match m {
            2 => Self::of(Code::raid6(kind, k, w)?),
            _ => Err(Error::suggesting(
                &format!("a RAID-6 code needs m = 2, but m is {m}"),
                &[("m", 2)],
            )),
        };
        let codec = match spec.name {
            Name::Rs => reed_solomon(spec, table),
            Name::Lrc => Self::lrc(k, m, spec.get("local").unwrap_or(k.min(m - 1).clamp(1, 2))),
            Name::Msr => Self::msr(k, m, spec.get("d").unwrap_or(k + m - 1)),
            Name::Carousel => {
                let base = if is_on_rs { reed_solomon(spec, table) } else { carousel_msr(spec) };
                base?.rotated(spec.get("p").unwrap_or(k + m))
            }
            Name::Rdp => raid6(Raid6::Rdp),
            Name::BlaumRoth => raid6(Raid6::BlaumRoth),
            Name::Clay => Self::clay(k, m, spec.get("d").unwrap_or(k + m - 1)),
            Name::Tip => Self::of(Code::tip(k, m)?),
            Name::Hsrc => Self::hsrc(k, m),
            Name::IsalCauchy => Self::isal_cauchy(k, m),
            Name::IsalVandermonde => Self::isal_vandermonde(k, m),
            Name::JerasureCauchyGood => {
                Self::jerasure_cauchy_good(k, m, w.unwrap_or(JERASURE_W), packet)
            }
            Name::JerasureCauchyOrig => {
                Self::jerasure_cauchy_orig(k, m, w.unwrap_or(JERASURE_W), packet)
            }
            Name::JerasureVandermonde => Self::jerasure_vandermonde(k, m),
            Name::Backblaze => Self::backblaze(k, m),
            Name::Zfec => Self::zfec(k, m),
            Name::Matrix => {
                Self::of(Code::from_coefficients(k, m, spec.coefficients(8)?.unwrap_or_default())?)
            }
        };
        Ok(Self { name: spec.name, ..codec? })
    }
}

fn carousel_msr(spec: &Spec) -> Result<Codec> {
    let (k, m) = spec.counts()?;
    let has_matrix = spec.get("packet").or(spec.get("edition")).is_some()
        || spec.coefficients(8)?.is_some()
        || spec.scheme.is_some();
    if has_matrix || spec.get("w").is_some_and(|w| w != 8) {
        return Err(Error::advising(|reader| {
            format!(
                "a Carousel code takes edition, w, packet, coefficients and scheme only if it is built on rs, with {}",
                reader.settings(&[("d", k)])
            )
        }));
    }
    Codec::msr(k, m, spec.get("d").unwrap_or(k)).map_err(|error| {
        Error::advising(|reader| {
            let (d, why) = (reader.settings(&[("d", k)]), error.message(reader));
            format!("a Carousel code needs {d}, or else an MSR code to build on: {why}")
        })
    })
}

fn reed_solomon(spec: &Spec, table: Option<&Table>) -> Result<Codec> {
    let ((k, m), w, packet) = (spec.counts()?, spec.get("w"), spec.get("packet"));
    if let Some(edition) = spec.get("edition") {
        let has_matrix =
            w.or(packet).is_some() || spec.scheme.is_some() || spec.coefficients(8)?.is_some();
        if has_matrix {
            return Err(Error::parameters(
                "an edition has its own matrix, so it goes with no w, packet, scheme or coefficients",
            ));
        }
        let codec = Codec::with_edition(k, m, edition)?;
        return if table.is_some() {
            Codec::with_schedules(codec.code().clone(), table)
        } else {
            Ok(codec)
        };
    }
    match (spec.coefficients(w.unwrap_or(8))?, &spec.scheme) {
        (Some(_), Some(_)) => Err(Error::parameters("give a scheme or coefficients, but not both")),
        (Some(elements), None) => {
            let shape = Shape { k, m, w: w.unwrap_or(8) };
            let layout = match packet {
                Some(len) => Code::packets(shape.w, len)?,
                None => w.map_or(Layout::Bytes, Layout::native),
            };
            Codec::with_schedules(Code::checked_cauchy(shape, elements, layout)?, table)
        }
        _ if packet.is_some() => Err(Error::parameters(
            "rs takes a packet length only with coefficients; its own packets have 64 bytes",
        )),
        (None, Some(id)) => {
            let scheme = identified_scheme(id, (k, m, w), table)?;
            Codec::with_schedules(Code::of_scheme_matrix(scheme.matrix()), table)
        }
        (None, None) if w.is_none() && table.is_none() => Codec::new(k, m),
        (None, None) => best_scheme(k, m, w, table),
    }
}

/// The scheme with `id`, from `table` or else from the built-in tables. It must have this k, m and w.
fn identified_scheme<'a>(
    id: &str,
    (k, m, w): (usize, usize, Option<usize>),
    table: Option<&'a Table>,
) -> Result<&'a Scheme> {
    let found = table.and_then(|table| table.by_id(id)).or_else(|| Table::records().by_id(id));
    let found =
        found.or_else(|| edition_2(k, m).filter(|scheme| scheme.id().eq_ignore_ascii_case(id)));
    let scheme = found.ok_or_else(|| {
        Error::advising(|reader| match table {
            Some(_) => format!(
                "the table has no scheme {id}; it is another table's, or has been pruned{}",
                reader.pick("", "; `caco table list --all` shows the ids")
            ),
            None => format!(
                "no built-in table has the scheme {id}; give the table that has it{}",
                reader.pick("", " with --table")
            ),
        })
    })?;
    if scheme.shape() != (Shape { k, m, w: w.unwrap_or(scheme.w()) }) {
        let Shape { k, m, w } = scheme.shape();
        let settings = [("k", k), ("m", m), ("w", w)];
        return Err(Error::advising(|it| {
            format!("the scheme {id} has {}", it.settings(&settings))
        }));
    }
    Ok(scheme)
}

/// Takes the code from `table`, or else from the shipped table, or else makes a classic matrix.
fn best_scheme(k: usize, m: usize, w: Option<usize>, table: Option<&Table>) -> Result<Codec> {
    w.map_or(Ok(()), |w| Shape { k, m, w }.check_fit(1))?;
    let fits =
        |scheme: &&Scheme| (scheme.k(), scheme.m()) == (k, m) && w.is_none_or(|w| w == scheme.w());
    let schemes = table.unwrap_or(Table::shipped()).iter().filter(fits);
    let best = default_of(schemes, |scheme| (scheme.xors(), scheme.w()));
    match (best, w.filter(|_| table.is_none())) {
        (Some(scheme), _) => Codec::from_scheme(scheme),
        (None, Some(8)) => Codec::of(Code::on_bytes(k, m)?),
        (None, Some(w)) if k + m <= 1 << w => {
            Codec::of(Code::of_scheme_matrix(&cauchy::good(Shape { k, m, w })))
        }
        (None, _) => {
            let name = if table.is_some() { "the table" } else { "the shipped table" };
            let asked = w.map(|w| format!(", w = {w}")).unwrap_or_default();
            let w = w.unwrap_or(Shape::usual_w(k, m, 1));
            Err(Error::advising(|reader| {
                let search = reader.pick(
                    format!("a search for ({k},{m},{w})"),
                    format!("`caco search -k {k} -m {m} -w {w} --table FILE`"),
                );
                format!("{name} has no scheme for k = {k}, m = {m}{asked}; {search} finds one")
            }))
        }
    }
}
