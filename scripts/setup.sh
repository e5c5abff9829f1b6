# shellcheck shell=bash
# Sourced by the other scripts, from the project's root.

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        sudo "$@"
    fi
}

# Installs those of the Debian packages that are missing, and says which.
install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian; make sure that you have the equivalents of: $*" >&2
        return
    fi
    local package missing=()
    for package in "$@"; do
        if [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
            missing+=("$package")
        fi
    done
    if ((${#missing[@]} == 0)); then
        return
    fi
    echo "Installing: ${missing[*]}" >&2
    if ((EUID != 0)) && ! command -v sudo >/dev/null; then
        echo "That takes root, and there is no sudo. As root, run: apt-get install ${missing[*]}" >&2
        exit 3
    fi
    as_root apt-get update -qq >&2
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        "${missing[@]}" >/dev/null
}

# For folders that are configured from now on. With it, a clone's build takes its objects from this checkout's.
use_compiler_cache() {
    install_packages ccache
    CCACHE_DIR=$(ccache --get-config cache_dir) # It stays, should HOME change.
    export CCACHE_DIR CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1 CMAKE_CXX_COMPILER_LAUNCHER=ccache
    # Python may set a locale for the builds that it starts. The rest is for precompiled headers.
    export CCACHE_SLOPPINESS=locale,pch_defines,time_macros,include_file_mtime,include_file_ctime
    # Not CCACHE_DEPEND: a batch names its sources by absolute paths, so a clone gets hits only through the preprocessor.
}

# configure FOLDER [CMAKE_OPTION...]
configure() {
    local folder=$1
    shift
    install_packages g++ mold cmake ninja-build libboost-dev nlohmann-json3-dev libspdlog-dev libfmt-dev libcli11-dev \
        libpugixml-dev libz3-dev libssl-dev libmosquitto-dev libjs-chart.js catch2 libvalijson-dev
    # The variable, unlike -G, yields to the generator of a folder that is configured already.
    CMAKE_GENERATOR=Ninja cmake -S . -B "$folder" "$@" >/dev/null
}

# build FOLDER TARGET [CMAKE_OPTION...]
build() {
    configure "$1" "${@:3}"
    cmake --build "$1" --target "$2" --parallel "$(nproc)" >&2
}

install_tidy() {
    install_packages git python3 python3-dev pybind11-dev clang-19 clang-tidy-22
}

# What the Python package needs to be built, and in build/venv what it is tested with.
install_python_peers() {
    install_packages python3-dev python3-venv pybind11-dev
    if ! cmp -s tests/python/requirements.txt build/venv/.installed; then
        "$(PATH=/usr/bin:$PATH command -v python3)" -m venv --clear build/venv # The one that has those headers.
        build/venv/bin/pip install --quiet --requirement tests/python/requirements.txt >&2
        cp tests/python/requirements.txt build/venv/.installed
    fi
}

# A broker, virtual vehicles and a ROS action server: other people's ends of the bridges. Also a browser's driver,
# and the checkers of JavaScript.
install_peers() {
    install_packages mosquitto
    if ! command -v npm >/dev/null; then
        install_packages nodejs npm
    fi
    if ! cmp -s tests/peers/package-lock.json tests/peers/node_modules/.installed; then
        npm ci --prefix tests/peers --ignore-scripts --no-audit --no-fund --loglevel=error >&2
        cp tests/peers/package-lock.json tests/peers/node_modules/.installed
    fi
    PATH=$PATH:/usr/sbin # Where Debian has mosquitto.
}
