//! Setting up the client for an S3 server.

use std::io;
use std::path::Path;

use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::{Certificate, ClientConfigKey, ClientOptions, RetryConfig};

use super::credentials;
use super::options::{Options, Origin, Variables, invalid};
use super::patience::{FOREVER, PatientConnector, SILENCE};
use crate::content::settings_file::read_settings_file;

const RETRIES: usize = 5;
/// Takes the place of the client's default for the metadata service, should it ever choose that unasked.
const NOWHERE: &str = "http://127.0.0.1:0";

/// Asks no server yet. Also returns the options, for the requests that the client cannot make.
pub fn connect(bucket: &str, variables: &Variables, origin: Origin) -> io::Result<(AmazonS3, ClientOptions)> {
    let options = Options::new(variables);
    // A large download takes as long as it takes; only silence is a failure.
    let mut client = ClientOptions::new().with_timeout_disabled().with_read_timeout(SILENCE);
    match (options.named("AWS_CA_BUNDLE").map(read_bundle), &origin) {
        (None, _) => {}
        (Some(Ok(bundle)), _) => client = bundle.into_iter().fold(client, ClientOptions::with_root_certificate),
        (Some(Err(error)), Origin::Given) => return Err(invalid(format!("AWS_CA_BUNDLE: {error}"))),
        // Version 0.1 kept the variable and never read the file, so a host may have done without it.
        (Some(Err(error)), Origin::Kept(_)) => log::warn!("trusting only the system's CAs: AWS_CA_BUNDLE: {error}"),
    }
    let mut builder = AmazonS3Builder::new().with_bucket_name(bucket).with_metadata_endpoint(NOWHERE);
    if let Some(provider) = credentials::provider(&options, origin)? {
        builder = builder.with_credentials(provider);
    }
    let endpoint = options.get(Key::S3Endpoint).or(options.get(Key::Endpoint)).unwrap_or_default();
    if endpoint.starts_with("http://") && options.get(Key::Client(ClientConfigKey::AllowHttp)).is_none() {
        return Err(invalid("the content's URL is served without TLS: set AWS_ALLOW_HTTP=true if that is meant"));
    }
    for (key, value) in options.known() {
        match key {
            Key::Client(key) => client = client.with_config(key, value),
            _ => builder = builder.with_config(key, value),
        }
    }
    // The client counts this time from the first attempt's start, so any limit would deny a long transfer its retries.
    let retry = RetryConfig { max_retries: RETRIES, retry_timeout: FOREVER, ..RetryConfig::default() };
    let builder = builder.with_retry(retry).with_client_options(client.clone()).with_http_connector(PatientConnector);
    Ok((builder.build().map_err(|error| io::Error::other(format!("the object store: {error}")))?, client))
}

fn read_bundle(path: &str) -> io::Result<Vec<Certificate>> {
    let bundle = Certificate::from_pem_bundle(&read_settings_file(Path::new(path))?);
    bundle.ok().filter(|bundle| !bundle.is_empty()).ok_or_else(|| invalid(format!("{path} is no certificate")))
}
