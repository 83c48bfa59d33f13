//! Loops on threads. Work is cut by its size alone and sums are taken in a fixed tree, so results
//! depend neither on timing nor on the number of threads.

use std::ops::Range;
use std::sync::Mutex;

/// Vector entries per task: enough to pay for handing it to another thread.
pub const GRAIN: usize = 16_384;

pub struct Pool(rayon::ThreadPool);

impl Pool {
    /// One thread per core unless told otherwise. Ranks that have the same cores share them out.
    pub fn new(threads: Option<usize>) -> Result<Self, String> {
        let is_told = std::env::var_os("RAYON_NUM_THREADS").is_some();
        let threads = threads.or(super::cores_per_rank().filter(|_| !is_told));
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
        builder.build().map(Self).map_err(|error| error.to_string())
    }

    pub fn threads(&self) -> usize {
        self.0.current_num_threads()
    }

    /// Runs `work`, whose parallel loops use this pool.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let (mut work, mut result) = (Some(work), None);
        self.run_on_first_thread(&mut || result = work.take().map(|work| work()));
        result.expect("the first thread has done the work")
    }

    /// Always the same thread, since the allocator does not give what one has freed to another.
    fn run_on_first_thread(&self, work: &mut (dyn FnMut() + Send)) {
        let work = Mutex::new(work);
        self.0.broadcast(|thread| {
            if thread.index() == 0
                && let Ok(mut work) = work.lock()
            {
                work();
            }
        });
    }
}

/// One slice, or a pair of equally long ones, that can be cut in two.
pub trait Divisible: Sized + Send {
    fn size(&self) -> usize;
    fn divide(self, at: usize) -> (Self, Self);
}

impl<T: Send> Divisible for &mut [T] {
    fn size(&self) -> usize {
        self.len()
    }

    fn divide(self, at: usize) -> (Self, Self) {
        self.split_at_mut(at)
    }
}

impl Divisible for Range<usize> {
    fn size(&self) -> usize {
        self.len()
    }

    fn divide(self, at: usize) -> (Self, Self) {
        (self.start..self.start + at, self.start + at..self.end)
    }
}

impl<A: Divisible, B: Divisible> Divisible for (A, B) {
    fn size(&self) -> usize {
        assert_eq!(self.0.size(), self.1.size());
        self.0.size()
    }

    fn divide(self, at: usize) -> (Self, Self) {
        let (first, second) = (self.0.divide(at), self.1.divide(at));
        ((first.0, second.0), (first.1, second.1))
    }
}

/// Calls `task` on pieces of `grain` entries, with the range that each covers, and merges what it
/// returns.
pub fn reduce_chunks<S: Divisible, T: Send>(
    data: S,
    grain: usize,
    task: impl Fn(Range<usize>, S) -> T + Sync,
    merge: fn(T, T) -> T,
) -> T {
    halve((0..data.size(), data), grain, &task, merge)
}

fn halve<S: Divisible, T: Send>(
    data: (Range<usize>, S),
    grain: usize,
    task: &(dyn Fn(Range<usize>, S) -> T + Sync),
    merge: fn(T, T) -> T,
) -> T {
    let pieces = data.size().div_ceil(grain);
    if pieces <= 1 {
        return task(data.0, data.1);
    }
    let (left, right) = data.divide(pieces / 2 * grain);
    let (mut halves, mut results) = ((Some(left), Some(right)), (None, None));
    join(
        &mut || results.0 = halves.0.take().map(|left| halve(left, grain, task, merge)),
        &mut || results.1 = halves.1.take().map(|right| halve(right, grain, task, merge)),
    );
    let (left, right) = results.0.zip(results.1).expect("both halves have run");
    merge(left, right)
}

/// Without generics, so that rayon's machinery is compiled once and not for every loop.
fn join(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    // Outside a pool rayon would start a global one, which hangs in a process that is forked later.
    if rayon::current_thread_index().is_some() {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}

pub fn for_chunks<S: Divisible>(data: S, grain: usize, task: impl Fn(Range<usize>, S) + Sync) {
    reduce_chunks(data, grain, task, |(), ()| ());
}

pub fn reduce<T: Send>(
    count: usize,
    grain: usize,
    task: impl Fn(Range<usize>) -> T + Sync,
    merge: fn(T, T) -> T,
) -> T {
    reduce_chunks(0..count, grain, |range, _| task(range), merge)
}

pub fn for_each<T: Sync>(items: &[T], task: impl Fn(&T) + Sync) {
    reduce(items.len(), 1, |range| items[range].iter().for_each(&task), |(), ()| ());
}

/// `task` of each piece of `0..count`, in order.
pub fn map_in_order<T: Send>(
    count: usize,
    grain: usize,
    task: impl Fn(Range<usize>) -> T + Sync,
) -> Vec<T> {
    let mut pieces = Vec::from_iter((0..count.div_ceil(grain)).map(|index| index * grain));
    map_on_threads(&mut pieces, |&mut first| task(first..count.min(first + grain)))
}

fn map_on_threads<I: Send, T: Send>(items: &mut [I], task: impl Fn(&mut I) -> T + Sync) -> Vec<T> {
    let mut results = Vec::from_iter(items.iter().map(|_| None));
    for_chunks((items, &mut results[..]), 1, |_, (items, results)| {
        items.iter_mut().zip(results).for_each(|(item, result)| *result = Some(task(item)));
    });
    results.into_iter().flatten().collect()
}

/// `task` of each item, on threads. Among several ranks they take turns instead, so that a task may
/// speak to the others.
pub fn side_by_side<I: Send, T: Send>(
    items: &mut [I],
    task: impl Fn(&mut I) -> T + Sync,
) -> Vec<T> {
    match super::ranks() {
        1 => map_on_threads(items, task),
        _ => items.iter_mut().map(task).collect(),
    }
}
