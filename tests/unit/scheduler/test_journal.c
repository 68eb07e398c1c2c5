/* The crash journal across restarts. To close one without excusing it is what a crash does. */
#include "base/buffer.h"
#include "pipeline/identity.h"
#include "scheduler/crash/journal.h"
#include "support/test.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    PATH_SIZE = 128,
    FILE_SIZE = 512,
    INNOCENT = -1
};

typedef struct fixture {
    char directory[PATH_SIZE];
    char path[2 * PATH_SIZE];
    tide_buffer log;
    tide_logger *logger;
    tide_journal *journal;
    tide_journal_cell *cells;
} fixture;

static void keep_line(const char *line, size_t size, void *log)
{
    tide_buffer_add(log, line, size);
}

static void restart(fixture *f)
{
    tide_journal_close(f->journal);
    tide_logger_destroy(f->logger);
    tide_buffer_clear(&f->log);
    f->logger = tide_logger_create(TIDE_OPTIONS(tide_logger_options, .write = keep_line, .data = &f->log));
    f->journal = tide_journal_open(f->directory, f->logger);
    f->cells = tide_journal_cells(f->journal, 8);
    assert_non_null(f->cells);
}

static int set_up(void **state)
{
    static fixture f;
    f = (fixture){.directory = "/tmp/tidemill-journal-XXXXXX"};
    assert_non_null(mkdtemp(f.directory));
    (void)snprintf(f.path, sizeof f.path, "%s/slot-0.journal", f.directory);
    restart(&f);
    *state = &f;
    return 0;
}

static int remove_entry(const char *path, const struct stat *file, int type, struct FTW *place)
{
    (void)file, (void)type, (void)place;
    return remove(path);
}

static int tear_down(void **state)
{
    fixture *f = *state;
    tide_journal_close(f->journal);
    tide_logger_destroy(f->logger);
    tide_buffer_free(&f->log);
    return nftw(f->directory, remove_entry, 4, FTW_DEPTH);
}

static int crashes_of(const fixture *f, uint64_t hash)
{
    uint32_t crashes;
    return tide_journal_suspects(f->journal, hash, &crashes) ? (int)crashes : INNOCENT;
}

static size_t read_file(const char *path, unsigned char bytes[FILE_SIZE])
{
    FILE *file = fopen(path, "rb");
    if (!file)
        abort();
    size_t size = fread(bytes, 1, FILE_SIZE, file);
    fclose(file);
    return size;
}

static void restart_on(fixture *f, const unsigned char *bytes, size_t size)
{
    tide_journal_close(f->journal);
    f->journal = NULL;
    FILE *file = fopen(f->path, "wb");
    if (!file)
        abort();
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    fclose(file);
    restart(f);
}

static void only_a_crash_while_alone_counts_against_a_suspect(void **state)
{
    fixture *f = *state;
    f->cells[0] = 11;
    f->cells[7] = 33;
    restart(f);
    assert_int_equal(crashes_of(f, 11), 0);
    assert_int_equal(crashes_of(f, 22), INNOCENT);
    for (int crashes = 1; crashes <= 3; crashes++) {
        tide_journal_note_alone(f->journal, f->cells[2] = 33);
        restart(f);
        assert_int_equal(crashes_of(f, 33), crashes);
        assert_int_equal(crashes_of(f, 11), 0);
    }
}

static void a_settled_bystander_is_forgotten_and_a_culprit_outlasts_the_next_crash(void **state)
{
    fixture *f = *state;
    f->cells[0] = 11;
    tide_journal_note_alone(f->journal, f->cells[1] = 33);
    restart(f);
    tide_journal_clear_suspect(f->journal, 11);
    tide_journal_clear_suspect(f->journal, 33);
    restart(f);
    assert_int_equal(crashes_of(f, 11), INNOCENT);
    assert_int_equal(crashes_of(f, 33), 1);
}

static void an_excused_end_makes_no_suspect(void **state)
{
    fixture *f = *state;
    f->cells[0] = 11;
    tide_journal_note_exiting(f->journal);
    restart(f);
    assert_int_equal(crashes_of(f, 11), INNOCENT);
}

static void the_id_outlives_a_restart_and_differs_between_workers(void **state)
{
    fixture *f = *state;
    char id[32];
    (void)snprintf(id, sizeof id, "%s", tide_journal_worker_id(f->journal));
    restart(f);
    assert_string_equal(tide_journal_worker_id(f->journal), id);
    tide_journal *neighbour = tide_journal_open(f->directory, NULL);
    assert_string_not_equal(tide_journal_worker_id(neighbour), id);
    tide_journal_close(neighbour);
}

static void a_torn_or_foreign_journal_is_ignored_with_a_warning(void **state)
{
    fixture *f = *state;
    f->cells[0] = 11;
    restart(f);
    unsigned char whole[FILE_SIZE];
    size_t size = read_file(f->path, whole);
    for (size_t cut = 0; cut < size; cut++) {
        restart_on(f, whole, cut);
        assert_non_null(strstr(tide_buffer_text(&f->log), "ignoring the crash journal"));
        assert_int_equal(crashes_of(f, 11), INNOCENT);
    }
    const struct {
        size_t offset;
        const char *problem;
    } changes[] = {
        {0, "not a crash journal"}, {8, "later version"}, {15, "torn"}, {30, "torn"}, {size - 16, "torn"}};
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++) {
        whole[changes[i].offset] ^= 0x40;
        restart_on(f, whole, size);
        whole[changes[i].offset] ^= 0x40;
        assert_non_null(strstr(tide_buffer_text(&f->log), changes[i].problem));
    }
}

/* In the sample, hash 11 is a known suspect, and hash 33, with one crash behind it, was running alone. */
static void the_stored_sample_of_version_1_is_read(void **state)
{
    fixture *f = *state;
    unsigned char sample[FILE_SIZE];
    restart_on(f, sample, read_file(TIDEMILL_SOURCE_DIR "/tests/formats/crash-journal-1.bin", sample));
    assert_string_equal(tide_buffer_text(&f->log), "");
    assert_string_equal(tide_journal_worker_id(f->journal), "0123456789abcdef");
    assert_int_equal(crashes_of(f, 11), 0);
    assert_int_equal(crashes_of(f, 33), 2);
}

/* Journals hold hashes and users hold fingerprints, so neither recipe may change. */
static void marks_and_fingerprints_keep_their_values(void **state)
{
    (void)state;
    tide_partition partition = {.source = "orders", .number = 3};
    tide_message message = {
        .partition = &partition, .position = {42, 0}, .payload = tide_text("{\"id\":\"o-1\"}")};
    assert_string_equal(tide_message_fingerprint(&message, (char[TIDE_FINGERPRINT_SIZE]){0}),
                        "34c349bad44a1d1c340e68d2290c7de6");
    assert_int_equal(tide_journal_message_hash(tide_journal_seed("billing", &partition), &message),
                     UINT64_C(0xcbacdfa607a115bb));
}

int main(void)
{
#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        CASE(only_a_crash_while_alone_counts_against_a_suspect),
        CASE(a_settled_bystander_is_forgotten_and_a_culprit_outlasts_the_next_crash),
        CASE(an_excused_end_makes_no_suspect),
        CASE(the_id_outlives_a_restart_and_differs_between_workers),
        CASE(a_torn_or_foreign_journal_is_ignored_with_a_warning),
        CASE(the_stored_sample_of_version_1_is_read),
        cmocka_unit_test(marks_and_fingerprints_keep_their_values),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
