# For the tests of going back in time.
# shellcheck shell=bash

# A moment between what has been done and what will be.
moment() {
  date -u +%FT%T.%NZ
}

# A whole second, as /.dms/at takes it.
whole_second() {
  local next=$((EPOCHSECONDS + 1))
  while ((EPOCHSECONDS < next)); do sleep 0.05; done
  date -u -d "@$next" +%FT%TZ
}

# state FOLDER: its names, bytes, modes, documents' times, ids, metadata and ACLs.
state() (
  set -o pipefail
  cd "$1" || exit
  {
    timeout "$COMMAND_LIMIT" find . -printf '%p %y %m %l\n' -type f -printf '%p %T@\n' -exec sha256sum {} + &&
      timeout "$COMMAND_LIMIT" getfattr -hRP -n user.dms.id . 2>/dev/null | paste - - -
    timeout "$COMMAND_LIMIT" getfattr -hRP -d . | perl -00 -pe 's/\n(?!$)/ /g'
    dmsfs acl export .
  } | sort
)
