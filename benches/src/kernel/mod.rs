//! The calls into C, and one loop on raw pointers. Each checks its counts and lengths before it hands over pointers.

#![allow(unsafe_code)]

pub mod isal;
pub mod jerasure;
pub mod plain;

use std::ffi::c_int;

type Starts = arrayvec::ArrayVec<*mut u8, 256>;

fn int(value: usize) -> c_int {
    value.try_into().expect("the C libraries count in ints")
}

/// The length that all the `shards` have. Adds where each starts to `starts`.
fn measure(shards: &mut [impl AsMut<[u8]>], starts: &mut Starts) -> usize {
    let len = shards[0].as_mut().len();
    for shard in shards.iter_mut().map(AsMut::as_mut) {
        assert_eq!(shard.len(), len);
        starts.push(shard.as_mut_ptr());
    }
    len
}
