/* The provider "process_metrics": CPU, memory and descriptors, named as in Prometheus's clients. */
#include "base/clock.h"
#include "base/text_file.h"
#include "observe/providers.h"

#include <dirent.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <tidemill/metrics.h>
#include <unistd.h>

/* Fields of /proc/self/stat, as proc(5) numbers them. */
enum {
    STAT_NAME = 2,
    STAT_THREADS = 20,
    STAT_START_TICKS = 22,
    STAT_VIRTUAL_BYTES = 23,
    STAT_RESIDENT_PAGES = 24,
};

/* 0 where /proc is not mounted. */
static double stat_field(int wanted)
{
    tide_buffer stat = {0};
    bool is_read = tide_text_file_read("/proc/self/stat", 4096, &stat, NULL) == TIDE_OK;
    const char *at = is_read ? strrchr(tide_buffer_text(&stat), ')') : NULL;
    for (int field = STAT_NAME; at && field < wanted; field++)
        at = strchr(at + 1, ' ');
    double value = at ? (double)strtoull(at, NULL, 10) : 0;
    tide_buffer_free(&stat);
    return value;
}

static double seconds_on(clockid_t clock)
{
    return (double)tide_system_clock_ns(clock) / 1e9;
}

static void collect_cpu(tide_samples *samples, void *data)
{
    (void)data;
    tide_samples_add(samples, NULL, seconds_on(CLOCK_PROCESS_CPUTIME_ID));
}

static void collect_stat_field(tide_samples *samples, void *data)
{
    int field = (int)(intptr_t)data;
    double unit = field == STAT_RESIDENT_PAGES ? (double)sysconf(_SC_PAGESIZE) : 1;
    tide_samples_add(samples, NULL, stat_field(field) * unit);
}

static void collect_open_descriptors(tide_samples *samples, void *data)
{
    (void)data;
    DIR *directory = opendir("/proc/self/fd");
    if (!directory)
        return;
    int count = -1; /* leaves out the directory's own */
    /* NOLINTNEXTLINE(concurrency-mt-unsafe): the stream is this thread's alone */
    for (const struct dirent *entry; (entry = readdir(directory));)
        count += entry->d_name[0] != '.';
    closedir(directory);
    tide_samples_add(samples, NULL, count);
}

static void collect_max_descriptors(tide_samples *samples, void *data)
{
    (void)data;
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        tide_samples_add(samples, NULL, (double)limit.rlim_cur);
}

static void process_metrics_register(tide_app *app)
{
    tide_add_counter(app, "process_cpu_seconds_total", .collect = collect_cpu,
                     .help = "Processor time used, in user and system mode.");
    tide_add_gauge(app, "process_resident_memory_bytes", .collect = collect_stat_field,
                   .data = (void *)STAT_RESIDENT_PAGES, .help = "Memory in RAM.");
    tide_add_gauge(app, "process_virtual_memory_bytes", .collect = collect_stat_field,
                   .data = (void *)STAT_VIRTUAL_BYTES, .help = "Address space in use.");
    tide_add_gauge(app, "process_threads", .collect = collect_stat_field, .data = (void *)STAT_THREADS,
                   .help = "Threads.");
    tide_add_gauge(app, "process_open_fds", .collect = collect_open_descriptors,
                   .help = "Open file descriptors.");
    tide_add_gauge(app, "process_max_fds", .collect = collect_max_descriptors,
                   .help = "The limit on open file descriptors.");

    double age = seconds_on(CLOCK_BOOTTIME) - stat_field(STAT_START_TICKS) / (double)sysconf(_SC_CLK_TCK);
    tide_gauge_set(tide_add_gauge(app, "process_start_time_seconds",
                                  .help = "When the process started, in seconds since the epoch."),
                   seconds_on(CLOCK_REALTIME) - age);
}

const tide_provider tide_process_metrics_provider =
    TIDE_PROVIDER_INIT("process_metrics", .tier = TIDE_TIER_CORE, .after = TIDE_NAMES("metrics"),
                       .on_register = process_metrics_register);
