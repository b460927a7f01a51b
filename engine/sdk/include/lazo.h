/* The boundary between Lazo and a plugin. A plugin is a shared library that exports lazo_plugin_entry.
 *
 * Compatibility. Under one LAZO_ABI, a struct that starts with `size` may grow at its end, any other
 * never changes, and JSON only gains keys. Ignore keys that you do not know.
 *
 * Threads.
 *   [main]     An ordinary thread. It may allocate, wait and do I/O.
 *   [process]  For a node whose "thread" is "real-time" (the default): no allocation, lock, wait or I/O.
 *              For "background" and "prompt": an ordinary thread.
 *   [any]      Any thread.
 * Calls on one node never overlap, but may come from different threads.
 *
 * States. prepare -> prepared -> start -> running -> finish -> finished. destroy comes in any state.
 *
 * Text is UTF-8. A `const char *` ends with a zero and a lazo_text does not. Unless a comment says
 * otherwise, a pointer is good until the call that passed it returns. No exception or long jump may
 * leave a function.
 */
#ifndef LAZO_H
#define LAZO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define LAZO_ABI 1

#ifdef _WIN32
#define LAZO_EXPORT __declspec(dllexport)
#else
#define LAZO_EXPORT __attribute__((visibility("default")))
#endif

/* What is wrong with a frame or an event. */
#define LAZO_GAP 1       /* Lost. The frame repeats the last good value. */
#define LAZO_CLIPPED 2   /* A value is at the amplifier's limit. */
#define LAZO_RESTART 4   /* It does not continue from the frame before. */
#define LAZO_LEAD_OFF 8  /* An electrode is off. */
#define LAZO_ESTIMATED 16 /* The length of the gap is an estimate. */
#define LAZO_REJECTED 32 /* A node judged it to be an artifact. */
#define LAZO_HIGH_IMPEDANCE 64 /* With LAZO_LEAD_OFF: the impedance was measured, and is too high. */

/* Nanoseconds. On the run's time line, zero is the input's first sample. */
typedef int64_t lazo_time;
#define LAZO_NEVER INT64_MAX

typedef struct lazo_text {
    const char *bytes;
    size_t len;
} lazo_text;

/* One moment on the time line and on the host's monotonic clock, and host seconds a time-line second. */
typedef struct lazo_clock {
    lazo_time time;
    lazo_time host;
    double ratio;
} lazo_clock;

typedef struct lazo_event {
    lazo_time time;  /* The moment that it refers to. */
    lazo_time known; /* When it became known: from the cycle's start, and before its end. */
    lazo_text label;
    lazo_text text;
    const double *fields; /* The numbers that the format names. Missing ones become NaN. */
    size_t field_count;
    const double *data; /* The matrix, row after row, in a stream of matrices. */
    size_t data_count;
    uint8_t flags;
} lazo_event;

/* One stream in one cycle. A signal has channels; events and matrices have none. */
typedef struct lazo_stream {
    double *samples; /* frames * channels, interleaved. Write every sample of an output, and none of an input. */
    uint8_t *flags;  /* One a frame. An output starts with those of the inputs of its rate. */
    uint64_t first;  /* The index of the first frame, counted from the start of the run. */
    size_t frames;   /* It may be zero. The engine sizes the outputs. */
    size_t channels;
    size_t events; /* How many an input holds. */
} lazo_stream;

/* One cycle. Its functions are [process], and never allocate on a real-time thread. */
typedef struct lazo_io lazo_io;
struct lazo_io {
    size_t size;
    void *engine;
    lazo_time start;
    lazo_time end;     /* The first moment that is not in the cycle. */
    lazo_time run_end; /* Or LAZO_NEVER. */
    lazo_clock clock;  /* For devices only, since it differs from run to run. */
    bool is_last;      /* The empty cycle that closes the run. In it a node may allocate. */
    const lazo_stream *inputs; /* As "/inputs" in the setup. */
    size_t input_count;
    const lazo_stream *outputs; /* As "outputs" in the description. */
    size_t output_count;
    /* False if there is no such event. */
    bool (*read_event)(const lazo_io *io, size_t input, size_t index, lazo_event *event);
    /* Copies the event. False if it does not fit, which fails the run with the reason. */
    bool (*write_event)(const lazo_io *io, size_t output, const lazo_event *event);
    void (*warn)(const lazo_io *io, lazo_text warning);
    /* Ends the run half a second after `time`, which is in this cycle. */
    void (*end_run)(const lazo_io *io, lazo_time time);
    /* The two below are there if `size` reaches them. Their flags are laid out as the samples. */
    /* What is wrong with each channel of an input, or NULL if each has its frame's flags. */
    const uint8_t *(*read_channel_flags)(const lazo_io *io, size_t input);
    /* Copies the flags of each channel of an output, and gives each frame those of all its channels. */
    void (*write_channel_flags)(const lazo_io *io, size_t output, const uint8_t *flags);
};

