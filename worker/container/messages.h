/* How messages name tokens, lifetimes and chains of needs. Nothing here allocates. */
#ifndef TIDE_CONTAINER_MESSAGES_H
#define TIDE_CONTAINER_MESSAGES_H

#include <tidemill/container.h>

typedef struct tide_name_buffer {
    char text[512];
} tide_name_buffer;

/* `Database`, or `Database["replica"]`. Returns the phrase's text. */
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

/* `A → B → C`. Returns the phrase's text. */
const char *tide_need_chain_describe(const tide_need_chain *chain, tide_name_buffer *buffer);

#endif
