//! A Java `Channel` as a reader or a writer, on whichever thread uses them.

use std::io::{self, Read, Seek, SeekFrom, Write};

use jni::objects::{GlobalRef, JObject, JObjectArray, JValue};
use jni::{JNIEnv, JavaVM};

use crate::failure::Result;
use crate::memory::objects;

pub(crate) struct Stream {
    vm: JavaVM,
    object: GlobalRef,
    position: u64,
}

impl Stream {
    pub fn new(env: &JNIEnv<'_>, object: &JObject<'_>) -> Result<Self> {
        Ok(Self { vm: env.get_java_vm()?, object: env.new_global_ref(object)?, position: 0 })
    }

    pub fn all(env: &mut JNIEnv<'_>, array: &JObjectArray<'_>) -> Result<Vec<Self>> {
        objects(env, array)?.iter().map(|object| Self::new(env, object)).collect()
    }

    /// Calls a Java method that returns a count, or a negative number for a failure. The Java
    /// object keeps the exception, so that it can report the cause later.
    fn call(
        &self,
        method: impl FnOnce(&mut JNIEnv<'_>) -> jni::errors::Result<i64>,
    ) -> io::Result<u64> {
        let mut env = self.vm.attach_current_thread_as_daemon().map_err(io::Error::other)?;
        let outcome = env.with_local_frame(4, method).inspect_err(|_| {
            let _ = env.exception_describe();
        });
        outcome
            .map_err(io::Error::other)?
            .try_into()
            .map_err(|_| io::Error::other("the store failed"))
    }

    /// # Safety
    /// There must be `len` bytes at `start`. They must be writable if `method` writes to its
    /// buffer.
    unsafe fn transfer(&mut self, method: &str, start: *mut u8, len: usize) -> io::Result<usize> {
        let count = self.call(|env| {
            // SAFETY: the caller vouches for the bytes, and no `Channel` keeps the buffer.
            let buffer = unsafe { env.new_direct_byte_buffer(start, len)? };
            let arguments = [JValue::Long(self.position as i64), JValue::Object(&buffer)];
            env.call_method(&self.object, method, "(JLjava/nio/ByteBuffer;)J", &arguments)?.j()
        })?;
        self.position += count;
        Ok(count as usize)
    }
}

impl Read for Stream {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        // SAFETY: the bytes are borrowed uniquely.
        unsafe { self.transfer("read", into.as_mut_ptr(), into.len()) }
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // SAFETY: the bytes are borrowed, and a `Channel`'s `write` only reads them.
        unsafe { self.transfer("write", bytes.as_ptr().cast_mut(), bytes.len()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for Stream {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let length =
            |env: &mut JNIEnv<'_>| env.call_method(&self.object, "length", "()J", &[])?.j();
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.call(length)?.checked_add_signed(offset),
        };
        let position = position.filter(|&position| i64::try_from(position).is_ok());
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
