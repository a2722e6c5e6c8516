//! The string that names a code: a name, and then `key=value` words.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use itertools::Itertools;

use crate::code::Name;
use crate::field::Element;
use crate::table::checked_id;
use crate::{Error, Result};

const COEFFICIENTS: &str = "coefficients";
const SCHEME: &str = "scheme";

/// A parsed spec. It has only keys that its name allows, but it may lack some, and its numbers may
/// be those of no code.
#[derive(Clone, Debug)]
pub(crate) struct Spec {
    pub name: Name,
    numbers: BTreeMap<&'static str, usize>,
    /// The coefficients, as hexadecimal digits.
    coefficients: Option<String>,
    /// The id of a scheme.
    pub scheme: Option<String>,
}

impl Spec {
    pub fn new(name: Name) -> Self {
        Self { name, numbers: BTreeMap::new(), coefficients: None, scheme: None }
    }

    /// Adds one `key=value` word.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let refuse = |reason: String| Err(Error::parameters(reason));
        // Most codes are over GF(2^8), and there is no harm in saying so.
        let Some(key) = self.name.keys().find(|&known| known == key) else {
            return if (key, value) == ("w", "8") { Ok(()) } else { Err(self.stray(key)) };
        };
        let is_repeated = if key == COEFFICIENTS {
            if let Some(stray) = value.chars().find(|digit| !digit.is_ascii_hexdigit()) {
                return refuse(format!("the coefficients must be hexadecimal, but have {stray:?}"));
            }
            self.coefficients.replace(value.into()).is_some()
        } else if key == SCHEME {
            self.scheme.replace(checked_id(value)?).is_some()
        } else {
            let Ok(number) = value.parse() else {
                return refuse(format!("{key} is {value:?}, but must be a whole number"));
            };
            self.numbers.insert(key, number).is_some()
        };
        if is_repeated { refuse(format!("{key} is given twice")) } else { Ok(()) }
    }

    fn stray(&self, key: &str) -> Error {
        let owners = Name::all().filter(|name| name.keys().contains(key)).join(", ");
        let hint = if owners.is_empty() { owners } else { format!("; {key} goes with {owners}") };
        let (name, keys) = (self.name, self.name.keys().join(", "));
        Error::parameters(format!("{name} has no key {key:?}; its keys are {keys}{hint}"))
    }

    /// Returns this spec with `key` set to `value`, if its name has that key.
    pub fn with(mut self, key: &str, value: usize) -> Self {
        self.numbers.extend(self.name.keys().find(|&known| known == key).map(|key| (key, value)));
        self
    }

    pub fn with_coefficients(self, elements: &[Element], w: usize) -> Self {
        let text = elements.iter().map(|element| format!("{element:00$x}", digits(w))).collect();
        Self { coefficients: Some(text), ..self }
    }

    pub fn get(&self, key: &str) -> Option<usize> {
        self.numbers.get(key).copied()
    }

    /// Returns k and m, which every spec needs.
    pub fn counts(&self) -> Result<(usize, usize)> {
        self.get("k").zip(self.get("m")).ok_or_else(|| {
            let missing =
                ["k", "m"].into_iter().filter(|key| self.get(key).is_none()).join(" and ");
            Error::parameters(format!("the code needs {missing}, as in \"{} k=4 m=2\"", self.name))
        })
    }

    /// Returns the coefficients as elements of GF(2^w), if the spec has any.
    pub fn coefficients(&self, w: usize) -> Result<Option<Vec<Element>>> {
        let Some(text) = &self.coefficients else { return Ok(None) };
        let each = digits(w);
        let element = |at: usize| Element::from_str_radix(text.get(at..at + each)?, 16).ok();
        let elements: Option<Vec<Element>> = (0..text.len()).step_by(each).map(element).collect();
        elements.map(Some).ok_or_else(|| {
            let found = text.len();
            Error::parameters(format!(
                "the coefficients have {found} digits, but each takes {each}"
            ))
        })
    }
}

/// The digits of a coefficient in GF(2^w).
fn digits(w: usize) -> usize {
    if w <= 8 { 2 } else { 4 }
}

impl FromStr for Spec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut words = text.split_whitespace();
        let mut spec = Self::new(words.next().unwrap_or_default().parse()?);
        for word in words {
            let (key, value) = word.split_once('=').ok_or_else(|| {
                let keys = spec.name.keys().join(", ");
                Error::parameters(format!(
                    "{word:?} is not of the form key=value; the keys are {keys}"
                ))
            })?;
            spec.set(key, value)?;
        }
        Ok(spec)
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.name)?;
        for (key, value) in self.name.keys().filter_map(|key| Some((key, self.get(key)?))) {
            write!(f, " {key}={value}")?;
        }
        self.scheme.iter().try_for_each(|id| write!(f, " {SCHEME}={id}"))?;
        self.coefficients.iter().try_for_each(|digits| write!(f, " {COEFFICIENTS}={digits}"))
    }
}
