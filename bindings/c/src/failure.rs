//! Error codes, and the guard that turns a failure or a panic into one.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use caco::Error;

/// A pointer is null.
pub const CACO_ERROR_NULL: c_int = 1;
/// Two buffers overlap.
pub const CACO_ERROR_OVERLAP: c_int = 2;
/// No code has this spec or these parameters, or the code does not offer this call.
pub const CACO_ERROR_PARAMETERS: c_int = 3;
/// A count or a shard's index is out of range.
pub const CACO_ERROR_INDEX: c_int = 4;
/// A length does not suit the code.
pub const CACO_ERROR_LENGTH: c_int = 5;
/// The shards that are left do not determine the lost ones.
pub const CACO_ERROR_TOO_MANY_LOST: c_int = 6;
/// The parity does not match the data.
pub const CACO_ERROR_MISMATCH: c_int = 7;
/// A table cannot be read, or is damaged.
pub const CACO_ERROR_TABLE: c_int = 8;
/// CaCo has a bug, and the outputs are in doubt. Later releases may add more codes.
pub const CACO_ERROR_INTERNAL: c_int = 9;
/// The shards have errors that cannot be located.
pub const CACO_ERROR_UNCORRECTABLE: c_int = 10;

/// An error code and its message.
pub(crate) struct Failure(pub c_int, pub String);

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::ShardCount { .. } | Error::BadIndex { .. } | Error::RepeatedIndex { .. } => {
                CACO_ERROR_INDEX
            }
            Error::UnequalLengths { .. } | Error::ShardLength { .. } => CACO_ERROR_LENGTH,
            Error::TooManyLost { .. } => CACO_ERROR_TOO_MANY_LOST,
            Error::Uncorrectable { .. } => CACO_ERROR_UNCORRECTABLE,
            Error::Table { .. } | Error::Io { .. } => CACO_ERROR_TABLE,
            _ => CACO_ERROR_PARAMETERS,
        };
        Self(code, error.to_string())
    }
}

thread_local!(static MESSAGE: RefCell<CString> = RefCell::default());

/// Runs `call`, and returns 0 or an error code. The message is kept for `caco_last_error`. A panic
/// is caught, so that it never unwinds into C.
#[inline]
pub(crate) fn guard(call: impl FnOnce() -> Result<()>) -> c_int {
    let panicked = |_| Err(Failure(CACO_ERROR_INTERNAL, "CaCo failed; see standard error".into()));
    let Err(Failure(code, message)) = catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(panicked)
    else {
        return 0;
    };
    let _ = MESSAGE.try_with(|last| last.replace(CString::new(message).unwrap_or_default()));
    code
}

/// Returns the UTF-8 message of this thread's last failed call, or an empty string if none has
/// failed. The pointer is never null, and lasts until this thread's next failure.
#[unsafe(no_mangle)]
pub extern "C" fn caco_last_error() -> *const c_char {
    MESSAGE.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
