# shellcheck shell=bash
# Sourced by the other scripts: installs what is missing on Debian or Ubuntu.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/localis

say() { printf 'localis: %s\n' "$*" >&2; }

as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        say "sudo is missing. Run this as root, then try again: $*"
        return 1
    fi
}

has_apt() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

refresh_package_lists() {
    # One unreachable third-party source fails the update, yet leaves the lists that we need.
    [ -n "${lists_refreshed:-}" ] || as_root apt-get update -qq >&2 || say "apt-get update failed; trying the old lists"
    lists_refreshed=1
}

install_missing() {
    has_apt || return 0
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed"* ]] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    say "installing ${missing[*]}"
    refresh_package_lists
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

has_vulkan_driver() {
    local folder
    for folder in /usr/share /usr/local/share /etc; do
        compgen -G "$folder/vulkan/icd.d/*.json" >/dev/null && return 0
    done
    return 1
}

# The shaderc crate compiles its C++ sources for a quarter of an hour unless it is shown a library. Debian's own
# libshaderc_combined.a lacks glslang and SPIRV-Tools, so unpack all three and merge them into one that links.
merge_shaderc() {
    local target=$1 work
    say "unpacking libshaderc-dev, glslang-dev and spirv-tools into $target"
    refresh_package_lists
    mkdir -p "$target"
    work=$(mktemp -d "$target/unpack.XXXXXX")
    (
        cd "$work" || exit
        apt-get download -qq libshaderc-dev glslang-dev spirv-tools 2>download.log || { cat download.log >&2; exit 1; }
        for package in ./*.deb; do dpkg -x "$package" files || exit; done
        {
            echo "create merged.a"
            find files -name '*.a' ! -name 'libshaderc_combined.a' | sort | sed 's/^/addlib /'
            find files -name 'libshaderc_combined.a' | sed 's/^/addlib /'
            printf 'save\nend\n'
        } | ar -M && mv merged.a ../libshaderc_combined.a
    ) || say "no shaderc packages for this system"
    rm -rf "$work"
}

provide_shaderc() {
    if [ -n "${SHADERC_LIB_DIR:-}${VULKAN_SDK:-}" ] || ! has_apt; then return 0; fi
    local folder=$cache/shaderc
    [ -f "$folder/libshaderc_combined.a" ] || merge_shaderc "$folder"
    if [ ! -f "$folder/libshaderc_combined.a" ]; then
        say "building shaderc from source, once; this is slow"
        install_missing cmake git python3
        return 0
    fi
    export SHADERC_LIB_DIR=$folder
    # Lets plain cargo commands find it too.
    if [ ! -e "$root/.cargo/config.toml" ]; then
        mkdir -p "$root/.cargo"
        printf "[env]\nSHADERC_LIB_DIR = '''%s'''\n" "$folder" >"$root/.cargo/config.toml"
    fi
}

# Usage: set_up [PACKAGE...]
set_up() {
    command -v cargo >/dev/null || { say "cargo is missing. Install Rust from https://rustup.rs and try again."; return 1; }
    local packages=(g++ binutils libvulkan1 "$@")
    has_vulkan_driver || packages+=(mesa-vulkan-drivers)
    install_missing "${packages[@]}"
    provide_shaderc
}

# Usage: checked_cargo COMMAND [ARGUMENT...]
# Runs cargo with overflow checks and debug assertions in localis itself. The dependencies are those of the release build,
# so they are compiled only once. The programs go to target/checked, so that nobody times them by mistake.
# A caller may set checked_opt_level, and checked_name for another folder than that.
#
# Every build of the program has the feature that reloads shaders, so that all of them are one and the same build.
checked_cargo() {
    local target=${CARGO_TARGET_DIR:-$root/target} setting options=()
    # Each piece that a crate is compiled in repeats some work, so there are no more pieces than cores.
    for setting in overflow-checks=true debug-assertions=true "opt-level=${checked_opt_level:-2}" \
        "codegen-units=$(getconf _NPROCESSORS_ONLN)"; do
        options+=(--config "profile.release.package.localis.$setting")
    done
    [[ " $* " == *" --no-default-features "* ]] || options+=(--features shader-reload)
    CARGO_BUILD_BUILD_DIR=$target cargo "$1" --release --locked --target-dir "$target/${checked_name:-checked}" \
        "${options[@]}" "${@:2}"
}

# winit loads these when it opens an X11 window.
# shellcheck disable=SC2034 # Read by the scripts that source this file.
window_packages=(libxkbcommon-x11-0 libxcursor1 libxi6 libx11-xcb1)
