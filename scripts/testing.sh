# shellcheck shell=bash
# How the stages of ./dev test choose, build and run tests.

folder=          # the build under test
wanted=          # the NAME of -k, or empty for all tests
system_purposes= # what the stage's system tests need from scripts/packages.txt
found_tests=0    # how many runs of ctest or pytest have had tests to run

fail() {
    say "$*"
    exit 1
}

# use_preset NAME [CMAKE_ARGUMENT...]
use_preset() {
    folder=build-$1
    say "Configuring $folder"
    configure --preset "$@"
}

# start_broker redis|kafka. One that is already running is reused.
start_broker() {
    local url
    need "$1"
    url=$(python -m brokers "$1")
    export "TIDEMILL_TEST_${1^^}_URL=$url"
}

stop_brokers() {
    python -m brokers stop
    unset TIDEMILL_TEST_{REDIS,KAFKA}_URL
}

# Prints the CMake target of the ctest test $1.
target_of() {
    case $1 in
    conformance/*) echo conformance ;;
    *) echo "${1//\//_}" ;;
    esac
}

# Prints the cmocka cases of the ctest test $1. They are read from its sources, so that nothing needs building.
cases_of() {
    local parts sources
    IFS=/ read -ra parts <<<"$1"
    case ${parts[0]} in
    unit | threaded) sources=tests/${parts[0]}/${parts[1]}/test_${parts[-1]}.c ;;
    *) sources=tests/${parts[0]} ;;
    esac
    grep -rhoP --include='*.c' '^static void \K\w+(?=\(void \*\*state\))|^\w*TEST\(\K\w+' "$sources"
}

# run_ctest TEST...
run_ctest() {
    local IFS='|'
    ctest --test-dir "$folder" --output-on-failure --no-tests=error --parallel "$(nproc)" --tests-regex "^($*)\$"
    found_tests=$((found_tests + 1))
}

# run_c_tests REGEX: builds and runs the ctest tests that match. With -k, a test runs whole if its own name has
# NAME in it, and otherwise runs only those of its cases that do.
run_c_tests() {
    local name cases names whole=() partly=() targets=()
    names=$(ctest --test-dir "$folder" --show-only --tests-regex "$1" | sed -n 's/^ *Test *#[0-9]*: //p')
    [[ -n $names ]] || fail "$folder has no C test that matches $1"
    for name in $names; do
        if [[ $name == *"$wanted"* ]]; then
            whole+=("$name")
        elif cases=$(cases_of "$name" | grep --fixed-strings -e "$wanted"); then
            say "$name: ${cases//$'\n'/, }"
            partly+=("$name")
        else
            continue
        fi
        targets+=("$(target_of "$name")")
    done
    ((${#targets[@]} > 0)) || return 0

    build "$folder" "${targets[@]}"
    for name in "${whole[@]}" "${partly[@]}"; do
        [[ ! $name =~ ^conformance/(redis|kafka)$ ]] || start_broker "${BASH_REMATCH[1]}"
    done
    ((${#whole[@]} == 0)) || run_ctest "${whole[@]}"
    ((${#partly[@]} == 0)) || TIDEMILL_TEST_CASES="*$wanted*" run_ctest "${partly[@]}"
}

# run_pytest PYTEST_ARGUMENT...
run_pytest() {
    TIDEMILL_BUILD=$PWD/$folder python -m pytest tests/system "$@"
}

# run_system_tests EXPRESSION [PYTEST_ARGUMENT...]: the tests that pytest's -k chooses, or all if it is empty.
# The fixtures start a shared broker when a test first asks for it.
run_system_tests() {
    local expression=$1 listing status=0
    # The system tests mostly wait, so more of them run at once than there are cores.
    local jobs=$(($(nproc) < 4 ? 4 : $(nproc))) count
    if [[ -n $wanted ]]; then
        expression="${expression:+($expression) and }($wanted)"
        need pytest
        build "$folder" tidemill
        listing=$(run_pytest --collect-only --quiet -k "$expression" "${@:2}" 2>&1) || status=$?
        ((status != 5)) || return 0 # pytest's status for "no tests"
        ((status == 0)) || fail "$listing"
        count=$(grep --count :: <<<"$listing")
        jobs=$((count == 1 ? 0 : count < jobs ? count : jobs))
        need "$system_purposes"
    fi
    build "$folder"
    run_pytest --numprocesses "$jobs" --dist loadgroup --durations 10 -k "$expression" "${@:2}"
    found_tests=$((found_tests + 1))
}
