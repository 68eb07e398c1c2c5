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
    const tide_scope *fast_path_scope; /* the message's scope, or NULL if every lookup needs the checks */
    unsigned nesting;                  /* the number of enclosing requests */
    tide_status status;                /* the latest failure, which `error` explains */
    tide_error error;
} tide_request;

typedef struct tide_argument {
    void *instance;
    bool taken; /* the constructor has it, so a transient is not handed out again */
} tide_argument;

struct tide_frame {
    tide_frame *parent; /* the frame that needs it, which may be in an outer request */
    tide_request *request;
    tide_service *service;
    tide_scope *owner_scope;
    tide_service *cached;       /* `service`, or NULL for a transient */
    const tide_service *holder; /* see tide_scope_record */
    size_t ready;               /* the number of arguments that are resolved */

    /* The needs and the data of the constructor or decorator that is running. */
    size_t first_need;
    size_t need_count;
    void *data;

    tide_argument arguments[];
};

/* The innermost frame on this thread whose constructor or decorator is running, or NULL. A constructor may
 * request services through its container, its app or a scope of its own. The variable is thread-local so that
 * the chain of needs is known in each case. */
extern _Thread_local tide_frame *tide_running_frame;

/* request.c */

/* Finds or builds the instance of one registration. If it returns NULL, it has set `error` and `failure`,
 * either of which may be NULL. */
void *tide_resolve(tide_scope *scope, tide_service *service, tide_error *error, tide_status *failure);

/* Whether an optional need resolves to NULL, because it is not registered or was not supplied. */
bool tide_service_is_absent(const tide_scope *scope, const tide_service *service);

/* construct.c */

/* Runs the constructor and the decorators, once all arguments are resolved. NULL means the request failed. */
void *tide_frame_construct(tide_frame *frame);

/* Returns a transient that was built as a need of the running constructor, or NULL. Each is returned once. */
void *tide_frame_take_transient(tide_frame *frame, const tide_binding *binding);

/* failure.c */

/* Fails the request. The message ends with the chain from the outermost frame to `frame`, and then `last`;
 * either may be NULL. */
tide_status tide_request_fail(tide_request *request, const tide_frame *frame, const char *last,
                              tide_status status, const char *kind, const char *format, ...)
    TIDE_PRINTF(6, 7);
tide_status tide_request_no_memory(tide_request *request);

/* Copies the failure to the caller. It also copies it to the outer request, as the reason if the requesting
 * constructor fails in turn. Always returns NULL. */
void *tide_request_report(const tide_request *request, tide_error *error, tide_status *failure);

/* Reports a token that has no registration. No request has begun. */
tide_status tide_fail_unregistered(const tide_token *token, tide_error *error);

/* singleton_lock.c */

/* Waits while another thread builds the service's shared instance. After true, the caller builds it and
 * unlocks. False means that it is built, or that its builder waits for this thread, even through others. */
bool tide_singleton_lock(tide_container *container, tide_service *service);

/* `instance` is NULL after a failure, and the next thread then tries to build it. */
void tide_singleton_unlock(tide_container *container, tide_service *service, void *instance);

#endif
