/* Every wrong call must return an error that says what is wrong. The argument is echo.bench. */
#include <flipsieve.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static flipsieve_core *core;
static flipsieve_pin input, output;
static flipsieve_reply reply;
static uint8_t byte;
static const flipsieve_transaction read_one = {FLIPSIEVE_READ, 0, NULL, 1}, no_data = {FLIPSIEVE_WRITE, 0, NULL, 1};
static const char *design;
static int mistake;

static void expect(flipsieve_status status, const char *words, int line) {
    if (words ? status == FLIPSIEVE_BAD_INPUT && strstr(flipsieve_error(), words) : status == FLIPSIEVE_OK) return;
    fprintf(stderr, "line %d, mistake %d: status %d: %s\n", line, mistake, status, flipsieve_error());
    exit(1);
}
#define WORKS(call) expect(call, NULL, __LINE__)
#define FAILS(call, words) expect(call, words, __LINE__)
#define IS_NULL(call, name) FAILS(call, "`" name "` is a null pointer")

static const char *const COMPLAINTS[] = {
    "`data` is a null", "as an input", "not this core's", "only set inputs", "only set inputs", "only set inputs",
    "only set inputs", "`data` is a null", "as an output", "into 0 bytes", "only in `drive`", "`data` is a null",
    "`transaction` is a null", "`data` is a null", "only reads and writes", "7 is no response"};
enum { MISTAKES = sizeof COMPLAINTS / sizeof *COMPLAINTS };

static void drive(void *context, const flipsieve_transaction *request, const uint64_t *state, flipsieve_cycle *cycle) {
    (void)context, (void)request, (void)state;
    switch (mistake) {
    case 0: flipsieve_set(cycle, input, NULL, 1); break;
    case 1: flipsieve_set(cycle, output, &byte, 1); break;
    case 2: flipsieve_set(cycle, (flipsieve_pin){99, 1, 0}, &byte, 1); break;
    case 3: flipsieve_get(cycle, output, &byte, 1); break;
    case 4: flipsieve_receive(cycle, &byte, 1); break;
    case 5: flipsieve_issue(cycle, &read_one); break;
    case 6: flipsieve_complete(cycle, FLIPSIEVE_RESPONSE_OK); break;
    }
}

static void sample(void *context, const flipsieve_transaction *request, uint64_t *state, flipsieve_cycle *cycle) {
    (void)context, (void)state;
    switch (mistake) {
    case 7: flipsieve_get(cycle, output, NULL, 1); break;
    case 8: flipsieve_get(cycle, input, &byte, 1); break;
    case 9: flipsieve_get(cycle, output, &byte, 0); break;
    case 10: flipsieve_set(cycle, input, &byte, 1); break;
    case 11: flipsieve_receive(cycle, NULL, 1); break;
    case 12: flipsieve_issue(cycle, NULL); break;
    case 13: flipsieve_issue(cycle, &no_data); break;
    case 14: flipsieve_issue(cycle, &(flipsieve_transaction){FLIPSIEVE_IDLE, 0, NULL, 1}); break;
    case 15: flipsieve_complete(cycle, 7); break;
    case MISTAKES:
        FAILS(flipsieve_transport(core, request, &reply), "must not call its core");
        flipsieve_close(core);
        FAILS(flipsieve_start(core), "must not call its core");
    }
    flipsieve_complete(cycle, FLIPSIEVE_RESPONSE_OK);
}

static void open_with_adapter(void) {
    WORKS(flipsieve_open(1, &design, &core));
    WORKS(flipsieve_input(core, "in_data", 1, &input));
    WORKS(flipsieve_output(core, "out_data", 0, &output));
    WORKS(flipsieve_use_adapter(core, &(flipsieve_adapter){NULL, drive, sample}));
}

