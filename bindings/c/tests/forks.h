// Forks beside a busy thread, and checks that each child can do the same work.

#include <pthread.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

// The limit only keeps a broken test from hanging.
enum { PATIENCE = 120, CHILDREN = 12 };

// Does the nth piece of work. A child does the piece that the busy thread was doing at the fork.
static void work(unsigned nth);

static atomic_uint current;

static void *keep_busy(void *unused) {
    for (;; current++) work(current);
    return unused;
}

static void await_success(void) {
    int status;
    assert(wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 0);
}

// Each host is a fresh process, so that its forks also meet whatever a library does only once. The forks
// of the first hosts follow each other closely, and those of later ones reach further into the work.
static void fork_in_hosts(unsigned hosts) {
    for (unsigned host = 0; host < hosts; host++) {
        if (fork() == 0) {
            pthread_t thread;
            current = host;
            if (pthread_create(&thread, NULL, keep_busy, NULL) != 0) _exit(1);
            for (unsigned child = 0; child < CHILDREN; child++) {
                nanosleep(&(struct timespec){0, 10000L * host * host}, NULL);
                if (fork() == 0) {
                    alarm(PATIENCE);
                    work(current);
                    _exit(0);
                }
            }
            for (unsigned child = 0; child < CHILDREN; child++) await_success();
            _exit(0);
        }
        await_success();
    }
}
