//! Where the keys for an object store come from.
//!
//! The client asks a cloud's metadata service whenever no other source is complete, and so could act with the machine's
//! role by mistake. The choice is therefore made here first.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fmt, io};

use object_store::CredentialProvider;
use object_store::aws::{AmazonS3ConfigKey as Key, AwsCredential, AwsCredentialProvider};
use parking_lot::Mutex;

use super::options::{Options, Origin, invalid};
use crate::content::settings_file::read_settings_file;

const READ_AGAIN_AFTER: Duration = Duration::from_secs(1);

/// Variables that are of use only together.
type Pair = [(Key, &'static str); 2];
const KEYS: Pair = [(Key::AccessKeyId, "AWS_ACCESS_KEY_ID"), (Key::SecretAccessKey, "AWS_SECRET_ACCESS_KEY")];
const WEB_IDENTITY: Pair = [(Key::WebIdentityTokenFile, "AWS_WEB_IDENTITY_TOKEN_FILE"), (Key::RoleArn, "AWS_ROLE_ARN")];
const POD: Pair = [
    (Key::ContainerAuthorizationTokenFile, "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
    (Key::ContainerCredentialsFullUri, "AWS_CONTAINER_CREDENTIALS_FULL_URI"),
];

#[derive(Debug, PartialEq)]
enum Source<'a> {
    Keys,
    WebIdentity { token_file: &'a str },
    Task,
    Pod { token_file: &'a str },
    Instance,
    File { path: &'a str, profile: &'a str },
}

/// In the client's own order, so that it makes the same choice.
fn choose(options: &Options) -> io::Result<Source<'_>> {
    let whole = |[first, second]: Pair| options.get(second.0).and(options.get(first.0));
    let half = |[first, second]: Pair| match (options.get(first.0), options.get(second.0)) {
        (Some(_), None) => Err(invalid(format!("{} is set, but {} is not", first.1, second.1))),
        (None, Some(_)) => Err(invalid(format!("{} is set, but {} is not", second.1, first.1))),
        _ => Ok(()),
    };
    half(KEYS)?;
    if whole(KEYS).is_some() {
        Ok(Source::Keys)
    } else if let Some(token_file) = whole(WEB_IDENTITY) {
        Ok(Source::WebIdentity { token_file })
    } else if options.get(Key::ContainerCredentialsRelativeUri).is_some() {
        Ok(Source::Task)
    } else if let Some(token_file) = whole(POD) {
        Ok(Source::Pod { token_file })
    } else if options.get(Key::MetadataEndpoint).is_some() {
        Ok(Source::Instance)
    } else if let Some(path) = options.named("AWS_SHARED_CREDENTIALS_FILE") {
        Ok(Source::File { path, profile: options.named("AWS_PROFILE").unwrap_or("default") })
    } else {
        half(WEB_IDENTITY).and(half(POD))?;
        Err(invalid(
            "the content's URL needs credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
             AWS_SHARED_CREDENTIALS_FILE, or AWS_METADATA_ENDPOINT for an instance's role",
        ))
    }
}

/// `None` for a source that the client asks, and asks again in time, by itself.
pub fn provider(options: &Options, origin: Origin) -> io::Result<Option<AwsCredentialProvider>> {
    match (choose(options)?, origin) {
        (Source::Keys, Origin::Kept(read)) => {
            Ok(Some(Renewed::provider(key_pair(options)?, move || key_pair(&Options::new(read()?)))))
        }
        (Source::File { path, profile }, _) => {
            let (path, profile) = (PathBuf::from(path), profile.to_owned());
            let read = move || read_profile(&path, &profile);
            Ok(Some(Renewed::provider(read().map_err(invalid)?, read)))
        }
        // The client would read it without a limit. One that is absent may yet appear.
        (Source::WebIdentity { token_file } | Source::Pod { token_file }, origin) => {
            match read_settings_file(Path::new(token_file)) {
                Err(error) if error.kind() == io::ErrorKind::NotFound && matches!(origin, Origin::Kept(_)) => Ok(None),
                read => read.map(|_| None).map_err(invalid),
            }
        }
        (Source::Keys, Origin::Given) => key_pair(options).map(|_| None),
        (Source::Task | Source::Instance, _) => Ok(None),
    }
}

fn key_pair(options: &Options) -> io::Result<AwsCredential> {
    let [key_id, secret_key, token] =
        [Key::AccessKeyId, Key::SecretAccessKey, Key::Token].map(|key| options.get(key).map(str::to_owned));
    // These two go into headers, and the client panics on what a header cannot hold.
    if [&key_id, &token].into_iter().flatten().any(|text| text.contains(char::is_control)) {
        return Err(invalid("the access key or the session token has a control character, such as a line end"));
    }
    let (key_id, secret_key) = key_id.zip(secret_key).ok_or_else(|| invalid("it has no whole key pair"))?;
    Ok(AwsCredential { key_id, secret_key, token })
}

fn read_profile(path: &Path, profile: &str) -> io::Result<AwsCredential> {
    let keys = key_pair(&section(&String::from_utf8_lossy(&read_settings_file(path)?), profile));
    keys.map_err(|error| invalid(format!("cannot use the profile [{profile}] of {}: {error}", path.display())))
}

/// The settings of one profile in the format of `~/.aws/credentials`.
fn section(text: &str, profile: &str) -> Options {
    let mut is_inside = false;
    Options::new(text.trim_start_matches('\u{feff}').split(['\n', '\r']).filter_map(|line| {
        if let Some((name, _)) = line.trim().strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            is_inside = name.trim() == profile;
        }
        line.split_once('=').filter(|_| is_inside).map(|(name, value)| (name.trim(), value.trim()))
    }))
}

/// Keys from a file that somebody else keeps up to date.
struct Renewed {
    read: Box<dyn Fn() -> io::Result<AwsCredential> + Send + Sync>,
    latest: Mutex<Latest>,
}

struct Latest {
    keys: Arc<AwsCredential>,
    read_at: Instant,
    has_failed: bool,
}

impl Renewed {
    fn provider(
        keys: AwsCredential,
        read: impl Fn() -> io::Result<AwsCredential> + Send + Sync + 'static,
    ) -> AwsCredentialProvider {
        let latest = Latest { keys: Arc::new(keys), read_at: Instant::now(), has_failed: false };
        Arc::new(Self { read: Box::new(read), latest: latest.into() })
    }
}

impl fmt::Debug for Renewed {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Renewed")
    }
}

#[async_trait::async_trait]
impl CredentialProvider for Renewed {
    type Credential = AwsCredential;

    /// The file may be caught half written, so the keys that it last had stay in use.
    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        let mut latest = self.latest.lock();
        if latest.read_at.elapsed() > READ_AGAIN_AFTER {
            let read = (self.read)().map(|keys| latest.keys = Arc::new(keys));
            if let (Err(error), false) = (&read, latest.has_failed) {
                log::warn!("going on with the object store's earlier keys: {error}");
            }
            (latest.read_at, latest.has_failed) = (Instant::now(), read.is_err());
        }
        Ok(Arc::clone(&latest.keys))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn options(names: &[&str]) -> Options {
        Options::new(names.iter().map(|name| (*name, "x")))
    }

    #[test]
    fn the_client_is_left_to_the_metadata_service_only_where_that_is_named() {
        let names = [
            "AWS_ACCESS_KEY_ID",
            "AWS_SECRET_ACCESS_KEY",
            "AWS_WEB_IDENTITY_TOKEN_FILE",
            "AWS_ROLE_ARN",
            "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
            "AWS_CONTAINER_CREDENTIALS_FULL_URI",
            "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
            "AWS_METADATA_ENDPOINT",
            "AWS_SHARED_CREDENTIALS_FILE",
            "AWS_SESSION_TOKEN",
            "AWS_ACCESS_KEY_ID_OLD",
            "AWS_CONTAINER_AUTHORIZATION_TOKEN",
        ];
        for bits in 0..1 << names.len() {
            let has = |index: usize| bits >> index & 1 == 1;
            let set: Vec<_> = (0..names.len()).filter(|index| has(*index)).map(|index| names[index]).collect();
            let client_has_another = has(0) || has(1) || (has(2) && has(3)) || has(4) || (has(5) && has(6));
            match choose(&options(&set)) {
                Ok(Source::Instance) => assert!(has(7) && !client_has_another, "{set:?}"),
                Ok(Source::File { .. }) => assert!(has(8), "{set:?}"),
                Ok(_) => assert!(client_has_another, "{set:?}"),
                Err(_) => assert!(has(0) != has(1) || !(client_has_another || has(7) || has(8)), "{set:?}"),
            }
        }
    }

    #[test]
    fn half_a_source_is_refused_by_the_name_of_its_other_half() {
        for [(_, first), (_, second)] in [KEYS, WEB_IDENTITY, POD] {
            for (given, missing) in [(first, second), (second, first)] {
                let refusal = choose(&Options::new([(given, "x"), (missing, "")])).unwrap_err();
                assert_eq!(refusal.to_string(), format!("{given} is set, but {missing} is not"));
            }
        }
    }

    #[test]
    fn a_profile_is_read_whatever_the_line_ends() {
        let text = "\u{feff}[dms] ; ours\nAWS_Access_Key_Id = id\n# aws_access_key_id = old\n\
                    aws_secret_access_key=a/b\naws_session_token = token==\n\n[default]\naws_access_key_id = other\n";
        for end in ["\n", "\r\n", "\r"] {
            let text = text.replace('\n', end);
            let AwsCredential { key_id, secret_key, token } = key_pair(&section(&text, "dms")).unwrap();
            assert_eq!((&*key_id, &*secret_key, token.as_deref()), ("id", "a/b", Some("token==")));
            assert!(key_pair(&section(&text, "default")).is_err());
            assert!(key_pair(&section(&text, "absent")).is_err());
        }
    }
}
