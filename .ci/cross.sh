# What the scripts that build for other systems share. Each function installs or sets up one thing, unless
# it is there already. That takes Debian and root.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/exprlift

# Builds in a directory apart, so as neither to wait for a native build nor to make it stale.
build_in() {
    export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$cache/target}/$1
    export CARGO_BUILD_BUILD_DIR=$CARGO_TARGET_DIR
}

need_packages() {
    [[ $(dpkg-query -Wf '${db:Status-Status}\n' "$@" 2>&1 | sort -u) == installed ]] && return
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@"
}

need_python_tools() {
    local venv=$cache/cross-venv
    [[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
    [[ -x $venv/bin/maturin ]] || "$venv/bin/pip" install --quiet cargo-zigbuild ziglang maturin
    PATH=$venv/bin:$PATH
}

# Has zig compile and link for a target, which it knows as $2. Every tool then runs a plain `cargo` with the
# same linker, so the command, the libraries and the wheel share one build of their dependencies.
use_zig() {
    need_python_tools
    local tools=$cache/zig/$1 name=${1//-/_}
    mkdir -p "$tools"
    printf '#!/bin/sh\nexec cargo-zigbuild zig cc -- -target %s -fno-sanitize=all "$@"\n' "$2" >"$tools/cc"
    printf '#!/bin/sh\nexec cargo-zigbuild zig ar -- "$@"\n' >"$tools/ar"
    chmod +x "$tools"/{cc,ar}
    export "CC_$name=$tools/cc" "AR_$name=$tools/ar" "CARGO_TARGET_${name^^}_LINKER=$tools/cc"
}

add_rustflag() {
    local name=${1//-/_}
    declare -gx "CARGO_TARGET_${name^^}_RUSTFLAGS+= $2"
}

# Arrow's dates ask for CoreFoundation, which only Apple's SDK has, in order to find the local time zone.
# The linker needs only the names of those functions.
describe_core_foundation() {
    local framework=$cache/frameworks/CoreFoundation.framework
    mkdir -p "$framework"
    cat >"$framework/CoreFoundation.tbd" <<TBD
--- !tapi-tbd
tbd-version: 4
targets: [ arm64-macos ]
install-name: /System/Library/Frameworks/CoreFoundation.framework/Versions/A/CoreFoundation
exports:
  - targets: [ arm64-macos ]
    symbols: [ _CFRelease, _CFStringGetBytes, _CFStringGetCStringPtr, _CFStringGetLength,
               _CFTimeZoneCopySystem, _CFTimeZoneGetName, _CFTimeZoneResetSystem ]
...
TBD
    add_rustflag "$1" "-Lframework=$cache/frameworks"
}

# Takes a target's standard library from rustup. If that has none, it is compiled from conda-forge's copy
# of its source.
need_standard_library() {
    [[ -d $(rustc --print target-libdir --target "$1") ]] && return
    local version sysroot
    version=$(rustc --version | cut -d' ' -f2)
    sysroot=$cache/sysroot-$version
    if [[ ! -d $sysroot/lib/rustlib/$1/lib ]]; then
        timeout 30 rustup target add "$1" && return
        echo "rustup has no standard library for $1, so it is compiled, which takes micromamba" >&2
        [[ -d $sysroot/lib ]] || micromamba create -qy -p "$sysroot" -c conda-forge --no-deps "rust-src=$version"
        compile_standard_library "$1" "$sysroot/lib/rustlib"
    fi
    add_rustflag "$1" "--sysroot=$sysroot"
}

compile_standard_library() (
    local source=$2/src/rust/library build=$2/$1/build
    export RUSTC_BOOTSTRAP=1 RUSTFLAGS=-Zforce-unstable-if-unmarked
    CARGO_TARGET_DIR=$build CARGO_BUILD_BUILD_DIR=$build cargo build --locked --release --target "$1" \
        --manifest-path "$source/sysroot/Cargo.toml" --features panic-unwind,backtrace
    mkdir -p "$build/lib"
    cp "$build/$1"/release/deps/*.{rlib,rmeta} "$build/lib"
    if [[ $1 == *-windows-gnu ]]; then
        for object in rsbegin rsend; do
            rustc --target "$1" --emit "obj=$build/lib/$object.o" "$source/rtstartup/$object.rs"
        done
    fi
    # This comes last, since the folder's presence says that it is whole.
    mv "$build/lib" "$2/$1"
    rm -r "$build"
)

# The oldest systems that the builds run on.
glibc=2.28
export MACOSX_DEPLOYMENT_TARGET=11.0

# Lets `cargo` build for a target.
need_target() {
    case $1 in
    *-windows-gnu) need_packages gcc-mingw-w64-x86-64-win32 ;;
    *-apple-darwin) use_zig "$1" "${1%%-*}-macos.$MACOSX_DEPLOYMENT_TARGET-none" && describe_core_foundation "$1" ;;
    *) use_zig "$1" "${1%%-*}-linux-gnu.$glibc" ;;
    esac
    need_standard_library "$1"
}

# Lets `$runner PROGRAM` and `cargo test` run programs for Linux on aarch64.
need_qemu() {
    need_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
    runner="qemu-aarch64 -L /usr/aarch64-linux-gnu"
    export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=$runner
}

# Lets `$runner PROGRAM` and `cargo test` run programs for Windows.
need_wine() {
    need_packages wine wine64 gcc-mingw-w64-x86-64-win32
    export WINEPREFIX=$cache/wine WINEDEBUG=-all LC_ALL=C.UTF-8
    runner=/usr/lib/wine/wine64
    export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=$runner
    local system=$WINEPREFIX/drive_c/windows/system32
    [[ -d $system ]] || $runner wineboot --init
    # Rust's standard library takes its random numbers from a library that Wine 8.0 lacks.
    [[ -e $system/bcryptprimitives.dll ]] ||
        x86_64-w64-mingw32-gcc -shared -o "$system/bcryptprimitives.dll" -xc - -lbcrypt <<'C'
#include <windows.h>
#include <bcrypt.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) {
    return BCryptGenRandom(NULL, bytes, (ULONG)count, BCRYPT_USE_SYSTEM_PREFERRED_RNG) == 0;
}
C
}
