//! Properties of random stores. Each store grows from a seed, which a failure names.

mod agreement;
mod dice;
mod dry_runs;
mod limits;
mod office;
mod spreading;
