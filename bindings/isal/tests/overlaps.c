// Buffers that overlap get the bytes of a plain loop that reads a snapshot and writes the outputs in order.

#include <isa-l/erasure_code.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST = 140, ROOM = 4 << 20 };
enum arrangement { ABSENT_SHARDS, SHARED, AT_OFFSETS };

static unsigned char products[256][256], coefficients[MOST * MOST], tables[32 * MOST * MOST];
static unsigned char bytes[ROOM], before[ROOM], expected[ROOM], *shards[2 * MOST];

// Adds the products of inputs `first` to `end` to what the outputs hold, or else to zero.
static void expect(int k, int rows, int len, size_t size, int first, int end, int accumulates) {
    memcpy(before, bytes, size);
    memcpy(expected, bytes, size);
    for (int row = 0; row < rows; row++) {
        unsigned char *output = expected + (shards[k + row] - bytes);
        if (!accumulates) memset(output, 0, len);
        for (int j = first; j < end; j++) {
            const unsigned char *input = before + (shards[j] - bytes);
            for (int at = 0; at < len; at++) output[at] ^= products[coefficients[row * k + j]][input[at]];
        }
    }
}

static size_t start_of(int shard, int k, int rows, int len, enum arrangement arrangement) {
    switch (arrangement) {
    case ABSENT_SHARDS:
        return shard % 3 == 2 || shard == k + rows - 1 ? 0 : (size_t)(shard + 1) * (len + 1);
    case SHARED:
        return (size_t)(rand() % (1 + (k + rows) / 2)) * len;
    default:
        return (size_t)(rand() % 6) * (len / 3 + 1);
    }
}

static int is_right(int k, int rows, int len, enum arrangement arrangement, int repeats) {
    const size_t size = (size_t)(k + rows + 2) * (len + 3);
    if (size > ROOM) abort();
    for (size_t at = 0; at < size; at++) bytes[at] = (unsigned char)(rand() >> 8);
    for (int i = 0; i < k * rows; i++) coefficients[i] = (unsigned char)(rand() >> 8);
    for (int i = 0; i < k + rows; i++) shards[i] = bytes + start_of(i, k, rows, len, arrangement);
    ec_init_tables(k, rows, coefficients, tables);
    while (repeats-- > 0) ec_encode_data(len, k, rows, tables, shards, shards + k);

    expect(k, rows, len, size, 0, k, 0);
    ec_encode_data(len, k, rows, tables, shards, shards + k);
    int is_same = memcmp(bytes, expected, size) == 0;
    for (int j = 0; j < k && j < 3; j++) {
        expect(k, rows, len, size, j, j + 1, 1);
        ec_encode_data_update(len, k, rows, j, tables, shards[j], shards + k);
        is_same &= memcmp(bytes, expected, size) == 0;
    }
    if (!is_same) fprintf(stderr, "error: %d+%d on %d bytes, arrangement %d\n", k, rows, len, arrangement);
    return is_same;
}

int main(void) {
    const int shapes[][2] = {{0, 2}, {1, 1}, {1, 5}, {4, 2}, {10, 4}, {3, 9}};
    const int lens[] = {1, 63, 64, 4096, 65535, 65536, 65537, 150001};
    int is_ok = 1;
    for (int i = 0; i < 65536; i++) products[i / 256][i % 256] = gf_mul(i / 256, i % 256);
    for (enum arrangement arrangement = ABSENT_SHARDS; arrangement <= AT_OFFSETS; arrangement++) {
        for (size_t s = 0; s < sizeof shapes / sizeof *shapes; s++) {
            for (size_t l = 0; l < sizeof lens / sizeof *lens; l++) {
                is_ok &= is_right(shapes[s][0], shapes[s][1], lens[l], arrangement, 0);
            }
        }
        // The first has several tiles, and the second is repeated until it is compiled.
        is_ok &= is_right(MOST, MOST, 3001, arrangement, 0);
        is_ok &= is_right(10, 4, 150001, arrangement, 40);
    }
    return !is_ok;
}
