//! Loading, hiding and rotating secrets.

use crate::support::*;
use futures_util::{StreamExt, stream};
use std::{fs, time::Duration};
use tower::Layer;
use tower_webhook::{
    ConfigError, Delivery, GithubSignature, Keyring, Scheme, Secret, Signer, Tenant, Verifier,
    WebhookLayer,
};

fn load(contents: impl AsRef<[u8]>) -> Result<Secret, ConfigError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("the-secret");
    fs::write(&path, contents).unwrap();
    Secret::from_file(path)
}

#[track_caller]
fn assert_key(secret: Secret, key: impl AsRef<[u8]>) {
    assert_eq!(
        Signer::new(Scheme::github(), secret).sign("")[SIGNATURE],
        signature(key, "")
    );
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
#[should_panic(
    expected = "the webhook secret is empty or all zero bytes, so anyone could sign a delivery; set it"
)]
fn new_panics_on_an_empty_secret() {
    let _ = GithubSignature::new("");
}

#[test]
fn no_path_accepts_an_empty_key() {
    for empty in [&b""[..], b"\0", &[0; 64]] {
        assert!(GithubSignature::try_new(empty).is_err());
        assert!(Verifier::try_new(Scheme::okta_unsigned(), empty).is_err());
        assert!(Signer::try_new(Scheme::stripe(), empty).is_err());
        assert!(Keyring::try_new([b"fine", empty]).is_err());
    }
    assert!(Keyring::try_new([""; 0]).is_err());
    for empty in ["whsec_", "whsec_AAAA", "not base64!"] {
        let error = WebhookLayer::try_new(Scheme::standard_webhooks(), empty).unwrap_err();
        assert!(
            error.to_string().contains("is not a key in base64"),
            "{error}"
        );
    }
    for token in ["two\nlines", "spaced "] {
        let error = WebhookLayer::try_new(Scheme::okta_unsigned(), token).unwrap_err();
        assert!(format!("{error:?}").contains("no header can carry it"));
    }
}

#[test]
fn text_and_bytes_are_taken_as_they_are() {
    for key in [&b" spaced\n"[..], b"\xff\0\x01", &[7; 200]] {
        assert_key(Secret::try_new(key).unwrap(), key);
    }
}

#[test]
fn a_file_gives_the_same_key_however_it_was_saved() {
    for text in ["sé🦀", "sé🦀\n", "sé🦀\r\n"] {
        let marked = format!("\u{feff}{text}");
        for contents in [
            text.into(),
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
        ] {
            assert_key(load(contents).unwrap(), "sé🦀");
        }
    }
}

#[test]
fn a_file_keeps_other_whitespace_and_quotes() {
    let longest = "x".repeat(16 * KIB);
    for key in [" a", "a ", "a\n", "\"a\"", "'a'", "a\nb"] {
        assert_key(load(format!("{key}\n")).unwrap(), key);
    }
    assert_key(load(&longest).unwrap(), longest);
}

#[test]
fn a_bad_file_is_named_with_its_fault() {
    for (contents, fault) in [
        (&b""[..], "is empty"),
        (b"\r\n", "is empty"),
        (b"\"\" \n\n", "is empty"),
        (b"\xef\xbb\xbf\n", "is empty"),
        (b"\xff\xfe", "is empty"),
        (b"caf\xe9", "is not UTF-8"),
        (b"a\0b\0", "is not UTF-8"),
        (b"\xff\xfea\0b", "is not UTF-8"),
        (b"\xff\xfe\0\xd8", "is not UTF-8"),
        (&[b'x'; 16 * KIB + 1], "is over 16 KiB"),
    ] {
        let error = load(contents).unwrap_err().to_string();
        assert!(error.contains(&format!("the-secret` {fault}")), "{error}");
    }
    for path in ["no/such/file", "src"] {
        assert!(
            Secret::from_file(path)
                .unwrap_err()
                .to_string()
                .contains(&format!("`{path}` cannot be read"))
        );
    }
}

#[test]
fn a_variable_is_read_or_named() {
    assert_key(Secret::from_env("CARGO_PKG_NAME").unwrap(), "tower-webhook");
    // Cargo sets this one to nothing.
    for (variable, fault) in [
        ("CARGO_PKG_VERSION_PRE", "is empty"),
        ("NO_SUCH_VARIABLE", "is not set"),
    ] {
        let error = Secret::from_env(variable).unwrap_err().to_string();
        assert!(error.contains(&format!("`{variable}` {fault}")), "{error}");
    }
}

