//! Ed25519 and ECDSA: the forms of keys, weak keys, and the limit on checks.

use crate::support::*;
use base64::{Engine, engine::general_purpose::STANDARD};
use tower_webhook::{GithubSignature, Keyring, Scheme, Signer, Tenant, WebhookLayer};

#[cfg(feature = "ed25519")]
pub use ed25519::{pair as ed25519_pair, signature as ed25519_signature};
#[cfg(feature = "p256")]
pub use p256_keys::{pair as p256_pair, signature as p256_signature};

#[test]
fn a_preset_or_a_key_whose_feature_is_off_names_it_at_start_up() {
    let public = "whpk_iojj3XQJ8ZX9UtstPLpdcspnCb8dlBIb83SIAbQPb1w=";
    for (scheme, feature, is_on) in [
        (Scheme::vercel(), "`sha1`", cfg!(feature = "sha1")),
        (Scheme::discord(), "`ed25519`", cfg!(feature = "ed25519")),
        (
            Scheme::standard_webhooks(),
            "`ed25519`",
            cfg!(feature = "ed25519"),
        ),
        (Scheme::sendgrid(), "`p256`", cfg!(feature = "p256")),
    ] {
        let error = WebhookLayer::try_new(scheme, public).err();
        assert_eq!(
            error.is_some_and(|error| error.to_string().contains(feature)),
            !is_on
        );
    }
}

/// An RSA, a P-256 and an Ed25519 public key, made with OpenSSL.
const PUBLIC_KEYS: [&str; 3] = [
    "MIGfMA0GCSqGSIb3DQEBAQUAA4GNADCBiQKBgQDtvLcSUtIykRe8fmZsFclREjHX\n\
     RZigGLDb2z+XJpTzvMEntivA1rZ1+H02vBb9gdCw3taTAjjqpRZNrcYR3c+H/+CF\n\
     i/8qq7Xx0JeZDf9GiWv4d1UhGawxdFh+HKxy+BDBijPhS/afymVBf313tT4WXPdv\n\
     IxSnWAI1sPKcDkngowIDAQAB",
    "MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEeqlulFRNpa8SI3yGa9TDGXEq2oQr\n\
     gSs9N7DDkbsQf0IhAhBd+KKxb85+weMEvemvkwFicaFwvgco4O3OeH45kg==",
    "MCowBQYDK2VwAyEAwTC5HyMOakZfgGOlUX08XVDisJucpIIuEMtrYEQ+IwY=",
];

/// A PEM key as it is, and as environment files flatten it.
fn flattened(pem: &str) -> [String; 6] {
    ["\n", "\\n", "\\r\\n", "\\\\n", " ", ""].map(|text| pem.replace('\n', text))
}

