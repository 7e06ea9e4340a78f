# shellcheck shell=bash
# Functions of quickstart and the test scripts, which call them from the top of the source tree.

# The settings that hold through sudo and in another release's root.
passed_on=(${ONCD_CACHE:+"ONCD_CACHE=$ONCD_CACHE"} ${LAB_PATIENCE:+"LAB_PATIENCE=$LAB_PATIENCE"}
    ${CI:+"CI=$CI"})

# shellcheck disable=SC2034
sanitizer_options=(--enable-werror --enable-sanitizers --disable-dialog CFLAGS='-g -O1')

# as_root PURPOSE COMMAND...
as_root() {
    local purpose=$1
    shift
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        echo "Using sudo to $purpose." >&2
        sudo -- env "${passed_on[@]}" "$@"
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

is_release() {
    [[ $1 =~ ^(bookworm|trixie|sid)$ ]]
}

# This machine's release of Debian. Whatever is newer than Debian 13 counts as sid.
this_release() {
    case $(cat /etc/debian_version 2>/dev/null) in
    12* | bookworm*) echo bookworm ;;
    13* | trixie*) echo trixie ;;
    *) echo sid ;;
    esac
}

# The packages that these lists name, sorted, one a line. A line that starts with releases and a
# colon, such as "trixie sid: systemd-dev", holds only for those.
packages_in() {
    sed -E "s/#.*//; s/^[a-z ]*\b$(this_release)\b[a-z ]*://; /:/d" "$@" | xargs -r printf '%s\n' |
        LC_ALL=C sort -u
}

# need LIST...: installs the packages that these files name.
need() {
    local missing
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian: install packages like those in $* yourself." >&2
        return
    fi
    # shellcheck disable=SC2016
    mapfile -t missing < <(LC_ALL=C comm -23 <(packages_in "$@") \
        <(dpkg-query -Wf '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p' |
            LC_ALL=C sort))
    if [ ${#missing[@]} -gt 0 ]; then
        echo "Installing ${missing[*]}"
        as_root "install these packages" tests/packages/install "${missing[@]}"
    fi
}

# need_for TIER...: installs what these tiers need. Only large lists are worth leaving out.
need_for() {
    local list chosen=()
    for list in tests/packages/host/*.txt; do
        case ${list##*/} in
        vm.txt) [[ " $* " == *" vm "* ]] || continue ;;
        lint.txt) [[ " $* " == *" lint "* ]] || continue ;;
        fuzz.txt) [[ " $* " == *" unit "* ]] || continue ;;
        esac
        chosen+=("$list")
    done
    need "${chosen[@]}"
}

# on_release RELEASE COMMAND...: runs the command in that release's root.
on_release() {
    need tests/packages/host/root.txt &&
        as_root "enter a root of Debian $1" tests/root "$@"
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
