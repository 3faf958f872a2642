use super::*;
use serde_json::{Value, json};
use stand_in::{APP_ID, StandIn};
use tower::ServiceExt;
use tower_webhook::{FailureCause, Scheme, Signer};

#[tokio::test]
async fn a_new_issue_gets_a_comment() -> Result<(), BoxError> {
    let github = StandIn::start().await;
    let clients = Clients::new(&github.url, APP_ID, &github.private_key)?;
    let app = app(Secret::try_new("a test secret")?, clients);
    let body = r#"{
        "action": "opened",
        "issue": {"number": 7},
        "repository": {"full_name": "me/site"},
        "installation": {"id": 1}
    }"#;
    let signer = Signer::new(Scheme::github(), "a test secret");
    let request = signer.request("/webhook", "issues.opened", body)?;

    let response = app.oneshot(request).await?;

    assert_eq!(response.status(), 200);
    let expected = ["token for 1", "Thanks! on me/site#7 with token-1"];
    assert_eq!(github.calls(), expected);
    Ok(())
}

fn app_of(github: &StandIn, app_id: u64) -> Router {
    let clients = Clients::new(&github.url, app_id, &github.private_key).unwrap();
    app(Secret::try_new("secret").unwrap(), clients)
}

/// Sends a person's new issue, but for these fields. Gives the status, and the cause of a failure.
async fn deliver(app: &Router, secret: &str, fields: Value) -> String {
    let mut body = json!({
        "action": "opened",
        "issue": {"number": 7},
        "repository": {"full_name": "me/site"},
        "sender": {"login": "octocat", "type": "User"},
        "installation": {"id": 1},
    });
    for (name, value) in fields.as_object().unwrap() {
        body[name] = value.clone();
    }
    let signer = Signer::new(Scheme::github(), secret);
    let request = signer.request("/webhook", "issues", body.to_string());
    let response = app.clone().oneshot(request.unwrap()).await.unwrap();
    let status = response.status().as_u16();
    match response.extensions().get::<FailureCause>() {
        Some(cause) => format!("{status} {cause}"),
        None => status.to_string(),
    }
}

#[tokio::test]
async fn each_installation_has_its_own_token_and_keeps_it() {
    let github = StandIn::start().await;
    let app = app_of(&github, APP_ID);
    for id in [1, 2, 1] {
        let fields = json!({"installation": {"id": id}});
        assert_eq!(deliver(&app, "secret", fields).await, "200");
    }
    let expected = [
        "token for 1",
        "Thanks! on me/site#7 with token-1",
        "token for 2",
        "Thanks! on me/site#7 with token-2",
        "Thanks! on me/site#7 with token-1",
    ];
    assert_eq!(github.calls(), expected);
}

#[tokio::test]
async fn nothing_but_a_persons_new_issue_reaches_the_api() {
    let github = StandIn::start().await;
    let app = app_of(&github, APP_ID);
    let bot = json!({"login": "greeter[bot]", "type": "Bot"});
    for (secret, fields, answer) in [
        ("a guess", json!({}), "403"),
        ("secret", json!({"sender": bot}), "200"),
        ("secret", json!({"action": "closed"}), "200"),
        (
            "secret",
            json!({"installation": null}),
            "422 no installation or no repository",
        ),
    ] {
        assert_eq!(deliver(&app, secret, fields).await, answer);
    }
    assert_eq!(github.calls(), [""; 0]);
}

#[tokio::test]
async fn a_failure_of_the_api_fails_the_delivery_and_is_not_repeated() {
    let github = StandIn::start().await;
    let down = json!({"repository": {"full_name": "me/down"}});
    let answer = deliver(&app_of(&github, APP_ID), "secret", down).await;
    assert_eq!(answer, "500 GitHub: Server Error");
    let answer = deliver(&app_of(&github, APP_ID + 1), "secret", json!({})).await;
    assert_eq!(answer, "500 GitHub: Bad credentials");
    let expected = ["token for 1", "Thanks! on me/down#7 with token-1"];
    assert_eq!(github.calls(), expected);
}

#[test]
fn the_guide_shows_this_app_as_it_is() {
    let guide = include_str!("../../../docs/github-app.md");
    let whole_files = [include_str!("main.rs"), include_str!("clients.rs")];
    for file in whole_files {
        let (_, code) = file.split_once("\n\n").unwrap();
        assert!(guide.contains(&format!("```rust,ignore\n{code}```")));
    }
    let (test, _) = include_str!("tests.rs").split_once("\nfn app_of").unwrap();
    let (_, test) = test.split_once("\n\n").unwrap();
    assert!(guide.contains(test));
    let (_, octocrab) = include_str!("../Cargo.toml").split_once("\n\n# ").unwrap();
    assert!(guide.contains(octocrab.split("\n\n").next().unwrap()));
}
