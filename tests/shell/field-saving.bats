#!/usr/bin/env bats
# No program's way of saving takes a document's protection away. field.bash says who the users are.
# shellcheck disable=SC2016 # the programs' shells expand their own arguments

load drive
load field

setup_file() {
  start_field
}

teardown_file() {
  stop_drive
}

setup() {
  team_folder
}

# python_replaces LINE: the usual recipe for an atomic save, with a line of Python before it.
python_replaces() {
  cat <<END
python3 -S -c 'import os, tempfile
$1
seen = os.stat("plan.txt")
handle, name = tempfile.mkstemp(dir=".")
os.write(handle, b"new\n")
os.close(handle)
os.chown(name, seen.st_uid, seen.st_gid)
os.chmod(name, seen.st_mode)
os.replace(name, "plan.txt")'
END
}

@test "Excel, replayed" {
  saves replay 'hold plan.xlsx; write ~$plan.xlsx; write F5D42000; rename plan.xlsx 34429E5E.tmp;
    rename F5D42000 plan.xlsx; delete 34429E5E.tmp; delete ~$plan.xlsx' --name plan.xlsx
}

@test "PowerPoint, replayed" {
  saves replay 'hold plan.pptx; write ~$plan.pptx; write ppt1A2.tmp; rename plan.pptx 7B01C3D9.tmp;
    rename ppt1A2.tmp plan.pptx; delete 7B01C3D9.tmp; delete ~$plan.pptx' --name plan.pptx
}

@test "FreeCAD, replayed" {
  temp=plan.FCStd.0b9e6c1e-5f0a-4c57-9d53-7a1f2e8c4b60 backup=plan.20310331-170000.FCBak
  saves replay "read plan.FCStd; write $temp; rename plan.FCStd $backup; rename $temp plan.FCStd" \
    --name plan.FCStd --backup "$backup"
}

@test "sed -i.bak" {
  saves run 'sed -i.bak s/old/new/ plan.txt' --backup plan.txt.bak
}

@test "perl -pi" {
  saves run 'perl -pi -e s/old/new/ plan.txt'
}

@test "perl -pi.bak" {
  saves run 'perl -pi.bak -e s/old/new/ plan.txt' --backup plan.txt.bak
}

@test "Python's fileinput" {
  saves run "python3 -S -c 'import fileinput
for line in fileinput.input(\"plan.txt\", inplace=True): print(\"new\")'"
}

@test "Python's fileinput with a backup" {
  saves run "python3 -S -c 'import fileinput
for line in fileinput.input(\"plan.txt\", inplace=True, backup=\".1\"): print(\"new\")'" --backup plan.txt.1
}

@test "Python's mkstemp, chown, chmod and replace" {
  saves run "$(python_replaces 'open("plan.txt").read()')"
}

@test "Python's mkstemp needs CreateDoc if the document was never opened" {
  saves run "$(python_replaces '')" --refused bob
}

@test "Unison" {
  saves run 'mkdir ~/copy; mv ~/new ~/copy/plan.txt; unison ~/copy . -batch -force ~/copy'
}

@test "cp --backup=numbered" {
  saves run 'cp --backup=numbered ~/new plan.txt' --backup plan.txt.~1~
}

@test "cp -p" {
  saves run 'chmod 640 ~/new; touch -d 2020-01-02 ~/new; cp -p ~/new plan.txt'
}

@test "cp -p of a file whose POSIX ACL lets cay read" {
  saves run "setfacl -m u:$(uid_of cay):rw ~/new; cp -p ~/new plan.txt"
}

@test "cp -a of a file whose POSIX ACL lets cay read" {
  saves run "setfacl -m u:$(uid_of cay):rw ~/new; cp -a ~/new plan.txt"
}

@test "zip -u needs Delete" {
  zip -qj "$SCRATCH/old.zip" "$SCRATCH/old"
  saves run 'zip -u0j plan.zip ~/new' --name plan.zip --old "$SCRATCH/old.zip" --refused 'dan bob'
}

@test "7zz u needs Delete" {
  7zz a -bso0 -mx0 "$SCRATCH/old.7z" "$SCRATCH/old"
  saves run '7zz u -mx0 plan.7z ~/new' --name plan.7z --old "$SCRATCH/old.7z" --refused 'dan bob'
}

@test "install needs Delete" {
  saves run 'install ~/new plan.txt' --refused 'dan bob'
}

@test "mv from another filesystem needs Delete" {
  saves run 'mv -f ~/new plan.txt' --refused 'dan bob'
}

@test "programs that delete first need no CreateDoc" {
  dmsfs acl set "$DIR" user:bob=Write,Delete user:dan=Write,Delete user:eve=Write,Delete
  saves run 'install ~/new plan.txt' --only bob
  saves run 'zip -u0j plan.zip ~/new' --name plan.zip --old "$SCRATCH/old.zip" --only dan
  saves run '7zz u -mx0 plan.7z ~/new' --name plan.7z --old "$SCRATCH/old.7z" --only eve
}

# By default vim and Emacs make no backup below /tmp, and in batch mode no swap or auto-save file.
@test "vim" {
  saves run 'vim -u NONE -i NONE -N -e -s -c "set writebackup backupskip= backupcopy=no updatecount=200" \
    -c "edit plan.txt" -c s/old/new/ -c preserve -c wq'
}

@test "Emacs" {
  saves run 'emacs -Q --batch --eval "(progn (setq backup-enable-predicate (lambda (_) t)) (find-file \"plan.txt\")
    (auto-save-mode 1) (erase-buffer) (insert \"new\\n\") (do-auto-save) (save-buffer))"' --backup plan.txt~
}

@test "gio save" {
  saves run 'gio save --backup plan.txt <~/new' --backup plan.txt~
}

@test "rsync" {
  saves run 'rsync --ignore-times --times ~/new plan.txt'
}

@test "every save still holds once the drive's timers have run" {
  every_save_still_holds
}
