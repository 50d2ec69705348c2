//! Opens the line to the server: TLS first, then the bind.

use std::time::Duration;

use ldap3::{LdapConn, LdapConnSettings, LdapResult};
use native_tls::{Certificate, TlsConnector};

use super::settings::{Settings, Tls};
use crate::sources::error::{Result, SourceError};
use crate::sources::input::{Limit, text_of};

const PASSWORD_VARIABLE: &str = "DMSFS_LDAP_PASSWORD";

pub(super) fn timeout(settings: &Settings) -> Duration {
    Duration::from_secs(settings.timeout.map_or(60, |seconds| seconds.get().into()))
}

pub(super) fn connect(settings: &Settings) -> Result<LdapConn> {
    let url = &settings.url;
    let has_host = |rest: &str| rest.starts_with(|c: char| c.is_alphanumeric() || c == '[');
    if !["ldap://", "ldaps://"].iter().any(|scheme| url.strip_prefix(scheme).is_some_and(has_host)) {
        return Err(SourceError::new(format!("{url:?} is not an LDAP URL"), "write ldaps://HOST or ldap://HOST:PORT"));
    }
    let credentials = settings.bind_dn.as_ref().map(|dn| Ok((dn, password(settings)?))).transpose()?;
    let options = LdapConnSettings::new()
        .set_conn_timeout(timeout(settings))
        .set_starttls(settings.tls != Tls::Off)
        .set_connector(connector(settings)?);
    let mut connection = LdapConn::with_settings(options, url).map_err(|error| {
        let hint = match error {
            ldap3::LdapError::NativeTLS { .. } => {
                "set ca-file to the server's authority, and use the certificate's host name"
            }
            ldap3::LdapError::LdapResult { .. } => "turn on StartTLS at the server, or use ldaps://",
            _ => "check the url, and that the server is running",
        };
        SourceError::new(format!("cannot connect to {url}: {error}"), hint)
    })?;
    if let Some((dn, password)) = credentials {
        connection.with_timeout(timeout(settings)).simple_bind(dn, &password).and_then(LdapResult::success).map_err(
            |error| {
                SourceError::new(format!("cannot sign in to {url} as {dn}: {error}"), "check bind-dn and the password")
            },
        )?;
    }
    Ok(connection)
}

fn password(settings: &Settings) -> Result<String> {
    let hint = format!("put the password in the file that password-file names, or in ${PASSWORD_VARIABLE}");
    let password = match &settings.password_file {
        Some(file) => Limit::SETTINGS
            .read_file(file)
            .and_then(|bytes| text_of(&bytes))
            .map(|text| text.trim_end_matches('\n').to_owned())
            .map_err(|error| SourceError::new(format!("cannot read {}: {error}", file.display()), &hint))?,
        None => std::env::var(PASSWORD_VARIABLE).unwrap_or_default(),
    };
    // Servers take an empty password for an anonymous bind, and then answer with less than there is.
    if password.is_empty() {
        return Err(SourceError::new("bind-dn is set, but there is no password", hint));
    }
    Ok(password)
}

fn connector(settings: &Settings) -> Result<TlsConnector> {
    let mut builder = TlsConnector::builder();
    builder.danger_accept_invalid_certs(settings.tls == Tls::Unverified);
    if let Some(file) = &settings.ca_file {
        let unusable = |cause: &dyn std::fmt::Display| {
            SourceError::new(
                format!("cannot use {}: {cause}", file.display()),
                "ca-file takes certificates in PEM form",
            )
        };
        let pem = Limit::SETTINGS.read_file(file).map_err(|error| unusable(&error))?;
        let authorities = Certificate::stack_from_pem(&pem).map_err(|error| unusable(&error))?;
        if authorities.is_empty() {
            return Err(unusable(&"it holds no certificate"));
        }
        builder.disable_built_in_roots(true);
        for authority in authorities {
            builder.add_root_certificate(authority);
        }
    }
    builder.build().map_err(|error| SourceError::new(format!("cannot set up TLS: {error}"), "check OpenSSL's settings"))
}
