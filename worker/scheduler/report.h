/* A consumer's account of itself, renewed by its I/O thread and read from any thread. */
#ifndef TIDE_SCHEDULER_REPORT_H
#define TIDE_SCHEDULER_REPORT_H

#include "scheduler/jobs/job.h"

#include <pthread.h>
#include <stdatomic.h>
#include <tidemill/inspect.h>
#include <tidemill/sys/source.h>

typedef struct tide_consumer tide_consumer;

typedef struct tide_report {
    _Atomic uint64_t source_events[TIDE_SOURCE_LOST + 1];
    _Atomic uint64_t late_dead_letters;

    /* The I/O thread's alone. */
    tide_error refusal;      /* why a dead letter was last refused */
    int64_t next_check_ns;   /* for a message that blocks */
    int64_t next_warning_ns; /* about it */

    pthread_mutex_t lock; /* for the rest */
    tide_consumer_report current;
    tide_arena arena;         /* holds what `current` points to */
    tide_arena blocker_arena; /* but for its blocker, which is renewed less often */
    tide_error problem;
} tide_report;

void tide_report_init(tide_consumer *consumer);
void tide_report_free(tide_report *report);

/* On the I/O thread. */
void tide_report_renew(tide_consumer *consumer, int64_t now_ns);
void tide_report_connectivity(tide_report *report, tide_logger *logger, const char *problem);
void tide_report_refusal(tide_report *report, const tide_error *refusal);

/* Any thread. */
void tide_report_visit(tide_consumer *consumer, tide_consumer_visitor *visit, void *data);

/* Stages, logs and counts the dead letter of a job that is in no attempt; false when memory runs out.
 * For whichever thread holds the job. */
bool tide_report_late_dead_letter(tide_consumer *consumer, tide_job *job, uint32_t attempts,
                                  const tide_error *error);

#endif
