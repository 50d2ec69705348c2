#!/usr/bin/env bats
# The Debian package, installed by dpkg and used from outside the checkout.
# in_namespace calls the functions, and what they source exists only there.
# shellcheck disable=SC1091,SC2317,SC2329
# bats file_tags=local-store

load drive
load namespace

setup_file() {
  make_scratch
  export SHELL_TESTS=$BATS_TEST_DIRNAME PACKAGE
  PACKAGE=$(DMSFS_BIN=$SCRATCH/bin/dmsfs DPKG_DEB_COMPRESSOR_TYPE=none "$SHELL_TESTS/../../scripts/deb" "$SCRATCH/out")
}

teardown_file() {
  stop_drive
}

@test "the package names its version and what it needs, and all in it is root's" {
  equal "dmsfs $(dpkg-deb --field "$PACKAGE" Version)" "$(dmsfs --version)"
  contains "$(dpkg-deb --field "$PACKAGE" Depends)" fuse3
  contains "$(dpkg-deb --field "$PACKAGE" Depends)" libc6
  contains "$(dpkg-deb --field "$PACKAGE" Depends)" ca-certificates
  equal "$(dpkg-deb --contents "$PACKAGE" | awk '{ print $1, $2 }' | sort -u | xargs)" \
    "-rw-r--r-- root/root -rwxr-xr-x root/root drwxr-xr-x root/root lrwxrwxrwx root/root"
}

@test "mount -t dmsfs and a line in fstab mount a drive that enforces its ACLs, and a purge leaves the store" {
  story() {
    source "$SHELL_TESTS/package.bash"
    install_package
    dmsfs init /var/lib/dmsfs
    mkdir /srv/dms
    mount -t dmsfs /var/lib/dmsfs /srv/dms
    dmsfs user add ann --uid "$(uid_of ann)"
    dmsfs user add bob --uid "$(uid_of bob)"
    echo pump >/srv/dms/public/pump.txt
    dmsfs acl set /srv/dms/public/pump.txt user:bob=NoAuth
    dmsfs unmount /srv/dms

    echo '/var/lib/dmsfs  /srv/dms  dmsfs  nofail  0  0' >/etc/fstab
    mount /srv/dms
    equal "$(as ann cat /srv/dms/public/pump.txt)" pump
    denied as ann rm /srv/dms/public/pump.txt
    hidden as bob cat /srv/dms/public/pump.txt
    pid=$(dmsfs status --json | jq -e .pid)
    umount /srv/dms
    eventually has_ended "$pid"

    dpkg --no-triggers --purge dmsfs
    [[ ! -e /usr/bin/dmsfs && ! -e /etc/default/dmsfs && -s /var/lib/dmsfs/catalog.db ]]
  }
  in_namespace story
}

@test "the service is ready when the drive answers, obeys its settings, and unmounts when it is stopped" {
  story() {
    source "$SHELL_TESTS/package.bash"
    install_package
    equal "$(systemd-analyze verify --man=no /usr/lib/systemd/system/dmsfs.service 2>&1 | grep dmsfs)" ""
    start_systemd
    contains "$(service_has Wants)" network-online.target
    contains "$(service_has After)" network-online.target
    dmsfs init /var/lib/dmsfs
    sed -i 's|^MOUNTPOINT=.*|MOUNTPOINT=/srv/company|; s|^OPTIONS=.*|OPTIONS=-o bogus|' /etc/default/dmsfs
    exits 1 systemctl start dmsfs
    equal "$(service_has ActiveState)" failed

    sed -i 's|bogus|no_passthrough|' /etc/default/dmsfs
    systemctl start dmsfs
    equal "$(ls /srv/company)" $'personal\npublic'
    equal "$(dmsfs status --json | jq -c '[.pid, .passthrough]')" "[$(service_has MainPID),false]"
    systemctl stop dmsfs
    equal "$(service_has Result)" success
    exits 1 is_mounted /srv/company
  }
  in_namespace story
}

@test "systemd tries until the store is there, and brings the drive back after kill -9" {
  story() {
    source "$SHELL_TESTS/package.bash"
    install_package
    start_systemd
    exits 1 systemctl start dmsfs
    contains "$(<"$SCRATCH/daemon.log")" "dmsfs init"
    dmsfs init /var/lib/new
    mv /var/lib/new /var/lib/dmsfs
    eventually prints active service_has ActiveState

    echo pump >/srv/dms/public/pump.txt
    killed=$(service_has MainPID)
    kill -KILL "$killed"
    eventually has_ended "$killed"
    eventually dmsfs status
    equal "$(cat /srv/dms/public/pump.txt)" pump
    equal "$(grep -c ' /srv/dms ' /proc/self/mountinfo)" 1
    contains "$(<"$SCRATCH/daemon.log")" "clearing the dead mount"
  }
  in_namespace story
}

@test "the man pages and completions are where the system looks for them" {
  story() {
    source "$SHELL_TESTS/package.bash"
    install_package
    contains "$(man dmsfs)" report
    contains "$(man dmsfs-acl-set)" until
    source /usr/share/bash-completion/completions/dmsfs
    COMP_WORDS=(dmsfs repo) COMP_CWORD=1
    _dmsfs dmsfs repo dmsfs
    equal "${COMPREPLY[*]}" report
  }
  in_namespace story
}

@test "the administrator's guide works word for word" {
  story() {
    source "$SHELL_TESTS/package.bash"
    install_package
    # What would reach the network or a keyboard has a stand-in, and so has smbd's service.
    apt() { [[ $2 == *.deb ]] || dpkg-query --show "${@:2}"; }
    start_systemd
    systemctl() {
      if [[ $* != "restart smbd" ]]; then timeout "$COMMAND_LIMIT" systemctl --user "${@/#enable/start}"; fi
    }
    smbpasswd() { printf 'example\nexample\n' | command smbpasswd -s "$@"; }
    mkdir -p /run/samba
    # shellcheck disable=SC1090,SC2016
    source <(sed -n '/^```sh$/,/^```$/ { /^```/!p }' "$SHELL_TESTS/../../docs/administration.md")

    equal "$(runuser -u ann -- ls /srv/dms/engineering | xargs)" "archive prototypes"
    equal "$(runuser -u bob -- ls /srv/dms/engineering)" archive
    equal "$(runuser -u bob -- cat /srv/dms/engineering/archive/pump.txt)" "40 litres a minute"
    equal "$(testparm --suppress-prompt --section-name dms --parameter-name path)" /srv/dms
    grep -q prototypes review.html
    dmsfs check /var/backups/dmsfs
    dmsfs unmount /srv/dms
  }
  in_namespace story
}
