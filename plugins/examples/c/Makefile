CFLAGS ?= -O2 -Wall -Wextra
LAZO_INCLUDE ?= ../../../engine/sdk/include
LAZO ?= lazo

ifneq ($(findstring linux,$(shell $(CC) -dumpmachine)),)
COUNTING = -DCOUNT_ALLOCATIONS -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free
endif

libexample_crossing.so: plugin.c allocations.h $(LAZO_INCLUDE)/lazo.h
	$(CC) -std=c11 -shared -fPIC -fvisibility=hidden $(CFLAGS) $(COUNTING) -I$(LAZO_INCLUDE) -o $@ plugin.c -lm

test: libexample_crossing.so
	$(LAZO) plugin check $<

.PHONY: test
