//! `GithubEvent`.

use crate::{support::*, *};
use tower_webhook::{GithubAccount, GithubEvent};

fn shared<T>(event: &GithubEvent<T>) -> Value {
    let account =
        |account: &GithubAccount| json!([account.id(), account.login(), account.is_bot()]);
    json!({
        "action": event.action(),
        "installation": event.installation_id(),
        "repository": event.repository().map(|it| json!([it.id(), it.full_name(), it.owner(), it.name()])),
        "sender": event.sender().map(account),
        "organization": event.organization().map(account),
    })
}

/// Reads the JSON and a form that holds it, which must agree.
fn read(json: impl AsRef<[u8]>) -> Value {
    let read = |body: &[u8]| shared(&<GithubEvent>::from_bytes(body).unwrap());
    assert_eq!(read(json.as_ref()), read(&as_form(json.as_ref())));
    read(json.as_ref())
}

fn full_event() -> Value {
    json!({
        "action": "opened",
        "ref": "main",
        "issue": {"sender": {"login": "not this one"}, "installation": {"id": 1}},
        "repository": {"id": 7, "name": "cargo", "full_name": "rust-lang/cargo", "owner": {"login": "rust-lang"}},
        "sender": {"id": 8, "login": "greeter[bot]", "type": "Bot"},
        "organization": {"id": 9, "login": "rust-lang"},
        "installation": {"id": u64::MAX},
    })
}

#[tokio::test]
async fn the_extractor_gives_the_payload_and_the_shared_fields() {
    let handler =
        async |event: GithubEvent<Push>| json!([event.payload.r#ref, shared(&event)]).to_string();
    let unverified = Router::new().route("/webhook", routing::post(handler));
    let app = unverified.clone().layer(GithubSignature::new(SECRET));
    let expected = json!(["main", {
        "action": "opened",
        "installation": u64::MAX,
        "repository": [7, "rust-lang/cargo", "rust-lang", "cargo"],
        "sender": [8, "greeter[bot]", true],
        "organization": [9, "rust-lang", false],
    }]);
    let json = full_event().to_string().into_bytes();
    for body in [as_form(&json), json.clone()] {
        assert_eq!(
            parse(call(app.clone(), signed(body)).await.body()),
            expected
        );
    }
    for (app, body, answer) in [
        (&app, b"{}".into(), "422 invalid_payload"),
        (&app, b"{".into(), "400 invalid_payload"),
        (&unverified, json, "500 missing_layer"),
    ] {
        assert_eq!(
            wire::summary(&call(app.clone(), signed(body)).await),
            answer
        );
    }
}

#[test]
fn an_odd_shared_field_is_none_and_spoils_no_other() {
    let deep = format!("{}{}", "[".repeat(9999), "]".repeat(9999));
    let odd = [
        "null",
        "[]",
        "{}",
        "-1",
        "1.5",
        "1e999",
        "true",
        r#"{"id":"7","login":5}"#,
        &deep,
    ];
    for key in [
        "action",
        "installation",
        "repository",
        "sender",
        "organization",
    ] {
        let mut expected = read(full_event().to_string());
        expected[key] = Value::Null;
        let mut event = full_event();
        event[key] = "ODD".into();
        for value in odd {
            let json = event.to_string().replace(r#""ODD""#, value);
            assert_eq!(read(json), expected, "{key}");
        }
    }
    for json in ["{}", "[1]", "null", r#""text""#] {
        assert!(read(json).as_object().unwrap().values().all(Value::is_null));
    }
}

#[test]
fn a_part_of_a_shared_field_is_enough() {
    for repository in [
        json!({"full_name": "a/b", "id": null, "owner": 3}),
        json!({"full_name": "b", "name": "b", "owner": {"login": "a"}}),
    ] {
        let event = read(json!({"repository": repository}).to_string());
        assert_eq!(event["repository"], json!([null, "a/b", "a", "b"]));
    }
    for (sender, is_bot) in [
        (json!({"login": "Copilot", "type": "Bot"}), true),
        (json!({"login": "greeter[bot]"}), true),
        (json!({"login": "robot", "type": "User"}), false),
        (json!({"login": "robot", "type": 5}), false),
    ] {
        let event = read(json!({"sender": sender}).to_string());
        assert_eq!(event["sender"], json!([null, sender["login"], is_bot]));
    }
}

#[test]
fn invalid_unicode_anywhere_loses_no_shared_field() {
    let json = b"\xef\xbb\xbf{\"\\ud83d\":\"\xff\",\"sender\":{\"\\udc00\":1,\"login\":\"a\\ud83d\"},\"installation\":{\"id\":3}}";
    let event = read(json);
    assert_eq!(event["sender"][1], "a\u{fffd}");
    assert_eq!(event["installation"], 3);
}

#[test]
#[ignore = "needs npm's @octokit/webhooks-examples; `.ci/interop/github-event.test.mjs` runs it"]
fn all_of_githubs_example_payloads_are_read() {
    let file = std::env::var("GITHUB_EXAMPLES").expect("GITHUB_EXAMPLES names their index.json");
    let events: Vec<Value> = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    let examples = events
        .iter()
        .flat_map(|event| event["examples"].as_array().unwrap());
    assert_eq!(examples.clone().count(), 329);
    for example in examples {
        let account = |it: &Value| {
            it.is_object()
                .then(|| json!([it["id"], it["login"], it["type"] == "Bot"]))
        };
        let repository = |it: &Value| {
            it.is_object()
                .then(|| json!([it["id"], it["full_name"], it["owner"]["login"], it["name"]]))
        };
        let expected = json!({
            "action": example["action"],
            "installation": example["installation"]["id"],
            "repository": repository(&example["repository"]),
            "sender": account(&example["sender"]),
            "organization": account(&example["organization"]),
        });
        assert_eq!(read(example.to_string()), expected);
    }
}
