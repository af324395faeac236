//! Symmetry reduction, and the cases in which it must be refused.

use std::{
    hash::{Hash, Hasher},
    sync::Arc,
};

use mts_check::{Checker, Error};
use mts_core::{Fault, Faulty, Implementation, Layer, Permutation, Sigma, Steps, Symmetry, System};

type Flags = [bool; 4];

/// Each of the first `movers` agents may raise its flag, while fewer than `most` are up.
#[derive(Clone, Copy)]
struct Raise {
    movers: usize,
    most: usize,
}

const ALL: Raise = Raise { movers: 4, most: 4 };

impl System for Raise {
    type State = Flags;

    fn initial(&self) -> Flags {
        [false; 4]
    }
    fn steps(&self, flags: &Flags, out: &mut Steps<Flags>) {
        if flags.iter().filter(|up| **up).count() < self.most {
            for agent in 0..self.movers {
                out.push("raise", std::array::from_fn(|it| flags[it] || it == agent));
            }
        }
    }
    fn symmetry(&self) -> Option<&dyn Symmetry<Flags>> {
        Some(self)
    }
}

impl Symmetry<Flags> for Raise {
    fn sizes(&self) -> (usize, usize) {
        (4, 0)
    }
    fn permute(&self, flags: &Flags, by: &Permutation) -> Flags {
        let mut renamed = *flags;
        (0..4).for_each(|agent| renamed[by.agent(agent)] = flags[agent]);
        renamed
    }
}

/// Claims to be symmetric, whatever it is.
struct Claimed(fn(&Flags) -> Flags);

impl Sigma<Flags, Flags> for Claimed {
    fn map(&self, flags: &Flags) -> Option<Flags> {
        Some(self.0(flags))
    }
    fn symmetric(&self) -> bool {
        true
    }
}

#[test]
fn the_reduced_search_finds_a_real_shortest_run() {
    let implementation = Implementation::new(ALL, Claimed(|it| *it), Raise { most: 2, ..ALL });
    for exact in [false, true] {
        let outcome = Checker::new().symmetry(true).exact(exact).safe(&implementation).unwrap();
        assert_eq!(outcome.coverage().states, 5);
        let run = outcome.counterexample().unwrap().run();
        assert_eq!(run.steps().filter(|(from, to)| ALL.allows(from, to)).count(), 3);
    }
}

#[test]
fn it_is_refused_where_it_would_be_unsound() {
    let checker = Checker::new().symmetry(true);
    let sound = Implementation::new(ALL, Claimed(|it| *it), ALL);
    let fault = Fault::new("lower", |_: &Flags, out: &mut Steps<Flags>| {
        out.push("lower", [true, false, false, false]);
    });
    let unsound = [
        sound.clone().with_lower(Raise { movers: 3, ..ALL }),
        sound.clone().with_upper(Raise { movers: 3, ..ALL }),
        sound.clone().with_lower(Faulty::new(ALL, [fault])),
        Implementation::new(ALL, |it: &Flags| Some(*it), ALL),
        Implementation::new(ALL, Claimed(|it| [it[0], false, false, false]), ALL),
    ];
    assert!(checker.safe(&sound).unwrap().verdict().passed());
    for implementation in &unsound {
        assert!(matches!(checker.safe(implementation), Err(Error::Symmetry(_))));
    }
    assert!(matches!(checker.live(&sound), Err(Error::Symmetry(_))));
    assert!(matches!(checker.complete(&sound), Err(Error::Symmetry(_))));
    let lopsided: Layer<Flags> = Arc::new(Raise { movers: 1, ..ALL });
    assert!(matches!(checker.count(&lopsided), Err(Error::Symmetry(_))));
}

/// Flags that hash as the number that are up, so that all renamings hash alike.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Counted(Flags);

impl Hash for Counted {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.iter().filter(|up| **up).count().hash(hasher);
    }
}

/// Any agent may raise or lower its flag.
struct Toggle;

impl System for Toggle {
    type State = Counted;

    fn initial(&self) -> Counted {
        Counted([false; 4])
    }
    fn steps(&self, flags: &Counted, out: &mut Steps<Counted>) {
        (0..4).for_each(|agent| _ = out.push_edited("toggle", flags, |it| it.0[agent] ^= true));
    }
    fn symmetry(&self) -> Option<&dyn Symmetry<Counted>> {
        Some(self)
    }
}

impl Symmetry<Counted> for Toggle {
    fn sizes(&self) -> (usize, usize) {
        ALL.sizes()
    }
    fn permute(&self, flags: &Counted, by: &Permutation) -> Counted {
        Counted(ALL.permute(&flags.0, by))
    }
}

#[test]
fn renamings_that_hash_alike_are_still_one_state() {
    let layer: Layer<Counted> = Arc::new(Toggle);
    for exact in [false, true] {
        assert_eq!(Checker::new().symmetry(true).exact(exact).count(&layer).unwrap().states, 5);
    }
}