#[test]
fn debug_output_holds_no_secret() {
    let secret = Secret::try_new("hunter2").unwrap().named("current");
    let keyring = Keyring::try_new([&secret]).unwrap();
    let (layer, signer) = (
        GithubSignature::new(&keyring),
        Signer::new(Scheme::okta_unsigned(), &keyring),
    );
    let (verifier, token) = (
        Verifier::new(Scheme::okta_unsigned(), &keyring),
        signer.sign(""),
    );
    let delivery = verifier.verify(&token, "").unwrap();
    let shown = format!(
        "{:?}",
        (
            &secret,
            &keyring,
            layer.layer(()),
            layer,
            signer,
            verifier,
            token,
            delivery,
            Tenant::new("t", [&secret])
        )
    );
    assert!(
        !shown.contains("hunter2") && !shown.contains("104, 117"),
        "{shown}"
    );
    for part in [
        r#"Secret { name: Some("current"), .. }"#,
        r#"Signer { scheme: Scheme("okta")"#,
        "Verifier { scheme",
        "max_body_size: 26214400, body_timeout: 30s, memory_budget: 134217728",
    ] {
        assert!(shown.contains(part), "{shown}");
    }
}

#[tokio::test]
async fn rotation_reaches_every_clone_and_says_which_secret_matched() {
    let [new, old] = ["new", "old"].map(|name| {
        Secret::try_new(format!("{name} secret"))
            .unwrap()
            .named(name)
    });
    let keyring = Keyring::try_new([&old]).unwrap();
    let service = GithubSignature::new(keyring.clone()).layer(echo());
    let matched = async |secret| {
        let response = call(service.clone(), signed_by(secret, "body")).await;
        let delivery = response.extensions().get::<Delivery>()?;
        Some(format!(
            "{} {}",
            delivery.secret_index(),
            delivery.secret_name()?
        ))
    };
    assert_eq!(
        [matched("new secret").await, matched("old secret").await],
        [None, Some("0 old".into())]
    );
    keyring.replace([&new, &old]).unwrap();
    assert_eq!(
        [matched("new secret").await, matched("old secret").await],
        [Some("0 new".into()), Some("1 old".into())]
    );
    keyring.replace([&new]).unwrap();
    assert_eq!(
        [matched("new secret").await, matched("old secret").await],
        [Some("0 new".into()), None]
    );
}

#[test]
fn a_bad_replacement_leaves_the_secrets_as_they_were() {
    let keyring = Keyring::try_new(["whsec_c2VjcmV0"]).unwrap();
    let verifier = Verifier::new(Scheme::standard_webhooks(), &keyring);
    let headers = Signer::new(Scheme::standard_webhooks(), "whsec_c2VjcmV0").sign("");
    for bad in [&[][..], &[""], &["b3RoZXI=", "not base64!"]] {
        assert!(keyring.replace(bad).is_err());
        assert!(verifier.verify(&headers, "").is_ok());
    }
}

#[tokio::test]
async fn a_secret_that_stays_through_a_replacement_has_its_new_index_and_name() {
    let keyring = Keyring::try_new([SECRET]).unwrap();
    let layer = GithubSignature::new(&keyring).filter(|delivery, _, _| {
        delivery.secret_index() == 1 && delivery.secret_name() == Some("old")
    });
    let body = stream::once(async {}).flat_map(move |()| {
        let [new, old] = ["new", SECRET].map(|text| Secret::try_new(text).unwrap());
        keyring.replace([new, old.named("old")]).unwrap();
        frames("body", 1)
    });
    assert_verdict!(layer, signed_as("body", streamed(body)), PASSED);
}

#[tokio::test(start_paused = true)]
async fn a_replacement_applies_to_a_body_that_is_still_arriving() {
    for (secret, verdict) in [("old", MISMATCH), ("new", PASSED)] {
        let keyring = Keyring::try_new(["old"]).unwrap();
        let layer = GithubSignature::new(&keyring);
        let rest = stream::once(tokio::time::sleep(Duration::from_secs(1))).flat_map(move |()| {
            keyring.replace(["new"]).unwrap();
            frames("dy", 1)
        });
        assert_verdict!(
            layer,
            signed_by(secret, "body").map(|_| streamed(frames("bo", 1).chain(rest))),
            verdict
        );
    }
}
