//! Reading a file of settings, keys or certificates.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

const MOST_MIB: u64 = 4;

/// Takes only a regular file, since it is read again at each mount. The error names the file.
pub fn read_settings_file(path: &Path) -> io::Result<Vec<u8>> {
    let refusal = |why: String| Err(io::Error::new(io::ErrorKind::InvalidInput, why));
    let read = || {
        // Opening a pipe would wait for a writer.
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path)?;
        if !file.metadata()?.is_file() {
            return refusal("it is not a regular file".to_owned());
        }
        let mut bytes = Vec::new();
        if file.take((MOST_MIB << 20) + 1).read_to_end(&mut bytes)? as u64 > MOST_MIB << 20 {
            return refusal(format!("it is larger than {MOST_MIB} MiB"));
        }
        Ok(bytes)
    };
    read().map_err(|error| io::Error::new(error.kind(), format!("cannot read {}: {error}", path.display())))
}
