//! The memory limit that a container puts on this process, under cgroup v1 or v2.

use std::path::Path;

/// Version 1 writes "no limit" as a number near 2⁶³.
const UNLIMITED: u64 = 1 << 60;
/// The limit of groups above those that the process can see, as of a task on Fargate.
const INHERITED: &str = "hierarchical_memory_limit ";

/// In bytes: the lowest limit of the process's group and of those above it.
pub(crate) fn memory_limit() -> Option<u64> {
    limit_of(&std::fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// Each line of `groups` is `number:controllers:path`. A container may have its own group mounted
/// as the root, which is then found as the last of the ancestors.
fn limit_of(groups: &str, mounted_at: &Path) -> Option<u64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mounted_at.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mounted_at.join("memory"), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        let read = |group: &Path| {
            let folder = root.join(group);
            [number_in(&folder.join(file), ""), number_in(&folder.join("memory.stat"), INHERITED)]
        };
        Path::new(group.trim_start_matches('/')).ancestors().flat_map(read).flatten().min()
    };
    groups.lines().filter_map(of_line).min().filter(|&bytes: &u64| bytes < UNLIMITED)
}

fn number_in(file: &Path, label: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label)?.trim().parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_above_the_process_counts() {
        let unlimited = "9223372036854771712";
        for (groups, files, expected) in [
            ("0::/", vec![("memory.max", "512\n")], Some(512)),
            ("0::/", vec![("memory.max", "max\n")], None),
            (
                "0::/pod/box",
                vec![("pod/memory.max", "300"), ("pod/box/memory.max", "max")],
                Some(300),
            ),
            (
                "4:memory:/docker/abc\n0::/",
                vec![("memory/memory.limit_in_bytes", "256")],
                Some(256),
            ),
            (
                "4:cpu,memory:/a",
                vec![
                    ("memory/a/memory.limit_in_bytes", "7"),
                    ("memory/memory.limit_in_bytes", unlimited),
                ],
                Some(7),
            ),
            ("4:memory:/", vec![("memory/memory.limit_in_bytes", unlimited)], None),
            (
                "4:memory:/ecs/task/box",
                vec![
                    ("memory/memory.limit_in_bytes", unlimited),
                    ("memory/memory.stat", "cache 1\nhierarchical_memory_limit 512\nrss 2\n"),
                ],
                Some(512),
            ),
            ("3:cpu:/\nnonsense", vec![("memory.max", "1")], None),
        ] {
            let root = tempfile::tempdir().unwrap();
            for (file, content) in files {
                let path = root.path().join(file);
                std::fs::create_dir_all(path.parent().unwrap()).unwrap();
                std::fs::write(path, content).unwrap();
            }
            assert_eq!(limit_of(groups, root.path()), expected, "{groups}");
        }
    }
}
