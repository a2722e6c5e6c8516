//! HDFS's `rs` codec. A Java coder owns nothing here, so it has nothing to leak.

use std::slice;
use std::sync::{PoisonError, RwLock};

use caco::Codec;
use jni::JNIEnv;
use jni::objects::{JClass, JIntArray, JObjectArray};
use jni::sys::{jboolean, jint};

use crate::failure::{Failure, Result, guard};
use crate::memory::{Pinned, number, numbers, objects};

/// A cluster has a few policies. Beyond this many shapes, the oldest is forgotten.
const MOST_CODECS: usize = 16;

/// HDFS makes a coder for each stream, and so they share what has been compiled.
fn codec(k: jint, m: jint) -> Result<Codec> {
    static CODECS: RwLock<Vec<Codec>> = RwLock::new(Vec::new());
    let (k, m) = (number(k)?, number(m)?);
    let fits = |codec: &&Codec| (codec.k(), codec.m()) == (k, m);
    if let Some(codec) = CODECS.read().unwrap_or_else(PoisonError::into_inner).iter().find(fits) {
        return Ok(codec.clone());
    }
    let codec = Codec::isal_cauchy(k, m)?;
    let mut codecs = CODECS.write().unwrap_or_else(PoisonError::into_inner);
    codecs.insert(0, codec.clone());
    codecs.truncate(MOST_CODECS);
    Ok(codec)
}

#[unsafe(no_mangle)]
unsafe extern "system" fn Java_org_apache_hadoop_io_erasurecode_rawcoder_CacoCoder_make(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    k: jint,
    m: jint,
    holders: JObjectArray<'_>,
    is_direct: jboolean,
    places: JIntArray<'_>,
    len: jint,
) {
    guard(&mut env, |env| {
        let (codec, places, len) = (codec(k, m)?, numbers(env, &places)?, number(len)?);
        let holders = objects(env, &holders)?;
        // SAFETY: `CacoCoder` passes holders of the one kind that it names, each of them once.
        let pinned = unsafe { Pinned::new(env, &holders, is_direct != 0)? };
        let mut starts = vec![None; codec.k() + codec.m()];
        let mut wanted = Vec::new();
        for (nth, &[index, holder, offset]) in places.as_chunks().0.iter().enumerate() {
            let extent = pinned.extents.get(holder).filter(|(_, size)| offset + len <= *size);
            let (Some(slot @ None), Some((start, _))) = (starts.get_mut(index), extent) else {
                return Err(Failure::new(format!(
                    "unit {index} is given twice, is not in the code, or runs past its buffer"
                )));
            };
            *slot = Some(start.wrapping_add(offset));
            wanted.extend((nth >= codec.k()).then_some(index));
        }
        // SAFETY: each start has `len` bytes in its holder, and Hadoop lends them for the call.
        unsafe { make(&codec, &starts, &wanted, len) }
    })
}

/// Makes the `wanted` units from the others that have `starts`.
///
/// # Safety
/// Each start must have `len` bytes that nothing else writes, nor reads if they are wanted.
unsafe fn make(
    codec: &Codec,
    starts: &[Option<*mut u8>],
    wanted: &[usize],
    len: usize,
) -> Result<()> {
    let units = || starts.iter().enumerate().filter_map(|(index, start)| Some((index, (*start)?)));
    let outputs = || units().filter(|(index, _)| wanted.contains(index));
    for (index, start) in outputs() {
        if units().any(|(other, at)| other != index && at.addr().abs_diff(start.addr()) < len) {
            return Err(Failure::new(format!(
                "unit {index} overlaps another, and one is an output"
            )));
        }
    }
    let inputs = units().filter(|(index, _)| !wanted.contains(index));
    // SAFETY: the caller vouches for each input, and no output lies there. Inputs may overlap.
    let inputs = inputs.map(|(index, start)| (index, unsafe { slice::from_raw_parts(start, len) }));
    // SAFETY: the caller vouches for each output, and it overlaps no other unit.
    let outputs =
        outputs().map(|(index, start)| (index, unsafe { slice::from_raw_parts_mut(start, len) }));
    if wanted.iter().copied().eq(codec.k()..starts.len()) {
        let data: Vec<&[u8]> = inputs.map(|(_, unit)| unit).collect();
        let mut parity: Vec<&mut [u8]> = outputs.map(|(_, unit)| unit).collect();
        return Ok(codec.encode(&data, &mut parity)?);
    }
    Ok(codec.reconstruct_into(inputs, outputs)?)
}
