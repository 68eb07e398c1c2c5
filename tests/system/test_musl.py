"""The library does not depend on glibc. No worker is linked, as Debian builds its dependencies for glibc."""

import subprocess

from support import BUILD, ROOT

MUSL = ["musl-gcc", "-std=c11", "-D_GNU_SOURCE", "-Wall", "-Wextra", "-Wconversion", "-Wformat=2", "-Werror",
        "-I", ROOT / "include", "-I", ROOT / "worker", "-I", ROOT / "connectors"]

PROGRAM = r"""
#include "base/clock.h"
#include "base/error.h"
#include "base/thread.h"

#include <errno.h>
#include <stdio.h>

static void *fill_the_stack(void *data)
{
    volatile char large[1 << 20];
    for (size_t at = sizeof large; at > 0; at--)
        large[at - 1] = 1;
    return data;
}

int main(void)
{
    tide_error error;
    tide_error_from_errno(&error, ENOENT, "open");
    puts(error.message);

    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t condition;
    tide_condition_init(&condition);
    int64_t deadline_ns = tide_time_after(tide_monotonic_ns(), 50);
    pthread_mutex_lock(&lock);
    while (tide_condition_wait_until(&condition, &lock, deadline_ns))
        continue;
    puts(tide_monotonic_ns() >= deadline_ns ? "waited" : "woke early");

    pthread_t thread;
    return tide_thread_start(&thread, "deep", fill_the_stack, NULL, NULL) || pthread_join(thread, NULL);
}
"""


def test_every_c_source_compiles_against_musl():
    sources = [path for folder in ("worker", "connectors", "program") for path in (ROOT / folder).rglob("*.c")
               if "assets" not in path.parts]
    machine = subprocess.check_output(["gcc", "-dumpmachine"], text=True).strip()
    # The dependencies' headers come after musl's. One of glibc's own, found there, does not compile.
    result = subprocess.run([*MUSL, "-I", BUILD / "generated", "-idirafter", "/usr/include",
                             "-idirafter", f"/usr/include/{machine}", '-DTIDEMILL_VERSION="0"',
                             "-DTIDEMILL_WITH_KAFKA", "-DTIDEMILL_WITH_REDIS", "-fsyntax-only", *sources],
                            capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_error_texts_timed_waits_and_large_stacks_work_on_musl(tmp_path):
    (tmp_path / "main.c").write_text(PROGRAM)
    parts = [ROOT / "worker/base" / f"{name}.c" for name in ("clock", "error", "text", "thread")]
    subprocess.run([*MUSL, "-static", "main.c", *parts], cwd=tmp_path, check=True)
    output = subprocess.check_output([tmp_path / "a.out"], text=True)
    assert output == "open: No such file or directory\nwaited\n"
