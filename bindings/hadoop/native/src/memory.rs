//! The bytes of Java's arrays and direct buffers, reached in place.

use std::ptr::null_mut;

use jni::JNIEnv;
use jni::objects::{JByteArray, JByteBuffer, JIntArray, JObject, JObjectArray};

use crate::failure::{Failure, Result};

/// Copies an array of counts or indices, none of which may be negative.
pub(crate) fn numbers(env: &JNIEnv<'_>, array: &JIntArray<'_>) -> Result<Vec<usize>> {
    let mut values = vec![0; env.get_array_length(array)? as usize];
    env.get_int_array_region(array, 0, &mut values)?;
    values.into_iter().map(number).collect()
}

pub(crate) fn number(value: i32) -> Result<usize> {
    value.try_into().map_err(|_| Failure::new(format!("{value} is no count or index")))
}

pub(crate) fn objects<'a>(
    env: &mut JNIEnv<'a>,
    array: &JObjectArray<'_>,
) -> Result<Vec<JObject<'a>>> {
    let len = env.get_array_length(array)?;
    env.ensure_local_capacity(len + 16)?;
    (0..len).map(|index| Ok(env.get_object_array_element(array, index)?)).collect()
}

/// Direct access to the bytes of some *holders*, which are Java's byte arrays or direct buffers.
/// While this lives, the arrays cannot move, and no other call into Java may be made.
pub(crate) struct Pinned<'a, 'local> {
    env: &'a mut JNIEnv<'local>,
    arrays: &'a [JObject<'local>],
    /// The start and the length of each holder.
    pub extents: Vec<(*mut u8, usize)>,
}

impl<'a, 'local> Pinned<'a, 'local> {
    /// # Safety
    /// The `holders` must all be direct buffers, or else all be different arrays of bytes.
    pub unsafe fn new(
        env: &'a mut JNIEnv<'local>,
        holders: &'a [JObject<'local>],
        is_direct: bool,
    ) -> Result<Self> {
        if is_direct {
            let extent = |holder: &JObject<'local>| -> Result<(*mut u8, usize)> {
                let buffer = <&JByteBuffer<'_>>::from(holder);
                Ok((
                    env.get_direct_buffer_address(buffer)?,
                    env.get_direct_buffer_capacity(buffer)?,
                ))
            };
            let extents = holders.iter().map(extent).collect::<Result<_>>()?;
            return Ok(Self { env, arrays: &[], extents });
        }
        let len = |holder: &JObject<'local>| env.get_array_length(<&JByteArray<'_>>::from(holder));
        let lens = holders.iter().map(len).collect::<jni::errors::Result<Vec<i32>>>()?;
        let raw = env.get_raw();
        let mut pinned = Self { env, arrays: holders, extents: Vec::with_capacity(lens.len()) };
        for (array, len) in holders.iter().zip(lens) {
            // SAFETY: `raw` is this thread's environment, and the caller vouches for the array.
            let start = unsafe {
                (**raw).GetPrimitiveArrayCritical.map(|pin| pin(raw, array.as_raw(), null_mut()))
            };
            let start = start.filter(|start| !start.is_null());
            let start = start.ok_or_else(|| Failure::new("the JVM cannot hold an array still"))?;
            pinned.extents.push((start.cast(), len as usize));
        }
        Ok(pinned)
    }
}

impl Drop for Pinned<'_, '_> {
    fn drop(&mut self) {
        let raw = self.env.get_raw();
        for (array, &(start, _)) in self.arrays.iter().zip(&self.extents).rev() {
            // SAFETY: `new` got `start` from this array, on this thread.
            unsafe {
                if let Some(release) = (**raw).ReleasePrimitiveArrayCritical {
                    release(raw, array.as_raw(), start.cast(), 0);
                }
            }
        }
    }
}
