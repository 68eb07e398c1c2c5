/* The CPU quota of a cgroup, read from files laid out as the kernel does. */
#include "support/test.h"

#include "app/boot.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static int enter_folder(void **state)
{
    static char folder[32];
    snprintf(folder, sizeof folder, "/tmp/tidemill-cpus-XXXXXX");
    *state = mkdtemp(folder);
    return *state ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

static int leave_folder(void **state)
{
    return chdir("/") || nftw(*state, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void put(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static void tightest_ancestor_counts_and_is_rounded_up(void **state)
{
    (void)state;
    mkdir("pod", 0700);
    mkdir("pod/worker", 0700);
    put("membership", "0::/pod/worker\n");
    put("pod/worker/cpu.max", "max 100000\n");
    assert_int_equal(tide_cgroup_cpus("membership", "."), SIZE_MAX);
    put("pod/cpu.max", "250000 100000\n");
    put("cpu.max", "800000 100000\n");
    assert_int_equal(tide_cgroup_cpus("membership", "."), 3);
    put("pod/worker/cpu.max", "10000 100000\n");
    assert_int_equal(tide_cgroup_cpus("membership", "."), 1);
}

static void first_version_is_read_at_the_mount_point_of_a_container(void **state)
{
    (void)state;
    mkdir("cpu", 0700);
    put("membership", "5:cpuset:/other\nnonsense\n4:cpu,cpuacct:/docker/abc\n");
    put("cpu/cpu.cfs_period_us", "100000\n");
    put("cpu/cpu.cfs_quota_us", "-1\n");
    assert_int_equal(tide_cgroup_cpus("membership", "."), SIZE_MAX);
    put("cpu/cpu.cfs_quota_us", "200000\n");
    assert_int_equal(tide_cgroup_cpus("membership", "."), 2);
    assert_int_equal(tide_cgroup_cpus("missing", "."), SIZE_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(tightest_ancestor_counts_and_is_rounded_up, enter_folder,
                                        leave_folder),
        cmocka_unit_test_setup_teardown(first_version_is_read_at_the_mount_point_of_a_container, enter_folder,
                                        leave_folder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
