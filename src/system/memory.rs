//! How much memory a check may use when the user sets no limit.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// Three quarters of what the machine, or this process's cgroup, allows.
pub fn default_limit() -> u64 {
    let mut system = System::new();
    system.refresh_memory();
    let own_cgroup = sysinfo::get_current_pid().ok().and_then(|pid| {
        let only_itself = ProcessRefreshKind::nothing().without_tasks();
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, only_itself);
        system.process(pid)?.cgroup_limits()
    });
    let cgroups = [own_cgroup, system.cgroup_limits()].into_iter().flatten().map(|cgroup| cgroup.total_memory);
    let allowed = cgroups.chain([system.total_memory()]).filter(|&bytes| bytes > 0).min();
    allowed.unwrap_or(4 << 30) / 4 * 3
}
