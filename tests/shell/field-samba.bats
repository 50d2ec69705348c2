#!/usr/bin/env bats
# The saves of field-saving.bats once more, replayed through a real Samba. field.bash says who the users are.
# shellcheck disable=SC2016 # the dollar signs are part of Office's names

load drive
load field
load samba

setup_file() {
  start_field
  start_samba ann bob cay dan eve
}

teardown_file() {
  stop_samba || true
  stop_drive
}

setup() {
  team_folder
}

@test "Excel" {
  saves samba 'hold plan.xlsx; write ~$plan.xlsx; write F5D42000; rename plan.xlsx 34429E5E.tmp;
    rename F5D42000 plan.xlsx; delete 34429E5E.tmp; hold plan.xlsx; delete ~$plan.xlsx' --name plan.xlsx
}

@test "PowerPoint" {
  saves samba 'hold plan.pptx; write ~$plan.pptx; write ppt1A2.tmp; rename plan.pptx 7B01C3D9.tmp;
    rename ppt1A2.tmp plan.pptx; delete 7B01C3D9.tmp; hold plan.pptx; delete ~$plan.pptx' --name plan.pptx
}

@test "Word" {
  saves samba 'hold plan.docx; write ~$plan.docx; write ~WRD0001.tmp; rename plan.docx ~WRL0002.tmp;
    rename ~WRD0001.tmp plan.docx; delete ~WRL0002.tmp; hold plan.docx; delete ~$plan.docx' --name plan.docx
}

@test "FreeCAD" {
  temp=plan.FCStd.0b9e6c1e-5f0a-4c57-9d53-7a1f2e8c4b60 backup=plan.20310331-170000.FCBak
  saves samba "read plan.FCStd; write $temp; rename plan.FCStd $backup; rename $temp plan.FCStd" \
    --name plan.FCStd --backup "$backup"
}

# SMB carries no mode, so a temp file of a random name looks like any new document.
@test "sed -i.bak needs CreateDoc" {
  saves samba 'read plan.txt; write sedlWIeiy; rename plan.txt plan.txt.bak; rename sedlWIeiy plan.txt' \
    --backup plan.txt.bak --refused bob
}

@test "perl -pi and Python's mkstemp need CreateDoc" {
  saves samba 'read plan.txt; write XX9ldxOj; rename XX9ldxOj plan.txt' --refused bob
}

@test "Python's fileinput" {
  saves samba 'rename plan.txt plan.txt.bak; read plan.txt.bak; write plan.txt; delete plan.txt.bak'
}

@test "cp --backup=numbered" {
  saves samba 'rename plan.txt plan.txt.~1~; write plan.txt' --backup plan.txt.~1~
}

@test "Unison" {
  temp=.unison.plan.txt.8124786c11ce07de229d121ef731db65.unison.tmp
  saves samba "read plan.txt; write $temp; read $temp; rename $temp plan.txt"
}

@test "rsync" {
  saves samba 'write .plan.txt.E2rd8S; backdate .plan.txt.E2rd8S; rename .plan.txt.E2rd8S plan.txt'
}

@test "cp -p" {
  saves samba 'write plan.txt; backdate plan.txt'
}

@test "zip -u needs Delete" {
  saves samba 'read plan.zip; write zi69viTh; delete plan.zip; rename zi69viTh plan.zip' \
    --name plan.zip --refused 'dan bob'
}

@test "7zz u needs Delete" {
  saves samba 'read plan.7z; write plan.7z.tmp; delete plan.7z; rename plan.7z.tmp plan.7z' \
    --name plan.7z --refused 'dan bob'
}

@test "install and mv from another filesystem need Delete" {
  saves samba 'delete plan.txt; write plan.txt' --refused 'dan bob'
}

@test "gzip's archive is hidden like the document" {
  for user in ann eve; do
    narrow_document "$user.txt"
    watched "$user" samba "read $user.txt; write $user.txt.gz; delete $user.txt"
    equal "$(as bob cat "$DIR/$user.txt.gz")" new
  done
}

@test "SQLite's files are hidden like the database, and all its writers can use them" {
  for maker in ann dan bob; do
    narrow_document "$maker.db"
    watched "$maker" samba "hold $maker.db; write $maker.db-journal; write $maker.db-wal; write $maker.db-shm"
    for user in ann dan bob; do
      watched "$user" samba "hold $maker.db; hold $maker.db-wal; hold $maker.db-shm; write $maker.db-wal"
    done
  done
  watched bob samba 'hold ann.db; delete ann.db-journal; delete ann.db-wal; delete ann.db-shm'
}

@test "the file in which Samba keeps a Mac's resource fork is hidden like the document" {
  for user in ann dan bob; do
    narrow_document "$user.txt"
    watched "$user" samba "write $user.txt:AFP_Resource"
    contains "$(as bob cat "$DIR/._$user.txt" | tr -d '\0')" new
  done
}

@test "a document that is renamed on purpose takes its history along, and its successor is hidden too" {
  narrow_document plan.txt
  id=$(id_of "$DIR/plan.txt")
  watched ann samba 'rename plan.txt plan-2025.txt; write plan.txt'
  equal "$(id_of "$DIR/plan-2025.txt")" "$id"
  equal "$(as bob cat "$DIR/plan-2025.txt" "$DIR/plan.txt")" $'old\nnew'
}

@test "every save still holds once the drive's timers have run" {
  every_save_still_holds
}
