# For tests in which several users have DOC open, and that look at the versions which they leave.
# shellcheck shell=bash

# steps STEP...: see writers.py. Prints what the steps print, on one line.
steps() {
  local connections=$SCRATCH/connections
  if ! is_mounted "$connections"; then mkdir -p "$connections" && mount -t fusectl none "$connections"; fi
  as root python3 "$BATS_TEST_DIRNAME/writers.py" "$DOC" "$connections/$(stat -c %Ld "$DRIVE")/waiting" "$@" \
    >"$SCRATCH/steps" || echo "the steps failed"
  xargs <"$SCRATCH/steps"
}

# Prints AUTHOR:TEXT for each version, oldest first, one to a line. A wrong size in the list is shown too.
versions() {
  # shellcheck disable=SC2016
  dmsfs versions "$DOC" --json | jq -r '.[] | "\(.number) \(.author) \(.size)"' | as root perl -ane '
    open(my $file, "<", "$ENV{DOC}\@dms/versions/$F[0].txt") or die $!;
    my $text = join("", <$file>);
    print "$F[1]:", substr($text, 0, 20) =~ s/\n//gr, length($text) == $F[2] ? "" : "(listed with $F[2] bytes)", "\n"'
}

history_is() {
  equal "$(versions | xargs)" "$1"
}

# saves_often USER PATH COUNT: each save is the user's name and its number, in two writes.
saves_often() {
  # shellcheck disable=SC2016
  as "$1" bash -ec 'for ((n = 1; n <= $2; n++)); do { printf %s "$USER"; echo "-$n"; } >"$1"; done' - "$2" "$3"
}

# each_save_is_a_version COUNT USER...
each_save_is_a_version() {
  local user
  diff <(versions | tail -n +2 | sort) <(for user in "${@:2}"; do seq -f "$user:$user-%g" "$1"; done | sort) >&2
}
