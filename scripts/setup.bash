# Sourced by the other scripts: installs what is missing, and finds or builds the binary.
# shellcheck shell=bash disable=SC2034

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Debian's and Ubuntu's names.
BUILD_PACKAGES=(gcc libc6-dev libssl-dev pkg-config fuse3)
TEST_PACKAGES=(
  7zip
  acl
  attr
  bats
  ca-certificates
  chromium
  dbus-daemon
  dpkg-dev
  emacs-nox
  gcc
  git
  gvfs
  jq
  ldap-utils
  libc6-dev
  libglib2.0-bin
  libnss-wrapper
  libreoffice-writer
  make
  man-db
  openssl
  prometheus
  python3
  rsync
  samba
  samba-vfs-modules
  slapd
  smbclient
  sqlite3
  strace
  systemd
  trash-cli
  unison
  unzip
  util-linux
  vim
  xfsprogs
  zip
)
SERVER_PACKAGES=(curl iproute2 postgresql python3 python3-venv)
# From conda-forge.
SEAWEEDFS=seaweedfs=4.18
# From PyPI.
MOTO=('moto[s3]==5.2.7' flask==3.1.3 flask-cors==6.0.5)
LINT_PACKAGES=(shellcheck mypy)

die() {
  printf 'error: %s\n' "$1" >&2
  if (($# > 1)); then printf 'hint: %s\n' "$2" >&2; fi
  exit 1
}

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    die "'$1' needs root, and sudo is not installed" "run this script as root"
  fi
}

# The tests start servers of their own, so a package must not start its service: policy-rc.d says so for the time of
# the installation, unless the machine has a policy already.
apt_install() {
  # shellcheck disable=SC2016
  as_root env DEBIAN_FRONTEND=noninteractive PATH="$PATH:/usr/sbin:/sbin" bash -c '
    umask 022
    policy=/usr/sbin/policy-rc.d
    if [[ ! -e $policy ]]; then
      trap "rm -f $policy" EXIT
      printf "#!/bin/sh\nexit 101\n" >"$policy"
      chmod 755 "$policy"
    fi
    apt=(apt-get -qq -o DPkg::Lock::Timeout=300 -o Acquire::Retries=3 -o Dpkg::Use-Pty=0)
    for pause in 2 10 0; do
      # One unreachable source fails the update, though the others may have all that is needed.
      "${apt[@]}" update
      "${apt[@]}" install -y --no-install-recommends "$@" && exit
      sleep "$pause"
    done
    exit 1' apt-install "$@" </dev/null
}

install_packages() {
  local package log missing=()
  if ! command -v apt-get >/dev/null; then
    echo "warning: this system has no apt; make sure that it has the equivalents of: $*" >&2
    return
  fi
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  if ! log=$(apt_install "${missing[@]}" 2>&1); then
    echo "$log" >&2
    die "could not install ${missing[*]}" "install them with apt-get, then run this again"
  fi
}

# What tests/shell/servers.bash starts. The release's tests, which scripts/compat runs, know only moto.
install_servers() {
  install_packages "${SERVER_PACKAGES[@]}"
  install_seaweedfs
  install_moto
}

install_seaweedfs() {
  local home=$ROOT/target/tools/seaweedfs conda
  [[ $(cat "$home/installed" 2>/dev/null) != "$SEAWEEDFS" ]] || return 0
  if ! conda=$(type -P micromamba || type -P mamba || type -P conda); then
    echo "warning: SeaweedFS needs micromamba, mamba or conda to be installed; moto serves S3 in its place" >&2
    return
  fi
  echo "Installing $SEAWEEDFS" >&2
  for _ in 1 2 3; do
    rm -rf "$home"
    if "$conda" create --yes --quiet --prefix "$home" --override-channels --channel conda-forge "$SEAWEEDFS" \
      </dev/null >&2; then
      echo "$SEAWEEDFS" >"$home/installed"
      return
    fi
  done
  die "could not install SeaweedFS for the tests" "see that $conda reaches conda-forge, then run this again"
}

install_moto() {
  local home=$ROOT/target/tools/moto
  [[ $(cat "$home/installed" 2>/dev/null) != "${MOTO[*]}" ]] || return 0
  echo "Installing ${MOTO[*]}" >&2
  for _ in 1 2 3; do
    python3 -m venv --clear "$home"
    if "$home/bin/pip" install --quiet --no-compile "${MOTO[@]}" </dev/null; then
      # Compiles the few modules that every start of the server needs.
      PYTHONDONTWRITEBYTECODE='' "$home/bin/python" -c 'import moto.server, moto.s3.urls'
      echo "${MOTO[*]}" >"$home/installed"
      return
    fi
  done
  die "could not install moto for the tests" "see that pip reaches PyPI, then run this again"
}

rust_is_at_least() {
  local found
  command -v cargo >/dev/null && found=$(rustc --version 2>/dev/null | cut -d ' ' -f 2) &&
    [[ -n $found ]] && printf '%s\n' "$1" "$found" | sort --version-sort --check=quiet
}

# Leaves the user's default toolchain and shell profile as they are.
install_rust() {
  local needed
  needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$ROOT/Cargo.toml")
  rust_is_at_least "$needed" && return
  export HOME=${HOME:-$(getent passwd "$EUID" | cut -d : -f 6)}
  export PATH=${CARGO_HOME:-$HOME/.cargo}/bin:$PATH
  rust_is_at_least "$needed" && return
  echo "Installing Rust $needed" >&2
  if ! command -v rustup >/dev/null; then
    install_packages curl ca-certificates
    curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path --default-toolchain none >&2
  fi
  rustup toolchain install "$needed" --profile minimal --component clippy,rustfmt >&2 ||
    die "could not install Rust $needed" "install it from https://rustup.rs, then run this again"
  export RUSTUP_TOOLCHAIN=$needed
}

install_build_tools() {
  install_packages "${BUILD_PACKAGES[@]}"
  install_rust
}

# find_binary [debug|release]: exports DMSFS_BIN, an absolute path. Builds the binary unless DMSFS_BIN names one.
find_binary() {
  local profile=${1:-debug} flags=(--locked)
  if [[ -z ${DMSFS_BIN:-} ]]; then
    if [[ $profile == release ]]; then flags+=(--release); fi
    install_build_tools
    (cd "$ROOT" && cargo build "${flags[@]}" >&2) || die "the build failed"
    DMSFS_BIN=$(cd "$ROOT" && realpath "${CARGO_TARGET_DIR:-target}/$profile/dmsfs")
  fi
  [[ -f $DMSFS_BIN && -x $DMSFS_BIN ]] || die "$DMSFS_BIN is not a program" "unset DMSFS_BIN to build one"
  DMSFS_BIN=$(realpath "$DMSFS_BIN")
  export DMSFS_BIN
}

# answer_help PACKAGE ARGUMENT...: if the arguments ask for help, tests/PACKAGE gives it and the script ends.
answer_help() {
  if [[ " ${*:2} " =~ \ (-h|--help)\  ]]; then
    install_packages python3
    PYTHONPATH=$ROOT/tests exec python3 -B -m "$1" --help
  fi
}

# run_python_as_root PACKAGE ARGUMENT...: runs tests/PACKAGE in a mount namespace of its own, which no mount outlives.
# The namespace starts with copies of the machine's drives, which would keep their daemons from stopping.
run_python_as_root() {
  # shellcheck disable=SC2016
  as_root env PATH="$PATH:/usr/sbin:/sbin" DMSFS_BIN="$DMSFS_BIN" PYTHONPATH="$ROOT/tests" \
    unshare --mount --propagation private \
    sh -c 'umount --all --lazy --no-canonicalize --types fuse.dmsfs; exec python3 -B -m "$@"' sh "$@"
}
