//! The options after `-o`, from the command line or from `/etc/fstab`.

use std::path::PathBuf;

use crate::error::{Error, ErrorKind, Result};

pub const HELP: &str = "\
Mount options:
  ro              the drive is read-only; dmsfs commands can still change the store
  noexec          no file on the drive can be run
  allow_other     an ordinary user's mount serves all users (needs user_allow_other in /etc/fuse.conf)
  no_passthrough  all reads and writes go through the daemon
  nonempty        mount over a folder that has something in it
  as=USER         the same as --as USER
  log=FILE        append the log to FILE; DMSFS_LOG sets its level";
/// Options that are meant for mount(8) or systemd, or that change nothing here: a drive is always `nosuid,nodev`.
const WITHOUT_EFFECT: &str = "defaults auto noauto nofail _netdev user users nouser owner group async suid nosuid dev \
    nodev atime noatime relatime norelatime strictatime diratime nodiratime lazytime nolazytime silent loud";
const PREFIXES_WITHOUT_EFFECT: [&str; 4] = ["x-", "X-", "comment=", "user="];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unknown {
    Refuse,
    Ignore,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct MountOptions {
    pub read_only: bool,
    pub noexec: bool,
    pub allow_other: bool,
    pub no_passthrough: bool,
    pub nonempty: bool,
    pub act_as: Option<String>,
    pub log: Option<PathBuf>,
}

impl MountOptions {
    /// Of two options that contradict each other the later wins, as with mount(8).
    pub fn parse(words: &[impl AsRef<str>], unknown: Unknown) -> Result<MountOptions> {
        let mut options = MountOptions::default();
        for word in words.iter().map(AsRef::as_ref) {
            match word.split_once('=').map_or((word, None), |(key, value)| (key, Some(value))) {
                ("ro" | "rw", None) => options.read_only = word == "ro",
                ("noexec" | "exec", None) => options.noexec = word == "noexec",
                ("allow_other", None) => options.allow_other = true,
                ("no_passthrough", None) => options.no_passthrough = true,
                ("nonempty", None) => options.nonempty = true,
                ("as", Some(user)) => options.act_as = Some(user.to_owned()),
                ("log", Some(file)) => options.log = Some(file.into()),
                ("remount", None) => {
                    return Err(Error::new(
                        ErrorKind::Invalid,
                        "a drive's options cannot be changed while it is mounted",
                    )
                    .hint("unmount it and mount it again"));
                }
                _ if has_no_effect(word) || unknown == Unknown::Ignore => {}
                _ => {
                    return Err(Error::new(ErrorKind::Invalid, format!("there is no mount option {word:?}"))
                        .hint("`dmsfs mount --help` lists them"));
                }
            }
        }
        Ok(options)
    }
}

fn has_no_effect(word: &str) -> bool {
    word.is_empty()
        || WITHOUT_EFFECT.split_whitespace().any(|known| known == word)
        || PREFIXES_WITHOUT_EFFECT.iter().any(|prefix| word.starts_with(prefix))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn parse(list: &str, unknown: Unknown) -> Result<MountOptions> {
        MountOptions::parse(&list.split(',').collect::<Vec<_>>(), unknown)
    }

    #[test]
    fn a_usual_fstab_line_changes_nothing() {
        let options = parse("defaults,rw,nofail,_netdev,x-systemd.after=local-fs.target,noatime,", Unknown::Refuse);
        assert_eq!(options.unwrap(), MountOptions::default());
    }

    #[test]
    fn the_later_option_wins() {
        let options = parse("rw,noexec,ro,exec,as=ann", Unknown::Refuse).unwrap();
        assert_eq!(options, MountOptions { read_only: true, act_as: Some("ann".into()), ..MountOptions::default() });
    }

    proptest! {
        #[test]
        fn an_unknown_option_is_refused_by_name_unless_asked_otherwise(word in "q[^,]{0,12}") {
            let error = parse(&word, Unknown::Refuse).unwrap_err();
            let quoted = format!("{word:?}");
            prop_assert!(error.message.contains(&quoted));
            prop_assert_eq!(parse(&word, Unknown::Ignore).unwrap(), MountOptions::default());
        }
    }
}
