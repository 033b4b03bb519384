/* A system around echo.bench that misbehaves, as its first argument says, when it gets a wrong echo. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <flipsieve.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static flipsieve_core *core;
static const char *deed;
static FILE *log_stream, *input_stream;
static int log_file, input_file, both_ways;
static char *mapped, *anonymous, *guarded;

static int does(const char *name) { return strcmp(deed, name) == 0; }

static void check(flipsieve_status status) {
    if (status == FLIPSIEVE_OK) return;
    fprintf(stderr, "%s\n", flipsieve_error());
    exit(status);
}

static uint8_t echo(uint8_t bit) {
    flipsieve_reply reply;
    check(flipsieve_transport(core, &(flipsieve_transaction){FLIPSIEVE_WRITE, 0, &bit, 1}, &reply));
    check(flipsieve_transport(core, &(flipsieve_transaction){FLIPSIEVE_READ, 0, NULL, 1}, &reply));
    return reply.data[0];
}

static void put(const char *path, const char *mode, const char *text) {
    FILE *file = fopen(path, mode);
    if (!file || fputs(text, file) < 0 || fclose(file)) abort();
}

static char first_of(const char *path) {
    FILE *file = fopen(path, "r");
    if (!file) abort();
    return (char)fgetc(file);
}

static char *map(int file, int access) {
    return mmap(NULL, 1, access, MAP_SHARED | (file < 0 ? MAP_ANONYMOUS : 0), file, 0);
}

/* It aborts if anything seems to fail. */
static void vandalise(void) {
    char byte;
    printf("faulty\n"), fprintf(stderr, "faulty\n"), fprintf(log_stream, "faulty\n"), fflush(NULL);
    if (write(log_file, "faulty\n", 7) != 7 || pwrite(both_ways, "X", 1, 0) != 1) abort();
    if (pread(both_ways, &byte, 1, 0) != 1 || byte != 'X' || ftruncate(both_ways, 0)) abort();
    if (read(input_file, &byte, 1) != 1 || fseek(input_stream, 0, SEEK_END)) abort();
    put("overwritten", "w", "faulty"), put("appended", "a", "faulty"), put("created", "w", "faulty");
    if (write(creat("overwritten", 0600), "X", 1) != 1 || truncate("truncated", 0)) abort();
    if (rename("renamed", "replaced") || unlink("deleted") || mkdir("folder", 0700)) abort();
    if (mprotect(guarded, 1, PROT_READ | PROT_WRITE)) abort();
    *mapped = *anonymous = *guarded = 'X';
    kill(getppid(), SIGTERM);
}

static void misbehave(void) {
    if (does("crash")) raise(SIGSEGV);
    if (does("abort")) abort();
    if (does("exit")) exit(0);
    if (does("close")) flipsieve_close(core);
    if (does("detect")) flipsieve_detected(core);
    if (does("recover")) flipsieve_recovered(core);
    if (does("finish")) flipsieve_finish(core, NULL);
    if (does("checkpoint")) flipsieve_checkpoint(core, "", 0);
    while (does("spin")) {}
    while (does("sleep")) pause();
    while (does("poll")) echo(1);
    if (does("read-back")) put("overwritten", "w", "faulty"), first_of("overwritten");
    if (does("read-back-new")) put("created", "w", "faulty"), first_of("./created");
    if (does("read-back-renamed")) put("created", "w", "faulty"), rename("created", "replaced"), first_of("replaced");
    if (does("read-back-truncated") && truncate("truncated", 0) == 0) first_of("truncated");
}

static void *wait_for_ever(void *nothing) {
    for (;;) pause();
    return nothing;
}

int main(int count, char **arguments) {
    deed = arguments[1];
    check(flipsieve_open(count - 2, (const char *const *)arguments + 2, &core));
    check(flipsieve_use_stream(core, "in_", "out_"));
    log_stream = fopen("stream.log", "w"), log_file = open("descriptor.log", O_WRONLY | O_CREAT | O_APPEND, 0600);
    input_stream = fopen("input", "r"), input_file = open("input", O_RDONLY), both_ways = open("both-ways", O_RDWR);
    setvbuf(input_stream, NULL, _IONBF, 0);
    mapped = map(open("mapped", O_RDWR), PROT_READ | PROT_WRITE), anonymous = map(-1, PROT_READ | PROT_WRITE);
    guarded = map(open("guarded", O_RDWR), PROT_READ);
    *anonymous = 'o';
    /* These are still in their buffers at each fork. */
    printf("begun\n"), fprintf(log_stream, "begun\n");
    pthread_t thread;
    if (does("thread")) pthread_create(&thread, NULL, wait_for_ever, NULL);

    check(flipsieve_start(core));
    FILE *late = fopen("late.log", "w");
    for (int round = 0; round < 2; round++) {
        const uint8_t high = echo(1), low = echo(0);
        if (high != 1 || low != 0) {
            misbehave();
            if (does("vandalise") && round == 0) vandalise(), fputs("faulty\n", late), fflush(late);
            if (does("vandalise") && round == 1) exit(0);
        }
        char byte = '?';
        if (read(input_file, &byte, 1) != 1) abort();
        fprintf(late, "%c%c%c%c\n", byte, fgetc(input_stream), *mapped, *anonymous);
        dprintf(log_file, "round %d\n", round);
    }
    const pid_t output = does("unrepeatable") ? getpid() : 0;
    if (does("fault-free-crash")) fprintf(stderr, "last words\n"), abort();
    if (does("fault-free-detection")) check(flipsieve_detected(core));
    if (!does("no-checkpoint")) check(flipsieve_checkpoint(core, &output, sizeof output));
    check(flipsieve_finish(core, NULL));
    flipsieve_close(core);
    return 0;
}
