//! The properties that are stated on a stack's layers, and which of them a check leaves out.

use mts_check::Checker;

use crate::{AnyStack, NotChecked, Property, claim::Claim, examiner::Question};

/// Which stated properties a check takes up.
pub(crate) struct Agenda<'a> {
    pub checker: &'a Checker,
    pub asked: &'a [Property],
}

impl Agenda<'_> {
    fn is_asked(&self, kind: Property) -> bool {
        let goes_with = if kind.is_liveness() { Property::Live } else { Property::Safe };
        self.asked.contains(&kind) || self.asked.contains(&goes_with)
    }

    fn is_barred(&self, kind: Property) -> bool {
        (self.checker.uses_symmetry() && (kind.is_liveness() || kind == Property::Traces))
            || (self.checker.uses_reduction() && kind.is_liveness())
    }

    pub fn has(&self, kind: Property) -> bool {
        self.is_asked(kind) && !self.is_barred(kind)
    }

    /// The questions about the runs of the lowest layer.
    pub fn questions(&self, stack: &AnyStack) -> Vec<Question> {
        let deadlock = self.asked.contains(&Property::Deadlock)
            || (stack.deadlock_free && self.has(Property::Deadlock));
        let mut questions = Vec::from_iter(deadlock.then_some(Question::Deadlock));
        for layer in stack.mapped_layers() {
            let claims = stack.level(layer).claims.iter().enumerate();
            let checked = claims.filter(|it| self.has(it.1.property));
            questions.extend(checked.map(|it| Question::Stated(layer, it.0)));
        }
        questions
    }

    pub fn left_out(&self, stack: &AnyStack) -> Vec<NotChecked> {
        let mut left_out = stack.not_checked(|kind| !self.is_asked(kind), "it was not asked for");
        let barred = |kind| self.is_asked(kind) && self.is_barred(kind);
        let what =
            if self.checker.uses_symmetry() { "symmetry" } else { "partial-order reduction" };
        left_out.extend(stack.not_checked(barred, &format!("{what} is unsound for it")));
        left_out
    }
}

impl AnyStack {
    /// States that the lowest layer, whichever that ends up being, has no deadlock: each reachable
    /// state with no transition is [final](mts_core::System::is_final).
    #[must_use]
    pub fn deadlock_free(mut self) -> Self {
        self.deadlock_free = true;
        self
    }

    /// Whether a property of this kind is stated on the stack.
    pub fn states(&self, property: Property) -> bool {
        !self.not_checked(|kind| kind == property, "").is_empty()
    }

    /// Names the stated properties whose kind is `left_out`, for a tool that cannot check them.
    pub fn not_checked(
        &self,
        left_out: impl Fn(Property) -> bool,
        reason: &str,
    ) -> Vec<NotChecked> {
        let layers = (0..self.levels.len() + self.sides().count()).map(|it| self.level(it));
        let claims = layers.flat_map(|level| {
            level
                .claims
                .iter()
                .map(|Claim { name, property, .. }| (&level.name, *property, &**name))
        });
        let deadlock = self.deadlock_free.then_some((&self.levels[0].name, Property::Deadlock, ""));
        let traces = self
            .sides()
            .filter(|it| it.2.sigma.is_none())
            .map(|(_, fork, side)| (&self.levels[fork].name, Property::Traces, &*side.level.name));
        let all = deadlock.into_iter().chain(claims).chain(traces).filter(|it| left_out(it.1));
        all.map(|(layer, property, name)| NotChecked {
            layer: layer.clone(),
            property,
            name: name.to_owned(),
            reason: reason.to_owned(),
        })
        .collect()
    }
}
