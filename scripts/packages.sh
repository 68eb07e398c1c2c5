# shellcheck shell=bash
# Installs what scripts/packages.txt lists for a purpose.

packages_for() {
    awk -v purposes=" $* " 'NF && index(purposes, " " $1 " ") { for (i = 2; i <= NF; i++) print $i }' \
        scripts/packages.txt | sort -u
}

# Succeeds if any of the alternatives in "a|b" is installed.
is_installed() {
    local alternatives
    IFS='|' read -ra alternatives <<<"$1"
    [[ $(dpkg-query --show --showformat='<${db:Status-Status}>' "${alternatives[@]}" 2>/dev/null) == *'<installed>'* ]]
}

# Prints the first of the alternatives in "a|b" that this release has, or else the last, for apt to refuse.
first_available() {
    local alternatives package
    IFS='|' read -ra alternatives <<<"$1"
    for package in "${alternatives[@]}"; do
        if [[ $(LC_ALL=C apt-cache policy "$package") == *'Candidate: '[0-9]* ]]; then
            break
        fi
    done
    echo "$package"
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        say "That needs root, and there is no sudo. Install them as root, then run this again."
        return 1
    fi
}

# Debian starts a server as soon as it is installed, unless policy-rc.d objects. The tests start their own.
install_without_services() (
    local policy=/usr/sbin/policy-rc.d
    if [[ ! -e $policy ]]; then
        trap 'as_root rm -f /usr/sbin/policy-rc.d' EXIT
        printf '#!/bin/sh\nexit 101\n' | as_root tee "$policy" >/dev/null
        as_root chmod +x "$policy"
    fi
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
)

# need PURPOSE...
need() {
    local entry wanted missing=() chosen=()
    mapfile -t wanted < <(packages_for "$@")
    ((${#wanted[@]} > 0)) || return 0
    if ! command -v apt-get >/dev/null; then
        say "This is not Debian, so nothing is installed. Tidemill expects the equivalents of: ${wanted[*]}"
        return
    fi

    for entry in "${wanted[@]}"; do
        is_installed "$entry" || missing+=("$entry")
    done
    if ((${#missing[@]} == 0)); then
        return
    fi

    say "Installing Debian packages: ${missing[*]}"
    as_root apt-get update -qq >&2
    for entry in "${missing[@]}"; do
        chosen+=("$(first_available "$entry")")
    done
    install_without_services "${chosen[@]}" >&2
}
