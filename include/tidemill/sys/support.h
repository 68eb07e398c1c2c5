/* Small tools for those who write connectors, serializers and providers. Any thread, unless noted. */
#ifndef TIDEMILL_SYS_SUPPORT_H
#define TIDEMILL_SYS_SUPPORT_H

#include <tidemill/core.h>

TIDE_BEGIN_DECLS

static inline tide_status tide_error_no_memory(tide_error *error)
{
    tide_error_set(error, TIDE_NO_MEMORY, "memory", "out of memory");
    return TIDE_NO_MEMORY;
}

/* The time since an arbitrary start, which never goes back. Deadlines count in it. */
TIDE_API int64_t tide_monotonic_ns(void);
TIDE_API int64_t tide_monotonic_ms(void);

/* The time since the epoch. */
TIDE_API int64_t tide_wall_ms(void);

/* The wait after failure number `failures`, from 1. It doubles each time, with jitter, and always lies
 * between `first_ms` and `max_ms`. `random` is the caller's generator: seed it with tide_random_seed. */
TIDE_API int64_t tide_backoff_ms(int64_t first_ms, int64_t max_ms, uint32_t failures, uint64_t *random);

/* A seed from the operating system, and the next number of a fast generator that is not for secrets. */
TIDE_API uint64_t tide_random_seed(void);
TIDE_API uint64_t tide_random_next(uint64_t *random);

/* The last header of this name, in any case, or NULL. */
TIDE_API const tide_header *tide_headers_find(const tide_header *headers, size_t count, const char *name);

/* Copies an option struct that starts with `struct_size` into `size` bytes at `copy`. Fields that an older
 * caller lacks become zero, as do all for NULL; TIDE_INVALID if a newer caller set one that is unknown here.
 */
TIDE_API tide_status tide_options_copy(void *copy, size_t size, const void *options, tide_error *error);

/* Memory that is freed all at once, by whoever owns the arena. One thread at a time. */
typedef struct tide_arena tide_arena;

/* NULL when memory runs out. Destroy accepts NULL. Destroy or reset only an arena that you created. */
TIDE_API tide_arena *tide_arena_create(void);
TIDE_API void tide_arena_destroy(tide_arena *arena);

/* Frees all that was allocated from it. It keeps its largest block for the next use unless that is larger
 * than `keep_size` bytes, so that steady use needs no malloc. */
TIDE_API void tide_arena_reset(tide_arena *arena, size_t keep_size);

/* Zeroed and aligned for any type; NULL when memory runs out. */
TIDE_API void *tide_arena_alloc(tide_arena *arena, size_t size);

/* A copy with a NUL after its end; NULL when memory runs out. */
TIDE_API char *tide_arena_copy(tide_arena *arena, tide_bytes bytes);

TIDE_END_DECLS

#endif
