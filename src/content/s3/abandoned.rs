//! Removing the parts of uploads that were never finished. S3 would keep them, and charge for them, for ever.
//!
//! A host aborts its own failed upload, but cannot if it has died or lost the server.

use std::io;
use std::time::Duration;

use jiff::Timestamp;
use object_store::ClientOptions;
use object_store::aws::AmazonS3;
use object_store::client::{HttpClient, HttpConnector, HttpRequest, HttpRequestBody};
use object_store::multipart::MultipartStore;
use object_store::path::Path;
use object_store::signer::{SignedUrlOptions, Signer};
use serde::Deserialize;

use super::patience::PatientConnector;

/// Another host may still be at work on an upload that has had a part since.
const IDLE: Duration = Duration::from_hours(24);

#[derive(Clone)]
pub struct Sweeper {
    pub s3: AmazonS3,
    pub options: ClientOptions,
    pub prefix: Path,
    /// Tells the store's own objects by their paths below the prefix.
    pub is_ours: fn(&str) -> bool,
}

/// The answer to ListMultipartUploads, or to ListParts.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Page {
    is_truncated: bool,
    next_key_marker: String,
    next_upload_id_marker: String,
    next_part_number_marker: String,
    upload: Vec<Upload>,
    part: Vec<Part>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Upload {
    key: String,
    #[serde(rename = "UploadId")]
    id: String,
    /// SeaweedFS leaves it out.
    initiated: Option<Timestamp>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Part {
    last_modified: Timestamp,
}

impl Sweeper {
    /// One upload that fails does not keep the others.
    pub async fn sweep(&self) -> io::Result<()> {
        let http = PatientConnector.connect(&self.options)?;
        let prefix = if self.prefix.as_ref().is_empty() { String::new() } else { format!("{}/", self.prefix) };
        let pages = self.list(&http, &Path::default(), &[("uploads", ""), ("prefix", &prefix)]).await?;
        let mut outcome = Ok(());
        for upload in pages.iter().flat_map(|page| &page.upload) {
            if upload.key.strip_prefix(&prefix).is_some_and(self.is_ours) {
                outcome = outcome.and(self.abort_if_idle(&http, upload).await);
            }
        }
        outcome
    }

    async fn abort_if_idle(&self, http: &HttpClient, upload: &Upload) -> io::Result<()> {
        let path = Path::parse(&upload.key).map_err(io::Error::other)?;
        let pages = self.list(http, &path, &[("uploadId", &upload.id)]).await?;
        let times = pages.iter().flat_map(|page| &page.part).map(|part| part.last_modified).chain(upload.initiated);
        if times.max().is_none_or(|last| last > Timestamp::now() - IDLE) {
            return Ok(());
        }
        match self.s3.abort_multipart(&path, &upload.id).await {
            Ok(()) | Err(object_store::Error::NotFound { .. }) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// The client has no call for these listings, but can sign them. There is no page of an upload that has just ended.
    async fn list(&self, http: &HttpClient, path: &Path, query: &[(&str, &str)]) -> io::Result<Vec<Page>> {
        let (mut pages, mut markers) = (Vec::new(), Vec::<(&str, String)>::new());
        loop {
            let signed = SignedUrlOptions::new().with_query(query.iter().copied()).with_query(markers.clone());
            let url = self.s3.signed_url_opts(reqwest::Method::GET, path, Duration::from_mins(15), &signed).await?;
            let mut request = HttpRequest::new(HttpRequestBody::empty());
            *request.uri_mut() = url.as_str().parse().map_err(io::Error::other)?;
            let answer = http.execute(request).await.map_err(io::Error::other)?;
            match answer.status() {
                reqwest::StatusCode::OK => {}
                reqwest::StatusCode::NOT_FOUND => return Ok(Vec::new()),
                status => return Err(io::Error::other(format!("listing them got the answer {status}"))),
            }
            let text = answer.into_body().bytes().await.map_err(io::Error::other)?;
            let page: Page = quick_xml::de::from_reader(&*text).map_err(io::Error::other)?;
            let mut next = vec![
                ("key-marker", page.next_key_marker.clone()),
                ("upload-id-marker", page.next_upload_id_marker.clone()),
                ("part-number-marker", page.next_part_number_marker.clone()),
            ];
            next.retain(|(_, marker)| !marker.is_empty());
            let is_last = !page.is_truncated;
            pages.push(page);
            if is_last {
                return Ok(pages);
            }
            if next.is_empty() || next == markers {
                return Err(io::Error::other("their listing does not advance"));
            }
            markers = next;
        }
    }
}
