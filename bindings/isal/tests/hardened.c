// Codes under a seccomp filter until a table is due to be compiled: hardened none|refuse|kill|list
// It prints what caco_isal_is_compiled says, and fails unless the process's mappings agree with that.

#define _GNU_SOURCE
#include <assert.h>
#include <dlfcn.h>
#include <errno.h>
#include <isa-l/erasure_code.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, action)
#define ALLOW(call) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 1), RETURN(SECCOMP_RET_ALLOW)

static void install(struct sock_filter *rules, size_t size) {
    struct sock_fprog filter = {size / sizeof *rules, rules};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter)) abort();
}

static void on_executable_memory(unsigned action) {
    struct sock_filter rules[] = {
        LOAD(nr),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mmap, 1, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mprotect, 0, 3),
        LOAD(args[2]),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, PROT_EXEC, 0, 1),
        RETURN(action),
        RETURN(SECCOMP_RET_ALLOW),
    };
    install(rules, sizeof rules);
}

// The list has the calls that glibc's malloc makes, getpid, which systemd allows in every list, and those
// that this program needs to check and report.
static void kill_outside_a_list(void) {
    struct sock_filter rules[] = {
        LOAD(nr),
        ALLOW(mmap), ALLOW(mprotect), ALLOW(munmap), ALLOW(mremap), ALLOW(brk), ALLOW(getrandom),
        ALLOW(getpid), ALLOW(read), ALLOW(write), ALLOW(exit_group),
        RETURN(SECCOMP_RET_KILL_PROCESS),
    };
    install(rules, sizeof rules);
}

static int has_anonymous_code(FILE *maps) {
    int found = 0;
    for (char line[4096]; fgets(line, sizeof line, maps) != NULL;) {
        found |= strstr(line, " r-xp ") != NULL && strpbrk(line, "/[") == NULL;
    }
    return found;
}

int main(int argc, char **argv) {
    enum { K = 10, ROWS = 4, LEN = 100003 };
    static unsigned char matrix[(K + ROWS) * K], tables[32 * K * ROWS], bytes[K + ROWS][LEN];
    static char maps_buffer[BUFSIZ], output_buffer[BUFSIZ];
    int (*is_compiled)(void) = (int (*)(void))dlsym(RTLD_DEFAULT, "caco_isal_is_compiled");
    FILE *maps = fopen("/proc/self/maps", "r");
    assert(argc == 2 && is_compiled != NULL && maps != NULL);
    // A stream that has no buffer yet would ask the system about its file.
    setvbuf(maps, maps_buffer, _IOFBF, BUFSIZ);
    setvbuf(stdout, output_buffer, _IOFBF, BUFSIZ);
    if (strcmp(argv[1], "refuse") == 0) on_executable_memory(SECCOMP_RET_ERRNO | EPERM);
    if (strcmp(argv[1], "kill") == 0) on_executable_memory(SECCOMP_RET_KILL_PROCESS);
    if (strcmp(argv[1], "list") == 0) kill_outside_a_list();

    unsigned char *shards[K + ROWS];
    for (int i = 0; i < K + ROWS; i++) shards[i] = bytes[i];
    memset(bytes[0], 7, LEN);
    gf_gen_cauchy1_matrix(matrix, K + ROWS, K);
    ec_init_tables(K, ROWS, matrix + K * K, tables);
    for (int round = 0; round < 100; round++) ec_encode_data(LEN, K, ROWS, tables, shards, shards + K);
    for (int at = 0; at < LEN; at++) assert(bytes[K][at] == gf_mul(7, matrix[K * K]));
    const int said = is_compiled();
    printf("%d\n", said);
    return said != has_anonymous_code(maps);
}
