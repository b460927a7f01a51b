/* A stand-in amplifier for the latency benchmark: a thread that delivers one frame every millisecond.
 * As a plugin it wakes the engine. As a program it wakes a bare thread, which is the floor for any engine. */
#define _GNU_SOURCE
#include <linux/futex.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "lazo.h"

enum { CHANNELS = 8, PERIOD = 1000000, TABLE = 4001, DEVICE_PRIORITY = 75, GRAPH_PRIORITY = 70 };

static atomic_uint frames;
static atomic_llong arrived;
static atomic_bool stopping;
static double table[TABLE];
static pthread_t device;

static lazo_time now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void set_priority(int priority) {
    pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){.sched_priority = priority});
}

static void *deliver(void *argument) {
    const lazo_host *host = argument;
    set_priority(DEVICE_PRIORITY);
    for (lazo_time due = now() + PERIOD; !stopping; due += PERIOD) {
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &(struct timespec){due / 1000000000, due % 1000000000}, NULL);
        arrived = now();
        frames++;
        if (host) host->wake(host);
        else syscall(SYS_futex, &frames, FUTEX_WAKE_PRIVATE, 1);
    }
    return NULL;
}

/* Prints the nanoseconds that each of so many wake-ups took. */
int main(int count, char **arguments) {
    int wanted = count > 1 ? atoi(arguments[1]) : 1000;
    lazo_time *waits = calloc(wanted, sizeof *waits);
    set_priority(GRAPH_PRIORITY);
    pthread_create(&device, NULL, deliver, NULL);
    for (int nth = 0; nth < wanted; nth++) {
        for (unsigned seen = frames; seen == frames;) syscall(SYS_futex, &frames, FUTEX_WAIT_PRIVATE, seen, NULL);
        lazo_time stamp = arrived;
        waits[nth] = now() - stamp;
    }
    for (int nth = 0; nth < wanted; nth++) printf("%lld\n", (long long)waits[nth]);
    return 0;
}

static void *prepare(size_t type, const lazo_setup *setup, const lazo_reply *reply) {
    (void)type, (void)reply;
    char format[1024], *end = format;
    end += sprintf(end, "{\"kind\": \"signal\", \"rate\": {\"frames\": 1000, \"seconds\": 1}, \"channels\": [");
    for (int channel = 1; channel <= CHANNELS; channel++)
        end += sprintf(end, "{\"label\": \"Ch%d\", \"unit\": \"µV\"}%s", channel, channel < CHANNELS ? "," : "]}");
    for (int at = 0; at < TABLE; at++) table[at] = 20 * sin(at * 2 * M_PI * 40 / TABLE) + 10.0 * rand() / RAND_MAX;
    return setup->declare(setup, 0, format, 0, 0) ? table : NULL;
}

static bool start(void *node, const lazo_host *host, const lazo_reply *reply) {
    (void)node, (void)reply;
    return pthread_create(&device, NULL, deliver, (void *)host) == 0;
}

static bool poll_supply(void *node, const lazo_clock *clock, lazo_supply *supply, const lazo_reply *reply) {
    (void)node, (void)clock, (void)reply;
    supply->until = (lazo_time)frames * PERIOD;
    supply->arrived = arrived;
    return true;
}

static bool process(void *node, const lazo_io *io, const lazo_reply *reply) {
    (void)node, (void)reply;
    const lazo_stream *out = &io->outputs[0];
    for (size_t at = 0; at < out->frames * CHANNELS; at++)
        out->samples[at] = table[(out->first + at / CHANNELS + at % CHANNELS * 311) % TABLE];
    return true;
}

static bool finish(void *node, const lazo_reply *reply) {
    (void)node, (void)reply;
    stopping = true;
    return pthread_join(device, NULL) == 0;
}

static void destroy(void *node) { (void)node; }

const lazo_plugin *lazo_plugin_entry(void) {
    static const lazo_plugin plugin = {
        .abi = LAZO_ABI, .size = sizeof plugin, .prepare = prepare, .start = start, .poll = poll_supply,
        .process = process, .finish = finish, .destroy = destroy,
        .description = "{\"name\": \"bench\", \"nodes\": [{\"name\": \"bench-amplifier\", \"summary\": \"\","
                       "\"role\": \"live-source\", \"scheme\": [\"bench\", \"\"],"
                       "\"outputs\": [{\"name\": \"out\", \"help\": \"\", \"kinds\": [\"signal\"]}]}]}",
    };
    return &plugin;
}
