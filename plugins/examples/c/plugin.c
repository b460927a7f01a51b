/* A Lazo plugin with one node, which gives an event each time a signal rises through a threshold.
 * lazo.h says on which thread and in which state each function is called. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "allocations.h"
#include "lazo.h"

/* Checking, help and `lazo nodes` all come from this. */
static const char description[] =
    "{\"name\": \"example-crossing\", \"version\": \"0.1.0\", \"nodes\": [{"
    "  \"name\": \"example-crossing\","
    "  \"summary\": \"Gives an event each time the first channel rises through a threshold.\","
    "  \"inputs\": [{\"name\": \"in\", \"help\": \"A signal in µV.\", \"kinds\": [\"signal\"]}],"
    "  \"outputs\": [{\"name\": \"out\", \"help\": \"Events labelled `up`.\", \"kinds\": [\"events\"]}],"
    "  \"settings\": [{\"name\": \"threshold\", \"help\": \"What the signal must pass.\","
    "                  \"type\": \"number\", \"unit\": \"µV\", \"default\": \"20uV\", \"live\": true}]"
    "}]}";

/* All that must outlast a cycle is kept in the node. */
typedef struct crossing {
    double threshold;
    bool was_below;
    uint64_t count;
    /* The rate is `frames` in `seconds`. */
    uint64_t frames, seconds;
} crossing;

/* The place to refuse bad input and to allocate. */
static void *prepare(size_t type, const lazo_setup *setup, const lazo_reply *reply) {
    (void)type;
    const char *unit = setup->text(setup, "/inputs/0/format/channels/0/unit");
    if (!unit || strcmp(unit, "µV") != 0) {
        reply->fail(reply, "the first channel is not in µV", "connect a voltage", "in");
        return NULL;
    }
    uint64_t frames = (uint64_t)setup->number(setup, "/inputs/0/format/rate/frames");
    uint64_t seconds = (uint64_t)setup->number(setup, "/inputs/0/format/rate/seconds");
    /* At most every other frame of the longest cycle is a crossing. */
    size_t room = (size_t)(setup->number(setup, "/run/longest_cycle") * 1e-9 * frames / seconds / 2) + 2;
    const char *format = "{\"kind\": \"events\", \"fields\": [{\"label\": \"value\", \"unit\": \"µV\"}]}";
    if (!setup->declare(setup, 0, format, 0, room)) return NULL;

    crossing *node = malloc(sizeof *node);
    if (!node) {
        reply->fail(reply, "there is no memory left", NULL, NULL);
        return NULL;
    }
    *node = (crossing){.threshold = setup->number(setup, "/settings/threshold"), .frames = frames, .seconds = seconds};
    return node;
}

static void set(void *self, lazo_text setting, double value) {
    (void)setting;
    ((crossing *)self)->threshold = value;
}

/* In whole numbers and rounded down, as the engine does, so that it falls inside the cycle. */
static lazo_time time_of(const crossing *node, uint64_t frame) {
    uint64_t scaled = frame * node->seconds, nanos = scaled / node->frames, rest = scaled % node->frames;
    /* Three digits at a time, since a product with 10^9 could overflow. */
    for (int step = 0; step < 3; step++) {
        nanos = nanos * 1000 + rest * 1000 / node->frames;
        rest = rest * 1000 % node->frames;
    }
    return (lazo_time)nanos;
}

/* On the real-time thread: no allocation, lock, wait or I/O. A cycle has any number of frames, or none. */
static bool process(void *self, const lazo_io *io, const lazo_reply *reply) {
    (void)reply;
    crossing *node = self;
    const lazo_stream *in = &io->inputs[0];
    for (size_t frame = 0; frame < in->frames; frame++) {
        double value = in->samples[frame * in->channels];
        if (node->was_below && value >= node->threshold && !(in->flags[frame] & LAZO_RESTART)) {
            lazo_time time = time_of(node, in->first + frame);
            lazo_event event = {.time = time, .known = time, .label = {"up", 2}, .fields = &value, .field_count = 1};
            if (!io->write_event(io, 0, &event)) return false;
            node->count++;
        }
        node->was_below = value < node->threshold;
    }
    return true;
}

/* What is given here goes into summary.json. */
static bool finish(void *self, const lazo_reply *reply) {
    char results[64];
    snprintf(results, sizeof results, "{\"crossings\": %" PRIu64 "}", ((crossing *)self)->count);
    reply->give(reply, results);
    return true;
}

static void destroy(void *self) { free(self); }

static const lazo_plugin plugin = {
    .abi = LAZO_ABI,
    .size = sizeof(lazo_plugin),
    .description = description,
    .prepare = prepare,
    .set = set,
    .process = process,
    .finish = finish,
    .destroy = destroy,
    .extension = allocations_extension,
};

const lazo_plugin *lazo_plugin_entry(void) { return &plugin; }
