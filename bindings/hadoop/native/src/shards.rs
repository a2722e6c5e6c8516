//! Shard files, for `caco.hadoop.Native`.

use caco::shard::{Info, Set, State, encode_contiguous};
use caco::{Codec, Table};
use jni::JNIEnv;
use jni::objects::{JByteBuffer, JClass, JIntArray, JLongArray, JObject, JObjectArray, JString};
use jni::sys::{jint, jlong};

use crate::failure::{Result, guard};
use crate::memory::numbers;
use crate::streams::Stream;

fn codec(env: &mut JNIEnv<'_>, spec: &JString<'_>, table: &JString<'_>) -> Result<Codec> {
    let spec: String = env.get_string(spec)?.into();
    if table.is_null() {
        return Ok(spec.parse()?);
    }
    Ok(Codec::from_table(&Table::load(String::from(env.get_string(table)?))?, &spec)?)
}

fn longs<'a>(env: &JNIEnv<'a>, values: &[jlong]) -> Result<JLongArray<'a>> {
    let array = env.new_long_array(values.len() as jint)?;
    env.set_long_array_region(&array, 0, values)?;
    Ok(array)
}

/// The first 8 bytes of a set's id.
fn short_id(id: [u8; 32]) -> jlong {
    jlong::from_be_bytes(std::array::from_fn(|at| id[at]))
}

/// # Safety
/// `handle` must be from `open`, not yet closed, and in use by no other thread.
unsafe fn set<'a>(handle: jlong) -> &'a mut Set<Stream> {
    // SAFETY: the caller vouches that `handle` is a live set that no other thread uses.
    unsafe { &mut *(handle as *mut Set<Stream>) }
}

#[unsafe(no_mangle)]
extern "system" fn Java_caco_hadoop_Native_shape<'a>(
    mut env: JNIEnv<'a>,
    _: JClass<'_>,
    spec: JString<'_>,
    table: JString<'_>,
) -> JLongArray<'a> {
    guard(&mut env, |env| {
        let codec = codec(env, &spec, &table)?;
        let mut shards = vec![std::io::sink(); codec.k() + codec.m()];
        // A code that shards cannot store is refused now, before any data is taken.
        encode_contiguous(&codec, std::io::empty(), &mut shards)?;
        longs(env, &[shards.len(), codec.k(), codec.tolerance()].map(|count| count as jlong))
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_caco_hadoop_Native_encode(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    spec: JString<'_>,
    table: JString<'_>,
    input: JObject<'_>,
    shards: JObjectArray<'_>,
) {
    guard(&mut env, |env| {
        let (codec, input) = (codec(env, &spec, &table)?, Stream::new(env, &input)?);
        encode_contiguous(&codec, input, &mut Stream::all(env, &shards)?)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_caco_hadoop_Native_describe<'a>(
    mut env: JNIEnv<'a>,
    _: JClass<'_>,
    shard: JObject<'_>,
) -> JLongArray<'a> {
    guard(&mut env, |env| {
        let info = Info::read(Stream::new(env, &shard)?)?;
        let (span_len, n) = (info.span_len().unwrap_or(0), info.codec().k() + info.codec().m());
        let (file_len, index) = (info.file_len() as jlong, info.index() as jlong);
        longs(env, &[file_len, span_len as jlong, n as jlong, short_id(info.set_id()), index])
    })
}

#[unsafe(no_mangle)]
extern "system" fn Java_caco_hadoop_Native_open(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    shards: JObjectArray<'_>,
) -> jlong {
    guard(&mut env, |env| {
        Ok(Box::into_raw(Box::new(Set::open(Stream::all(env, &shards)?)?)) as jlong)
    })
}

#[unsafe(no_mangle)]
unsafe extern "system" fn Java_caco_hadoop_Native_close(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    handle: jlong,
) {
    guard(&mut env, |_| {
        // SAFETY: `open` boxed the set, and `ShardSet` closes its handle only once.
        drop(unsafe { Box::from_raw(set(handle)) });
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "system" fn Java_caco_hadoop_Native_identify<'a>(
    mut env: JNIEnv<'a>,
    _: JClass<'_>,
    handle: jlong,
) -> JLongArray<'a> {
    // SAFETY: `ShardSet` holds its lock, and has checked that it is open.
    let set = unsafe { set(handle) };
    guard(&mut env, |env| longs(env, &[set.file_len() as jlong, short_id(set.set_id())]))
}

#[unsafe(no_mangle)]
unsafe extern "system" fn Java_caco_hadoop_Native_tolerance(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    handle: jlong,
) -> jint {
    // SAFETY: `ShardSet` holds its lock, and has checked that it is open.
    let set = unsafe { set(handle) };
    guard(&mut env, |_| Ok(set.codec().tolerance() as jint))
}

#[unsafe(no_mangle)]
unsafe extern "system" fn Java_caco_hadoop_Native_decode(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    handle: jlong,
    output: JObject<'_>,
) {
    // SAFETY: `ShardSet` holds its lock, and has checked that it is open.
    let set = unsafe { set(handle) };
    guard(
        &mut env,
        |env| Ok(set.decode_in_parallel(0..set.file_len(), Stream::new(env, &output)?)?),
    )
}

#[unsafe(no_mangle)]
unsafe extern "system" fn Java_caco_hadoop_Native_read(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    handle: jlong,
    offset: jlong,
    into: JByteBuffer<'_>,
) -> jint {
    guard(&mut env, |env| {
        let start = env.get_direct_buffer_address(&into)?;
        let len = env.get_direct_buffer_capacity(&into)?;
        // SAFETY: `ShardSet` holds its lock, and the stream lends a buffer of its own.
        let (set, into) = unsafe { (set(handle), std::slice::from_raw_parts_mut(start, len)) };
        Ok(set.read_at(offset as u64, into)? as jint)
    })
}

#[unsafe(no_mangle)]
unsafe extern "system" fn Java_caco_hadoop_Native_verify<'a>(
    mut env: JNIEnv<'a>,
    _: JClass<'_>,
    handle: jlong,
) -> JLongArray<'a> {
    // SAFETY: `ShardSet` holds its lock, and has checked that it is open.
    let set = unsafe { set(handle) };
    guard(&mut env, |env| {
        let health = set.verify()?;
        if health.margin().is_none() {
            // A repair with no outputs writes nothing, and fails with the ranges that are lost.
            set.repair(&mut [] as &mut [(usize, Stream)])?;
        }
        let unsound = (0..set.codec().k() + set.codec().m())
            .filter(|&index| health.state(index) != State::Sound);
        let values = health.margin().into_iter().chain(unsound).map(|value| value as jlong);
        longs(env, &values.collect::<Vec<jlong>>())
    })
}

#[unsafe(no_mangle)]
unsafe extern "system" fn Java_caco_hadoop_Native_repair(
    mut env: JNIEnv<'_>,
    _: JClass<'_>,
    handle: jlong,
    indices: JIntArray<'_>,
    shards: JObjectArray<'_>,
) {
    // SAFETY: `ShardSet` holds its lock, and has checked that it is open.
    let set = unsafe { set(handle) };
    guard(&mut env, |env| {
        let outputs = numbers(env, &indices)?.into_iter().zip(Stream::all(env, &shards)?);
        set.repair(&mut outputs.collect::<Vec<(usize, Stream)>>())?;
        Ok(())
    })
}
