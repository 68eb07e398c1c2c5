/* A request that has to build something. Its frames, one for each service under construction, form a stack
 * in an arena, so a chain of declared needs can be of any length. */
#ifndef TIDE_CONTAINER_REQUEST_H
#define TIDE_CONTAINER_REQUEST_H

#include "base/error.h"
#include "container/scope.h"

typedef struct tide_frame tide_frame;

typedef struct tide_request {
    tide_frame **running; /* this thread's variable */
    tide_frame *outer;    /* the frame whose constructor made the request, or NULL */
    tide_arena *frames;
    const tide_scope *fast_path_scope; /* the message's scope, unless the request needs checks of its own */
    unsigned nesting;                  /* how many requests it is inside of */
    tide_status status;                /* the latest failure, which `error` explains */
    tide_error error;
} tide_request;

typedef struct tide_argument {
    void *instance;
    bool taken; /* the constructor has it, so a transient is not handed out again */
} tide_argument;

struct tide_frame {
    tide_frame *parent; /* which asked for it, be it in an outer request */
    tide_request *request;
    tide_service *service;
    tide_scope *owner_scope;
    tide_service *cached;       /* `service`, unless the instance is not to be found again */
    const tide_service *holder; /* see tide_scope_record */
    size_t ready;               /* how many arguments are there */

    /* What the constructor or decorator that is running sees. */
    size_t first_need;
    size_t need_count;
    void *data;

    tide_argument arguments[];
};

/* The innermost frame on this thread whose constructor or decorator is running, or NULL. A constructor may
 * ask through its container, its app or a scope of its own, and the chain that led to it must still be known.
 * So this belongs to the thread, like its call stack. */
extern _Thread_local tide_frame *tide_running_frame;

/* request.c */

/* Finds or builds the instance of one registration. If it returns NULL, it has set `error` and `failure`,
 * either of which may be NULL. */
void *tide_resolve(tide_scope *scope, tide_service *service, tide_error *error, tide_status *failure);

/* Whether an optional need is to be NULL: it is not registered, or nobody supplied it. */
bool tide_service_is_absent(const tide_scope *scope, const tide_service *service);

/* construct.c */

/* Runs the constructor and the decorators, once all arguments are there. NULL fails the request. */
void *tide_frame_construct(tide_frame *frame);

/* Hands out, once, a transient that was built as a need of the running constructor; else NULL. */
void *tide_frame_take_transient(tide_frame *frame, const tide_binding *binding);

/* failure.c */

/* Fails the request. The message ends with the chain from the outermost frame to `frame`, and then `last`;
 * either may be NULL. */
tide_status tide_request_fail(tide_request *request, const tide_frame *frame, const char *last,
                              tide_status status, const char *kind, const char *format, ...)
    TIDE_PRINTF(6, 7);
tide_status tide_request_no_memory(tide_request *request);

/* Tells the caller, and the constructor that made the request: if that fails in turn, this is why. Returns
 * NULL, as tide_resolve does then. */
void *tide_request_report(const tide_request *request, tide_error *error, tide_status *failure);

/* The error for a request that ends before it has begun. */
tide_status tide_fail_unregistered(const tide_token *token, tide_error *error);

/* singleton_lock.c */

typedef enum tide_lock_result {
    TIDE_LOCK_ACQUIRED,      /* build it, then call tide_singleton_unlock */
    TIDE_LOCK_ALREADY_BUILT, /* another thread did */
    TIDE_LOCK_DEADLOCK,      /* its builder waits, by way of others or not, for this thread */
} tide_lock_result;

/* Waits while another thread builds the service's shared instance. */
tide_lock_result tide_singleton_lock(tide_container *container, tide_service *service);

/* `instance` is NULL after a failure, and then the next thread has its try. */
void tide_singleton_unlock(tide_container *container, tide_service *service, void *instance);

#endif
