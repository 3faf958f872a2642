//! Inputs that multiply when they are parsed or rewritten. These are small, to stay quick;
//! `limits.py` measures them at full size.
#![cfg(target_os = "linux")]

use super::*;
use flate2::{Compression, write::GzEncoder};

/// Verifies a file in a process that cannot get more memory than `cap`, or over 15 s of CPU.
/// Returns all that it printed.
#[track_caller]
fn verify_within(cap: usize, secret: &str, options: &[&str], contents: &[u8], code: i32) -> String {
    let input = file(contents);
    let output = Command::new("sh")
        .args([
            "-c",
            &format!("ulimit -d {} && ulimit -t 15 && exec \"$@\"", cap / KIB),
            "sh",
        ])
        .args([env!("CARGO_BIN_EXE_tower-webhook"), "verify"])
        .args(options)
        .arg(input.path())
        .env("WEBHOOK_SECRET", secret)
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(code), "{output:?}");
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

/// The secret is repaired only after every single repair of the body has been tried.
#[test]
fn rewriting_a_body_takes_memory_in_proportion_to_it() {
    let fields = format!("a={}", "&".repeat(600 * KIB));
    let characters = format!("[\"<&/@{}\"]", String::from_iter('\u{f000}'..'\u{20000}'));
    for body in [fields, characters] {
        let options = ["-H", &github_header(SECRET, &body)];
        let secret = format!("{SECRET} ");
        let printed = verify_within(64 * MIB, &secret, &options, body.as_bytes(), 1);
        assert!(printed.contains("your secret has whitespace"), "{printed}");
    }
}

#[test]
fn nested_arrays_in_gzip_get_a_verdict_that_says_the_search_was_cut_short() {
    // Indented, each `1,` takes 65 bytes.
    let json = format!(
        "{}{}1{}",
        "[".repeat(31),
        "1,".repeat(3 * MIB),
        "]".repeat(31)
    );
    let mut gzip = GzEncoder::new(Vec::new(), Compression::fast());
    gzip.write_all(json.as_bytes()).unwrap();
    let options = ["-H", &github_header("another", "")];
    let printed = verify_within(192 * MIB, SECRET, &options, &gzip.finish().unwrap(), 1);
    assert!(printed.contains("was cut short"), "{printed}");
}

#[test]
fn a_logged_object_that_would_grow_too_large_as_json_is_refused() {
    let log = format!("{{a:'{}'}}", "\x01".repeat(11 * MIB));
    let printed = verify_within(64 * MIB, SECRET, &["--request"], log.as_bytes(), 2);
    assert!(printed.contains("over 64 MiB once"), "{printed}");
}

#[test]
fn a_capture_of_very_many_small_parts_is_refused_with_its_cause() {
    let many = |part: &str| part.repeat(2 * MIB / part.len());
    for (option, text, cause) in [
        (
            "--request",
            format!("{{{}\"a\":1}}", many("\"a\":1,")),
            "more than 10000 items",
        ),
        (
            "--request",
            format!("{{\"headers\":{{\"a\":[{}\"\"]}}}}", many("\"a\",")),
            "no object of headers",
        ),
        ("--request", format!("curl {}", many("a ")), "100,000 words"),
        (
            "--request",
            format!("POST / HTTP/1.1\na: {}\n\n", many("b")),
            "over 1 MiB",
        ),
        (
            "--headers",
            serde_json::json!({"a".repeat(60_000): vec![""; 100]}).to_string(),
            "over 1 MiB",
        ),
        ("--headers", many("a\n"), "too many lines"),
        (
            "--request",
            format!(
                r#"{{"version":1,"secret_index":0,"headers":[{}[]]}}"#,
                many(r#"["a","b"],"#)
            ),
            "over 1 MiB",
        ),
    ] {
        let printed = verify_within(24 * MIB, SECRET, &[option], text.as_bytes(), 2);
        assert!(printed.contains(cause), "{printed}");
    }
}
