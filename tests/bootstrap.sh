# shellcheck shell=bash
# Makes Debian systems, as root, and keeps them in a cache that all checkouts share.
# shellcheck source=tests/common.sh
. tests/common.sh
umask 022

cache=${ONCD_CACHE:-/var/cache/oncd-tests}

# mirror LABEL: the address from which this machine gets the Debian archive of that label.
mirror() {
    # shellcheck disable=SC2016
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Label: $1" 'Component: main' \
        'Identifier: Packages' | sed -n 1p
}

# debian_sources RELEASE
debian_sources() {
    local main security
    [ -n "$(mirror Debian)" ] || apt-get -qq update >&2
    main=$(mirror Debian)
    security=$(mirror Debian-Security)
    if [ -z "$main" ]; then
        echo "None of apt's sources is a mirror of Debian." >&2
        return 1
    fi
    echo "deb $main $1 main"
    if [ "$1" != sid ] && [ -n "$security" ]; then
        echo "deb $security $1-security main"
    fi
}

# bootstrap RELEASE FOLDER MMDEBSTRAP-OPTION...
bootstrap() {
    local release=$1 tree=$2 sources
    shift 2
    sources=$(debian_sources "$release")
    quietly unshare --mount mmdebstrap --verbose --mode=root --variant=minbase \
        --aptopt="$(apt-config dump --no-empty Acquire | grep -E '::(https?|Check-|Retries)')" \
        --dpkgopt=force-unsafe-io "$@" "$release" "$tree" - <<<"$sources"
}

# cached FOLDER MESSAGE COMMAND...: the command makes FOLDER.new.
cached() {
    local folder=$1 message=$2
    shift 2
    mkdir -p "$cache"
    if [ ! -d "$folder" ]; then
        (
            flock 9
            [ ! -d "$folder" ] || exit 0
            echo "$message" >&2
            rm -rf --one-file-system "$folder.new"
            "$@" >&2
            mv "$folder.new" "$folder"
        ) 9>"$folder.lock"
    fi
    touch "$folder"
}

# Not by the modification time: unpacking gives a system that another run is making an old one.
prune_cache() {
    find "$cache" -mindepth 1 -maxdepth 1 -ctime +14 -exec rm -rf --one-file-system {} +
}
