# shellcheck shell=bash
# What every command shares. Sourcing it enters the root of the checkout.
set -euo pipefail
caller_folder=$PWD
cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.."

# shellcheck source=scripts/packages.sh
source scripts/packages.sh

# Progress goes to standard error, which leaves standard output to results.
say() {
    printf '==> %s\n' "$*" >&2
}

# Prints the command's own summary line, and exits as for any wrong usage.
usage_error() {
    sed -n '2s/^# \([^:]*\):.*/Usage: .\/dev \1/p' "scripts/commands/${0##*/}" >&2
    exit 2
}

# Debian's interpreter, because that is the one that sees Debian's Python packages.
python() {
    PYTHONPATH=$PWD/scripts /usr/bin/python3 "$@"
}

# configure CMAKE_ARGUMENT...: mostly `--preset NAME`, whose folder is build-NAME.
configure() {
    local launcher
    launcher=$(command -v ccache || true)
    CMAKE_GENERATOR=Ninja CMAKE_C_COMPILER_LAUNCHER=$launcher CMAKE_CXX_COMPILER_LAUNCHER=$launcher \
        cmake -S . "$@" >/dev/null
}

# build FOLDER [TARGET...]
build() {
    cmake --build "$1" --parallel "$(nproc)" ${2:+--target} "${@:2}" >&2
}

# Gives this script brokers of its own, apart from those of `./dev broker`, and stops them when it exits.
# $scratch is a folder that is removed then too.
use_private_brokers() {
    scratch=$(mktemp -d)
    export TIDEMILL_DEV_BROKERS=$scratch/brokers
    trap '[[ ! -d $scratch/brokers ]] || python -m brokers stop; rm -rf "$scratch"' EXIT
}

# Sets the array `files` to the named files and all that is in the named folders; to the whole tree if none is.
select_files() {
    local path paths=()
    for path in "$@"; do
        paths+=("$(cd "$caller_folder" && realpath --canonicalize-existing --relative-to="$OLDPWD" -- "$path")")
    done
    local listing
    listing=$(git ls-files --cached --others --exclude-standard -- "${paths[@]}")
    files=()
    while read -r path; do
        if [[ -f $path && ! -L $path ]]; then
            files+=("$path")
        fi
    done <<<"$listing"
}

# Prints those of `files` that are written in c, shell or python. Assets are templates, not sources.
files_in() {
    local file language
    for file in "${files[@]}"; do
        case $file in
        worker/*/assets/*) language=none ;;
        *.c | *.h | *.cpp) language=c ;;
        *.sh | *.bash) language=shell ;;
        *.py) language=python ;;
        *.lua) language=lua ;;
        *) language=$(sed -nE '1{s/^#!.*\b(ba)?sh$/shell/p; s/^#!.*python3$/python/p}; q' "$file") ;;
        esac
        if [[ $language == "$1" ]]; then
            echo "$file"
        fi
    done
}
