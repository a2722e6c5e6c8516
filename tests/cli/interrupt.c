/* Preloaded into a command, this kills or stalls it just before a chosen call.
 *
 * SHIM_POINT  a number N is the Nth call that renames, links or unlinks a file; `shard` is the first
 *             such call on a shard's name; `sync` is the first fsync or fdatasync
 * SHIM_FLAG   the command makes this file there, and waits until it is gone; without it, it is killed
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

/* A stalled thread keeps this mutex, so that the other threads stop at their next call too. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void interrupt_at(const char *point)
{
    static int has_stalled;
    const char *chosen = getenv("SHIM_POINT"), *flag = getenv("SHIM_FLAG");
    if (!chosen || strcmp(chosen, point) || has_stalled++)
        return;
    if (!flag) {
        raise(SIGKILL);
        return;
    }
    close(creat(flag, 0644));
    while (!access(flag, F_OK))
        usleep(1000);
}

static int is_shard(const char *path)
{
    const char *extension = strrchr(path, '.');
    return extension && !strcmp(extension, ".caco");
}

static void before_change(const char *from, const char *to)
{
    static int changes;
    char number[16];
    pthread_mutex_lock(&mutex);
    snprintf(number, sizeof number, "%d", ++changes);
    interrupt_at(number);
    if (is_shard(from) || is_shard(to))
        interrupt_at("shard");
    pthread_mutex_unlock(&mutex);
}

static void before_sync(void)
{
    pthread_mutex_lock(&mutex);
    interrupt_at("sync");
    pthread_mutex_unlock(&mutex);
}

int rename(const char *from, const char *to)
{
    before_change(from, to);
    return REAL(rename)(from, to);
}

int renameat(int from_folder, const char *from, int to_folder, const char *to)
{
    before_change(from, to);
    return REAL(renameat)(from_folder, from, to_folder, to);
}

int renameat2(int from_folder, const char *from, int to_folder, const char *to, unsigned flags)
{
    before_change(from, to);
    return REAL(renameat2)(from_folder, from, to_folder, to, flags);
}

int linkat(int from_folder, const char *from, int to_folder, const char *to, int flags)
{
    before_change(from, to);
    return REAL(linkat)(from_folder, from, to_folder, to, flags);
}

int unlink(const char *path)
{
    before_change(path, path);
    return REAL(unlink)(path);
}

int unlinkat(int folder, const char *path, int flags)
{
    before_change(path, path);
    return REAL(unlinkat)(folder, path, flags);
}

int fsync(int file)
{
    before_sync();
    return REAL(fsync)(file);
}

int fdatasync(int file)
{
    before_sync();
    return REAL(fdatasync)(file);
}
