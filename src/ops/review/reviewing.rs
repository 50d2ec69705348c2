//! The command.

use super::findings;
use super::matrix::Matrix;
use super::report::Review;
use super::survey::survey_for_review;
use crate::error::Result;
use crate::files::{Dms, LastLink, resolve};
use crate::policy::{Caller, StorePath};
use crate::store::Deed;

pub fn review(dms: &Dms, caller: &Caller, path: StorePath) -> Result<Review> {
    let survey = dms.snapshot(caller, |tx| {
        let survey = survey_for_review(tx, &path)?;
        tx.record(Deed::Reviewed, &resolve(tx, &path, LastLink::Follow)?).map(|()| survey)
    })?;
    let matrix = Matrix::of(&survey);
    let findings = findings::all(&survey, &matrix);
    Ok(matrix.into_review(findings))
}
