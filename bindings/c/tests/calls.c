// Every call of libcaco, rightly and wrongly. Usage: calls TABLE, which is tests/data/table-2.table.

#undef NDEBUG
#include <assert.h>
#include <caco.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define GIVES(status, call) gives(status, call, __LINE__)
#define OK(call) GIVES(0, call)

static void gives(int expected, int status, int line) {
    if (status != expected) {
        fprintf(stderr, "line %d gave %d, not %d: %s\n", line, status, expected, caco_last_error());
        abort();
    }
}

// Each shard is an allocation of its own, so that valgrind sees any access past an end.
typedef struct {
    size_t k, n, len;
    uint8_t *shards[256], *copies[256];
} stripe;

static stripe encoded(const caco_codec *codec, size_t data_len) {
    stripe s = {0};
    size_t m, held = 0;
    OK(caco_codec_k(codec, &s.k));
    OK(caco_codec_m(codec, &m));
    OK(caco_shard_len(codec, data_len, &s.len));
    s.n = s.k + m;
    for (size_t i = 0; i < s.n; i++) {
        size_t own;
        s.shards[i] = malloc(s.len);
        OK(caco_data_len(codec, i, s.len, &own));
        for (size_t at = 0; at < own; at++, held++) s.shards[i][at] = (uint8_t)(held * held % 251);
    }
    assert(held == s.k * s.len);
    OK(caco_encode(codec, s.shards, s.len));
    for (size_t i = 0; i < s.n; i++) s.copies[i] = memcpy(malloc(s.len), s.shards[i], s.len);
    return s;
}

static void assert_intact_and_free(stripe *s) {
    for (size_t i = 0; i < s->n; i++) {
        assert(memcmp(s->shards[i], s->copies[i], s->len) == 0);
        free(s->shards[i]);
        free(s->copies[i]);
    }
}

// Repairs shard 0 from only the bytes that are asked for, and returns how many were sent.
static size_t repair_first(const caco_codec *codec, stripe *s) {
    size_t available[256], count, message_len;
    const size_t *helpers;
    uint8_t *messages[256];
    caco_repair *repair;
    for (size_t i = 1; i < s->n; i++) available[i - 1] = i;
    OK(caco_repair_new(codec, 0, available, s->n - 1, &repair));
    OK(caco_repair_helpers(repair, &helpers, &count));
    OK(caco_repair_message_len(repair, s->len, &message_len));
    for (size_t h = 0; h < count; h++) {
        size_t parts;
        OK(caco_repair_ranges(repair, helpers[h], s->len, NULL, 0, &parts));
        caco_range *ranges = calloc(parts, sizeof *ranges);
        uint8_t *read = calloc(s->len, 1);
        GIVES(CACO_ERROR_NULL, caco_repair_ranges(repair, helpers[h], s->len, NULL, parts, &parts));
        OK(caco_repair_ranges(repair, helpers[h], s->len, ranges, parts, &parts));
        for (size_t i = 0; i < parts; i++) {
            memcpy(read + ranges[i].start, s->shards[helpers[h]] + ranges[i].start, ranges[i].len);
        }
        messages[h] = malloc(message_len);
        GIVES(CACO_ERROR_OVERLAP, caco_repair_message(repair, helpers[h], read, s->len, read));
        GIVES(CACO_ERROR_PARAMETERS, caco_repair_message(repair, 0, read, s->len, messages[h]));
        OK(caco_repair_message(repair, helpers[h], read, s->len, messages[h]));
        free(read);
        free(ranges);
    }
    memset(s->shards[0], 1, s->len);
    OK(caco_repair_combine(repair, messages, s->shards[0], s->len));
    for (size_t h = 0; h < count; h++) free(messages[h]);
    caco_repair_free(repair);
    return count * message_len;
}

static void a_code_does_all_its_work(const char *spec, double shards_sent) {
    caco_codec *codec;
    const char *own;
    OK(caco_codec_new(spec, &codec));
    OK(caco_codec_spec(codec, &own));
    assert(strcmp(own, spec) == 0);
    stripe s = encoded(codec, 10007);
    OK(caco_verify(codec, s.shards, s.len));

    const size_t lost[] = {1, s.n - 1};
    s.shards[1][s.len - 1] ^= 1;
    GIVES(CACO_ERROR_MISMATCH, caco_verify(codec, s.shards, s.len));
    uint8_t *last = s.shards[s.n - 1];
    s.shards[s.n - 1] = NULL;
    GIVES(CACO_ERROR_NULL, caco_reconstruct(codec, s.shards, s.len, lost, 2));
    OK(caco_reconstruct_some(codec, s.shards, s.len, lost, 2, lost, 1));
    assert(memcmp(s.shards[1], s.copies[1], s.len) == 0);
    s.shards[s.n - 1] = memset(last, 0, s.len);
    OK(caco_prepare(codec, lost, 2));
    OK(caco_reconstruct(codec, s.shards, s.len, lost, 2));

    assert((double)repair_first(codec, &s) == shards_sent * (double)s.len);

    const uint8_t *old = s.copies[0] + 5, changed[] = {1, 2, 3};
    GIVES(CACO_ERROR_PARAMETERS, caco_overwrite(codec, s.shards, s.len, s.k * s.len, changed, 3));
    OK(caco_overwrite(codec, s.shards, s.len, 5, changed, 3));
    assert(memcmp(s.shards[0] + 5, changed, 3) == 0);
    OK(caco_verify(codec, s.shards, s.len));
    OK(caco_overwrite(codec, s.shards, s.len, 5, old, 3));
    assert_intact_and_free(&s);
    caco_codec_free(codec);
}

