// Each of the stand-in's functions keeps within 8 KiB of its caller's stack, even as a process's first call.

#define _GNU_SOURCE
#include <assert.h>
#include <isa-l/erasure_code.h>
#include <isa-l/gf_vect_mul.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../../c/tests/painted_stack.h"

int caco_isal_is_compiled(void);

enum { LIMIT = 8 << 10, MOST = 300, LONGEST = 3 << 20 };

static unsigned char matrix[MOST * MOST], inverse[MOST * MOST], tables[32 * MOST * MOST];
static unsigned char bytes[16 * LONGEST], *shards[2 * MOST];

// The tables are filled in here, so that the call under test is the first.
static void encode(int k, int rows, int len, size_t stride, int repeats) {
    assert((k + rows) * stride + len <= sizeof bytes);
    for (int i = 0; i < k * rows; i++) tables[32 * i + 1] = (unsigned char)(rand() >> 8);
    for (int i = 0; i < k + rows; i++) shards[i] = bytes + i * stride;
    while (repeats-- > 0) ec_encode_data(len, k, rows, tables, shards, shards + k);
}

static void multiply(void) { assert(gf_mul(2, 3) == 6); }
static void invert(void) { assert(gf_inv(2) == 142); }
static void ask(void) { (void)caco_isal_is_compiled(); }
static void vandermonde(void) { gf_gen_rs_matrix(matrix, MOST, 255); }
static void cauchy(void) { gf_gen_cauchy1_matrix(matrix, 256, 128); }
static void init_tables(void) { ec_init_tables(MOST, MOST, matrix, tables); }
static void init_table(void) { gf_vect_mul_init(7, tables); }
static void scale(void) { assert(gf_vect_mul(4096, tables, bytes, bytes) == 0); }
static void scale_and_add(void) { gf_vect_mad(4099, 1, 0, tables, bytes, bytes + 8192); }

static void invert_matrix(void) {
    for (int i = 0; i < 255; i++) matrix[i * 255 + i] = 3;
    assert(gf_invert_matrix(matrix, inverse, 255) == 0);
}

static void dot_product(void) {
    encode(MOST, 1, 4099, 8192, 0);
    gf_vect_dot_prod(4099, MOST, tables, shards, shards[MOST]);
}

static void update(void) {
    encode(10, MOST, 4099, 8192, 0);
    ec_encode_data_update(4099, 10, MOST, 3, tables, shards[3], shards + 10);
}

static void large_matrices(void) {
    encode(255, 255, 1001, 1024, 2);
    encode(MOST, MOST, 65, 128, 2);
}

// Each matrix runs until it is compiled, and then on the lengths that need further loops.
static void compiled(void) {
    const int shapes[][2] = {{4, 2}, {10, 4}, {24, 20}, {100, 12}};
    for (size_t s = 0; s < sizeof shapes / sizeof *shapes; s++) {
        const int k = shapes[s][0], rows = shapes[s][1];
        encode(k, rows, 1 << 16, 1 << 16, 2 + 4096 / (k * rows < 64 ? 64 : k * rows));
        for (int len = 1; len < 300; len++) ec_encode_data(len, k, rows, tables, shards, shards + k);
    }
}

// Outputs that are long and misaligned are streamed through a buffer.
static void streamed(void) { encode(10, 4, LONGEST, LONGEST + 1, 4); }

static void overlapping(void) {
    encode(10, 4, 100003, 0, 2);
    encode(10, 4, 100003, 7, 2);
}

static void code_briefly(void *unused) {
    (void)unused;
    encode(4, 2, 4096, 4096, 1);
}

// The key's destructor calls the stand-in after the thread's own stack for it has gone.
static void *code_now_and_at_exit(void *key) {
    code_briefly(NULL);
    const int status = pthread_setspecific(*(pthread_key_t *)key, key);
    assert(status == 0);
    return NULL;
}

static size_t count_mappings(void) {
    FILE *maps = fopen("/proc/self/maps", "r");
    assert(maps != NULL);
    size_t lines = 0;
    for (int c; (c = fgetc(maps)) != EOF;) lines += c == '\n';
    fclose(maps);
    return lines;
}

static void small_threads_leave_no_stack_behind(void) {
    pthread_key_t key;
    pthread_attr_t small;
    if (pthread_key_create(&key, code_briefly) || pthread_attr_init(&small)) abort();
    if (pthread_attr_setstacksize(&small, 16 << 10)) abort();
    const size_t before = count_mappings();
    for (int round = 0; round < 200; round++) {
        pthread_t thread;
        if (pthread_create(&thread, &small, code_now_and_at_exit, &key)) abort();
        if (pthread_join(thread, NULL)) abort();
    }
    assert(count_mappings() < before + 50);
}

#define CASE(function) {#function, function}

int main(void) {
    const struct {
        const char *name;
        void (*run)(void);
    } cases[] = {
        CASE(multiply),    CASE(invert),         CASE(vandermonde),   CASE(cauchy),        CASE(init_tables),
        CASE(init_table),  CASE(scale),          CASE(scale_and_add), CASE(invert_matrix), CASE(dot_product),
        CASE(update),      CASE(large_matrices), CASE(compiled),      CASE(streamed),      CASE(overlapping),
        CASE(ask),
    };
    int failures = 0;
    for (size_t c = 0; c < sizeof cases / sizeof *cases; c++) {
        const pid_t child = fork();
        if (child == 0) {
            const size_t taken = stack_taken_by(cases[c].run);
            if (taken > LIMIT) fprintf(stderr, "error: %s took %zu bytes of stack\n", cases[c].name, taken);
            return taken > LIMIT;
        }
        int status;
        failures += waitpid(child, &status, 0) != child || status != 0;
    }
    if (failures == 0) small_threads_leave_no_stack_behind();
    return failures;
}
