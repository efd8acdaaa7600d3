# shellcheck shell=bash
# Sourced after setup.sh: unpacks newer Vulkan layers and drivers than Debian 12 has. None is installed.

unpacked=${XDG_CACHE_HOME:-$HOME/.cache}/localis

# Usage: unpack NAME [APT OPTION...] PACKAGE...
# Leaves the packages' files in $unpacked/NAME, unless they are there already.
unpack() {
    local target=$unpacked/$1 work status=0
    [ ! -d "$target" ] || return 0
    has_apt || return 1
    say "unpacking $1 into $target"
    mkdir -p "$unpacked"
    work=$(mktemp -d "$target.XXXXXX")
    (
        cd "$work" || exit
        apt-get download -qq "${@:2}" 2>download.log || { cat download.log >&2; exit 1; }
        for package in ./*.deb; do dpkg -x "$package" files || exit; done
        mv files "$target"
    ) || status=1
    rm -rf "$work"
    return $status
}

# Chromium brings a validation layer that is years newer than Debian 12's. This makes later commands use it.
use_current_layer() {
    local folder=$unpacked/chromium
    if [ ! -d "$folder" ] && has_apt; then refresh_package_lists; fi
    unpack chromium chromium-common || return 1
    [ -f "$folder/usr/lib/chromium/libVkLayer_khronos_validation.so" ] || return 1
    # It has no manifest. The version here is the least that it has, and tells localis that it knows reconvergence.
    cat >"$folder/layer.json" <<EOF
{"file_format_version": "1.2.0", "layer": {
    "name": "VK_LAYER_KHRONOS_validation", "type": "GLOBAL", "description": "Khronos validation, from Chromium",
    "library_path": "./usr/lib/chromium/libVkLayer_khronos_validation.so",
    "api_version": "1.3.280", "implementation_version": "1",
    "instance_extensions": [
        {"name": "VK_EXT_debug_utils", "spec_version": "1"}, {"name": "VK_EXT_validation_features", "spec_version": "2"}
    ]
}}
EOF
    export VK_LAYER_PATH=$folder
}

# Unpacks the Mesa in Debian 12's backports, from the mirror that the system uses.
unpack_newer_mesa() {
    local lists=$unpacked/backports mirror
    [ ! -d "$unpacked/mesa" ] || return 0
    grep -qsx VERSION_CODENAME=bookworm /etc/os-release || { say "the newer Mesa needs Debian 12"; return 1; }
    refresh_package_lists
    # shellcheck disable=SC2016 # It is apt that fills the name in.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Release: bookworm' 'Origin: Debian' | sed -n 1p)
    # These package lists are our own, so that the system's sources stay as they are.
    mkdir -p "$lists/partial"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror bookworm-backports main" >"$lists.list"
    local sources=(-o "Dir::Etc::SourceList=$lists.list" -o Dir::Etc::SourceParts=- -o "Dir::State::Lists=$lists"
        -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= -o "APT::Sandbox::User=$(id -un)")
    apt-get update -qq "${sources[@]}" >&2 &&
        unpack mesa "${sources[@]}" {mesa-vulkan-drivers,mesa-drm-shim,libdrm2,libdrm-amdgpu1}/bookworm-backports
}

# Usage: use_newer_mesa DRIVER
# Makes later commands see only this driver (lvp or radeon) of that Mesa.
use_newer_mesa() {
    local folder=$unpacked/mesa
    unpack_newer_mesa || return 1
    mesa_libraries=$(echo "$folder"/usr/lib/*-linux-gnu)
    export LD_LIBRARY_PATH=$mesa_libraries
    export VK_ICD_FILENAMES=$folder/usr/share/vulkan/icd.d/$1_icd.json
    export VK_DRIVER_FILES=$VK_ICD_FILENAMES
}
