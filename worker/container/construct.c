/* Calls a service's constructor and decorators, and answers what they ask of their scope meanwhile. */
#include "container/request.h"

#include <assert.h>

static void begin_call(tide_frame *frame, size_t first_need, size_t need_count, void *data)
{
    frame->first_need = first_need;
    assert(first_need + need_count <= frame->ready);
    frame->need_count = need_count;
    frame->data = data;
    frame->request->status = TIDE_OK;
    *frame->request->running = frame;
}

static void end_call(const tide_frame *frame)
{
    assert(*frame->request->running == frame);
    *frame->request->running = frame->request->outer;
}

/* Sets a general error if the constructor gave no reason and none of its own requests failed. */
__attribute__((cold, noinline)) static void *fail_construction(tide_frame *frame, tide_scope_record *record,
                                                               const char *who, tide_status status)
{
    tide_request *request = frame->request;
    tide_scope_record_drop(frame->owner_scope, record);
    if (request->status == TIDE_OK)
        tide_request_fail(request, frame, NULL, status, "service.failed", "%s of %s %s", who,
                          frame->service->binding->name, status == TIDE_NOT_YET ? "says not yet" : "failed");
    else if (status != TIDE_FAILED)
        request->status = status;
    return NULL;
}

static void *keep(const tide_frame *frame, tide_scope_record *record, void *instance, void (*destroy)(void *))
{
    record->instance = instance;
    record->destroy = destroy;
    record->cached = frame->cached;
    record->holder = frame->holder;
    tide_scope_record_keep(frame->owner_scope, record);
    return instance;
}

static inline tide_scope_record *create_record(tide_frame *frame, size_t size)
{
    tide_scope_record *record = tide_scope_record_create(frame->owner_scope, size);
    if (!record)
        tide_request_no_memory(frame->request);
    return record;
}

static inline void *create_class(tide_frame *frame)
{
    const tide_service *service = frame->service;
    const tide_service_options *options = &service->options;
    tide_scope_record *record = create_record(frame, options->size);
    if (!record)
        return NULL;
    for (size_t i = 0, count = service->own_need_count; i < count; i++) {
        const tide_need *need = &service->needs[i];
        if (need->injected) {
            assert(need->offset + sizeof(void *) <= options->size);
            memcpy(record->bytes + need->offset, (const void *)&frame->arguments[i].instance, sizeof(void *));
            frame->arguments[i].taken = true;
        }
    }
    if (options->init) {
        begin_call(frame, 0, service->own_need_count, options->data);
        tide_status status = options->init(record->bytes, frame->owner_scope);
        end_call(frame);
        if (status != TIDE_OK)
            return fail_construction(frame, record, "the constructor", status);
    }
    return keep(frame, record, record->bytes, options->destroy);
}

static void *create_non_class(tide_frame *frame)
{
    const tide_service *service = frame->service;
    const tide_service_options *options = &service->options;
    tide_scope_record *record = create_record(frame, 0);
    if (!record)
        return NULL;
    if (service->kind == TIDE_KIND_VALUE)
        return keep(frame, record, (void *)options->value, NULL);
    if (service->kind == TIDE_KIND_ALIAS)
        return keep(frame, record, frame->arguments[0].instance, NULL);

    begin_call(frame, 0, service->own_need_count, options->data);
    void *instance = options->create(frame->owner_scope);
    end_call(frame);
    if (!instance)
        return fail_construction(frame, record, "the constructor", TIDE_FAILED);
    return keep(frame, record, instance, options->destroy);
}

static void *wrap(tide_frame *frame, const tide_decorator_options *options, void *inner)
{
    tide_scope_record *record = create_record(frame, 0);
    if (!record)
        return NULL;
    void *outer = options->decorate(inner, frame->owner_scope);
    if (!outer)
        return fail_construction(frame, record, "a decorator", TIDE_FAILED);
    return keep(frame, record, outer, outer == inner ? NULL : options->destroy);
}

/* All decorators run first. The resolving callbacks run in a second pass, and see the result. */
__attribute__((noinline)) static void *decorate(tide_frame *frame, void *instance)
{
    for (int pass = 0; pass < 2; pass++) {
        size_t first_need = frame->service->own_need_count;
        for (const tide_decorator *each = frame->service->binding->decorators; each && instance;
             each = each->next) {
            begin_call(frame, first_need, each->need_count, each->options.data);
            if (pass == 0 && each->options.decorate)
                instance = wrap(frame, &each->options, instance);
            if (pass == 1 && each->options.resolving)
                each->options.resolving(instance, frame->owner_scope);
            end_call(frame);
            first_need += each->need_count;
        }
    }
    return instance;
}

void *tide_frame_construct(tide_frame *frame)
{
    const tide_service *service = frame->service;
    assert(service->kind != TIDE_KIND_SUPPLIED && service->kind != TIDE_KIND_ROOT);
    if (service->kind == TIDE_KIND_ALIAS && !service->binding->decorators)
        return frame->arguments[0].instance;
    void *instance = service->kind == TIDE_KIND_CLASS ? create_class(frame) : create_non_class(frame);
    return service->binding->decorators ? decorate(frame, instance) : instance;
}

void *tide_frame_take_transient(tide_frame *frame, const tide_binding *binding)
{
    for (size_t i = frame->first_need; i < frame->first_need + frame->need_count; i++) {
        tide_argument *argument = &frame->arguments[i];
        if (!argument->taken && tide_need_binding(&frame->service->needs[i]) == binding) {
            argument->taken = true;
            return argument->instance;
        }
    }
    return NULL;
}

void *tide_scope_need(tide_scope *scope, size_t index)
{
    tide_frame *frame = tide_running_frame;
    if (!frame || frame->owner_scope != scope || index >= frame->need_count)
        return NULL;
    tide_argument *argument = &frame->arguments[frame->first_need + index];
    argument->taken = true;
    return argument->instance;
}

void *tide_scope_data(const tide_scope *scope)
{
    const tide_frame *frame = tide_running_frame;
    return frame && frame->owner_scope == scope ? frame->data : NULL;
}

void *tide_scope_alloc(tide_scope *scope, size_t size)
{
    const tide_frame *frame = tide_running_frame;
    bool for_constructor = frame && frame->owner_scope == scope;
    tide_scope_record *record = size <= SIZE_MAX / 4 ? tide_scope_record_create(scope, size) : NULL;
    if (!record) {
        if (for_constructor)
            tide_request_no_memory(frame->request);
        return NULL;
    }
    record->destroy = NULL;
    record->cached = NULL;
    record->holder = for_constructor ? frame->holder : NULL;
    tide_scope_record_keep(scope, record);
    return record->bytes;
}