static void null_pointers(void) {
    flipsieve_core *other;
    IS_NULL(flipsieve_open(1, NULL, &other), "arguments");
    IS_NULL(flipsieve_open(1, (const char *[]){NULL}, &other), "arguments[i]");
    IS_NULL(flipsieve_open(1, &design, NULL), "core");
    flipsieve_close(NULL);
    IS_NULL(flipsieve_use_apb(NULL, ""), "core");
    IS_NULL(flipsieve_use_apb(core, NULL), "prefix");
    IS_NULL(flipsieve_use_stream(NULL, "", ""), "core");
    IS_NULL(flipsieve_use_stream(core, NULL, ""), "in_prefix");
    IS_NULL(flipsieve_use_stream(core, "", NULL), "out_prefix");
    IS_NULL(flipsieve_use_adapter(NULL, &(flipsieve_adapter){NULL, drive, sample}), "core");
    IS_NULL(flipsieve_use_adapter(core, NULL), "adapter");
    IS_NULL(flipsieve_use_adapter(core, &(flipsieve_adapter){NULL, NULL, sample}), "drive");
    IS_NULL(flipsieve_use_adapter(core, &(flipsieve_adapter){NULL, drive, NULL}), "sample");
    IS_NULL(flipsieve_hold(NULL, "in_data", 0), "core");
    IS_NULL(flipsieve_hold(core, NULL, 0), "input");
    IS_NULL(flipsieve_input(NULL, "in_data", 1, &input), "core");
    IS_NULL(flipsieve_input(core, NULL, 1, &input), "name");
    IS_NULL(flipsieve_input(core, "in_data", 1, NULL), "pin");
    IS_NULL(flipsieve_output(NULL, "out_data", 1, &output), "core");
    IS_NULL(flipsieve_output(core, NULL, 1, &output), "name");
    IS_NULL(flipsieve_output(core, "out_data", 1, NULL), "pin");
    IS_NULL(flipsieve_start(NULL), "core");
    IS_NULL(flipsieve_transport(NULL, &read_one, &reply), "core");
    IS_NULL(flipsieve_transport(core, NULL, &reply), "request");
    IS_NULL(flipsieve_transport(core, &no_data, &reply), "data");
    IS_NULL(flipsieve_transport(core, &read_one, NULL), "reply");
    IS_NULL(flipsieve_checkpoint(NULL, &byte, 1), "core");
    IS_NULL(flipsieve_checkpoint(core, NULL, 1), "data");
    IS_NULL(flipsieve_full_checkpoint(NULL, &byte, 1), "core");
    IS_NULL(flipsieve_full_checkpoint(core, NULL, 1), "data");
    IS_NULL(flipsieve_detected(NULL), "core");
    IS_NULL(flipsieve_recovered(NULL), "core");
    IS_NULL(flipsieve_finish(NULL, NULL), "core");
    IS_NULL(flipsieve_set(NULL, input, &byte, 1), "cycle");
    IS_NULL(flipsieve_get(NULL, output, &byte, 1), "cycle");
    IS_NULL(flipsieve_receive(NULL, &byte, 1), "cycle");
    IS_NULL(flipsieve_issue(NULL, &read_one), "cycle");
    IS_NULL(flipsieve_complete(NULL, FLIPSIEVE_RESPONSE_OK), "cycle");
}

static void wrong_names_and_numbers(void) {
    flipsieve_core *other;
    FAILS(flipsieve_open(-1, &design, &other), "negative");
    FAILS(flipsieve_open(1, (const char *[]){"absent.v"}, &other), "absent.v");
    FAILS(flipsieve_open(2, (const char *[]){design, "--absent"}, &other), "--absent");
    FAILS(flipsieve_input(core, "in_dat", 1, &input), "no input `in_dat`");
    FAILS(flipsieve_input(core, "\xff", 1, &input), "not UTF-8");
    FAILS(flipsieve_input(core, "out_data", 1, &input), "that is an output");
    FAILS(flipsieve_output(core, "out_data", 8, &output), "has 1 bit, not 8");
    FAILS(flipsieve_use_apb(core, "s_"), "no input `s_psel`");
    FAILS(flipsieve_use_stream(core, "in_", "o_"), "no output `o_valid`");
    FAILS(flipsieve_hold(core, "in_data", 2), "does not fit");
    FAILS(flipsieve_transport(core, &(flipsieve_transaction){9, 0, NULL, 1}, &reply), "9 is no command");
    FAILS(flipsieve_transport(core, &(flipsieve_transaction){FLIPSIEVE_READ, 0, NULL, 0}, &reply), "not 0");
    FAILS(flipsieve_transport(core, &(flipsieve_transaction){FLIPSIEVE_WRITE, 0, &byte, UINT64_MAX}, &reply), "16 MiB");
    FAILS(flipsieve_checkpoint(core, &byte, SIZE_MAX), "is no length");
}

static void not_running(const char *why) {
    FAILS(flipsieve_transport(core, &read_one, &reply), why);
    FAILS(flipsieve_checkpoint(core, &byte, 1), why);
    FAILS(flipsieve_full_checkpoint(core, &byte, 1), why);
    FAILS(flipsieve_detected(core), why);
    FAILS(flipsieve_recovered(core), why);
    FAILS(flipsieve_finish(core, NULL), why);
}

int main(int count, char **arguments) {
    design = arguments[count - 1];
    for (mistake = 0; mistake < MISTAKES; mistake++) {
        open_with_adapter();
        /* The fault-free system is first run in a copy. So only that gets further. */
        flipsieve_status status = flipsieve_start(core);
        if (status == FLIPSIEVE_OK) flipsieve_transport(core, &read_one, &reply), abort();
        FAILS(status, COMPLAINTS[mistake]);
        flipsieve_close(core);
    }

    flipsieve_core *second;
    WORKS(flipsieve_open(1, &design, &second));
    FAILS(flipsieve_start(second), "no adapter");
    WORKS(flipsieve_use_stream(second, "in_", "out_"));
    open_with_adapter();
    not_running("not been started");
    WORKS(flipsieve_start(core));
    null_pointers();
    wrong_names_and_numbers();
    FAILS(flipsieve_start(core), "already been started");
    FAILS(flipsieve_use_stream(core, "in_", "out_"), "already been started");
    FAILS(flipsieve_start(second), "another core");
    WORKS(flipsieve_transport(core, &read_one, &reply));
    WORKS(flipsieve_checkpoint(core, NULL, 0));
    const char *summary;
    WORKS(flipsieve_finish(core, &summary));
    not_running("is finished");
    FAILS(flipsieve_start(core), "is finished");
    fputs(summary, stdout);
    flipsieve_close(core), flipsieve_close(second);
    return 0;
}
