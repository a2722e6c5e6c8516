// CaCo's erasure codes. This file is generated from bindings/c/src.
//
// - A function returns 0 or a CACO_ERROR_ code, and one that fails has changed no buffer,
//   unless the code is CACO_ERROR_INTERNAL.
// - Threads may share a codec or a repair, until it is freed.
// - Buffers may have any alignment, but one that a call may write must overlap no other.
// - A buffer or a list may be null if its length is 0.
// - Shards must be whole, or the ranges of caco_window. Any other slice gives wrong bytes.
// - A codec cannot tell a damaged shard from a sound one. Keep checksums.

#ifndef CACO_H
#define CACO_H

#include <stddef.h>
#include <stdint.h>

// A pointer is null.
#define CACO_ERROR_NULL 1

// Two buffers overlap.
#define CACO_ERROR_OVERLAP 2

// No code has this spec or these parameters, or the code does not offer this call.
#define CACO_ERROR_PARAMETERS 3

// A count or a shard's index is out of range.
#define CACO_ERROR_INDEX 4

// A length does not suit the code.
#define CACO_ERROR_LENGTH 5

// The shards that are left do not determine the lost ones.
#define CACO_ERROR_TOO_MANY_LOST 6

// The parity does not match the data.
#define CACO_ERROR_MISMATCH 7

// A table cannot be read, or is damaged.
#define CACO_ERROR_TABLE 8

// CaCo has a bug, and the outputs are in doubt. Later releases may add more codes.
#define CACO_ERROR_INTERNAL 9

// The shards have errors that cannot be located.
#define CACO_ERROR_UNCORRECTABLE 10

// An erasure code. Its shards are numbered from 0: k of data, and then m of parity.
typedef struct caco_codec caco_codec;

// A plan for the cheapest repair of one shard. Each helper makes a message from its own shard, and
// the machine that replaces the lost shard combines the messages. Machines that give the same
// arguments get the same plan.
typedef struct caco_repair caco_repair;

// Some bytes of a shard.
typedef struct {
  size_t start;
  size_t len;
} caco_range;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Makes the codec that `spec` names, such as "rs k=10 m=4". On failure, `*codec` is null.
int caco_codec_new(const char *spec, caco_codec **codec);

// Like `caco_codec_new`, but takes the scheme from the table that `caco search` wrote to `path`.
// A later search may give "rs k=10 m=4" another matrix, which rebuilds old parity wrongly. So keep
// what `caco_codec_scheme_id` or `caco_codec_spec` gives, and rebuild with "rs k=10 m=4 scheme=ID"
// or with that spec. Either gets the table's schedules, even if the scheme is superseded.
int caco_codec_from_table(const char *spec, const char *path, caco_codec **codec);

// Makes the codec of a matrix over GF(2^8): m rows of k `coefficients`.
int caco_codec_from_matrix(size_t k, size_t m, const uint8_t *coefficients, caco_codec **codec);

// Frees a codec. Null is ignored.
void caco_codec_free(caco_codec *codec);

// Gives the spec that names exactly this code, in every later release too. The string lasts as
// long as the codec.
int caco_codec_spec(const caco_codec *codec, const char **spec);

// Gives the id of this code's scheme, which is 12 hexadecimal digits, or null for a code that no
// table can hold. The string lasts as long as the codec.
int caco_codec_scheme_id(const caco_codec *codec, const char **id);

// Gives k, the number of shards that the data fills.
int caco_codec_k(const caco_codec *codec, size_t *k);

// Gives m, the number of shards that the code adds.
int caco_codec_m(const caco_codec *codec, size_t *m);

// Gives a number of lost shards that the code always survives. That is m for an MDS code.
int caco_codec_tolerance(const caco_codec *codec, size_t *losses);

// Gives 1 if encoding runs as machine code that was compiled for this very code, and 0 if it runs
// on a precompiled loop, which writes the same bytes. It compiles the encoder if no call has yet.
int caco_is_compiled(const caco_codec *codec, int *is_compiled);

// Gives a number whose multiples the codec takes as a shard's length. A Reed-Solomon code from a
// table or of edition 2 takes every other length too.
int caco_len_multiple(const caco_codec *codec, size_t *multiple);

// Gives the least shard length at which the shards hold `data_len` bytes of data between them.
int caco_shard_len(const caco_codec *codec, size_t data_len, size_t *len);

// Gives how many of the `len` bytes of shard `index` are data. The data lies at the shard's start,
// and is all or none of the shard except in TIP and Carousel codes.
int caco_data_len(const caco_codec *codec, size_t index, size_t len, size_t *data_len);

// Fills in the parity of all k + m `shards`, of `len` bytes each.
int caco_encode(const caco_codec *codec, uint8_t *const *shards, size_t len);

