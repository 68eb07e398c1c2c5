/* Each background call gets a thread of its own, because such calls are rare. */
#include "kafka/client/background_call.h"

#include <assert.h>
#include <sys/eventfd.h>
#include <tidemill/sys/thread.h>

static void *run_call(void *data)
{
    tide_kafka_background_call *call = data;
    call->run(call->data);
    call->done = true;
    eventfd_write(call->wakeup_fd, 1);
    return NULL;
}

bool tide_kafka_call_start(tide_kafka_background_call *call, int wakeup_fd, void (*run)(void *),
                           void (*discard)(void *), void *data)
{
    assert(!call->data && data);
    *call =
        (tide_kafka_background_call){.run = run, .discard = discard, .data = data, .wakeup_fd = wakeup_fd};
    if (tide_thread_start(&call->thread, "kafka-call", run_call, call, NULL) == TIDE_OK)
        return true;
    call->data = NULL;
    discard(data);
    return false;
}

static void *join(tide_kafka_background_call *call)
{
    pthread_join(call->thread, NULL);
    void *data = call->data;
    call->data = NULL;
    return data;
}

void *tide_kafka_call_collect(tide_kafka_background_call *call)
{
    return call->data && call->done ? join(call) : NULL;
}

void tide_kafka_call_drop(tide_kafka_background_call *call)
{
    if (call->data)
        call->discard(join(call));
}
