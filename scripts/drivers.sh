# shellcheck shell=bash disable=SC2154 # `cache` comes from setup.sh.
# Sourced after setup.sh: fetches newer Vulkan drivers and layers than Debian 12 has, into the user's cache.

# The conda environment with the current lavapipe and validation layer.
current=$cache/conda-forge
current_packages=('mesa-lavapipe>=26.2' 'vulkan-validation-layers>=1.4.341')

say_loudly() {
    local rule='localis: ************************************************************************'
    printf '%s\n' "$rule" "${@/#/localis: }" "$rule" >&2
}

# The list of packages is written last. So an install that was interrupted, or was of other packages, is made anew.
has_current_vulkan() {
    [ "$(cat "$current/localis/packages" 2>/dev/null)" = "${current_packages[*]}" ] &&
        [ -f "$current/lib/libvulkan_lvp.so" ] && [ -f "$current/lib/libVkLayer_khronos_validation.so" ]
}

# Usage: copy_layer_manifest SOURCE TARGET LIBRARY
# Copies a layer's manifest, and has the copy name this library.
copy_layer_manifest() {
    local line
    while IFS= read -r line || [ -n "$line" ]; do
        [[ $line != *'"library_path"'* ]] || line="        \"library_path\": \"$3\","
        printf '%s\n' "$line"
    done <"$1" >"$2"
}

# Usage: create_current_vulkan CONDA
create_current_vulkan() {
    say "installing ${current_packages[*]} from conda-forge into $current"
    # An environment has its own path written into its files, so it cannot be made elsewhere and then moved.
    rm -rf "$current" || return 1
    "$1" create --yes --quiet --prefix "$current" --override-channels -c conda-forge "${current_packages[@]}" >&2 ||
        return 1
    # The layer's own manifest needs LD_LIBRARY_PATH, which would hand conda's libraries to every program of the tests.
    mkdir -p "$current/localis" &&
        copy_layer_manifest "$current/share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json" \
            "$current/localis/layer.json" "$current/lib/libVkLayer_khronos_validation.so" &&
        echo "${current_packages[*]}" >"$current/localis/packages" &&
        has_current_vulkan
}

# Installs the current lavapipe and layer, unless they are there. Says why if it fails.
install_current_vulkan() {
    if has_current_vulkan; then return 0; fi
    local conda
    if [ "$(uname)" != Linux ]; then
        say "the current lavapipe is set up only on Linux"
        return 1
    fi
    if ! conda=$(type -P micromamba || type -P mamba || type -P conda); then
        say "the current lavapipe and layer come from conda-forge. Put micromamba, mamba or conda on the PATH"
        return 1
    fi
    mkdir -p "$cache" || return 1
    (
        # Another checkout may be installing just now.
        if command -v flock >/dev/null; then flock 9; fi
        has_current_vulkan || create_current_vulkan "$conda"
    ) 9>"$current.lock"
}

# Usage: use_only_driver MANIFEST
use_only_driver() {
    # Loaders know one name or the other, by their age.
    export VK_ICD_FILENAMES=$1 VK_DRIVER_FILES=$1
}

# Makes later commands see only the current lavapipe, and the current layer.
use_current_vulkan() {
    install_current_vulkan || return 1
    local manifests=("$current"/share/vulkan/icd.d/lvp_icd*.json)
    use_only_driver "${manifests[0]}"
    export VK_LAYER_PATH=$current/localis
    # The shader compiler in the program would load the system's C++ library first, which is too old for the layer. The
    # newer one serves any program, so it alone goes on the path.
    mkdir -p "$current/localis/lib" || return 1
    [ -e "$current/localis/lib/libstdc++.so.6" ] || ln -sf "$current/lib/libstdc++.so.6" "$current/localis/lib/"
    export LD_LIBRARY_PATH=$current/localis/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    # The system's Mesa has an implicit layer that loads the system's XCB libraries. While one thread has those loaded,
    # another cannot load this driver.
    export NODEVICE_SELECT=1
}

# Makes later commands see only the lavapipe of the package mesa-vulkan-drivers, and the system's layer.
use_system_lavapipe() {
    local manifest
    for manifest in /usr/share/vulkan/icd.d/lvp_icd{".$(uname -m)",}.json; do
        if [ -f "$manifest" ]; then
            use_only_driver "$manifest"
            unset VK_LAYER_PATH
            return 0
        fi
    done
    say "the system has no lavapipe. Install the package mesa-vulkan-drivers"
    return 1
}

# Unpacks the Mesa in Debian 12's backports into $cache/mesa, from the mirror that the system uses. It has a RADV that
# knows current chips, and the shim that lets it run without one.
unpack_newer_mesa() {
    local lists=$cache/backports mirror work status=0
    [ ! -d "$cache/mesa" ] || return 0
    grep -qsx VERSION_CODENAME=bookworm /etc/os-release || { say "the newer Mesa needs Debian 12"; return 1; }
    refresh_package_lists
    # shellcheck disable=SC2016 # It is apt that fills the name in.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Release: bookworm' 'Origin: Debian' | sed -n 1p)
    # These package lists are our own, so that the system's sources stay as they are.
    mkdir -p "$lists/partial"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror bookworm-backports main" >"$lists.list"
    local sources=(-o "Dir::Etc::SourceList=$lists.list" -o Dir::Etc::SourceParts=- -o "Dir::State::Lists=$lists"
        -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache= -o "APT::Sandbox::User=$(id -un)")
    apt-get update -qq "${sources[@]}" >&2 || return 1

    say "unpacking the newer Mesa into $cache/mesa"
    work=$(mktemp -d "$cache/mesa.XXXXXX")
    (
        cd "$work" || exit
        apt-get download -qq "${sources[@]}" \
            {mesa-vulkan-drivers,mesa-drm-shim,libdrm2,libdrm-amdgpu1}/bookworm-backports 2>download.log ||
            { cat download.log >&2; exit 1; }
        for package in ./*.deb; do dpkg -x "$package" files || exit; done
        mv files "$cache/mesa"
    ) || status=1
    rm -rf "$work"
    return $status
}
