/* A gate-level core, with all its faults, inside a transaction-level system. See docs/cosim.md.
 *
 * A function that returns a flipsieve_status does nothing with a null pointer but return FLIPSIEVE_BAD_INPUT.
 * Calls on one core must come from one thread. Values wider than a byte are little-endian. */
#ifndef FLIPSIEVE_H
#define FLIPSIEVE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* These are the command's exit statuses too. */
typedef int32_t flipsieve_status;
enum { FLIPSIEVE_OK = 0, FLIPSIEVE_BAD_INPUT = 2, FLIPSIEVE_FAILED = 3 };

/* Why this thread's last call failed. The text lasts until its next failure. */
const char *flipsieve_error(void);

/* Transactions */

enum {
    FLIPSIEVE_READ = 0,
    FLIPSIEVE_WRITE = 1,
    FLIPSIEVE_ANSWER = 2, /* The data for a read that the core issued. */
    FLIPSIEVE_IDLE = 3    /* No transaction: `length` cycles pass. */
};
enum { FLIPSIEVE_RESPONSE_OK = 0, FLIPSIEVE_RESPONSE_ERROR = 1, FLIPSIEVE_RESPONSE_TIMEOUT = 2 };

typedef struct {
    int32_t command;
    uint64_t address;
    const uint8_t *data; /* Only for a write and an answer. */
    uint64_t length;     /* Bytes. */
} flipsieve_transaction;

/* Its pointers last until the next call on the core. */
typedef struct {
    int32_t response;
    uint64_t cycles;     /* How many the core was clocked for. */
    const uint8_t *data; /* For a read, as many bytes as were asked for: zeros where none came. */
    uint64_t length;
    const flipsieve_transaction *issued; /* What the core sent of its own accord meanwhile. */
    uint64_t issued_count;
} flipsieve_reply;

/* The system's side */

typedef struct flipsieve_core flipsieve_core;

/* Reads a design. The arguments are the design's files and the options, without a program's name. */
flipsieve_status flipsieve_open(int count, const char *const *arguments, flipsieve_core **core);
void flipsieve_close(flipsieve_core *core);

/* The supplied adapters. They find their pins by `prefix`, which may be "". */
flipsieve_status flipsieve_use_apb(flipsieve_core *core, const char *prefix);
flipsieve_status flipsieve_use_stream(flipsieve_core *core, const char *in_prefix, const char *out_prefix);

/* Gives an input that the adapter does not drive a value, from now on. */
flipsieve_status flipsieve_hold(flipsieve_core *core, const char *input, uint64_t value);

/* Resets the core and begins the campaign. From here on, any call may return in a forked copy of the process. */
flipsieve_status flipsieve_start(flipsieve_core *core);
flipsieve_status flipsieve_transport(flipsieve_core *core, const flipsieve_transaction *request,
                                     flipsieve_reply *reply);

/* Shows output of the application. If it is not the fault-free run's, that is a silent data corruption. */
flipsieve_status flipsieve_checkpoint(flipsieve_core *core, const void *data, size_t length);
/* The same, and promises that nothing else that the core has given so far can matter later. */
flipsieve_status flipsieve_full_checkpoint(flipsieve_core *core, const void *data, size_t length);
/* The system has noticed an error that it cannot mend. In the fault-free run, that is an error. */
flipsieve_status flipsieve_detected(flipsieve_core *core);
/* The system has noticed an error, and goes on to mend it. */
flipsieve_status flipsieve_recovered(flipsieve_core *core);
/* The system's event kernel has returned, with `waiting` processes that have not ended, and with no events left if it
 * `is_starved`. Call it before a checkpoint or the finish that comes then, unless the system has stopped itself.
 * A faulty copy that is deadlocked ends here, as a hang. */
flipsieve_status flipsieve_paused(flipsieve_core *core, uint64_t waiting, int32_t is_starved);

/* Ends the application and writes the campaign folder. Only the fault-free process returns.
 * `summary` may be null. Otherwise it gets a text for the user, which lasts until the core is closed. */
flipsieve_status flipsieve_finish(flipsieve_core *core, const char **summary);

/* Your own adapter */

typedef struct {
    uint32_t index, width, is_output;
} flipsieve_pin;

/* Finds a port, which must be `width` bits wide. A width of 0 accepts any. */
flipsieve_status flipsieve_input(flipsieve_core *core, const char *name, uint32_t width, flipsieve_pin *pin);
flipsieve_status flipsieve_output(flipsieve_core *core, const char *name, uint32_t width, flipsieve_pin *pin);

/* One clock cycle of one machine, fault-free or faulty. */
typedef struct flipsieve_cycle flipsieve_cycle;

/* In each cycle `drive` sets the inputs, the logic settles, and `sample` reads the outputs. Both run for many
 * machines in turn, so all that they remember must be in `state`: 8 words, which are 0 when a request begins.
 * If a call in them fails, the transport does. They must not throw. */
typedef struct {
    void *context;
    void (*drive)(void *context, const flipsieve_transaction *request, const uint64_t *state, flipsieve_cycle *cycle);
    void (*sample)(void *context, const flipsieve_transaction *request, uint64_t *state, flipsieve_cycle *cycle);
} flipsieve_adapter;

flipsieve_status flipsieve_use_adapter(flipsieve_core *core, const flipsieve_adapter *adapter);

/* In `drive`. `length` may be less than the pin has room for: the bits above are 0. */
flipsieve_status flipsieve_set(flipsieve_cycle *cycle, flipsieve_pin pin, const void *data, size_t length);
/* In `sample`. `length` must hold the pin: the bytes above become 0. */
flipsieve_status flipsieve_get(flipsieve_cycle *cycle, flipsieve_pin pin, void *data, size_t length);
/* In `sample`: adds to the data of a read, passes on a transaction of the core's, ends the request. */
flipsieve_status flipsieve_receive(flipsieve_cycle *cycle, const void *data, size_t length);
flipsieve_status flipsieve_issue(flipsieve_cycle *cycle, const flipsieve_transaction *transaction);
flipsieve_status flipsieve_complete(flipsieve_cycle *cycle, int32_t response);

#ifdef __cplusplus
}
#endif
#endif
