/* Finding a series by its label values, recording in it, and adding it up. */
#include "base/hash.h"
#include "base/text.h"
#include "observe/metrics/registry.h"

#include <assert.h>
#include <math.h>
#include <tidemill/log.h>

static double as_real(uint64_t bits)
{
    double real;
    memcpy(&real, &bits, sizeof real);
    return real;
}

static uint64_t as_bits(double real)
{
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

static size_t sanitize_value(char *shown, const char *value, tide_logger *logger)
{
    char masked[TIDE_MAX_LABEL_SIZE * 4]; /* room to see a secret that the cut would split */
    size_t size = strnlen(value, sizeof masked - 1);
    memcpy(masked, value, size);
    masked[size] = '\0';
    tide_logger_redact(logger, masked);
    size = strlen(masked);

    size_t at = 0;
    while (at < size) {
        unsigned char byte = (unsigned char)masked[at];
        size_t length = byte < 0x80 ? 1 : tide_utf8_sequence((unsigned char *)masked + at, size - at);
        if (length == 0 || (byte < ' ' && byte != '\n') || byte == 0x7F) {
            masked[at] = '?';
            length = 1;
        }
        if (at + length > TIDE_MAX_LABEL_SIZE)
            break;
        at += length;
    }
    memcpy(shown, masked, at);
    shown[at] = '\0';
    return at + 1;
}

void tide_label_values_set(tide_label_values *shown, const tide_family *family, const char *const *values)
{
    assert(family->label_count <= TIDE_MAX_LABELS);
    shown->size = 0;
    for (size_t i = 0; i < family->label_count; i++) {
        const char *value = values && *values ? *values++ : "";
        shown->size += sanitize_value(shown->text + shown->size, value, family->registry->logger);
    }
}

tide_series *tide_series_create(tide_family *family, const tide_label_values *values)
{
    tide_registry *registry = family->registry;
    size_t cell_count = family->type == TIDE_HISTOGRAM ? family->options.bucket_count + 2 : 1;
    tide_series *series = tide_arena_alloc(&registry->arena, sizeof *series + cell_count * sizeof(tide_cell));
    const char *text = tide_arena_copy(&registry->arena, (tide_bytes){values->text, values->size});
    if (!series || !text)
        return NULL;
    series->family = family;
    series->cells = &registry->cells;
    series->first_cell =
        family->type == TIDE_GAUGE ? TIDE_NO_CELL : tide_cells_reserve(&registry->cells, cell_count);
    series->values = (tide_bytes){text, values->size};
    if (family->last)
        family->last->next = series;
    return family->last = series;
}

/* The series with these values, or else NULL and the empty slot where it belongs. */
static tide_series *look_up(const tide_family *family, tide_bytes values, size_t *slot)
{
    assert(family->series_count < family->table_size);
    *slot = tide_hash(values, family->registry->seed) % family->table_size;
    for (;; *slot = (*slot + 1) % family->table_size) {
        tide_series *series = family->table[*slot];
        if (!series || tide_bytes_equal(series->values, values))
            return series;
    }
}

static tide_series *series_for(const tide_series *any, const char *const *values)
{
    if (!any)
        return NULL;
    tide_family *family = any->family;
    tide_label_values shown;
    tide_label_values_set(&shown, family, values);
    tide_bytes key = {shown.text, shown.size};
    if (tide_bytes_equal(key, family->base->values))
        return family->base;

    size_t slot;
    bool full = family->series_count >= family->options.max_series;
    tide_series *series = look_up(family, key, &slot);
    if (!series && !full) {
        pthread_mutex_lock(&family->registry->create_lock);
        series = look_up(family, key, &slot);
        if (!series && family->series_count < family->options.max_series) {
            family->table[slot] = series = tide_series_create(family, &shown);
            family->series_count += series != NULL;
        }
        pthread_mutex_unlock(&family->registry->create_lock);
    }
    return series ? series : family->base;
}

tide_counter *tide_counter_for(tide_counter *counter, const char *const *values)
{
    return (tide_counter *)series_for((tide_series *)counter, values);
}

tide_gauge *tide_gauge_for(tide_gauge *gauge, const char *const *values)
{
    return (tide_gauge *)series_for((tide_series *)gauge, values);
}

tide_histogram *tide_histogram_for(tide_histogram *histogram, const char *const *values)
{
    return (tide_histogram *)series_for((tide_series *)histogram, values);
}

static uint64_t load_relaxed(const tide_cell *cell)
{
    return atomic_load_explicit(cell, memory_order_relaxed);
}

static void store_relaxed(tide_cell *cell, uint64_t value)
{
    atomic_store_explicit(cell, value, memory_order_relaxed);
}

static void add_shared_real(tide_cell *cell, double amount)
{
    uint64_t seen = load_relaxed(cell);
    while (!atomic_compare_exchange_weak(cell, &seen, as_bits(as_real(seen) + amount)))
        continue;
}

void tide_counter_add(tide_counter *counter, int64_t amount)
{
    tide_series *series = (tide_series *)counter;
    if (!series || amount <= 0)
        return;
    tide_cell *own = tide_cells_own(series->cells, series->first_cell);
    if (own)
        store_relaxed(own, load_relaxed(own) + (uint64_t)amount);
    else
        series->shared[0] += (uint64_t)amount;
}

void tide_gauge_set(tide_gauge *gauge, double value)
{
    tide_series *series = (tide_series *)gauge;
    if (series)
        store_relaxed(series->shared, as_bits(value));
}

void tide_gauge_add(tide_gauge *gauge, double amount)
{
    tide_series *series = (tide_series *)gauge;
    if (series)
        add_shared_real(series->shared, amount);
}

void tide_histogram_observe(tide_histogram *histogram, double value)
{
    tide_series *series = (tide_series *)histogram;
    if (!series || isnan(value))
        return;
    const double *bounds = series->family->options.buckets; /* ended by infinity */
    size_t bucket = 0;
    while (value > bounds[bucket])
        bucket++;
    tide_cell *own = tide_cells_own(series->cells, series->first_cell);
    if (own) {
        store_relaxed(own, as_bits(as_real(load_relaxed(own)) + value));
        store_relaxed(&own[1 + bucket], load_relaxed(&own[1 + bucket]) + 1);
    } else {
        add_shared_real(series->shared, value);
        series->shared[1 + bucket]++;
    }
}

uint64_t tide_series_count(const tide_series *series, size_t cell)
{
    assert(series->family->type != TIDE_GAUGE && cell <= series->family->options.bucket_count + 1);
    uint64_t count = load_relaxed(&series->shared[cell]);
    for (const tide_shard *shard = series->cells->shards; shard; shard = shard->next) {
        const tide_cell *own = tide_shard_cell(shard, series->first_cell);
        count += own ? load_relaxed(&own[cell]) : 0;
    }
    return count;
}

double tide_series_real(const tide_series *series)
{
    assert(series->family->type != TIDE_COUNTER);
    double sum = as_real(load_relaxed(series->shared));
    for (const tide_shard *shard = series->cells->shards; shard; shard = shard->next) {
        const tide_cell *own = tide_shard_cell(shard, series->first_cell);
        sum += own ? as_real(load_relaxed(own)) : 0;
    }
    return sum;
}