// Returns 0 if the parity among all k + m `shards` is that of their data, and
// `CACO_ERROR_MISMATCH` if it is not. It writes to none of them.
int caco_verify(const caco_codec *codec, uint8_t *const *shards, size_t len);

// Brings the m `parity` shards up to date, when data shard `index` goes from `old_data` to
// `new_data`. TIP and Carousel codes offer only `caco_overwrite`.
int caco_update(const caco_codec *codec,
                size_t index,
                const uint8_t *old_data,
                const uint8_t *new_data,
                uint8_t *const *parity,
                size_t len);

// Writes `count` `bytes` over the data of all k + m `shards`, from `offset` on, and brings the
// parity up to date. It touches only the parity that depends on those bytes. A shard that the
// write does not reach may be null. Except in TIP and Carousel codes, it reaches only the shards that
// hold those bytes, and parity shards.
int caco_overwrite(const caco_codec *codec,
                   uint8_t *const *shards,
                   size_t len,
                   size_t offset,
                   const uint8_t *bytes,
                   size_t count);

// Rebuilds the shards whose indices are in `lost`, given all k + m buffers.
int caco_reconstruct(const caco_codec *codec,
                     uint8_t *const *shards,
                     size_t len,
                     const size_t *lost,
                     size_t lost_count);

// Rebuilds only those of the `lost` shards that are `wanted`. The other lost shards may be null.
int caco_reconstruct_some(const caco_codec *codec,
                          uint8_t *const *shards,
                          size_t len,
                          const size_t *lost,
                          size_t lost_count,
                          const size_t *wanted,
                          size_t wanted_count);

// Mends errors at unknown places in all k + m `shards` of a Reed-Solomon code, and rebuilds those in
// `lost`. Unless `changed` is null, it sets each of its k + m bytes to 1 if that shard was lost or had
// errors, and to 0 if not.
//
// With r = m - `lost_count`, it always mends up to r/2 wrong shards in each column of the code. It
// usually mends up to r - 1 shards that are wrong in many columns, if their errors are linearly
// independent. Damage beyond the first bound may also give `CACO_ERROR_UNCORRECTABLE`, which changes
// nothing, or be mended to THE WRONG STRIPE. So confirm the result by a checksum.
int caco_correct(const caco_codec *codec,
                 uint8_t *const *shards,
                 size_t len,
                 const size_t *lost,
                 size_t lost_count,
                 uint8_t *changed);

// Compiles the rebuilding of `lost` now, rather than in some later call. It fails just if
// `caco_reconstruct` would for that loss.
int caco_prepare(const caco_codec *codec, const size_t *lost, size_t lost_count);

// Returns the UTF-8 message of this thread's last failed call, or an empty string if none has
// failed. The pointer is never null, and lasts until this thread's next failure.
const char *caco_last_error(void);

// Gives a window on shards of `len` bytes: ranges, ascending and apart, that cover `wanted`. Those
// ranges of each shard, joined, are a stripe of the code, which every call takes as it takes whole
// shards. It sets `*count` to their number, and fails if `ranges` has too little `capacity`. With a
// capacity of 0 it only counts.
int caco_window(const caco_codec *codec,
                size_t len,
                caco_range wanted,
                caco_range *ranges,
                size_t capacity,
                size_t *count);

// Chooses helpers among the `available` shards to repair shard `lost`. On failure, `*repair` is
// null. The repair may outlive the codec.
int caco_repair_new(const caco_codec *codec,
                    size_t lost,
                    const size_t *available,
                    size_t available_count,
                    caco_repair **repair);

// Frees a repair. Null is ignored.
void caco_repair_free(caco_repair *repair);

// Gives the shards that must send a message, in ascending order. The list lasts as long as the
// repair.
int caco_repair_helpers(const caco_repair *repair, const size_t **helpers, size_t *count);

// Gives the length of each helper's message, for shards of `len` bytes.
int caco_repair_message_len(const caco_repair *repair, size_t len, size_t *message_len);

// Gives the parts of its shard that `helper` has to read, in ascending order. It sets `*count` to
// their number, and fails if `ranges` has too little `capacity`. With a capacity of 0 it only
// counts.
int caco_repair_ranges(const caco_repair *repair,
                       size_t helper,
                       size_t len,
                       caco_range *ranges,
                       size_t capacity,
                       size_t *count);

// Makes the `message` of `helper` from its `shard`, of `len` bytes.
int caco_repair_message(const caco_repair *repair,
                        size_t helper,
                        const uint8_t *shard,
                        size_t len,
                        uint8_t *message);

// Makes the lost `shard`, of `len` bytes, from the `messages`, in the order of the helpers.
int caco_repair_combine(const caco_repair *repair,
                        uint8_t *const *messages,
                        uint8_t *shard,
                        size_t len);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* CACO_H */
