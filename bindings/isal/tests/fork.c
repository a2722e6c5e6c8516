// A child that is forked beside a busy thread can use the stand-in.

#define _DEFAULT_SOURCE
#undef NDEBUG
#include <assert.h>
#include <isa-l/erasure_code.h>
#include <string.h>

#include "../../c/tests/forks.h"

enum { K = 12, M = 4, LEN = 1 << 16 };

// Each piece of work has a matrix of its own, and uses that until it has been compiled.
static void work(unsigned nth) {
    static unsigned char bytes[K + M][LEN], matrix[(K + M) * K], tables[32 * K * M];
    unsigned char *shards[K + M], sum = 0;
    gf_gen_cauchy1_matrix(matrix, K + M, K);
    matrix[K * K] = (unsigned char)nth;
    ec_init_tables(K, M, matrix + K * K, tables);
    for (int i = 0; i < K + M; i++) shards[i] = memset(bytes[i], i, LEN);
    for (int call = 0; call < 70; call++) ec_encode_data(LEN, K, M, tables, shards, shards + K);
    for (int i = 0; i < K; i++) sum ^= gf_mul(matrix[K * K + i], (unsigned char)i);
    assert(shards[K][LEN - 1] == sum);
}

int main(void) {
    fork_in_hosts(10);
    return 0;
}
