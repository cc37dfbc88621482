use std::path::Path;

use makespan::Size;

/// The command's own arguments: `cargo bench` adds `--bench`.
pub fn arguments() -> Vec<String> {
    std::env::args().skip(1).filter(|argument| argument != "--bench").collect()
}

/// Each `*.txt` of a folder, with a size a line, by name.
pub fn size_lists(folder: &Path) -> anyhow::Result<Vec<(String, Vec<Size>)>> {
    let mut lists = Vec::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "txt") {
            let text = std::fs::read_to_string(&path)?;
            let sizes = text.split_whitespace().map(|word| Ok(Size::new(word.parse()?)?));
            let name = path.file_stem().unwrap_or_default().display().to_string();
            lists.push((name, sizes.collect::<anyhow::Result<_>>()?));
        }
    }
    anyhow::ensure!(!lists.is_empty(), "no *.txt in {}", folder.display());
    lists.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(lists)
}

pub fn largest_first(sizes: &[Size]) -> Vec<Size> {
    let mut sorted = sizes.to_vec();
    sorted.sort_by(|a, b| b.get().total_cmp(&a.get()));
    sorted
}

pub fn makespan(params: makespan::Params, sizes: &[Size]) -> f64 {
    let mut scheduler = makespan::online::Scheduler::new(params).expect("valid parameters");
    sizes.iter().for_each(|&size| _ = scheduler.place(size));
    scheduler.makespan()
}

pub fn greedy(m: u32, sizes: &[Size]) -> f64 {
    let mut params = makespan::Params::new(m);
    params.algorithm = makespan::Algorithm::Greedy;
    makespan(params, sizes)
}

pub fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}
