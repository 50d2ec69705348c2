# The latest release, taken from git. It needs setup.bash, and the top of the checkout as the working folder.
# shellcheck shell=bash

RELEASE=6f574390720c75c1f653fd296d096b7cf6d2b090

# unpack_release FOLDER
unpack_release() {
  git cat-file -e "$RELEASE^{commit}" || die "the released commit $RELEASE is not in this clone" \
    "work in a git clone with the whole history; git fetch --unshallow completes a shallow one"
  git archive "$RELEASE" | tar -x -C "$1"
}

# build_release FOLDER dev|release: sets RELEASED_BIN.
# Under another name it shares the compiled dependencies with today's build, and overwrites nothing of it.
build_release() {
  local tree=$1 profile=$2 target
  target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
  RELEASED_BIN=$target/${profile/dev/debug}/dmsfs-${RELEASE:0:7}
  [[ ! -x $RELEASED_BIN ]] || return 0
  install_build_tools
  sed -i "s/^name = \"dmsfs\"\$/name = \"${RELEASED_BIN##*/}\"/" "$tree"/Cargo.{toml,lock}
  printf '\n[lib]\nname = "dmsfs"\n' >>"$tree/Cargo.toml"
  (cd "$tree" && cargo build --locked --profile "$profile" --target-dir "$target" >&2) || die "the release does not build"
  git archive "$RELEASE" Cargo.toml Cargo.lock | tar -x -C "$tree"
}
