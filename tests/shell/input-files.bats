#!/usr/bin/env bats
# The files that commands read: each has a limit, and is understood however it was saved.
# shellcheck disable=SC2154

load drive

setup_file() { start_drive; }
teardown_file() { stop_drive; }

setup() {
  new_folder
  cd "$SCRATCH" || return
}

# too_long MIB ARGUMENT...
too_long() {
  exits 1 dmsfs "${@:2}" </dev/zero
  contains "$output" "longer than the limit of $1 MiB"
}

@test "a file without end is refused, with its limit" {
  too_long 256 acl apply "$DIR" /dev/zero
  too_long 64 directory import -
  too_long 4 directory sync --config /dev/zero
  for key in passwd-file group-file; do
    printf '%s\n' 'source = "system"' "$key = '/dev/zero'" >sync.toml
    too_long 64 directory sync --config sync.toml
  done
  for keys in $'bind-dn = "cn=x"\npassword-file = "/dev/zero"' 'ca-file = "/dev/zero"'; do
    printf '%s\n' 'source = "ldap"' 'url = "ldaps://127.0.0.1:1"' 'base = "dc=example"' "$keys" >sync.toml
    too_long 4 directory sync --config sync.toml
  done
}

@test "acl apply reads every kind of line end, and UTF-16" {
  local form
  for form in 'tr \\n \\r' 'sed s/$/\\r/' 'iconv -t UTF-16'; do
    dmsfs acl set "$DIR" user:ann=Admin user:bob=Admin
    printf '%s\n' '# rights' '[.]' user:ann=Read user:bob=NoAuth | sh -c "$form" | dmsfs acl apply "$DIR" -
    equal "$(dmsfs acl export "$DIR" | grep -E 'ann|bob' | xargs)" "user:ann=Read user:bob=NoAuth"
  done
}

@test "acl apply names the line that is wrong, or is not text" {
  exits 2 dmsfs acl apply "$DIR" - < <(printf '[.]\ruser:ann=Read\ruser:bob\r')
  contains "$output" "line 3"
  exits 1 dmsfs acl apply "$DIR" - < <(printf '[.]\ruser:ann=Read\r[caf\xe9]\r')
  contains "$output" "line 3 is not text in UTF-8"
  hidden as ann stat "$DIR"
}

@test "a configuration and its files of accounts may come from Windows or an old Mac" {
  printf '%s\r\n' 'source = "system"' 'passwd-file = "passwd"' 'group-file = "group"' | iconv -t UTF-16 >sync.toml
  printf '\xef\xbb\xbffay:x:2001:2001::/:/bin/sh\rgus:x:2002:2002::/:/bin/sh\r' >passwd
  printf 'crew:x:3000:fay,gus\r' >group
  dmsfs directory sync --config sync.toml --force
  equal "$(dmsfs directory export | grep -cE '^(fay,2001|gus,2002),crew,')" 2
}

@test "create refuses a device that never ends, and takes /dev/null and a pipe" {
  exits 1 dmsfs create "$DIR/zeros" --from /dev/zero
  contains "$output" "may never end"
  exits 1 dmsfs create "$DIR/zeros" --from - </dev/zero
  hidden stat "$DIR/zeros"
  dmsfs create "$DIR/empty" --from /dev/null
  head -c 5 /dev/zero | dmsfs create "$DIR/five" --from -
  equal "$(stat -c %s "$DIR/empty" "$DIR/five" | xargs)" "0 5"
}
