// A child that is forked beside a busy thread can use libcaco, and the codec that the thread is using.

#define _DEFAULT_SOURCE
#undef NDEBUG
#include <assert.h>
#include <caco.h>
#include <string.h>

#include "forks.h"

static const char *const SPECS[] = {"rs k=10 m=4",    "rs k=17 m=3 edition=2", "isal-cauchy k=10 m=4",
                                    "clay k=4 m=2",   "rs k=24 m=24"};
enum { CODES = sizeof SPECS / sizeof *SPECS, LONGEST = 4096 };

static _Atomic(caco_codec *) codecs[CODES];

static void work(unsigned nth) {
    static uint8_t bytes[48][LONGEST];
    uint8_t *shards[48];
    caco_codec *codec = codecs[nth % CODES];
    if (codec == NULL) {
        assert(caco_codec_new(SPECS[nth % CODES], &codec) == 0);
        codecs[nth % CODES] = codec;
    }
    size_t k, m, len = LONGEST >> nth % 9;
    assert(caco_codec_k(codec, &k) == 0 && caco_codec_m(codec, &m) == 0);
    for (size_t i = 0; i < k + m; i++) shards[i] = memset(bytes[i], (int)(nth + i), len);
    assert(caco_encode(codec, shards, len) == 0);
    // Each new loss makes a plan and puts it in the cache, and the first is compiled too.
    for (size_t other = 0; other < k + m; other++) {
        const size_t lost[] = {nth % k, other};
        assert(other > 0 || caco_prepare(codec, lost, 2) == 0);
        memset(shards[lost[0]], 0, len);
        assert(caco_reconstruct(codec, shards, len, lost, 2) == 0);
        assert(shards[lost[0]][len - 1] == (uint8_t)(nth + lost[0]));
    }
    assert(caco_verify(codec, shards, len) == 0);
}

int main(void) {
    fork_in_hosts(30);
    return 0;
}
