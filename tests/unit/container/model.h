/* A plain, recursive account of what a container does, for comparing the real one with. */
#ifndef TESTS_CONTAINER_MODEL_H
#define TESTS_CONTAINER_MODEL_H

#include "base/buffer.h"

#include <tidemill/container.h>

enum {
    TOKENS = 8,
    MAX_STEPS = 20,
    MAX_NEEDS = 3,
    MAX_INSTANCES = 4096,
    NO_TOKEN = -1,
};

typedef enum action {
    ADD,
    TRY_ADD,
    REPLACE,
    REMOVE,
    DECORATE,
} action;

typedef enum service_kind {
    VALUE,
    FACTORY,
    CLASS,
    ALIAS, /* of its one need */
} service_kind;

typedef struct model_need {
    int token;
    bool optional;
} model_need;

/* One call at registration. Its index is its line, and its name in traces. */
typedef struct step {
    int index;
    action action;
    int token;
    service_kind kind;
    tide_lifetime lifetime;
    model_need needs[MAX_NEEDS];
    int need_count;
    int undeclared; /* a token that its constructor asks for and can do without */
    int failures;   /* how many of its first calls fail */
} step;

typedef struct plan {
    step steps[MAX_STEPS];
    int count;
    bool checks_scopes;
} plan;

/* An instance is known by a number from 1; that of a value is the negative of its step's index, less one. */
typedef struct model_instance {
    int id;
    int holder;
} model_instance;

/* The scopes are numbered by the lifetime that they hold. */
typedef struct model {
    plan plan;
    bool is_live[MAX_STEPS];
    bool is_refused[MAX_STEPS];
    int cached[TIDE_TRANSIENT][MAX_STEPS];
    bool is_building[TIDE_TRANSIENT][MAX_STEPS];
    model_instance created[TIDE_TRANSIENT][MAX_INSTANCES];
    int created_count[TIDE_TRANSIENT];
    int last_id;
    const char *error_kind;
    tide_buffer trace; /* "+id=step(needs)" for a construction, and "-id" for a destruction */
} model;

/* What the build says about one step. */
typedef struct verdict {
    int refusals;
    int missing;
    int captives;
    int warnings; /* how many of the above are no errors */
} verdict;

void model_register(model *self);
verdict model_judge(const model *self, int index);
int model_count_cycles(const model *self);

/* 0 after a failure. */
int model_get(model *self, tide_lifetime asked_scope, int token);
void model_end_scope(model *self, tide_lifetime ended);

#endif
