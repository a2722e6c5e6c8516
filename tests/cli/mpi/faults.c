/* A library to preload into a rank. It injects the faults that FAULTS names. At MPI_Finalize it
 * appends the rank's sends less its receives to the file "untaken". */
#define _GNU_SOURCE
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static _Atomic long untaken;

static int has(const char *fault) {
    const char *faults = getenv("FAULTS");
    return faults != NULL && strstr(faults, fault) != NULL;
}

int fsync(int file) {
    static _Atomic int calls;
    if (has("slow-sync") && calls++ == 0) {
        sleep(8);
    }
    return (int)syscall(SYS_fsync, file);
}

int MPI_Isend(const void *bytes, int count, MPI_Datatype type, int to, int tag, MPI_Comm world,
              MPI_Request *request) {
    if (has("slow-send")) {
        usleep(700000);
    }
    untaken++;
    return PMPI_Isend(bytes, count, type, to, tag, world, request);
}

int MPI_Issend(const void *bytes, int count, MPI_Datatype type, int to, int tag, MPI_Comm world,
               MPI_Request *request) {
    untaken++;
    return PMPI_Issend(bytes, count, type, to, tag, world, request);
}

int MPI_Improbe(int from, int tag, MPI_Comm world, int *is_found, MPI_Message *message,
                MPI_Status *status) {
    int outcome = PMPI_Improbe(from, tag, world, is_found, message, status);
    untaken -= *is_found != 0;
    return outcome;
}

int MPI_Finalize(void) {
    FILE *log = fopen("untaken", "a");
    if (log != NULL) {
        fprintf(log, "%ld\n", (long)untaken);
        fclose(log);
    }
    while (has("endless-finalize")) {
        pause();
    }
    return PMPI_Finalize();
}
