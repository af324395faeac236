//! The threads that help with a search.

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// They stay from level to level, because a new thread often starts on a core that is busy.
#[derive(Default)]
pub(super) struct Crew(Option<ThreadPool>);

impl Crew {
    /// Has each of `workers` do `work` with its number, the first on this thread. Where the system
    /// refuses more threads, workers take turns.
    pub fn run<W: Send, R: Send>(
        &mut self,
        workers: &mut [W],
        work: impl Fn(&mut W, usize) -> R + Sync,
    ) -> Vec<R> {
        let helpers = workers.len().saturating_sub(1);
        if self.0.as_ref().map_or(0, ThreadPool::current_num_threads) < helpers {
            self.0 = ThreadPoolBuilder::new().num_threads(helpers).build().ok().or(self.0.take());
        }
        let Some(pool) = self.0.as_ref().filter(|_| helpers > 0) else {
            return workers
                .iter_mut()
                .zip(0..)
                .map(|(worker, number)| work(worker, number))
                .collect();
        };
        let mut results: Vec<Option<R>> = workers.iter().map(|_| None).collect();
        pool.in_place_scope(|scope| {
            for (number, (worker, result)) in workers.iter_mut().zip(&mut results).enumerate().rev()
            {
                let work = &work;
                let mut job = move || *result = Some(work(worker, number));
                if number == 0 { job() } else { scope.spawn(move |_| job()) }
            }
        });
        results.into_iter().flatten().collect()
    }
}
