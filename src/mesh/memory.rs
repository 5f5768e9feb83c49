//! The memory that the system allows this process.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

pub struct Limits {
    /// The machine's, or its control group's if less. All the ranks on the machine share it.
    pub shared: f64,
    /// `ulimit -v` or `ulimit -d`, which holds for each process.
    pub address_space: f64,
    /// What the process had mapped before its first mesh: libraries, drivers and the mesh's file.
    pub mapped: f64,
}

pub static LIMITS: LazyLock<Limits> = LazyLock::new(|| {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let about = |name: &str| {
        std::fs::read_to_string(Path::new("/proc/self").join(name)).unwrap_or_default()
    };
    #[cfg(target_os = "linux")]
    let per_process =
        [rlimit::Resource::AS, rlimit::Resource::DATA].map(|kind| kind.get_soft().ok());
    #[cfg(not(target_os = "linux"))]
    let per_process = [None; 2];
    let least = |limits: [Option<u64>; 2]| {
        limits.into_iter().flatten().filter(|&bytes| bytes > 0).min().unwrap_or(u64::MAX) as f64
    };
    let mapped_kib = about("status").lines().find_map(|line| {
        line.strip_prefix("VmSize:")?.trim_end_matches("kB").trim().parse::<f64>().ok()
    });
    Limits {
        shared: least([
            Some(system.total_memory()),
            group_limit(&about("cgroup"), &about("mountinfo")),
        ]),
        address_space: least(per_process),
        mapped: 1024.0 * mapped_kib.unwrap_or(0.0),
    }
});

/// The least limit of the process's control group and of those above it, from the texts of
/// `/proc/self/cgroup` and `mountinfo`. Slurm and systemd set theirs several levels down.
fn group_limit(groups: &str, mounts: &str) -> Option<u64> {
    let limit_under = |mount: &str| {
        let (before, after) = mount.split_once(" - ")?;
        let mut places =
            before.split(' ').skip(3).map(|path| PathBuf::from(path.replace("\\040", " ")));
        let (root, mount_point) = (places.next()?, places.next()?);
        let has_memory = |list: &str| list.split([' ', ',']).any(|word| word == "memory");
        let is_unified = after.starts_with("cgroup2 ");
        if !(is_unified || after.starts_with("cgroup ") && has_memory(after)) {
            return None;
        }
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            (if is_unified { controllers.is_empty() } else { has_memory(controllers) })
                .then_some(path)
        })?;
        let file = if is_unified { "memory.max" } else { "memory.limit_in_bytes" };
        let levels = Path::new(own).strip_prefix(root).unwrap_or(Path::new("")).ancestors();
        let texts = levels
            .filter_map(|level| std::fs::read_to_string(mount_point.join(level).join(file)).ok());
        texts.filter_map(|text| text.trim().parse().ok()).min()
    };
    mounts.lines().filter_map(limit_under).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_of_nested_control_groups_holds() {
        let folder = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("v2/slurm/memory.max", "9000\n"),
            ("v2/slurm/job/memory.max", "2000\n"),
            ("v2/slurm/job/step/memory.max", "max\n"),
            ("v2/slurm/other/memory.max", "1\n"),
            ("v1/memory.limit_in_bytes", "9223372036854771712\n"),
            ("v1/job/memory.limit_in_bytes", "3000\n"),
        ] {
            let path = folder.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let top = folder.path().display();
        let mounts = format!(
            "36 32 0:33 /docker/abc {top}/v1 rw - cgroup cgroup rw,memory\n\
             42 32 0:39 / {top}/v2 rw shared:9 - cgroup2 cgroup2 rw\n"
        );
        assert_eq!(group_limit("0::/slurm/job/step\n", &mounts), Some(2000));
        assert_eq!(group_limit("5:cpu:/\n4:memory:/docker/abc/job\n0::/\n", &mounts), Some(3000));
        assert_eq!(group_limit("0::/\n", &mounts), None);
    }
}