static void a_matrix_gives_its_products_and_an_update_keeps_them(void) {
    const uint8_t coefficients[] = {1, 1, 2, 0}, changed = 3;
    uint8_t bytes[] = {0x80, 5, 0, 0}, *shards[] = {bytes, bytes + 1, bytes + 2, bytes + 3};
    caco_codec *codec;
    size_t tolerance;
    OK(caco_codec_from_matrix(2, 2, coefficients, &codec));
    OK(caco_encode(codec, shards, 1));
    assert(bytes[2] == 0x85 && bytes[3] == 0x1D);
    OK(caco_update(codec, 0, bytes, &changed, shards + 2, 1));
    assert(bytes[2] == (3 ^ 5) && bytes[3] == 6);
    OK(caco_codec_tolerance(codec, &tolerance));
    assert(tolerance == 1);
    GIVES(CACO_ERROR_TOO_MANY_LOST, caco_reconstruct(codec, shards, 1, (size_t[]){1, 2}, 2));
    caco_codec_free(codec);
}

static void a_table_gives_a_codec_whose_spec_needs_no_table(const char *table) {
    caco_codec *searched, *named;
    const char *spec;
    GIVES(CACO_ERROR_TABLE, caco_codec_from_table("rs k=4 m=2", "", &searched));
    GIVES(CACO_ERROR_PARAMETERS, caco_codec_from_table("rs k=99 m=2", table, &searched));
    OK(caco_codec_from_table("rs k=3 m=2 w=9", table, &searched));
    OK(caco_codec_spec(searched, &spec));
    OK(caco_codec_new(spec, &named));
    stripe s = encoded(searched, 3000);
    OK(caco_verify(named, s.shards, s.len));
    assert_intact_and_free(&s);
    caco_codec_free(searched);
    caco_codec_free(named);
}

static void a_superseded_scheme_is_loaded_by_its_id(const char *table) {
    caco_codec *old, *winner, *plain;
    const char *id;
    OK(caco_codec_from_table("rs k=3 m=3 scheme=0767b4db431d", table, &old));
    OK(caco_codec_from_table("rs k=3 m=3 w=4", table, &winner));
    OK(caco_codec_scheme_id(old, &id));
    assert(strcmp(id, "0767b4db431d") == 0);
    OK(caco_codec_scheme_id(winner, &id));
    assert(strcmp(id, "d27a6c0dd6c7") == 0);
    stripe s = encoded(old, 3000);
    OK(caco_verify(old, s.shards, s.len));
    assert(caco_verify(winner, s.shards, s.len) != 0);
    assert_intact_and_free(&s);
    GIVES(CACO_ERROR_PARAMETERS, caco_codec_from_table("rs k=3 m=3 scheme=000000000000", table, &plain));
    OK(caco_codec_new("zfec k=3 m=3", &plain));
    OK(caco_codec_scheme_id(plain, &id));
    assert(id == NULL);
    caco_codec_free(old);
    caco_codec_free(winner);
    caco_codec_free(plain);
}

