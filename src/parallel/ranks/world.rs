//! The ranks of this run, and the few ways in which they talk.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::OnceLock;

use super::Launch;

/// That of a Rust program that panics.
const PANICKED: i32 = 101;

#[derive(Clone, Copy)]
pub enum Combination {
    Sum,
    Least,
}

/// Work to do while messages travel. It is given a function that helps them along.
pub type Meanwhile<'a> = &'a mut dyn FnMut(&mut dyn FnMut());

pub trait Network: Send + Sync {
    /// Leaves the same result on all ranks.
    fn combine(&self, values: &mut [f64], how: Combination);
    fn broadcast(&self, from: usize, bytes: &mut [u8]);
    /// Hands each rank its entry, and returns the entry from each.
    fn transpose(&self, entries: &[u64]) -> Vec<u64>;
    /// Each message is with the rank that it names, which must expect its size.
    fn exchange(&self, out: &[(usize, &[u8])], into: Vec<(usize, &mut [u8])>, meanwhile: Meanwhile);
    fn close(&self);
    fn abort(&self, code: i32) -> !;
}

struct World {
    launch: Launch,
    network: Box<dyn Network>,
    on_machine: usize,
    on_same_cores: usize,
}

static WORLD: OnceLock<World> = OnceLock::new();

/// `None` on one rank.
pub(super) fn network() -> Option<&'static dyn Network> {
    WORLD.get().map(|world| &*world.network)
}

pub fn rank() -> usize {
    WORLD.get().map_or(0, |world| world.launch.rank)
}

pub fn ranks() -> usize {
    WORLD.get().map_or(1, |world| world.launch.ranks)
}

pub fn ranks_on_machine() -> usize {
    WORLD.get().map_or(1, |world| world.on_machine)
}

/// `None` on one rank.
pub fn cores_per_rank() -> Option<usize> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    WORLD.get().map(|world| (cores / world.on_same_cores).max(1))
}

/// The network, the launch as that has it, and the name of this machine. A process that turns out
/// to be alone gets none.
pub(super) type Connection = (Box<dyn Network>, Launch, String);

#[cfg(feature = "mpi")]
use super::mpi::connect;

#[cfg(not(feature = "mpi"))]
fn connect(launch: Launch) -> Result<Option<Connection>, [&'static str; 2]> {
    match launch.may_be_alone() {
        true => Ok(None),
        false => Err(["this build has no MPI", "install it with `--features mpi`"]),
    }
}

/// Fails with a cause and a remedy. From here on, a panic ends all ranks.
pub fn join_ranks(launch: Launch) -> Result<(), [&'static str; 2]> {
    let Some((network, launch, machine)) = connect(launch)? else { return Ok(()) };
    let count_alike = |name: (&str, &str)| {
        let mut hasher = DefaultHasher::new();
        name.hash(&mut hasher);
        let all = network.transpose(&vec![hasher.finish(); launch.ranks]);
        all.into_iter().filter(|&other| other == hasher.finish()).count()
    };
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap_or_default();
    let [on_machine, on_same_cores] = ["", cores].map(|cores| count_alike((&machine, cores)));
    let world = WORLD.get_or_init(|| World { launch, network, on_machine, on_same_cores });

    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        launch.let_first_rank_fail();
        report(panic);
        world.network.abort(PANICKED);
    }));
    Ok(())
}

pub fn leave_ranks() {
    network().inspect(|network| network.close());
}
