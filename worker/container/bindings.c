/* Finding a token's binding: by hash, or by the address of a literal. */
#include "base/hash.h"
#include "container/messages.h"
#include "container/registry.h"

#include <assert.h>
#include <stdlib.h>

enum {
    FIRST_TABLE_SIZE = 32,
    LITERAL_PROBES = 8,
};

/* Keeps only the part of a key that is compared, so that equal keys have equal fields. */
static tide_key plain_key(const tide_key *key)
{
    if (key->text)
        return (tide_key){.text = key->text};
    if (key->address)
        return (tide_key){.address = key->address};
    return (tide_key){.number = key->is_number ? key->number : 0, .is_number = key->is_number};
}

static uint64_t hash_token(const tide_token *token)
{
    tide_key key = plain_key(&token->key);
    uint64_t seed =
        key.text ? tide_hash(tide_text(key.text), 0) : (uintptr_t)key.address + (uint64_t)key.number;
    if (token->address)
        return tide_hash((tide_bytes){(const void *)&token->address, sizeof token->address}, seed);
    return tide_hash(tide_text(token->name), seed);
}

static bool same_token(const tide_token *left, const tide_token *right)
{
    if (left->address != right->address || (!left->address && strcmp(left->name, right->name) != 0))
        return false;
    tide_key one = plain_key(&left->key);
    tide_key other = plain_key(&right->key);
    return tide_bytes_equal(tide_text(one.text), tide_text(other.text)) && one.address == other.address &&
           one.number == other.number && one.is_number == other.is_number;
}

/* The cell that has the token, or the empty one where it belongs. */
static tide_binding **find_cell(tide_binding **table, size_t size, const tide_token *token, uint64_t hash)
{
    size_t at = hash & (size - 1);
    while (table[at] && (table[at]->hash != hash || !same_token(&table[at]->token, token)))
        at = (at + 1) & (size - 1);
    return &table[at];
}

tide_binding *tide_binding_find(const tide_container *container, const tide_token *token)
{
    if (!container->table || !tide_token_is_set(token))
        return NULL;
    assert(container->binding_count <= container->table_size / 2);
    return *find_cell(container->table, container->table_size, token, hash_token(token));
}

tide_service *tide_service_find(const tide_container *container, const tide_token *token)
{
    const tide_binding *binding = tide_binding_find(container, token);
    return binding ? binding->active : NULL;
}

static void cache_literal(tide_container *container, tide_literal *cell, const char *literal,
                          tide_service *service)
{
    pthread_mutex_lock(&container->lock);
    if (!atomic_load_explicit(&cell->text, memory_order_relaxed)) {
        cell->service = service;
        atomic_store_explicit(&cell->text, literal, memory_order_release);
    }
    pthread_mutex_unlock(&container->lock);
}

/* A literal whose cells are all taken is looked up by hash each time. */
tide_service *tide_service_find_literal(tide_container *container, const char *literal)
{
    tide_literal *vacant = NULL;
    for (size_t i = 0; i < LITERAL_PROBES && !vacant; i++) {
        tide_literal *cell =
            &container->literals[(tide_literal_cell(literal) + i) % TIDE_COUNT_OF(container->literals)];
        const char *text = atomic_load_explicit(&cell->text, memory_order_acquire);
        if (text == literal)
            return cell->service;
        if (!text)
            vacant = cell;
    }
    tide_service *service = tide_service_find(container, &(tide_token){.name = literal});
    if (service && vacant && container->is_built)
        cache_literal(container, vacant, literal, service);
    return service;
}

static bool grow_table(tide_container *container)
{
    if (container->binding_count < container->table_size / 2)
        return true;
    size_t size = container->table_size > 0 ? container->table_size : FIRST_TABLE_SIZE;
    while (container->binding_count >= size / 2)
        size *= 2;
    tide_binding **table = (tide_binding **)calloc(size, sizeof(tide_binding *));
    if (!table)
        return false;
    for (size_t i = 0; i < container->table_size; i++) {
        tide_binding *binding = container->table[i];
        if (binding)
            *find_cell(table, size, &binding->token, binding->hash) = binding;
    }
    free((void *)container->table);
    container->table = table;
    container->table_size = size;
    return true;
}

static bool copy_text(const char **text, tide_arena *arena)
{
    if (!*text)
        return true;
    *text = tide_arena_copy(arena, tide_text(*text));
    return *text != NULL;
}

bool tide_token_copy(tide_token *copy, const tide_token *token, tide_arena *arena)
{
    *copy = *token;
    return copy_text(&copy->name, arena) && copy_text(&copy->key.text, arena);
}

tide_binding *tide_binding_intern(tide_container *container, const tide_token *token)
{
    tide_binding *binding = tide_binding_find(container, token);
    if (binding)
        return binding;

    tide_name_buffer buffer;
    const char *name = tide_token_describe(token, &buffer);
    binding = tide_arena_alloc(&container->arena, sizeof *binding);
    if (!binding || !grow_table(container) || !copy_text(&name, &container->arena) ||
        !tide_token_copy(&binding->token, token, &container->arena)) {
        tide_container_no_memory(container);
        return NULL;
    }
    binding->name = name;
    binding->index = container->binding_count++;
    binding->hash = hash_token(token);
    *find_cell(container->table, container->table_size, token, binding->hash) = binding;
    return binding;
}
