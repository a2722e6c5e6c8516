//! The macros that build lists of shards.

/// Makes a `Vec` of shards, each a `Vec`: `shards!([1, 2], [3, 4])`.
#[macro_export]
macro_rules! shards {
    ($([$($element:expr),* $(,)?]),* $(,)?) => {
        ::std::vec![$(::std::vec![$($element),*]),*]
    };
}

/// Collects the shards of a list into another list, as values or as references.
///
/// `list =>into_vec T` moves them into a `Vec<T>`, `=>to_vec` borrows them, and `=>to_mut_vec` borrows
/// them mutably. `=>into`, `=>to` and `=>to_mut` take any type of list that has `push`, and the function
/// that makes one with a capacity: `list =>to SmallVec<[&[u8]; 32]>, SmallVec::with_capacity`.
#[macro_export]
macro_rules! convert_2D_slices {
    (@collect $list:expr, $method:ident, $target:ty, $new:path) => {{
        let mut target: $target = $new($list.len());
        for shard in $list.$method() {
            target.push(shard);
        }
        target
    }};
    ($list:expr =>into $target:ty, $new:path) => {
        $crate::convert_2D_slices!(@collect $list, into_iter, $target, $new)
    };
    ($list:expr =>to $target:ty, $new:path) => {
        $crate::convert_2D_slices!(@collect $list, iter, $target, $new)
    };
    ($list:expr =>to_mut $target:ty, $new:path) => {
        $crate::convert_2D_slices!(@collect $list, iter_mut, $target, $new)
    };
    ($list:expr =>into_vec $shard:ty) => {
        $crate::convert_2D_slices!($list =>into Vec<$shard>, Vec::with_capacity)
    };
    ($list:expr =>to_vec $shard:ty) => {
        $crate::convert_2D_slices!($list =>to Vec<$shard>, Vec::with_capacity)
    };
    ($list:expr =>to_mut_vec $shard:ty) => {
        $crate::convert_2D_slices!($list =>to_mut Vec<$shard>, Vec::with_capacity)
    };
}