/* How a call answers. Its functions are for the calling thread, and copy what they are given. */
typedef struct lazo_reply lazo_reply;
struct lazo_reply {
    size_t size;
    void *engine;
    /* Says why the call is about to return false or NULL. `help` and `setting` may be NULL.
     * `setting` is the one at fault, such as "band" or "steps/2/wait". */
    void (*fail)(const lazo_reply *reply, const char *message, const char *help, const char *setting);
    void (*give)(const lazo_reply *reply, const char *json);
};

/* What a node sees and declares while it is prepared. Its functions are for the calling thread.
 *
 * `json` is, for example:
 *   {"name": "smooth", "settings": {"window": 0.5}, "seed": 7,
 *    "inputs": [{"port": "in", "name": "eeg", "delay": 0, "room": 256, "format": FORMAT,
 *                "history": {"steps": [STEP], "pure_delay": 0}}],
 *    "outputs": [["out", true]],       each port, and whether anything reads it
 *    "leads": false,                   whether this source's clock is the time line
 *    "wanted_channels": [], "excluded_channels": [], "folder": "the graph file's",
 *    "run": {"mode": "live" | "fast" | "check", "origin": "simulated" | "file" | "device",
 *            "longest_cycle": 400000000, "allowed_programs": [], "participant": null}}
 * Settings are checked, in their base units, with defaults filled in. A FORMAT is one of:
 *   {"kind": "signal", "rate": {"frames": 250, "seconds": 1}, "channels": [{"label": "Cz", "unit": "µV"}]}
 *   {"kind": "events", "fields": [{"label": "size", "unit": "µV"}]}
 *   {"kind": "matrices", "rows": [{"label": "Cz"}], "events": {"fields": []},
 *    "columns": {"name": "time", "unit": "s", "start": 0, "step": 0.004, "len": 200}}
 * A channel may state its "kind": "eeg", "eog", "emg", "ecg", "trigger", "counter", "time" or "other".
 * Without one, its label and unit tell.
 * A STEP is {"what": {"id": "mine.scale", "values": {"by": 2}, "text": "a scaling by 2"}, "commutes": false}.
 */
typedef struct lazo_setup lazo_setup;
struct lazo_setup {
    size_t size;
    void *engine;
    const char *json;
    /* The number at a JSON pointer such as "/settings/window". A switch is 0 or 1, a list gives its
     * length, and anything else NaN. */
    double (*number)(const lazo_setup *setup, const char *pointer);
    /* The text at a JSON pointer, any other value as JSON, or NULL. It is good until prepare returns. */
    const char *(*text)(const lazo_setup *setup, const char *pointer);
    /* Declares an output's FORMAT, how far it lags, and the most events that it gets in a cycle (0 for
     * the default). A signal's lag is taken out wherever it meets events. False if it is refused, which
     * fails the preparation with the reason. */
    bool (*declare)(const lazo_setup *setup, size_t output, const char *format, lazo_time delay, size_t room);
    /* Gives any of {"notes": [TEXT], "warnings": [TEXT], "length": TIME, "ends_run": true,
     *   "steps": [STEP],                  what it does to the values, in place of its type and settings
     *   "pure_delays": [[OUTPUT, TIME]],  how much of a lag to take out: 0 for a filter's
     *   "methods": [TEXT], "files": [NAME]}, once. */
    bool (*state)(const lazo_setup *setup, const char *json);
};

