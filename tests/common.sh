# shellcheck shell=bash
# Functions of quickstart and the test scripts, which call them from the top of the source tree.

# as_root PURPOSE COMMAND...
as_root() {
    local purpose=$1
    shift
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        echo "Using sudo to $purpose." >&2
        sudo -- env ${ONCD_CACHE:+"ONCD_CACHE=$ONCD_CACHE"} \
            ${LAB_PATIENCE:+"LAB_PATIENCE=$LAB_PATIENCE"} "$@"
    else
        echo "It takes root to $purpose, and sudo is missing: run this as root." >&2
        return 1
    fi
}

# Shows a command's output only if it fails.
quietly() {
    local output status=0
    output=$("$@" 2>&1) || status=$?
    [ $status = 0 ] || printf '%s\n' "$output" >&2
    return $status
}

# The packages that these lists name, sorted, one a line.
packages_in() {
    sed 's/#.*//' "$@" | xargs -rn1 | LC_ALL=C sort -u
}

# configure_tree DIR OPTION...: for the real paths, unless DIR is configured already.
configure_tree() {
    local folder=$1 top=$PWD
    shift
    [ -x configure ] || quietly ./autogen.sh || return
    [ ! -f "$folder/Makefile" ] || return 0
    mkdir -p "$folder"
    (cd "$folder" && quietly "$(realpath --relative-to=. "$top")/configure" --prefix=/usr \
        --sysconfdir=/etc --localstatedir=/var "$@")
}

# share_folders BUILD STAGE OUT: lays out /run/lab, in a test bed's own mount namespace.
share_folders() {
    local -A folders=([source]=$PWD [build]=$1 [stage]=$2 [out]=$3 [shared]=$PWD/../shared)
    local name mode
    mount -t tmpfs -o mode=755 tmpfs /run
    for name in "${!folders[@]}"; do
        [ "$name" = out ] && mode=rw || mode=ro
        if [ -d "${folders[$name]}" ]; then
            mount --bind -o "$mode,X-mount.mkdir" "${folders[$name]}" "/run/lab/$name"
        fi
    done
    # What root writes there goes to whoever ran the tests.
    trap 'chown -hR --reference=/run/lab/out /run/lab/out' EXIT
}
