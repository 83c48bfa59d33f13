//! What the system tells of memory, in bytes. Only Linux does; elsewhere these give `None`.

use std::sync::OnceLock;

pub fn installed_memory() -> Option<u64> {
    static INSTALLED: OnceLock<Option<u64>> = OnceLock::new();
    *INSTALLED.get_or_init(|| read_size("/proc/meminfo", "MemTotal:"))
}

/// The most that this process has held at once.
pub fn peak_memory() -> Option<u64> {
    read_size("/proc/self/status", "VmHWM:")
}

fn read_size(file: &str, label: &str) -> Option<u64> {
    let table = std::fs::read_to_string(file).ok()?;
    let line = table.lines().find_map(|line| line.strip_prefix(label))?;
    Some(1024 * line.split_whitespace().next()?.parse::<u64>().ok()?)
}