/* A node's line to the engine, good for as long as the process lives. */
typedef struct lazo_host lazo_host;
struct lazo_host {
    size_t size;
    void *engine;
    const char *run_folder;                                   /* The only place where a node writes files. */
    void (*wake)(const lazo_host *host);                      /* [any] A source has new data. It never waits. */
    void (*warn)(const lazo_host *host, const char *message); /* [any but a real-time one] */
    void (*tell)(const lazo_host *host, const char *message); /* [any but a real-time one] */
    bool (*raise_priority)(const lazo_host *host);            /* [any] For the calling thread. */
};

/* How far a source can take the time line. It arrives as "no limit, no clock". */
typedef struct lazo_supply {
    lazo_time until;   /* Every frame before this can be filled. */
    lazo_time arrived; /* The host time at which the newest frame came, or LAZO_NEVER. */
    lazo_clock clock;  /* From a leading source with a clock of its own. */
    bool has_clock;
} lazo_supply;

/* Only description, prepare, process and destroy are required; the rest may be NULL. */
typedef struct lazo_plugin {
    uint32_t abi;  /* LAZO_ABI */
    uint32_t size; /* sizeof(lazo_plugin) */
    /* {"name": TEXT, "version": TEXT, "nodes": [{
     *    "name": "my-node", "summary": TEXT, "details": MARKDOWN,
     *    "inputs" and "outputs": [{"name": TEXT, "help": TEXT, "kinds": ["signal" | "events" | "matrices"],
     *                              "optional": false, "many": false}],
     *    "settings": [{"name": TEXT, "help": TEXT, "default": AS_A_USER_WRITES_IT, "optional": false,
     *                  "live": false, and a SHAPE's keys}],
     *    "thread": "real-time" | "background" | "prompt",
     *    "role": "compute" | "source" | "live-source" | "device",
     *    "scheme": [SCHEME, SETTING]}]}           lets --input SCHEME:ADDRESS choose this source
     * A SHAPE is {"type": "number", "unit": "s", "min": 0, "max": 1}, {"type": "integer", "min", "max"},
     * {"type": "bool" | "text" | "path" | "any"}, {"type": "choice", "options": [TEXT]},
     * {"type": "list" | "map", "item": SHAPE} or {"type": "record", "fields": [as "settings"]}. */
    const char *description;

    /* [main] Makes a node of the description's type number `type`, declares its outputs and takes all
     * its memory. It writes no file and sends no stimulus. NULL on failure. */
    void *(*prepare)(size_t type, const lazo_setup *setup, const lazo_reply *reply);
    /* [main, prepared] Opens files and devices, and starts threads. */
    bool (*start)(void *node, const lazo_host *host, const lazo_reply *reply);
    /* [process, running] For sources: before each cycle, and ten times a second while stalled. */
    bool (*poll)(void *node, const lazo_clock *clock, lazo_supply *supply, const lazo_reply *reply);
    /* [process, running] A new, checked value of a live setting. A switch is 0 or 1. */
    void (*set)(void *node, lazo_text setting, double value);
    /* [process, running] One cycle. The output must not depend on how time was cut into cycles. */
    bool (*process)(void *node, const lazo_io *io, const lazo_reply *reply);
    /* [main, running] Closes what start opened. It may give a JSON object of results for the summary,
     * with findings such as "verdict", "conclusion" and "cautions" among them. */
    bool (*finish)(void *node, const lazo_reply *reply);
    /* [main, any state] Frees the node. Its threads have ended when this returns. */
    void (*destroy)(void *node);
    /* [main] Gives the devices within reach of a type, as [[what to type, what it is]]. */
    bool (*devices)(size_t type, const lazo_reply *reply);
    /* [main] A further ability by name, or NULL.
     * "allocations" is a `uint64_t (*)(void)` [any] that counts the calling thread's allocations. */
    const void *(*extension)(const char *name);
} lazo_plugin;

/* [main] What it points to never changes. A plugin is never unloaded. */
LAZO_EXPORT const lazo_plugin *lazo_plugin_entry(void);

#ifdef __cplusplus
}
#endif

#endif
