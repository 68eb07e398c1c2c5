/* Counts usable CPUs from the affinity mask and from cgroups of either version. */
#include "app/boot.h"
#include "base/text.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static size_t smaller(size_t left, size_t right)
{
    return left < right ? left : right;
}

/* The file's first or second number; 0 if that is missing or is "max". */
static long long read_number(const char *folder, const char *name, bool second)
{
    char text[PATH_MAX + 32];
    snprintf(text, sizeof text, "%s/%s", folder, name);
    FILE *file = fopen(text, "re");
    if (!file)
        return 0;
    char *rest = fgets(text, sizeof text, file);
    fclose(file);
    long long first = rest ? strtoll(text, &rest, 10) : 0;
    return rest && second ? strtoll(rest, NULL, 10) : first;
}

/* Checks every parent, since a container often sees its own cgroup at the mount point, not at `path`. */
static size_t tightest_quota(const char *root, bool unified, char *path)
{
    size_t cpus = SIZE_MAX;
    for (;;) {
        char folder[PATH_MAX];
        snprintf(folder, sizeof folder, "%s%s%s", root, unified ? "" : "/cpu", path);
        long long quota = read_number(folder, unified ? "cpu.max" : "cpu.cfs_quota_us", false);
        long long period = read_number(folder, unified ? "cpu.max" : "cpu.cfs_period_us", unified);
        if (quota > 0 && period > 0)
            cpus = smaller(cpus, (size_t)((quota - 1) / period + 1));
        char *slash = strrchr(path, '/');
        if (!slash)
            return cpus;
        *slash = '\0';
    }
}

size_t tide_cgroup_cpus(const char *membership, const char *root)
{
    size_t cpus = SIZE_MAX;
    FILE *file = fopen(membership, "re");
    if (!file)
        return cpus;
    char line[PATH_MAX / 2]; /* "id:controllers:path" */
    while (fgets(line, sizeof line, file)) {
        line[strcspn(line, "\n")] = '\0';
        char *path = line;
        strsep(&path, ":");
        char *controllers = strsep(&path, ":");
        bool unified = path && controllers[0] == '\0';
        if (unified || (path && tide_text_lists(controllers, "cpu")))
            cpus = smaller(cpus, tightest_quota(root, unified, path));
    }
    fclose(file);
    return cpus;
}

size_t tide_cpu_count(void)
{
    cpu_set_t allowed;
    long cpus = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed)
                                                                    : sysconf(_SC_NPROCESSORS_ONLN);
    return smaller(cpus > 0 ? (size_t)cpus : 1, tide_cgroup_cpus("/proc/self/cgroup", "/sys/fs/cgroup"));
}
