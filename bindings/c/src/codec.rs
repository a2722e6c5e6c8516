//! Making a codec, and asking it about its code.

use std::ffi::{CStr, CString, c_char, c_int};
use std::path::PathBuf;

use caco::{Codec, Table};

use crate::arguments::{create, list, object, place, text};
use crate::failure::{CACO_ERROR_INDEX, CACO_ERROR_LENGTH, Failure, guard};

/// An erasure code. Its shards are numbered from 0: k of data, and then m of parity.
pub struct Handle {
    pub(crate) codec: Codec,
    spec: CString,
    scheme_id: Option<CString>,
}

impl Handle {
    fn new(codec: Codec) -> Self {
        let scheme_id = codec.scheme_id().and_then(|id| CString::new(id).ok());
        Self { spec: CString::new(codec.spec()).unwrap_or_default(), scheme_id, codec }
    }

    pub(crate) fn n(&self) -> usize {
        self.codec.k() + self.codec.m()
    }
}

/// Makes the codec that `spec` names, such as "rs k=10 m=4". On failure, `*codec` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_codec_new(spec: *const c_char, codec: *mut *mut Handle) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        create(codec, "codec", || Ok(Handle::new(text(spec, "spec")?.to_string_lossy().parse()?)))
    })
}

/// Like `caco_codec_new`, but takes the scheme from the table that `caco search` wrote to `path`.
/// A later search may give "rs k=10 m=4" another matrix, which rebuilds old parity wrongly. So keep
/// what `caco_codec_scheme_id` or `caco_codec_spec` gives, and rebuild with "rs k=10 m=4 scheme=ID"
/// or with that spec. Either gets the table's schedules, even if the scheme is superseded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_codec_from_table(
    spec: *const c_char,
    path: *const c_char,
    codec: *mut *mut Handle,
) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        create(codec, "codec", || {
            let spec = text(spec, "spec")?.to_string_lossy();
            let table = Table::load(path_of(text(path, "path")?))?;
            Ok(Handle::new(Codec::from_table(&table, &spec)?))
        })
    })
}

fn path_of(text: &CStr) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(text.to_bytes()).into();
    #[cfg(not(unix))]
    return text.to_string_lossy().into_owned().into();
}

/// Makes the codec of a matrix over GF(2^8): m rows of k `coefficients`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_codec_from_matrix(
    k: usize,
    m: usize,
    coefficients: *const u8,
    codec: *mut *mut Handle,
) -> c_int {
    // If no code has such a k and m, nothing is read, and `from_matrix` says what is wrong.
    let count = if k.saturating_add(m) <= 256 { k * m } else { 0 };
    // SAFETY: the caller vouches for each pointer that is not null.
    guard(|| unsafe {
        create(codec, "codec", || {
            let coefficients = list(coefficients, count, count, "coefficients")?;
            Ok(Handle::new(Codec::from_matrix(k, m, coefficients)?))
        })
    })
}

/// Frees a codec. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_codec_free(codec: *mut Handle) {
    // SAFETY: `create` boxed the codec, and the caller gives it up.
    drop((!codec.is_null()).then(|| unsafe { Box::from_raw(codec) }));
}

/// Calls `question` on `codec`, and stores the answer in `*to`.
unsafe fn answer<T>(
    codec: *const Handle,
    to: *mut T,
    question: impl FnOnce(&Handle) -> Result<T, Failure>,
) -> c_int {
    guard(|| {
        // SAFETY: the caller vouches for each pointer that is not null.
        let (handle, to) = unsafe { (object(codec, "codec")?, place(to, "the result's place")?) };
        to.write(question(handle)?);
        Ok(())
    })
}

/// Gives the spec that names exactly this code, in every later release too. The string lasts as
/// long as the codec.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_codec_spec(codec: *const Handle, spec: *mut *const c_char) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    unsafe { answer(codec, spec, |handle| Ok(handle.spec.as_ptr())) }
}

/// Gives the id of this code's scheme, which is 12 hexadecimal digits, or null for a code that no
/// table can hold. The string lasts as long as the codec.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_codec_scheme_id(
    codec: *const Handle,
    id: *mut *const c_char,
) -> c_int {
    let question =
        |handle: &Handle| Ok(handle.scheme_id.as_deref().map_or(std::ptr::null(), CStr::as_ptr));
    // SAFETY: the caller vouches for each pointer that is not null.
    unsafe { answer(codec, id, question) }
}

/// Gives k, the number of shards that the data fills.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_codec_k(codec: *const Handle, k: *mut usize) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    unsafe { answer(codec, k, |handle| Ok(handle.codec.k())) }
}

/// Gives m, the number of shards that the code adds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_codec_m(codec: *const Handle, m: *mut usize) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    unsafe { answer(codec, m, |handle| Ok(handle.codec.m())) }
}

/// Gives a number of lost shards that the code always survives. That is m for an MDS code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_codec_tolerance(codec: *const Handle, losses: *mut usize) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    unsafe { answer(codec, losses, |handle| Ok(handle.codec.tolerance())) }
}

/// Gives 1 if encoding runs as machine code that was compiled for this very code, and 0 if it runs
/// on a precompiled loop, which writes the same bytes. It compiles the encoder if no call has yet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_is_compiled(codec: *const Handle, is_compiled: *mut c_int) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    unsafe { answer(codec, is_compiled, |handle| Ok(handle.codec.is_compiled().into())) }
}

/// Gives a number whose multiples the codec takes as a shard's length. A Reed-Solomon code from a
/// table or of edition 2 takes every other length too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_len_multiple(codec: *const Handle, multiple: *mut usize) -> c_int {
    // SAFETY: the caller vouches for each pointer that is not null.
    unsafe { answer(codec, multiple, |handle| Ok(handle.codec.len_multiple())) }
}

/// Gives the least shard length at which the shards hold `data_len` bytes of data between them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_shard_len(
    codec: *const Handle,
    data_len: usize,
    len: *mut usize,
) -> c_int {
    let question = |handle: &Handle| match isize::try_from(data_len) {
        Ok(_) => Ok(handle.codec.shard_len(data_len)),
        Err(_) => Err(Failure(CACO_ERROR_LENGTH, format!("no buffer can have {data_len} bytes"))),
    };
    // SAFETY: the caller vouches for each pointer that is not null.
    unsafe { answer(codec, len, question) }
}

/// Gives how many of the `len` bytes of shard `index` are data. The data lies at the shard's start,
/// and is all or none of the shard except in TIP and Carousel codes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn caco_data_len(
    codec: *const Handle,
    index: usize,
    len: usize,
    data_len: *mut usize,
) -> c_int {
    let question = |handle: &Handle| {
        let (codec, multiple) = (&handle.codec, handle.codec.len_multiple());
        if index >= handle.n() {
            return Err(Failure(CACO_ERROR_INDEX, format!("there is no shard {index}")));
        }
        if !codec.takes_len(len) {
            return Err(Failure(CACO_ERROR_LENGTH, format!("{len} is no multiple of {multiple}")));
        }
        Ok(codec.data_range(index, len).len())
    };
    // SAFETY: the caller vouches for each pointer that is not null.
    unsafe { answer(codec, data_len, question) }
}