#[tokio::test]
async fn a_public_key_is_never_a_shared_secret() {
    let mut keys: Vec<Vec<u8>> = Vec::new();
    for base64 in PUBLIC_KEYS {
        let pem = format!("-----BEGIN PUBLIC KEY-----\n{base64}\n-----END PUBLIC KEY-----\n");
        let der = STANDARD.decode(base64.replace('\n', "")).unwrap();
        keys.extend(flattened(&pem).map(Into::into));
        let texts = [
            format!("KEY=\"{pem}\""),
            pem.replace("PUBLIC KEY", "CERTIFICATE"),
            STANDARD.encode(&pem),
            base64.into(),
            format!("'{}'", STANDARD.encode(&der)),
            hex::encode(&der),
        ];
        keys.extend(texts.map(Into::into));
        keys.push(der);
    }
    keys.push("ssh-ed25519 AAAAC3NzaC1lZDI1NTE5 a@b".into());
    keys.push(r#"{"kty":"OKP","crv":"Ed25519","x":"wTC5"}"#.into());

    let schemes = [Scheme::github, Scheme::polar, Scheme::okta_unsigned];
    let marked = (Scheme::stripe as fn() -> _, b"whpk_wTC5".to_vec());
    let pairs = schemes
        .into_iter()
        .flat_map(|scheme| keys.iter().map(move |key| (scheme, key.clone())));
    for (scheme, key) in pairs.chain([marked]) {
        let keyring = Keyring::try_new(["a secret"]).unwrap();
        let _layer = WebhookLayer::new(scheme(), &keyring);
        for error in [
            WebhookLayer::try_new(scheme(), &key).unwrap_err(),
            Signer::try_new(scheme(), &key).unwrap_err(),
            keyring.replace([&key]).unwrap_err(),
        ] {
            assert!(
                error.to_string().contains("is a public key, but"),
                "{error}"
            );
        }
    }

    let layer = GithubSignature::for_tenants(|_| async {
        Ok::<_, std::io::Error>(Some(Tenant::new("a", [PUBLIC_KEYS[2], SECRET])))
    });
    assert_verdict!(layer, signed_by(PUBLIC_KEYS[2], "{}"), MISMATCH);
    assert_verdict!(layer, signed("{}"), PASSED);
}

#[test]
fn a_secret_that_only_resembles_a_public_key_is_taken() {
    for secret in [
        "my PUBLIC KEY joke",
        "MFkw",
        "3059301306",
        r#"{"kty":"oct","k":"c2VjcmV0"}"#,
        "MC4CAQAwBQYDK2VwBCIEIAEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEB",
    ] {
        assert!(GithubSignature::try_new(secret).is_ok(), "{secret}");
    }
}

#[cfg(all(feature = "ed25519", feature = "p256"))]
#[test]
fn a_pem_key_loads_however_its_lines_are_broken() {
    use ed25519_dalek::pkcs8::{EncodePrivateKey, EncodePublicKey, spki::der::pem::LineEnding::LF};
    use tower_webhook::Verifier;

    let edwards = ed25519_dalek::SigningKey::from_bytes(&[1; 32]);
    let nist = p256::SecretKey::from_slice(&[1; 32]).unwrap();
    for (scheme, private, public) in [
        (
            Scheme::discord(),
            edwards.to_pkcs8_pem(LF).unwrap(),
            edwards.verifying_key().to_public_key_pem(LF).unwrap(),
        ),
        (
            Scheme::sendgrid(),
            nist.to_sec1_pem(LF).unwrap(),
            nist.public_key().to_public_key_pem(LF).unwrap(),
        ),
    ] {
        for (private, public) in flattened(&private).iter().zip(flattened(&public)) {
            let sent = Signer::new(scheme.clone(), private).sign("a");
            let verifier = Verifier::new(scheme.clone(), public);
            assert!(verifier.verify(&sent, "a").is_ok());
        }
        // Using only the first of two keys would refuse the deliveries of the other.
        for bad in [public.repeat(2), public.replace("END PUBLIC", "END OTHER")] {
            assert!(Verifier::try_new(scheme.clone(), bad).is_err());
        }
    }
}

#[tokio::test]
async fn github_never_takes_sha1() {
    let digest = format!("sha1={}", "0".repeat(40));
    let layer = WebhookLayer::new(Scheme::github(), SECRET);
    for (name, verdict) in [
        ("x-hub-signature", "401 legacy_signature"),
        (SIGNATURE, MALFORMED),
    ] {
        assert_verdict!(
            layer,
            post(headers(&[(name, &digest)]), TestBody::empty()),
            verdict
        );
    }
}

#[cfg(feature = "ed25519")]
mod ed25519 {
    use crate::{
        schemes::{KEY, now},
        support::*,
    };
    use base64::{Engine, engine::general_purpose::STANDARD};
    use ed25519_dalek::{
        Signer as _, SigningKey,
        pkcs8::{EncodePrivateKey, EncodePublicKey, spki::der::pem::LineEnding},
    };
    use tower_webhook::{Keyring, Scheme, Signer, Verifier, WebhookLayer};

    /// The public and the private key, in hex.
    pub fn pair(seed: u8) -> [String; 2] {
        let key = SigningKey::from_bytes(&[seed; 32]);
        [
            hex::encode(key.verifying_key()),
            hex::encode(key.to_keypair_bytes()),
        ]
    }

    pub fn signature(seed: u8, message: &str) -> [u8; 64] {
        SigningKey::from_bytes(&[seed; 32])
            .sign(message.as_bytes())
            .to_bytes()
    }

    fn whpk(seed: u8) -> String {
        format!(
            "whpk_{}",
            STANDARD.encode(hex::decode(&pair(seed)[0]).unwrap())
        )
    }

    fn standard(scheme: Scheme, keys: &[&str], list: &[String]) -> Result<usize, String> {
        let sent = headers(&[
            ("webhook-id", "m"),
            ("webhook-timestamp", "1700000000"),
            ("webhook-signature", &list.join(" ")),
        ]);
        let verifier = Verifier::new(scheme, Keyring::try_new(keys).unwrap()).clock(now);
        let result = verifier.verify(&sent, "body");
        result
            .map(|delivery| delivery.secret_index())
            .map_err(|refusal| refusal.to_string())
    }

    fn v1a(seed: u8) -> String {
        format!(
            "v1a,{}",
            STANDARD.encode(signature(seed, "m.1700000000.body"))
        )
    }

    #[test]
    fn keys_are_taken_as_vendors_and_tools_show_them() {
        let key = SigningKey::from_bytes(&[1; 32]);
        let [public, private] = pair(1);
        let public_pem = key
            .verifying_key()
            .to_public_key_pem(LineEnding::LF)
            .unwrap();
        let privates = [
            private.clone(),
            format!("whsk_{}", STANDARD.encode([1; 32])),
            format!("whsk_{}", STANDARD.encode(key.to_keypair_bytes())),
            key.to_pkcs8_pem(LineEnding::CRLF).unwrap().to_string(),
        ];
        for private in &privates {
            let sent = Signer::new(Scheme::discord(), private).clock(now).sign("a");
            assert_eq!(
                sent["x-signature-ed25519"],
                hex::encode(signature(1, "1700000000a"))
            );
            for public in [
                &public.to_uppercase(),
                &format!("{public}\n"),
                &whpk(1),
                &public_pem,
                private,
            ] {
                assert!(
                    Verifier::new(Scheme::discord(), public)
                        .verify(&sent, "a")
                        .is_ok()
                );
            }
        }
    }

    #[test]
    fn weak_and_malformed_keys_are_refused_and_a_public_key_cannot_sign() {
        let identity = format!("01{}", "00".repeat(31));
        let mismatched_halves = format!("{}{}", "01".repeat(32), pair(2)[0]);
        for (key, fault) in [
            (identity, "weak"),
            ("00".repeat(32), "weak"),
            (format!("ec{}7f", "ff".repeat(30)), "weak"),
            (format!("02{}", "00".repeat(31)), "not an Ed25519 key"),
            (pair(1)[0][2..].into(), "not an Ed25519 key"),
            (mismatched_halves, "not an Ed25519 key"),
            (KEY.into(), "not an Ed25519 key"),
        ] {
            let error = WebhookLayer::try_new(Scheme::discord(), &key)
                .unwrap_err()
                .to_string();
            assert!(error.contains(fault) && !error.contains(&key), "{error}");
        }

        let [public, private] = pair(1);
        let keyring = Keyring::try_new([private]).unwrap();
        let _signer = Signer::new(Scheme::discord(), &keyring);
        for error in [
            keyring.replace([&public]).unwrap_err(),
            Signer::try_new(Scheme::discord(), &public).unwrap_err(),
        ] {
            assert!(error.to_string().contains("is a public key"));
        }
    }

    #[test]
    fn standard_webhooks_picks_the_algorithm_by_the_key() {
        let v1 = |key: &[u8]| format!("v1,{}", STANDARD.encode(hmac(key, "m.1700000000.body")));
        let public = whpk(1);
        for scheme in [
            Scheme::standard_webhooks(),
            Scheme::polar(),
            Scheme::supabase(),
        ] {
            let check = |keys: &[&str], list: &[String]| standard(scheme.clone(), keys, list);
            assert_eq!(check(&[KEY, &public], &[v1a(1)]), Ok(1));
            assert_eq!(check(&[&public, KEY], &[v1a(2), v1(b"secret!")]), Ok(1));
            assert!(
                check(&[KEY], &[v1a(1)])
                    .unwrap_err()
                    .contains("of the kind")
            );
            // Anyone knows the public key, so it must never work as the key of an HMAC.
            for known in [public.as_bytes(), &STANDARD.decode(&public[5..]).unwrap()] {
                assert!(check(&[&public], &[v1(known)]).is_err());
            }
            assert!(Verifier::try_new(scheme, format!("\"{public}\"")).is_err());
        }
        let private = format!("whsk_{}", STANDARD.encode([1; 32]));
        let signer = Signer::new(Scheme::standard_webhooks(), private).clock(now);
        assert_eq!(
            signer.sign_with_id("m", "body").unwrap()["webhook-signature"],
            v1a(1)
        );
    }

    #[test]
    fn only_the_first_four_public_key_signatures_are_checked() {
        let list = Vec::from_iter((1..=5).map(v1a));
        let check = |seed| standard(Scheme::standard_webhooks(), &[&whpk(seed)], &list);
        assert!(check(4).is_ok() && check(5).is_err());
    }

    #[test]
    fn no_digit_can_move_between_a_time_with_no_window_and_the_body() {
        let signed = hex::encode(signature(1, "17000000001}"));
        let verifier = Verifier::new(Scheme::discord(), &pair(1)[0]);
        for (time, body, passes) in [
            ("1700000000", "1}", true),
            ("170000000", "01}", false),
            ("17000000001", "}", false),
        ] {
            let sent = headers(&[
                ("x-signature-ed25519", &signed),
                ("x-signature-timestamp", time),
            ]);
            assert_eq!(verifier.verify(&sent, body).is_ok(), passes);
        }
    }

    #[tokio::test]
    async fn a_large_body_is_streamed_and_lets_other_tasks_run() {
        let body = pattern(4 * MIB);
        let [public, private] = pair(1);
        let sent = Signer::new(Scheme::discord(), private).sign(&body);
        let layer = WebhookLayer::new(Scheme::discord(), public);
        let other_task = tokio::spawn(async {});
        assert_verdict!(layer, post(sent, TestBody::from(body)), PASSED);
        assert!(other_task.is_finished());
    }
}

#[cfg(feature = "p256")]
mod p256_keys {
    use crate::{schemes::now, support::*};
    use base64::{Engine, engine::general_purpose::STANDARD};
    use p256::{
        SecretKey,
        ecdsa::{Signature, SigningKey, signature::Signer as _},
        pkcs8::{EncodePrivateKey, EncodePublicKey, LineEnding},
    };
    use tower_webhook::{Scheme, Signer, Verifier};

    const HEADER: &str = "x-twilio-email-event-webhook-signature";

    fn key(seed: u8) -> SecretKey {
        SecretKey::from_slice(&[seed; 32]).unwrap()
    }

    /// The public and the private key, as DER in base64.
    pub fn pair(seed: u8) -> [String; 2] {
        [
            STANDARD.encode(key(seed).public_key().to_public_key_der().unwrap()),
            STANDARD.encode(key(seed).to_pkcs8_der().unwrap().as_bytes()),
        ]
    }

    pub fn signature(seed: u8, message: &str) -> Signature {
        SigningKey::from(key(seed)).sign(message.as_bytes())
    }

    /// The example in GitHub's documentation for its secret scanning partners.
    #[tokio::test]
    async fn githubs_secret_scanning_vector_passes_under_one_of_several_keys() {
        const KEY: &str = "-----BEGIN PUBLIC KEY-----\n\
            MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEYAGMWO8XgCamYKMJS6jc/qgvSlAd\n\
            AjPuDPRcXU22YxgBrz+zoN19MzuRyW87qEt9/AmtoNP5GrobzUvQSyJFVw==\n\
            -----END PUBLIC KEY-----\n";
        const BODY: &str = r#"[{"source":"commit","token":"some_token","type":"some_type","url":"https://example.com/base-repo-url/"}]"#;
        const SIGNED: &str = "MEQCIQDaMKqrGnE27S0kgMrEK0eYBmyG0LeZismAEz/BgZyt7AIfXt9fErtRS4XaeSt/AO1RtBY66YcAdjxji410VQV4xg==";
        let [other, _] = pair(1);
        for (keys, body, verdict) in [
            (&[&other, KEY][..], BODY.to_owned(), PASSED),
            (&[KEY], BODY.replace("some_token", "some_taken"), MISMATCH),
            (&[&other], BODY.to_owned(), MISMATCH),
        ] {
            let keyring = tower_webhook::Keyring::try_new(keys.iter().copied()).unwrap();
            let layer = tower_webhook::WebhookLayer::new(Scheme::github_secret_scanning(), keyring);
            let headers = headers(&[("Github-Public-Key-Signature", SIGNED)]);
            assert_verdict!(layer, post(headers, TestBody::from(body)), verdict);
        }
    }

    #[test]
    fn keys_are_taken_as_vendors_and_tools_show_them() {
        let [public, private] = pair(1);
        let public_pem = key(1)
            .public_key()
            .to_public_key_pem(LineEnding::LF)
            .unwrap();
        let pkcs8 = key(1).to_pkcs8_pem(LineEnding::LF).unwrap();
        let sec1 = key(1).to_sec1_pem(LineEnding::LF).unwrap();
        for private in [&private, &*pkcs8, &*sec1] {
            let sent = Signer::new(Scheme::sendgrid(), private).sign("a");
            for public in [&public, &public_pem, private] {
                assert!(
                    Verifier::new(Scheme::sendgrid(), public)
                        .verify(&sent, "a")
                        .is_ok()
                );
            }
        }
        let mut off_the_curve = STANDARD.decode(&public).unwrap();
        *off_the_curve.last_mut().unwrap() ^= 1;
        for bad in [
            &STANDARD.encode(off_the_curve),
            &public[4..],
            "SG.an-api-key",
        ] {
            let error = Verifier::try_new(Scheme::sendgrid(), bad).unwrap_err();
            assert!(error.to_string().contains("not a valid P-256 key"));
        }
        assert!(Signer::try_new(Scheme::sendgrid(), public).is_err());
    }

    /// The same request with each of the two signatures that anyone can make from one.
    fn twins() -> [http::HeaderMap; 2] {
        let first = signature(1, "1700000000a");
        let second = Signature::from_scalars(first.r(), -first.s()).unwrap();
        [first, second].map(|signature| {
            let time = ("x-twilio-email-event-webhook-timestamp", "1700000000");
            headers(&[(HEADER, &STANDARD.encode(signature.to_der())), time])
        })
    }

    #[test]
    fn a_high_s_counts_and_a_signature_must_be_der() {
        let verifier = Verifier::new(Scheme::sendgrid(), &pair(1)[0]).clock(now);
        let [mut sent, twin] = twins();
        assert!(verifier.verify(&sent, "a").is_ok() && verifier.verify(&twin, "a").is_ok());
        sent.extend(headers(&[(
            HEADER,
            &STANDARD.encode(signature(1, "1700000000a").to_bytes()),
        )]));
        assert!(
            verifier
                .verify(&sent, "a")
                .unwrap_err()
                .to_string()
                .contains("not DER")
        );
    }

    #[cfg(feature = "replay")]
    #[tokio::test]
    async fn an_altered_signature_is_still_a_replay() {
        let layer = crate::signed_urls::guarded(tower_webhook::WebhookLayer::new(
            Scheme::sendgrid(),
            &pair(1)[0],
        ));
        for (sent, verdict) in twins().into_iter().zip([PASSED, DUPLICATE]) {
            assert_verdict!(layer, post(sent, TestBody::from("a")), verdict);
        }
    }
}
