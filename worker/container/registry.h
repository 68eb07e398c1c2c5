/* A container's tokens, and the services and decorators registered for each. All of it lives in the
 * container's arena, and none of it changes after the build. */
#ifndef TIDE_CONTAINER_REGISTRY_H
#define TIDE_CONTAINER_REGISTRY_H

#include "base/array.h"
#include "base/index.h"
#include "container/host.h"

#include <assert.h>
#include <tidemill/graph.h>

typedef struct tide_binding tide_binding;
typedef struct tide_decorator tide_decorator;
typedef struct tide_service tide_service;

/* One token. A binding is created on first use and never removed, so needs can point directly at it. */
struct tide_binding {
    tide_service *active; /* the newest registration, or NULL */
    tide_decorator *decorators;
    const char *name; /* for messages, with the key */
    size_t index;     /* among the container's bindings */
    tide_token token;
};

struct tide_decorator {
    tide_decorator *next;
    tide_decorator_options options;
    size_t need_count;
};

typedef enum tide_service_kind {
    TIDE_KIND_VALUE,
    TIDE_KIND_FACTORY,
    TIDE_KIND_CLASS,
    TIDE_KIND_ALIAS, /* its first need is its target */
    TIDE_KIND_SUPPLIED,
    TIDE_KIND_ROOT, /* has needs, but cannot be asked for */
} tide_service_kind;

/* One registration. */
struct tide_service {
    tide_service_kind kind;
    tide_lifetime lifetime; /* TIDE_TRANSIENT for an alias: see tide_service_lifetime */
    size_t slot;            /* where a scope keeps its instance */
    _Atomic(void *) shared; /* its instance in the container's own scope */
    const tide_need *needs; /* its own, then those of each decorator */
    size_t need_count;
    size_t own_need_count;
    tide_binding *binding;
    tide_service_options options;

    tide_service *older; /* the registration of the same token that it overrides */
    const char *provider;
    size_t index; /* among the container's services */
    bool removed;

    bool origin_is_known; /* for an alias, from the build on */
    tide_service *origin;

    bool is_locked; /* a thread is building `shared`; guarded by the container's lock */
    pthread_t builder;
};

enum {
    TIDE_LITERAL_BITS = 10,
    TIDE_SCOPE_POOL_SIZE = 32,
};

/* A cell of the cache that finds a service by the address of a string literal. It is filled only after the
 * build, when no registration or phase can change the result. */
typedef struct tide_literal {
    _Atomic(const char *) text; /* set once, after `service` */
    tide_service *service;
} tide_literal;

/* A scope that tide_scope_open reuses. When the whole pool is in use, it allocates a new scope. */
typedef struct tide_pooled_scope {
    atomic_bool is_taken;
    tide_scope *scope; /* NULL before the first use */
} tide_pooled_scope;

struct tide_container {
    tide_scope *root;
    bool checks_scopes;
    bool checks_graph;
    bool is_built;
    bool is_acyclic; /* the build found no cycle of declared needs */
    bool out_of_memory;
    tide_container_phase phase;
    const char *provider;
    const char *environment;

    tide_arena arena;
    TIDE_ARRAY(tide_service *) services; /* in order of registration, with roots and removed ones */
    size_t slot_count;
    size_t binding_count;
    tide_index bindings; /* pointers, by the hash of their token */
    tide_literal literals[1 << TIDE_LITERAL_BITS];

    tide_diagnostics *diagnostics; /* collected until the build reports them */
    void (*report_late)(const tide_diagnostic *, void *data);
    void *report_late_data;

    tide_pooled_scope scope_pool[TIDE_SCOPE_POOL_SIZE];

    pthread_mutex_t lock; /* never held while a user's code runs */
    pthread_cond_t singleton_unlocked;
    struct tide_waiter *waiters;
    const struct tide_start *start; /* while eager singletons are being built */
};

/* The binding of a need that the container has kept. */
static inline tide_binding *tide_need_binding(const tide_need *need)
{
    assert(need->resolved);
    return (tide_binding *)need->resolved;
}

