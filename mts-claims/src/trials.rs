//! Testing a general statement on seeded random systems.

use mts_check::{Error, Verdict};
use mts_theory::Finding;

/// Tests `property` on the systems that `trial` draws from the seeds `0..count`. A trial gives the
/// finding on the conclusion, or `None` if its systems do not meet the hypotheses.
///
/// The verdict is `unknown` if none does, and never `holds`. See [`Claim`](crate::Claim) for an
/// example.
pub fn trials(
    property: impl Into<String>,
    count: u64,
    mut trial: impl FnMut(u64) -> Result<Option<Finding>, Error>,
) -> Result<Finding, Error> {
    let (property, mut met, mut open) = (property.into(), 0, None);
    for seed in 0..count {
        let Some(mut finding) = trial(seed)? else { continue };
        if finding.verdict.passed() {
            met += 1;
            continue;
        }
        finding.property =
            format!("{property}, on the systems of seed {seed}: {}", finding.property);
        if finding.verdict == Verdict::Refuted || finding.limit.is_some() {
            return Ok(finding);
        }
        open.get_or_insert(finding);
    }
    let verdict = if met > 0 { Verdict::Bounded } else { Verdict::Unknown };
    let bounds = format!("{met} of {count} seeded random cases met the hypotheses");
    Ok(open.unwrap_or_else(|| Finding::stated(property, verdict, bounds)))
}
