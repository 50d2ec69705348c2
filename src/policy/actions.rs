//! What each action needs, and what else stops it. Nothing else decides that.
//!
//! Finding an object needs Read, and every activity includes Read, so no line repeats it. Of an action's lines, the
//! first that covers the object counts.

use super::action::{Action, InTable, Who, WholeStore, check_object, check_store, on_objects, on_the_store};
use super::needs::Needs::{Administrator, AnyOf, Control, Has, HasOwn, Maker, Nothing, OnFolder, TheStore};
use super::needs::{On, Row, Stop};
use super::object::Object;
use super::view::View;
use crate::acl::Activity;
use crate::error::Result;

const ADMIN: Activity = Activity::ADMIN;
const CREATE_DOC: Activity = Activity::CREATE_DOC;
const DEL_CHILD: Activity = Activity::DEL_CHILD;
const DELETE: Activity = Activity::DELETE;
const DELETE_FOL: Activity = Activity::DELETE_FOL;
const READ_FILE: Activity = Activity::READ_FILE;
const RENAME: Activity = Activity::RENAME;
const WRITE: Activity = Activity::WRITE;
const WRITE_FILE: Activity = Activity::WRITE_FILE;

on_objects! {
    // Action          On        "ann may not …"           Needs; what else stops it

    // Content and metadata
    ReadContent      { Any       "read"                    Has(READ_FILE) }
    ReadVersions     { Any       "read the versions of"    HasOwn(WRITE) }
    WriteContent     { Any       "change"                  Has(WRITE); CheckOut }
    ChangeAttributes { Any       "change"                  Has(WRITE); CheckOut }
    ChangeMetadata   { Any       "change the metadata of"  Has(WRITE); CheckOut }

    // Names
    CreateIn         { Folder    "create in"               Has(CREATE_DOC) }
    AddOriginal      { Any       "add originals to"        Has(WRITE_FILE); CheckOut }
    /// Making a file that has the rights of this document.
    AddSideFile      { Any       "change"                  Has(WRITE); CheckOut }
    /// Making a file that is its maker's alone.
    AddTempFile      { Folder    "make side files in"      Has(CREATE_DOC) }
    /// The same, in order to save this document.
    AddFileBeside    { Any       "make side files beside"  Has(WRITE) }
    Rename           { Link      "rename the link"         AnyOf(&[Maker, Control, Has(RENAME)]); Fixed }
                     { Original  "rename"                  Has(WRITE_FILE); CheckOut }
                     { Any       "rename"                  Has(RENAME); Fixed, CheckOut }
    Move             { SideFile  "rename"                  Has(WRITE) }
                     { Link      "move the link"           AnyOf(&[Maker, Control]); Fixed }
                     { Any       "move"                    Has(ADMIN); Fixed, CheckOut }
    Delete           { SideFile  "delete"                  AnyOf(&[Has(WRITE), Has(DELETE), OnFolder(DEL_CHILD)]) }
                     { Original  "delete"                  Has(WRITE_FILE); CheckOut }
                     { Folder    "delete"                  Has(DELETE_FOL); Fixed }
                     { Link      "remove the link"         AnyOf(&[Maker, Control, OnFolder(DEL_CHILD)]); Fixed }
                     { Any       "delete"                  AnyOf(&[Has(DELETE), OnFolder(DEL_CHILD)]); Fixed, CheckOut }

    // The trash. Restoring in place needs `Delete` and `CreateIn`.
    RestoreElsewhere { Any       "move"                    Has(ADMIN) }
    RestoreInto      { Folder    "restore into"            Has(CREATE_DOC); Lent }
    Purge            { SideFile  "purge"                   Has(WRITE) }
                     { Any       "purge"                   Has(ADMIN) }

    /// Each step of it needs what that step always needs.
    RollBack         { Any       "roll back"               Control }

    // Check-out
    CheckOut         { Any       "check out"               Has(WRITE); CheckOut }
    CheckIn          { Any       "check in"                Has(WRITE); CheckOut }
    CancelCheckOut   { Any       "cancel the check-out of" Nothing; CheckOut }
    BreakCheckOut    { Any       "break the check-out of"  HasOwn(ADMIN) }

    // Rights
    ChangeAcl        { Any       "change the ACL of"       Control }
    /// Adding limits, which never give anybody a right.
    Protect          { SideFile  "protect"                 Has(WRITE) }
                     { Any       "protect"                 Maker }
    ReadAcls         { Any       "export the ACLs of"      Control }
    AskAboutOthers   { Any       "ask about other people's rights on" Control }
    AskWho           { Any       "ask who has access to"   Control }
    ReviewAccess     { Any       "review"                  Control }
    ReadAuditLog     { Any       "read the audit log of"   Control }

    // Sharing
    LinkTo           { Any       "link to"                 Nothing; Lent }
    GrantByLink      { Any       "give an own ACL to a link to" Control }
    ListLinks        { Any       "list the links to"       Control }
    RemoveLinkTo     { Any       "remove a link to"        Control }
    SendLinkTo       { Any       "send"                    Has(READ_FILE); Lent }
    SendByMail       { Any       "send"                    Has(READ_FILE) }
    CopyContent      { Any       "copy"                    Has(READ_FILE) }
    CopyAcl          { Any       "copy the ACL of"         Control }
    CopyAclsInto     { Folder    "copy ACLs into"          Has(CREATE_DOC); Lent }

    // Upkeep, which the store does by itself and an administrator can set off
    Prune            { Any       "prune"                   Administrator }
    Recover          { Any       "repair"                  Administrator }

    // The store's own work
    /// Bringing a file's row up to date with its bytes, and sealing it.
    FinishVersion    { Any       "finish a version of"     TheStore }
    /// Making an ordinary document of a new file that has stayed.
    ReleaseNewFile   { Any       "release"                 TheStore }
}

on_the_store! {
    // Action          "ann may not …"                    Who may
    ListActivities     "list the activities"              Users
    ListSettings       "list the settings"                Users
    ReadDirectory      "read the directory"               Users
    ExportDirectory    "export the directory"             Administrators
    ChangeDirectory    "change the directory"             Administrators
    ChangeActivities   "change the activities"            Administrators
    ChangeSettings     "change a setting"                 Administrators
    ChangePatterns     "change the side-file patterns"    Administrators
    ListQuotas         "list the quotas"                  Administrators
    ChangeQuotas       "change a quota"                   Administrators
    ActAsUser          "act as another user"              Administrators
    ReadWholeAuditLog  "read the whole audit log"         Administrators
    PruneStore         "prune the store"                  Administrators
    CheckStore         "check the store"                  Administrators
    RepairStore        "repair the store"                 Administrators
    BackUpStore        "back up the store"                Administrators
    MakeStore          "make a store"                     Administrators
}
