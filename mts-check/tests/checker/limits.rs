//! The limits hold inside the steps of one state.

use std::time::Duration;

use mts_check::{Checker, Error, Limit, Verdict};
use mts_core::Implementation;

use crate::toy::toy;

/// The steps of its first state never end, so only a limit ends a test.
fn endless() -> Implementation<u64, u64> {
    let layer = || {
        toy(0, |_: &u64, out| {
            for to in 1.. {
                out.push("go", to);
                std::thread::sleep(Duration::from_millis(1));
            }
        })
    };
    Implementation::new(layer(), |it: &u64| Some(*it), layer())
}

#[test]
fn every_search_stops_inside_steps_that_never_end() {
    let (checker, link) = (Checker::new().timeout(Duration::from_millis(20)), endless());
    for outcome in [
        checker.safe(&link),
        checker.live(&link),
        checker.complete(&link),
        checker.invariant(&link, "true", &|_| true),
        checker.leads_to(&link, "true", &|_| true, &|_| true),
    ] {
        let outcome = outcome.unwrap();
        assert_eq!(outcome.verdict(), Verdict::Unknown);
        assert_eq!(outcome.coverage().limit, Some(Limit::Time));
    }
    assert_eq!(checker.count(link.lower()).unwrap().limit, Some(Limit::Time));
    assert_eq!(checker.check_enumeration(link.lower()), Err(Error::Stopped(Limit::Time)));
}
