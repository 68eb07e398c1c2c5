/* Creates and destroys a runner and the contexts that it reuses. */
#include "container/host.h"
#include "pipeline/context.h"

#include <assert.h>
#include <stdlib.h>

/* The total size of the arenas that a thread's contexts keep between messages. */
enum {
    KEPT_ARENA_SIZE = 1 << 20
};

static bool create_contexts(tide_runner *runner)
{
    size_t count = runner->pipeline->batch_size;
    runner->kept_arena_size = KEPT_ARENA_SIZE / count;
    runner->contexts = calloc(count, sizeof *runner->contexts);
    runner->batch = (tide_ctx **)calloc(count, sizeof(tide_ctx *));
    runner->batch_outcomes = calloc(count, sizeof *runner->batch_outcomes);
    if (!runner->contexts || !runner->batch || !runner->batch_outcomes)
        return false;
    for (tide_ctx *ctx = runner->contexts; ctx < runner->contexts + count; ctx++) {
        ctx->self = ctx;
        ctx->runner = runner;
        ctx->pipeline = runner->pipeline;
        ctx->scope = tide_scope_open_within(runner->thread_scope);
        if (!ctx->scope)
            return false;
        tide_scope_set_context(ctx->scope, ctx);
    }
    return true;
}

tide_runner *tide_runner_create(const tide_pipeline *pipeline, uint64_t seed, tide_breaker_hook *breaker_hook,
                                void *data)
{
    assert(pipeline->batch_size == 1 || (pipeline->batch_size > 1 && pipeline->consumer.batch_handler));
    tide_runner *runner = malloc(sizeof *runner);
    if (!runner)
        return NULL;
    *runner = (tide_runner){
        .pipeline = pipeline, .random = seed, .breaker_hook = breaker_hook, .breaker_data = data};
    tide_cancellation_init(&runner->cancellation);
    runner->codec = tide_codec_create(&pipeline->codec);
    runner->thread_scope = tide_scope_open_thread(pipeline->container);
    if (runner->codec && runner->thread_scope && create_contexts(runner) &&
        tide_listeners_init(&runner->listeners, pipeline->hooks, pipeline->hook_count))
        return runner;
    tide_runner_destroy(runner);
    return NULL;
}

void tide_runner_destroy(tide_runner *runner)
{
    if (!runner)
        return;
    for (size_t i = 0; runner->contexts && i < runner->pipeline->batch_size; i++) {
        tide_scope_close(runner->contexts[i].scope);
        tide_arena_free(&runner->contexts[i].arena);
    }
    tide_scope_close(runner->thread_scope);
    tide_codec_destroy(runner->codec);
    tide_listeners_free(&runner->listeners);
    tide_cancellation_free(&runner->cancellation);
    free(runner->batch_outcomes);
    free((void *)runner->batch);
    free(runner->contexts);
    free(runner);
}
