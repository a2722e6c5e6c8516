//! The trait that lets a program be generic over the field.

use std::fmt::Debug;

/// Keeps other crates from implementing [`Field`], since the codec works only in GF(2^8).
pub trait Sealed {}

/// A finite field. The only one is [`galois_8::Field`](crate::galois_8::Field).
pub trait Field: Sized + Sealed {
    /// The number of elements.
    const ORDER: usize;

    /// An element.
    type Elem: Clone + Copy + Debug + Default + PartialEq;

    /// The sum of `a` and `b`.
    fn add(a: Self::Elem, b: Self::Elem) -> Self::Elem;

    /// The product of `a` and `b`.
    fn mul(a: Self::Elem, b: Self::Elem) -> Self::Elem;

    /// `a` divided by `b`. It panics if only `b` is zero.
    fn div(a: Self::Elem, b: Self::Elem) -> Self::Elem;

    /// `a` to the power `n`.
    fn exp(a: Self::Elem, n: usize) -> Self::Elem;

    /// The identity of addition.
    fn zero() -> Self::Elem;

    /// The identity of multiplication.
    fn one() -> Self::Elem;

    /// The element whose bits are the low bits of `n`.
    fn nth_internal(n: usize) -> Self::Elem;

    /// The element whose bits are those of `n`. It panics unless `n` is below the order.
    fn nth(n: usize) -> Self::Elem {
        assert!(n < Self::ORDER, "a field of {} elements has no element {n}", Self::ORDER);
        Self::nth_internal(n)
    }

    /// Writes `elem` times `input` to `out`. It panics if their lengths differ.
    fn mul_slice(elem: Self::Elem, input: &[Self::Elem], out: &mut [Self::Elem]);

    /// Adds `elem` times `input` to `out`. It panics if their lengths differ.
    fn mul_slice_add(elem: Self::Elem, input: &[Self::Elem], out: &mut [Self::Elem]);

    #[doc(hidden)]
    fn as_bytes(elements: &[Self::Elem]) -> &[u8];

    #[doc(hidden)]
    fn as_bytes_mut(elements: &mut [Self::Elem]) -> &mut [u8];
}
