# A real smbd on loopback that serves DRIVE with the share that is shipped. Load it after drive.bash.
# shellcheck shell=bash

export SAMBA_PASSWORD=example-password

# Samba wants a system account for each user. nss_wrapper gives it some, and the machine none.
samba_accounts() {
  local user uid
  printf '%s\n' root:x:0:0::/:/bin/false nobody:x:65534:65534::/:/bin/false >"$SAMBA/passwd"
  printf '%s\n' root:x:0: nogroup:x:65534: >"$SAMBA/group"
  for user; do
    uid=$(uid_of "$user")
    echo "$user:x:$uid:$uid::/:/bin/false" >>"$SAMBA/passwd"
    echo "$user:x:$uid:" >>"$SAMBA/group"
  done
  WITH_ACCOUNTS=(env LD_PRELOAD=libnss_wrapper.so NSS_WRAPPER_PASSWD="$SAMBA/passwd" NSS_WRAPPER_GROUP="$SAMBA/group")
  for user; do
    printf '%s\n' "$SAMBA_PASSWORD" "$SAMBA_PASSWORD" |
      timeout "$COMMAND_LIMIT" "${WITH_ACCOUNTS[@]}" smbpasswd -c "$SAMBA/smb.conf" -s -a "$user" >/dev/null
  done
}

samba_configuration() {
  local folder
  echo '[global]'
  for folder in 'private dir' 'lock directory' 'state directory' 'cache directory' 'pid directory' 'ncalrpc dir'; do
    echo "$folder = $SAMBA/${folder%% *}"
    mkdir -p "$SAMBA/${folder%% *}"
  done
  cat <<END
server role = standalone server
netbios name = example
interfaces = 127.0.0.1
bind interfaces only = yes
smb ports = $SAMBA_PORT
disable netbios = yes
load printers = no
printcap name = /dev/null
disable spoolss = yes
log file = $SAMBA/smbd.log
END
  sed "s|/srv/dms|$DRIVE|" "$BATS_TEST_DIRNAME/../../packaging/smb.conf"
}

# A port below those that the kernel hands out, so that nothing takes it between this look and smbd's start.
unused_port() {
  local port
  until port=$((20000 + SRANDOM % 10000)) && ! grep -qs "$(printf ':%04X ' "$port")" /proc/net/tcp /proc/net/tcp6; do
    :
  done
  echo "$port"
}

# start_samba USER...
start_samba() {
  export SAMBA=$SCRATCH/samba SAMBA_PORT
  SAMBA_PORT=$(unused_port)
  mkdir "$SAMBA"
  samba_configuration >"$SAMBA/smb.conf"
  samba_accounts "$@"
  # smbd signals its whole process group when it ends, so it gets one of its own.
  detach "$SAMBA/smbd.log" setsid "${WITH_ACCOUNTS[@]}" \
    smbd --foreground --no-process-group --configfile="$SAMBA/smb.conf" >"$SAMBA/smbd.pid"
  eventually smb "$1" / ls >/dev/null || complain "smbd did not come up:" "$(cat "$SAMBA/smbd.log")"
}

stop_samba() {
  local pid
  [[ -s ${SAMBA:-}/smbd.pid ]] || return 0
  pid=$(<"$SAMBA/smbd.pid")
  kill -KILL -- "-$pid" || true
  rm "$SAMBA/smbd.pid"
  eventually has_ended "$pid"
}

# smb USER FOLDER COMMANDS: runs smbclient's commands in a folder of the drive. Its exit code misses most refusals, so
# any NT_STATUS in the output is a failure.
smb() {
  local said code=0
  said=$(timeout "$COMMAND_LIMIT" smbclient //127.0.0.1/dms --port "$SAMBA_PORT" --configfile "$SAMBA/smb.conf" \
    --timeout "$COMMAND_LIMIT" --use-kerberos off --user "$1%$SAMBA_PASSWORD" --directory "${2#"$DRIVE"}" \
    --command "$3" </dev/null 2>&1) || code=$?
  echo "$said"
  ((code == 0)) && [[ $said != *NT_STATUS_* ]]
}

# refused STATUS USER FOLDER COMMANDS
refused() {
  exits 1 smb "${@:2}" && contains "${output:-}" "NT_STATUS_$1"
}
