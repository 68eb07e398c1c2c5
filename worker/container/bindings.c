/* Finding the service that a token stands for: by hash or by the address of a literal, and through aliases.
 */
#include "base/hash.h"
#include "container/registry.h"

enum {
    LITERAL_PROBES = 8
};

/* Of a key, only the first part that is set counts: its text, its address or its number. */
static inline uint64_t hash_token(const tide_token *token)
{
    const tide_key *key = &token->key;
    uint64_t seed = key->is_number ? (uint64_t)key->number : 0;
    if (key->text || key->address)
        seed = key->text ? tide_hash(tide_text(key->text), 0) : (uintptr_t)key->address;
    if (token->address)
        return tide_hash((tide_bytes){(const void *)&token->address, sizeof token->address}, seed);
    return tide_hash(tide_text(token->name), seed);
}

static bool same_token(const tide_token *left, const tide_token *right)
{
    if (left->address != right->address || (!left->address && strcmp(left->name, right->name) != 0))
        return false;
    const tide_key *one = &left->key;
    const tide_key *other = &right->key;
    if (one->text || other->text)
        return one->text && other->text && strcmp(one->text, other->text) == 0;
    if (one->address || other->address)
        return one->address == other->address;
    return one->is_number == other->is_number && (!one->is_number || one->number == other->number);
}

tide_binding *tide_binding_find(const tide_container *container, const tide_token *token)
{
    if (!tide_token_is_set(token))
        return NULL;
    tide_binding **found = (tide_binding **)tide_index_first(&container->bindings, hash_token(token));
    while (found && !same_token(&(*found)->token, token))
        found = (tide_binding **)tide_index_next((const void *)found);
    return found ? *found : NULL;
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

static bool copy_text(const char **text, tide_arena *arena)
{
    if (!*text)
        return true;
    *text = tide_arena_copy(arena, tide_text(*text));
    return *text != NULL;
}

tide_binding *tide_binding_create(const tide_token *token, size_t index, tide_arena *arena)
{
    tide_name_buffer buffer;
    tide_binding draft = {.name = tide_token_describe(token, &buffer), .index = index, .token = *token};
    tide_binding *binding = tide_arena_take(arena, sizeof *binding);
    if (!binding || !copy_text(&draft.name, arena) || !copy_text(&draft.token.name, arena) ||
        !copy_text(&draft.token.key.text, arena))
        return NULL;
    *binding = draft;
    return binding;
}

tide_binding *tide_binding_intern(tide_container *container, const tide_token *token)
{
    tide_binding *binding = tide_binding_find(container, token);
    if (binding)
        return binding;
    binding = tide_binding_create(token, container->binding_count++, &container->arena);
    if (binding && tide_index_add(&container->bindings, hash_token(token), (const void *)&binding,
                                  sizeof(tide_binding *)))
        return binding;
    container->out_of_memory = true;
    return NULL;
}

static bool is_alias(const tide_service *service)
{
    return service && service->kind == TIDE_KIND_ALIAS;
}

tide_service *tide_service_origin(const tide_container *container, const tide_service *service)
{
    for (size_t steps = 0; is_alias(service); steps++) {
        if (service->origin_is_known)
            return service->origin;
        if (steps == container->services.count)
            return NULL;
        service = tide_need_service(service->needs);
    }
    return (tide_service *)service;
}

tide_lifetime tide_service_lifetime(const tide_container *container, const tide_service *service)
{
    const tide_service *origin = tide_service_origin(container, service);
    return origin ? origin->lifetime : TIDE_TRANSIENT;
}

void tide_aliases_resolve(tide_container *container)
{
    for (size_t i = 0; i < container->services.count; i++) {
        tide_service *link = container->services.items[i];
        tide_service *origin = tide_service_origin(container, link);
        for (; is_alias(link) && !link->origin_is_known; link = tide_need_service(link->needs)) {
            link->origin = origin;
            link->origin_is_known = true;
        }
    }
}
