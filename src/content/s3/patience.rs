//! How long a request to an object store may take.
//!
//! The HTTP client's timeout for silence runs from the start of a request to the first byte of its answer. That suits a
//! download, but would cut off an upload that is making good progress.

use std::io;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
};
use object_store::{ClientConfigKey, ClientOptions};

/// Unless `AWS_READ_TIMEOUT` gives another.
pub const SILENCE: Duration = Duration::from_secs(60);
/// Stands for no limit, where the client wants one.
pub const FOREVER: Duration = Duration::from_hours(24 * 365);
/// In bytes a second. A line that has died is noticed much sooner, by TCP.
const SLOWEST_UPLOAD: u64 = 16 << 10;

#[derive(Debug)]
pub struct PatientConnector;

impl HttpConnector for PatientConnector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let silence = options.get_config_value(&ClientConfigKey::ReadTimeout);
        let silence = silence.and_then(|text| text.parse::<jiff::SignedDuration>().ok());
        Ok(HttpClient::new(Patient {
            silence: silence.map_or(SILENCE, |silence| silence.unsigned_abs()),
            ordinary: ReqwestConnector::default().connect(options)?,
            upload_options: options.clone().with_read_timeout(FOREVER),
            uploader: OnceLock::new(),
        }))
    }
}

#[derive(Debug)]
struct Patient {
    silence: Duration,
    ordinary: HttpClient,
    upload_options: ClientOptions,
    /// Made on first use, since loading the certificates takes a while.
    uploader: OnceLock<object_store::Result<HttpClient>>,
}

impl Patient {
    async fn upload(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let uploader = self.uploader.get_or_init(|| ReqwestConnector::default().connect(&self.upload_options));
        let uploader = uploader.as_ref().map_err(|error| final_error(error.to_string()))?;
        let sending = Duration::from_secs(request.body().content_length() as u64 / SLOWEST_UPLOAD);
        let exchange = async {
            let (head, body) = uploader.execute(request).await?.into_parts();
            Ok(HttpResponse::from_parts(head, body.bytes().await?.into()))
        };
        tokio::time::timeout(self.silence.saturating_add(sending), exchange).await.map_err(|_| no_answer())?
    }
}

#[async_trait::async_trait]
impl HttpService for Patient {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if request.method() == reqwest::Method::PUT && request.body().content_length() > 0 {
            return self.upload(request).await;
        }
        let started = Instant::now();
        self.ordinary.execute(request).await.map_err(|error| {
            if error.kind() == HttpErrorKind::Timeout && started.elapsed() >= self.silence {
                no_answer()
            } else {
                error
            }
        })
    }
}

/// It is not tried again, so that nobody sits through one timeout after another.
fn no_answer() -> HttpError {
    final_error("the server does not answer".to_owned())
}

fn final_error(why: String) -> HttpError {
    HttpError::new(HttpErrorKind::Unknown, io::Error::other(why))
}
