//! The guard that turns a failure or a panic into a Java exception.

use std::panic::{AssertUnwindSafe, catch_unwind};

use caco::Error;
use jni::JNIEnv;

const IO: &str = "java/io/IOException";
const LOST_DATA: &str = "caco/hadoop/LostDataException";

/// An exception's class and its message.
pub(crate) struct Failure(&'static str, String);

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn new(message: impl Into<String>) -> Self {
        Self(IO, message.into())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let class = match error {
            Error::Unrecoverable { .. } | Error::Digest { .. } | Error::NotAShard { .. } => {
                LOST_DATA
            }
            _ => IO,
        };
        Self(class, error.to_string())
    }
}

impl From<jni::errors::Error> for Failure {
    fn from(error: jni::errors::Error) -> Self {
        Self::new(format!("a call into Java failed: {error}"))
    }
}

/// Runs `call`. If it fails or panics, this throws a Java exception, unless one is pending already,
/// and returns a default value.
pub(crate) fn guard<'a, T: Default>(
    env: &mut JNIEnv<'a>,
    call: impl FnOnce(&mut JNIEnv<'a>) -> Result<T>,
) -> T {
    let panicked = |_| Err(Failure::new("CaCo failed; see standard error"));
    let outcome = catch_unwind(AssertUnwindSafe(|| call(env))).unwrap_or_else(panicked);
    outcome.unwrap_or_else(|Failure(class, message)| {
        if !env.exception_check().unwrap_or(true) {
            let _ = env.throw_new(class, message);
        }
        T::default()
    })
}
