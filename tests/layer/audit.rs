//! Keeps the auditor's list in `docs/security.md` true.

use std::{collections::BTreeSet, fs, path::Path};

const PAGE: &str = include_str!("../../docs/security.md");

/// The cells of each row of the tables under a heading.
fn rows(heading: &str) -> impl Iterator<Item = Vec<&'static str>> {
    let (_, rest) = PAGE.split_once(&format!("### {heading}\n")).unwrap();
    let section = rest.lines().take_while(|line| !line.starts_with('#'));
    let rows = section.filter(|line| line.starts_with("| `"));
    rows.map(|row| row.split('|').skip(1).map(str::trim).collect())
}

fn names(cell: &str) -> impl Iterator<Item = &str> {
    cell.split('`').skip(1).step_by(2)
}

/// Lines that are neither blank nor comments, up to the file's tests.
fn lines_of_code(file: &str) -> usize {
    let text = fs::read_to_string(format!("src/{file}")).expect(file);
    let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
    let is_code = |line: &&str| !line.is_empty() && !line.starts_with("//");
    lines.map(str::trim).filter(is_code).count()
}

fn files_under(folder: &Path, files: &mut BTreeSet<String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files_under(&path, files);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let name = path.strip_prefix("src").unwrap().to_str().unwrap();
            files.insert(name.replace('\\', "/"));
        }
    }
}

const TO_READ: [&str; 3] = [
    "What decides whether a request passes",
    "What holds the body",
    "What answers and logs",
];

#[test]
fn each_file_has_its_stated_size_to_within_ten_lines() {
    for heading in TO_READ {
        let mut total = 0;
        for row in rows(heading) {
            let file = names(row[0]).next().unwrap();
            let (stated, real) = (row[1].parse::<usize>().unwrap(), lines_of_code(file));
            assert!(stated.abs_diff(real) <= 10, "{file} has {real} lines");
            total += stated;
        }
        let total = match total {
            ..1000 => total.to_string(),
            _ => format!("{},{:03}", total / 1000, total % 1000),
        };
        let sentence = format!("### {heading}\n\n{total} lines.");
        assert!(PAGE.contains(&sentence), "{sentence}");
    }
}

#[test]
fn every_file_is_either_to_be_read_or_has_a_reason_to_be_skipped() {
    let mut files = BTreeSet::new();
    files_under(Path::new("src"), &mut files);
    for row in TO_READ.into_iter().flat_map(rows) {
        assert!(files.remove(names(row[0]).next().unwrap()), "{row:?}");
    }
    for row in rows("What you can skip") {
        for name in names(row[0]) {
            let before = files.len();
            files.retain(|file| !(file == name || (name.ends_with('/') && file.starts_with(name))));
            assert!(files.len() < before, "there is no {name}");
        }
    }
    assert!(files.is_empty(), "not in the list: {files:?}");
}
