/* Grows a queue of jobs. */
#include "scheduler/jobs/job_queue.h"

#include <stdlib.h>

bool tide_job_queue_reserve(tide_job_queue *queue, size_t count)
{
    if (queue->items && count <= queue->mask + 1)
        return true;
    size_t size = queue->mask + 1;
    while (size < count)
        size *= 2;
    tide_job_queue grown = {.items = (tide_job **)calloc(size, sizeof(tide_job *)), .mask = size - 1};
    if (!grown.items)
        return false;
    while (queue->items && queue->count > 0)
        tide_job_queue_push(&grown, tide_job_queue_pop(queue));
    free((void *)queue->items);
    *queue = grown;
    return true;
}
