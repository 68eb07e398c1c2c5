/* Why a request failed, and by which chain of needs. */
#include "container/request.h"

_Thread_local tide_frame *tide_running_frame;

TIDE_PRINTF(6, 0)
static tide_status fail(tide_request *request, const tide_frame *frame, const char *last, tide_status status,
                        const char *kind, const char *format, va_list arguments)
{
    tide_error *error = &request->error;
    request->status = status;
    tide_error_vset(error, kind, format, arguments);
    if (!frame)
        return status;

    tide_need_chain chain = {.backwards = true};
    if (last)
        tide_need_chain_add(&chain, last);
    for (; frame; frame = frame->parent)
        tide_need_chain_add(&chain, frame->service->binding->name);
    tide_name_buffer buffer;
    return tide_error_set(error, status, error->kind, "%s (%s)", error->message,
                          tide_need_chain_describe(&chain, &buffer));
}

tide_status tide_request_fail(tide_request *request, const tide_frame *frame, const char *last,
                              tide_status status, const char *kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fail(request, frame, last, status, kind, format, arguments);
    va_end(arguments);
    return status;
}

tide_status tide_request_no_memory(tide_request *request)
{
    request->status = TIDE_NO_MEMORY;
    return tide_error_no_memory(&request->error);
}

void *tide_request_report(const tide_request *request, tide_error *error, tide_status *failure)
{
    const tide_error *cause = &request->error;
    if (request->outer) {
        tide_request *outer = request->outer->request;
        outer->status = tide_error_set(&outer->error, request->status, cause->kind, "%s", cause->message);
    }
    tide_error_set(error, request->status, cause->kind, "%s", cause->message);
    if (failure)
        *failure = request->status;
    return NULL;
}

tide_status tide_fail_unregistered(const tide_token *token, tide_error *error)
{
    tide_frame *outer = tide_running_frame;
    if (!error && !outer)
        return TIDE_NOT_FOUND;
    tide_request request = {.outer = outer};
    tide_name_buffer buffer;
    const char *name = tide_token_is_set(token) ? tide_token_describe(token, &buffer) : "an empty token";
    tide_request_fail(&request, outer, name, TIDE_NOT_FOUND, "service.missing", "%s is not registered", name);
    tide_request_report(&request, error, NULL);
    return TIDE_NOT_FOUND;
}

tide_status tide_scope_fail(tide_scope *scope, const char *kind, const char *format, ...)
{
    (void)scope;
    tide_frame *frame = tide_running_frame;
    va_list arguments;
    va_start(arguments, format);
    if (frame)
        fail(frame->request, frame, NULL, TIDE_FAILED, kind ? kind : "service.failed", format, arguments);
    va_end(arguments);
    return TIDE_FAILED;
}

tide_status tide_scope_not_yet(tide_scope *scope, const char *format, ...)
{
    (void)scope;
    tide_frame *frame = tide_running_frame;
    va_list arguments;
    va_start(arguments, format);
    if (frame)
        fail(frame->request, frame, NULL, TIDE_NOT_YET, "service.not_yet", format, arguments);
    va_end(arguments);
    return TIDE_NOT_YET;
}
