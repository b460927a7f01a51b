/* Counts this plugin's calls to malloc and its kin, so that `lazo plugin check` and a live run can report them.
 * Include it in one file. It needs the linker's --wrap, for which the Makefile asks on Linux. */
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef COUNT_ALLOCATIONS
static _Thread_local uint64_t allocation_count;

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);
void __real_free(void *block);

void *__wrap_malloc(size_t size) { return allocation_count++, __real_malloc(size); }
void *__wrap_calloc(size_t count, size_t size) { return allocation_count++, __real_calloc(count, size); }
void *__wrap_realloc(void *block, size_t size) { return allocation_count++, __real_realloc(block, size); }
void __wrap_free(void *block) { allocation_count++, __real_free(block); }

static uint64_t allocations(void) { return allocation_count; }

static const void *allocations_extension(const char *name) {
    return strcmp(name, "allocations") == 0 ? (const void *)allocations : NULL;
}
#else
#define allocations_extension NULL
#endif
