/* How a blueprint holds its values: as a flat list of dotted paths, each with the text of the layer that won.
 * Flat, because `a.b: 1` and `a: {b: 1}` are one key, and librdkafka has both `x.y` and `x.y.z`. */
#ifndef TIDE_CONFIG_STORE_H
#define TIDE_CONFIG_STORE_H

#include "base/array.h"
#include "base/index.h"
#include "config/lifecycle.h"

#include <pthread.h>

enum {
    TIDE_PATH_CAPACITY = 256
};

/* Later wins. */
typedef enum tide_layer {
    TIDE_LAYER_CODE,
    TIDE_LAYER_FILE,
    TIDE_LAYER_OVERLAY,
    TIDE_LAYER_VARIABLE,
    TIDE_LAYER_FLAG,
} tide_layer;

typedef enum tide_entry_shape {
    TIDE_ENTRY_TEXT,
    TIDE_ENTRY_LIST,
    TIDE_ENTRY_NESTED_LIST, /* its items are entries of their own, below it: path.0, path.1 */
    TIDE_ENTRY_BLANK,       /* a key with nothing after it, or with {} */
    TIDE_ENTRY_NULL,        /* asks for the default */
} tide_entry_shape;

typedef struct tide_file_value tide_file_value;

/* All that it points to is in the blueprint's arena. */
typedef struct tide_entry {
    char *path;
    char *segments; /* the path with a NUL for each dot */
    tide_entry_shape shape;
    const char *text;         /* NULL unless it is text */
    const char *const *items; /* a list's, or the text cut at its commas; ended by NULL */
    size_t item_count;
    tide_bytes secrets;  /* the secret parts that were substituted, each ended by a NUL */
    const char *problem; /* why substitution failed; reported only if the entry is still in force by then */
    tide_file_value *file_value; /* NULL unless it is text with a ${file:...} in it */
    tide_layer layer;
    tide_location origin;
    bool is_loose;    /* spelt as a variable's name allows: in any case, and with _ for - and . */
    bool is_template; /* below a top-level key that an alias refers to, which therefore need not be known */
} tide_entry;

typedef struct tide_declaration {
    const tide_option *option;
    const tide_connector *owner; /* NULL for a key that holds on every broker */
    const char *const *choices;  /* cut apart; ended by NULL */
    tide_entry default_entry;    /* the default; its text is NULL if there is none */
} tide_declaration;

/* A name that exists in a section. */
typedef struct tide_known_name {
    const char *section;
    const char *name;
} tide_known_name;

/* The line of a key that has keys below it. */
typedef struct tide_heading {
    const char *path;
    tide_location origin;
} tide_heading;

/* Where a listing by index stopped, so that the next index need not start over. */
typedef struct tide_list_position {
    char path[TIDE_PATH_CAPACITY];
    bool lists_names;
    size_t revision;
    size_t index;
    const size_t *cursor; /* from which the item at `index` is the first that is found */
} tide_list_position;

/* Only this and the file values change in a frozen blueprint. */
typedef struct tide_mutable_state {
    pthread_mutex_t lock; /* for the next two fields and the file values */
    tide_arena arena;     /* what bound structs point to */
    tide_logger *logger;  /* masks the secrets that are read again; may be NULL */
    pthread_mutex_t list_lock;
    tide_list_position list_positions[8]; /* by the depth of the path, since listings nest */
} tide_mutable_state;

struct tide_blueprint {
    tide_arena arena;
    TIDE_ARRAY(tide_entry) entries;
    TIDE_ARRAY(tide_declaration) declarations;
    TIDE_ARRAY(tide_known_name) names;
    TIDE_ARRAY(const char *) closed_sections; /* which allow no names but those */
    TIDE_ARRAY(const char *) ignored;
    /* All by tide_path_hash. */
    tide_index entry_index; /* the position of each entry, under each prefix of its path */
    tide_index name_index;  /* each name under "section.name" */
    tide_index headings;
    size_t revision; /* grows when an entry or its spelling changes */
    tide_mutable_state *state;
    tide_file_value *file_values;
    const char *environment;
    bool (*advise_on_url)(const char *text, tide_buffer *advice); /* may be NULL */
    bool frozen;
    bool out_of_memory; /* stays set, and is reported by validation */
};

extern const tide_option tide_core_options[];
extern const size_t tide_core_option_count;

/* When memory runs out, these set `out_of_memory` and return NULL or change nothing. */
void *tide_store_alloc(tide_blueprint *blueprint, size_t size);
char *tide_store_copy(tide_blueprint *blueprint, tide_bytes bytes);

/* Makes the entry a text, copied, and cuts it into items. */
void tide_store_set_text(tide_blueprint *blueprint, tide_entry *entry, const char *text);

/* Puts the entry at `path`, unless a later layer is there. */
void tide_store_put(tide_blueprint *blueprint, const char *path, tide_entry entry);

/* From the cursor that `seek` returns, `next` yields the entries at and below `path`, in the order they were
 * put, and then NULL. */
const size_t *tide_store_seek(const tide_blueprint *blueprint, const char *path);
tide_entry *tide_store_next(const tide_blueprint *blueprint, const char *path, const size_t **cursor);

/* The entry at exactly this path, or NULL. */
tide_entry *tide_store_find(const tide_blueprint *blueprint, const char *path);

/* The declaration that covers a path, or NULL. One for the broker in use is preferred; `is_other_broker`,
 * which may be NULL, tells whether there was only one for another kind. */
const tide_declaration *tide_store_declaration(const tide_blueprint *blueprint, const char *path,
                                               bool *is_other_broker);

#define TIDE_MASK "***"

/* Appends the entry's text, or one of its items, with a mask for each secret in it. */
void tide_entry_show(const tide_blueprint *blueprint, const tide_entry *entry, const char *text,
                     tide_buffer *out);

/* Passes the entry's secrets to tide_logger_hide_for. False when memory runs out. */
bool tide_entry_hide_secrets(const tide_blueprint *blueprint, const tide_entry *entry, tide_logger *logger,
                             const void *owner);

/* The name of the connector that a path below `connectors` or `consumers` is about; else null. */
tide_bytes tide_store_connector_of(const tide_blueprint *blueprint, const char *path);

/* The scheme of a connector's URL. */
tide_bytes tide_store_scheme_of(const tide_blueprint *blueprint, tide_bytes connector);

#endif