static inline tide_service *tide_need_service(const tide_need *need)
{
    return tide_need_binding(need)->active;
}

static inline bool tide_token_is_set(const tide_token *token)
{
    return token && (token->name || token->address);
}

/* bindings.c */

/* NULL for a token that was never mentioned. */
tide_binding *tide_binding_find(const tide_container *container, const tide_token *token);

/* The active registration of a token, or NULL. */
tide_service *tide_service_find(const tide_container *container, const tide_token *token);

/* The same for a string literal, through the cache. */
tide_service *tide_service_find_literal(tide_container *container, const char *literal);

static inline size_t tide_literal_cell(const char *literal)
{
    return (size_t)(((uint64_t)(uintptr_t)literal * UINT64_C(0x9E3779B97F4A7C15)) >>
                    (64 - TIDE_LITERAL_BITS));
}

/* Finds or creates the binding. Returns NULL when memory runs out, which the build reports. */
tide_binding *tide_binding_intern(tide_container *container, const tide_token *token);

/* A binding that is in no container, with copies of the token's strings. NULL when memory runs out. */
tide_binding *tide_binding_create(const tide_token *token, size_t index, tide_arena *arena);

/* The service at the end of a chain of aliases; NULL if that is missing, or the chain is a loop. */
tide_service *tide_service_origin(const tide_container *container, const tide_service *service);

/* For an alias, that of its origin; TIDE_TRANSIENT if it has none. */
tide_lifetime tide_service_lifetime(const tide_container *container, const tide_service *service);

/* Caches each alias's origin, so that both functions above take constant time. The build calls it. */
void tide_aliases_resolve(tide_container *container);

/* container.c */

/* Zeroed memory that lives as long as the container. NULL when memory runs out, which the build reports. */
void *tide_container_alloc(tide_container *container, size_t size);

/* Keeps a diagnostic for the build. Returns TIDE_INVALID for an error. */
tide_status tide_container_report(tide_container *container, tide_severity severity, tide_location location,
                                  const char *format, ...) TIDE_PRINTF(4, 5);

/* Checks that registrations may change now. If not, it reports that `what` came at the wrong time. */
tide_status tide_container_check_open(tide_container *container, const tide_token *what,
                                      tide_location location);

/* needs.c */

/* Adds it to the container's services, but to no binding's registrations. NULL when memory runs out. */
tide_service *tide_service_create(tide_container *container, const tide_service *description);

/* Sets `needs` from the service's own and its decorators'; false when memory runs out. */
bool tide_service_gather_needs(tide_container *container, tide_service *service);

/* cycles.c */

enum {
    TIDE_MAX_CYCLES = 100 /* n services that all need each other have about n! cycles */
};

typedef struct tide_cycles {
    tide_cycle list[TIDE_MAX_CYCLES];
    const tide_service *starts[TIDE_MAX_CYCLES];
    size_t count;
    bool more;
} tide_cycles;

/* Each cycle once, in `arena`; NULL when memory runs out. Takes linear time if there is none. */
const tide_cycles *tide_cycles_find(const tide_container *container, tide_arena *arena);

/* messages.c, which allocates nothing */

typedef struct tide_name_buffer {
    char text[512];
} tide_name_buffer;

/* `Database`, or `Database["replica"]`. Returns the buffer's text. */
const char *tide_token_describe(const tide_token *token, tide_name_buffer *buffer);

extern const char *const tide_lifetime_names[];

enum {
    TIDE_CHAIN_END = 6
};

/* Zeroed, it is empty. It keeps only both ends of a long chain. The names are borrowed. */
typedef struct tide_need_chain {
    const char *first[TIDE_CHAIN_END];
    const char *last[TIDE_CHAIN_END]; /* a ring */
    size_t count;
    bool backwards; /* names are added from the last need up */
} tide_need_chain;

void tide_need_chain_add(tide_need_chain *chain, const char *name);

/* `A → B → C`. Returns the buffer's text. */
const char *tide_need_chain_describe(const tide_need_chain *chain, tide_name_buffer *buffer);

#endif
