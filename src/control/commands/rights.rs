//! Commands that change ACLs and answer questions about access.

use crate::ops::rights::{
    Access, AclChange, Answer, ApplyAcls, Can, Explain, Explanation, ExportAcls, ExportedAcls, SetAcl, SetInheritance,
    ShowAcl, ShownAcl, UnsetAcl, Who, apply_acls, can, explain, export_acls, set_acl, set_inheritance, show_acl,
    unset_acl, who,
};

commands! {
    set_acl(SetAcl) -> AclChange;
    unset_acl(UnsetAcl) -> AclChange;
    set_inheritance(SetInheritance) -> AclChange;
    show_acl(ShowAcl) -> ShownAcl;
    export_acls(ExportAcls) -> ExportedAcls;
    apply_acls(ApplyAcls) -> AclChange;
    who(Who) -> Vec<Access>;
    explain(Explain) -> Explanation;
    can(Can) -> Answer;
}
