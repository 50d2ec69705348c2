# Asking `dmsfs status` as a monitor does. Load it after drive.bash.
# shellcheck shell=bash disable=SC2154

# problems [PREFIX...]: the kinds, on one line.
problems() {
  "$@" dmsfs status --json | jq -r '[.problems[].kind] | join(" ")'
}

# metric NAME [LABEL]: its value, from text that promtool accepts.
metric() {
  local text
  text=$(dmsfs status --metrics) && promtool check metrics <<<"$text" >&2 &&
    grep "^$1{.*${2:-}" <<<"$text" | sed 's/.* //'
}

# needs_a_person KIND
needs_a_person() {
  exits 1 dmsfs status --check --json &&
    contains "$(jq -r '.problems[].kind' <<<"$output")" "$1" &&
    equal "$(metric dmsfs_problem "kind=\"$1\"")" 1
}