static void a_wrong_call_gets_its_code_and_changes_nothing(void) {
    caco_codec *codec = (caco_codec *)&codec;
    size_t multiple;
    GIVES(CACO_ERROR_PARAMETERS, caco_codec_new("r\xFF k=4 m=2", &codec));
    assert(codec == NULL && strstr(caco_last_error(), "the names are rs"));
    GIVES(CACO_ERROR_NULL, caco_codec_new(NULL, &codec));
    GIVES(CACO_ERROR_NULL, caco_codec_new("rs k=4 m=2", NULL));
    GIVES(CACO_ERROR_NULL, caco_codec_from_matrix(2, 2, NULL, &codec));
    GIVES(CACO_ERROR_PARAMETERS, caco_codec_from_matrix(SIZE_MAX, 2, (uint8_t[]){1}, &codec));
    caco_codec_free(NULL);
    caco_repair_free(NULL);

    OK(caco_codec_new("rdp k=4 m=2", &codec));
    OK(caco_len_multiple(codec, &multiple));
    assert(multiple == 4);
    stripe s = encoded(codec, 4000);
    const size_t lost[] = {0, 1, 2, 6};
    GIVES(CACO_ERROR_NULL, caco_len_multiple(codec, NULL));
    GIVES(CACO_ERROR_NULL, caco_encode(NULL, s.shards, s.len));
    GIVES(CACO_ERROR_NULL, caco_encode(codec, NULL, s.len));
    GIVES(CACO_ERROR_LENGTH, caco_encode(codec, s.shards, s.len - 1));
    GIVES(CACO_ERROR_LENGTH, caco_encode(codec, s.shards, SIZE_MAX));
    GIVES(CACO_ERROR_NULL, caco_reconstruct(codec, s.shards, s.len, NULL, 1));
    GIVES(CACO_ERROR_INDEX, caco_reconstruct(codec, s.shards, s.len, lost, SIZE_MAX));
    GIVES(CACO_ERROR_INDEX, caco_reconstruct(codec, s.shards, s.len, lost + 3, 1));
    GIVES(CACO_ERROR_TOO_MANY_LOST, caco_reconstruct(codec, s.shards, s.len, lost, 3));
    GIVES(CACO_ERROR_INDEX, caco_update(codec, 4, s.copies[0], s.copies[1], s.shards + 4, s.len));
    GIVES(CACO_ERROR_OVERLAP, caco_update(codec, 0, s.shards[4], s.copies[1], s.shards + 4, s.len));
    uint8_t *overlapping[6], *none[6] = {0};
    memcpy(overlapping, s.shards, sizeof overlapping);
    overlapping[5] = s.shards[0] + 3;
    GIVES(CACO_ERROR_OVERLAP, caco_encode(codec, overlapping, 4));
    OK(caco_encode(codec, none, 0));
    OK(caco_reconstruct(codec, s.shards, s.len, NULL, 0));
    assert_intact_and_free(&s);
    caco_codec_free(codec);
}

static void a_window_is_a_stripe(void) {
    caco_codec *codec;
    caco_range range, wanted = {1000, 100};
    size_t count;
    uint8_t *window[14];
    OK(caco_codec_new("rs k=10 m=4", &codec));
    stripe s = encoded(codec, 60000);
    OK(caco_window(codec, s.len, wanted, NULL, 0, &count));
    OK(caco_window(codec, s.len, wanted, &range, count, &count));
    assert(count == 1 && range.start == 768 && range.len == 512);
    for (size_t i = 0; i < s.n; i++) window[i] = s.shards[i] + range.start;
    memset(window[3], 0, range.len);
    OK(caco_reconstruct(codec, window, range.len, (size_t[]){3}, 1));
    GIVES(CACO_ERROR_LENGTH, caco_window(codec, 1099, wanted, &range, 1, &count));
    GIVES(CACO_ERROR_LENGTH, caco_window(codec, s.len, (caco_range){1, SIZE_MAX}, NULL, 0, &count));
    GIVES(CACO_ERROR_NULL, caco_window(codec, s.len, wanted, NULL, 1, &count));
    assert_intact_and_free(&s);
    caco_codec_free(codec);
}

static void a_write_needs_only_the_shards_that_it_reaches(void) {
    caco_codec *codec;
    OK(caco_codec_new("rs k=3 m=2", &codec));
    stripe s = encoded(codec, 3000);
    uint8_t *few[] = {NULL, s.shards[1], NULL, s.shards[3], s.shards[4]};
    OK(caco_overwrite(codec, few, s.len, s.len + 5, (const uint8_t *)"new", 3));
    assert(memcmp(s.shards[1] + 5, "new", 3) == 0);
    OK(caco_verify(codec, s.shards, s.len));
    GIVES(CACO_ERROR_NULL, caco_overwrite(codec, few, s.len, 2 * s.len - 1, s.copies[0], 2));
    assert(strcmp(caco_last_error(), "shards[2] is null, but the write reaches it") == 0);
    GIVES(CACO_ERROR_NULL, caco_overwrite(codec, (uint8_t *[5]){0}, s.len, 0, s.copies[0], 2));
    OK(caco_overwrite(codec, few, s.len, s.len + 5, s.copies[1] + 5, 3));
    assert_intact_and_free(&s);
    caco_codec_free(codec);
}

