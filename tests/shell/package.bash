# Installs PACKAGE for real, in the mount namespace of the calling test, whose system folders are overlays in memory.
# shellcheck shell=bash

install_package() {
  local folder layers=$SCRATCH/layers
  # The commands under test look for the one mounted store, and for the installed program.
  umount --all --lazy --no-canonicalize --types fuse.dmsfs
  unset DMSFS_STORE
  export PATH=/usr/sbin:/usr/bin:/sbin:/bin
  mkdir -p "$layers"
  mount -t tmpfs -o mode=755 tmpfs "$layers"
  for folder in usr etc var; do
    mkdir "$layers/$folder" "$layers/$folder.work"
    mount -t overlay -o "lowerdir=/$folder,upperdir=$layers/$folder,workdir=$layers/$folder.work" overlay "/$folder"
  done
  # An empty /run also hides the machine's systemd from the package's scripts.
  mount -t tmpfs -o mode=755 tmpfs /run
  mount -t tmpfs -o mode=755 tmpfs /srv
  rm -rf /var/lib/dmsfs /var/lib/dpkg/updates/*
  trap 'umount --all --lazy --no-canonicalize --types fuse.dmsfs' EXIT
  # Images for containers tell dpkg to leave out manuals.
  dpkg --no-triggers --path-include '/usr/share/*' --install "$PACKAGE"
  cd "$layers" || return
}

# Runs a real systemd that knows no service but ours. It is a user's manager, which reads and restarts units as the
# system's does, but leaves the machine's settings alone. It needs a control group of its own to keep its services in.
start_systemd() {
  export XDG_RUNTIME_DIR=/run/manager GROUP=dmsfs-test-$SRANDOM
  mkdir -p /run/systemd/system /run/units /run/groups "$XDG_RUNTIME_DIR"
  echo '[Unit]' >/run/units/basic.target
  ln -s /usr/lib/systemd/system/dmsfs.service /run/units
  mkdir /run/units/dmsfs.service.d
  printf '%s\n' '[Service]' "StandardOutput=append:$SCRATCH/daemon.log" >/run/units/dmsfs.service.d/log.conf
  # Mounted from the first namespace, the filesystem's options would change for the whole machine.
  unshare --cgroup mount -t cgroup2 cgroup2 /run/groups
  mkdir "/run/groups/$GROUP"
  mount --bind "/run/groups/$GROUP" /sys/fs/cgroup
  # shellcheck disable=SC2016
  SYSTEMD_PID=$(SYSTEMD_UNIT_PATH=/run/units detach "$SCRATCH/systemd.log" sh -c 'echo $$ >/sys/fs/cgroup/cgroup.procs &&
    exec unshare --cgroup /lib/systemd/systemd --user --unit basic.target --log-target console')
  trap stop_systemd EXIT
  eventually systemctl is-active basic.target || complain "$(<"$SCRATCH/systemd.log")"
}

stop_systemd() {
  systemctl stop dmsfs || true
  kill -KILL "$SYSTEMD_PID"
  umount --all --lazy --no-canonicalize --types fuse.dmsfs
  eventually find "/run/groups/$GROUP" -depth -type d -delete
}

systemctl() {
  timeout "$COMMAND_LIMIT" systemctl --user "$@"
}

service_has() {
  systemctl show dmsfs --value --property "$1"
}
