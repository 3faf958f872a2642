//! The code in the manual is that of the crate's README, which is compiled as a doctest.

fn code(page: &'static str) -> impl Iterator<Item = &'static str> {
    let blocks = page.split("```rust,").skip(1);
    blocks.map(|block| {
        block
            .split_once('\n')
            .unwrap()
            .1
            .split("```")
            .next()
            .unwrap()
    })
}

#[test]
fn the_manual_and_the_repositorys_readme_show_code_that_compiles() {
    let compiled = code(include_str!("../../README.md")).next().unwrap();
    assert_eq!(
        code(include_str!("../../../docs/inbox.md")).next(),
        Some(compiled)
    );

    let mut blocks = code(include_str!("../../../README.md"));
    let lines = blocks
        .find(|block| block.contains("Inbox::open"))
        .unwrap()
        .lines();
    assert_eq!(lines.clone().count(), 4);
    assert!(compiled.contains(&String::from_iter(
        lines.map(|line| format!("    {line}\n"))
    )));
}