static void errors_at_unknown_places_are_mended_or_left_alone(void) {
    caco_codec *codec, *lrc;
    uint8_t *changed = malloc(8);
    OK(caco_codec_new("rs k=5 m=3", &codec));
    OK(caco_codec_new("lrc k=4 m=4", &lrc));
    stripe s = encoded(codec, 5000);
    memset(s.shards[6], 0, s.len);
    for (size_t i = 0; i < 3; i++) s.shards[2 * i][i] ^= 0x81;
    OK(caco_correct(codec, s.shards, s.len, (size_t[]){6}, 1, changed));
    assert(memcmp(changed, "\1\0\1\0\1\0\1\0", 8) == 0);

    for (size_t i = 0; i < 2; i++) s.shards[i][9] ^= 1;
    GIVES(CACO_ERROR_UNCORRECTABLE, caco_correct(codec, s.shards, s.len, NULL, 0, changed));
    GIVES(CACO_ERROR_PARAMETERS, caco_correct(lrc, s.shards, s.len, NULL, 0, changed));
    GIVES(CACO_ERROR_OVERLAP, caco_correct(codec, s.shards, s.len, NULL, 0, s.shards[2]));
    GIVES(CACO_ERROR_INDEX, caco_correct(codec, s.shards, s.len, (size_t[]){8}, 1, changed));
    GIVES(CACO_ERROR_TOO_MANY_LOST,
          caco_correct(codec, s.shards, s.len, (size_t[]){0, 1, 2, 3}, 4, changed));
    assert(s.shards[0][9] != s.copies[0][9] && s.shards[1][9] != s.copies[1][9]);
    OK(caco_correct(codec, s.shards, s.len, (size_t[]){0}, 1, NULL));
    assert_intact_and_free(&s);
    free(changed);
    caco_codec_free(codec);
    caco_codec_free(lrc);
}

static void one_buffer_may_stand_for_several_inputs(void) {
    caco_codec *codec;
    uint8_t data[301], copy[300], parity[2][300];
    for (size_t at = 0; at < sizeof data; at++) data[at] = (uint8_t)(at * 7);
    memcpy(copy, data, sizeof copy);
    OK(caco_codec_new("isal-cauchy k=3 m=2", &codec));
    OK(caco_encode(codec, (uint8_t *[]){data, data + 1, data, parity[0], parity[1]}, 300));
    OK(caco_verify(codec, (uint8_t *[]){data, data + 1, copy, parity[0], parity[1]}, 300));
    GIVES(CACO_ERROR_OVERLAP, caco_encode(codec, (uint8_t *[]){data, data, data, copy, copy}, 300));
    GIVES(CACO_ERROR_OVERLAP,
          caco_encode(codec, (uint8_t *[]){data + 1, copy, copy, data, parity[0]}, 300));
    caco_codec_free(codec);
}

static void *rebuild_many(void *codec) {
    assert(strcmp(caco_last_error(), "") == 0);
    stripe s = encoded(codec, 100000);
    for (size_t round = 0; round < 200; round++) {
        const size_t lost[] = {round % 2, 7};
        memset(s.shards[lost[0]], 0, s.len);
        OK(caco_reconstruct(codec, s.shards, s.len, lost, 2));
    }
    assert_intact_and_free(&s);
    return NULL;
}

static void threads_share_a_codec_but_not_their_errors(void) {
    caco_codec *codec;
    pthread_t threads[4];
    OK(caco_codec_new("backblaze k=6 m=3", &codec));
    GIVES(CACO_ERROR_NULL, caco_encode(codec, NULL, 1));
    for (size_t i = 0; i < 4; i++) OK(pthread_create(&threads[i], NULL, rebuild_many, codec));
    for (size_t i = 0; i < 4; i++) OK(pthread_join(threads[i], NULL));
    assert(strcmp(caco_last_error(), "shards is null") == 0);
    caco_codec_free(codec);
}

int main(int count, char **arguments) {
    assert(count == 2);
    a_code_does_all_its_work("rs k=10 m=4", 10);
    a_code_does_all_its_work("lrc k=12 m=4 local=2", 6);
    a_code_does_all_its_work("msr k=3 m=3 d=4", 2);
    a_code_does_all_its_work("carousel k=6 m=6 d=10 p=8", 2);
    a_code_does_all_its_work("clay k=10 m=4 d=13", 3.25);
    a_code_does_all_its_work("tip k=5 m=3", 5);
    a_code_does_all_its_work("hsrc k=4 m=11", 2);
    a_code_does_all_its_work("jerasure-cauchy-good k=7 m=3 w=8 packet=24", 7);
    a_code_does_all_its_work("zfec k=250 m=6", 250);
    a_matrix_gives_its_products_and_an_update_keeps_them();
    a_table_gives_a_codec_whose_spec_needs_no_table(arguments[1]);
    a_superseded_scheme_is_loaded_by_its_id(arguments[1]);
    a_wrong_call_gets_its_code_and_changes_nothing();
    a_window_is_a_stripe();
    a_write_needs_only_the_shards_that_it_reaches();
    errors_at_unknown_places_are_mended_or_left_alone();
    one_buffer_may_stand_for_several_inputs();
    threads_share_a_codec_but_not_their_errors();
    return 0;
}
