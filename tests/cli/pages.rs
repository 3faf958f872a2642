//! A delivery that is pasted from a forge's page.

use super::{
    captures::{assert_holds, verify},
    *,
};

const HEAD: &str = "Headers\nRequest URL: https://example.com/hook\nRequest method: POST\n\
    Content-Type: application/json\nX-GitHub-Event: push\nX-Hub-Signature-256: SIG\n";

/// As Gitea signs it, and as every forge shows it.
const SHOWN: &str = "{\n  \"ref\": \"a  \\u003cb\\u003e\",\n  \"commits\": [\n    1.0\n  ]\n}";

/// As GitHub signs it.
const COMPACT: &str = r#"{"ref":"a  \u003cb\u003e","commits":[1.0]}"#;

#[test]
fn a_page_is_read_whatever_stands_between_its_headers_and_its_body() {
    for page in [
        format!("{HEAD}Content\n{SHOWN}\n"),
        format!("{HEAD}\n{SHOWN}"),
        format!("{HEAD}Payload {SHOWN}"),
        format!("{HEAD}\nInhalt\n\n{SHOWN}\nAntwort\n200"),
        format!("**Headers:**\n```\n{HEAD}```\n**Content:**\n```json\n{SHOWN}\n```"),
        format!("{HEAD}\nContent\n{SHOWN}").replace('\n', "\r\n    "),
    ] {
        assert_holds(&page, SHOWN);
        assert_holds(&page, COMPACT);
    }
}

#[test]
fn a_gitea_form_hook_is_valid_whether_its_page_shows_the_json_or_the_form() {
    let signature = hex::encode(hmac(SECRET, "[\n  1\n]"));
    for body in ["[\r\n  1\r\n]", "payload=%5B%0A++1%0A%5D"] {
        let page = format!(
            "Content-Type: application/x-www-form-urlencoded\nX-Gitea-Signature: {signature}\n\
             Content\n{body}\n"
        );
        let run = verify(&["--scheme", "gitea"], page);
        assert_eq!(run.code, 0, "{run:?}");
    }
}

#[test]
fn a_body_that_is_shown_as_it_was_sent_is_valid_in_any_layout() {
    for body in ["{\t\"a\" :1 }", "a=b+c&d=%7E"] {
        assert_holds(&format!("{HEAD}\n{body}\n"), body);
    }
}

#[test]
fn a_body_that_was_copied_in_part_is_refused() {
    for body in [&SHOWN[..20], &SHOWN[1..], "{}\n{}", ""] {
        let run = verify(&[], format!("{HEAD}Content\n{body}"));
        assert!(run.code == 2 && run.err.contains("copy all"), "{run:?}");
    }
}

#[test]
fn a_log_whose_lines_look_like_headers_is_not_taken_for_a_page() {
    let event = r#"{"headers":{"x-hub-signature-256":"SIG"},"body":"a"}"#;
    assert_holds(&format!("INFO: started\n\n{event}"), "a");
}
