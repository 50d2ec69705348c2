//! An LDAP server or Active Directory as a source.

mod connect;
mod dn;
mod entry;
mod holders;
mod members;
mod search;
mod settings;

use super::Reading;
use super::error::Result;
use crate::ops::directory::{Roster, Source};

pub(super) use settings::Settings;

pub(super) fn read(settings: &Settings) -> Result<Reading> {
    let mut server = search::Server::connect(settings)?;
    let mut found = Vec::new();
    for query in settings.queries() {
        let mut attributes = vec![query.name_attribute, settings.id_attribute(), settings.uid_attribute()];
        attributes.extend(members::ATTRIBUTES);
        for entry in server.all(&query, &attributes)? {
            found.push(holders::Found::new(entry, &query, settings)?);
        }
    }
    let found = holders::told_apart(found);

    let mut roster = Roster::new(Source::Server(settings.name().to_owned()));
    roster.holders.extend(found.iter().map(|found| found.listed.clone()));
    let mut warnings = members::add_all(&found, &mut roster);
    if settings.tls == settings::Tls::Unverified {
        warnings.push("the server's certificate was not verified".into());
    }
    Ok(Reading { roster, warnings })
}
