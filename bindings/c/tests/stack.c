// libcaco's calls keep within the stack that its README names: stack TABLE

#define _GNU_SOURCE
#include <caco.h>
#include <stdio.h>

#include "painted_stack.h"

enum { LIMIT = 128 << 10, MOST = 256, ROOM = 32 << 20 };

static const char *spec, *table;
static caco_codec *codec;
static size_t k, m, len, lost_count, indices[MOST];
static uint8_t bytes[ROOM], *shards[MOST + 1];

static void check(int status) {
    if (status == 0) return;
    fprintf(stderr, "error: %s: %s\n", spec, caco_last_error());
    exit(1);
}

static void make(void) { check(caco_codec_new(spec, &codec)); }
static void encode(void) { check(caco_encode(codec, shards, len)); }
static void verify(void) { check(caco_verify(codec, shards, len)); }
static void overwrite(void) { check(caco_overwrite(codec, shards, len, 1, shards[k + m], len)); }
static void reconstruct(void) { check(caco_reconstruct(codec, shards, len, indices, lost_count)); }
static void prepare(void) { check(caco_prepare(codec, indices, lost_count)); }
static void release(void) { caco_codec_free(codec); }
static void load(void) { check(caco_codec_from_table(spec, table, &codec)); }

// TIP and Carousel codes do not offer this call.
static void update(void) {
    const int status = caco_update(codec, 0, shards[0], shards[k + m], shards + k, len);
    check(status == CACO_ERROR_PARAMETERS ? 0 : status);
}

static void repair(void) {
    caco_repair *plan;
    check(caco_repair_new(codec, 0, indices + 1, k + m - 1, &plan));
    const size_t *helpers;
    size_t count;
    check(caco_repair_helpers(plan, &helpers, &count));
    check(caco_repair_message(plan, helpers[0], shards[helpers[0]], len, shards[0]));
    check(caco_repair_combine(plan, shards + 1, shards[0], len));
    caco_repair_free(plan);
}

static size_t most_taken;

static void measure(void (*call)(void)) {
    const size_t taken = stack_taken_by(call);
    if (taken > most_taken) most_taken = taken;
}

// The shards are a byte apart, so that they are misaligned.
static void code(size_t data_len) {
    check(caco_shard_len(codec, data_len, &len));
    if ((k + m + 1) * (len + 1) > ROOM) abort();
    for (size_t i = 0; i <= k + m; i++) shards[i] = bytes + i * (len + 1);
    void (*const calls[])(void) = {encode, verify, overwrite, update, reconstruct, prepare, reconstruct, repair};
    for (size_t c = 0; c < sizeof calls / sizeof *calls; c++) measure(calls[c]);
}

int main(int argc, char **argv) {
    const char *specs[] = {
        "rs k=10 m=4",    "rs k=20 m=4",      "rs k=200 m=56",       "rs k=20 m=4 edition=2",
        "clay k=10 m=4",  "lrc k=12 m=4",     "msr k=4 m=4",         "hsrc k=4 m=11",
        "tip k=5 m=3",    "carousel k=4 m=2", "blaum-roth k=6 m=2",  "rdp k=6 m=2",
        "zfec k=64 m=32", "rs k=12 m=6 w=16", "isal-cauchy k=10 m=4", "jerasure-cauchy-good k=24 m=8 packet=64",
    };
    if (argc != 2) return 2;
    int is_within = 1;
    for (size_t i = 0; i < MOST; i++) indices[i] = i;
    for (size_t s = 0; s < sizeof specs / sizeof *specs; s++) {
        spec = specs[s];
        most_taken = 0;
        measure(make);
        check(caco_codec_k(codec, &k));
        check(caco_codec_m(codec, &m));
        check(caco_codec_tolerance(codec, &lost_count));
        code(1001 * k);
        code((ROOM - (2 << 20)) / (k + m + 1) * (k - 1));
        measure(release);
        if (s == 0) {
            table = argv[1];
            spec = "rs k=3 m=2 w=9";
            measure(load);
            measure(release);
        }
        printf("%6zu bytes of stack for %s\n", most_taken, specs[s]);
        is_within &= most_taken <= LIMIT;
    }
    return !is_within;
}
