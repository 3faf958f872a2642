//! Checks a body against each secret in turn. No other code can declare a request authentic.

use super::{Delivery, Labels, Rules, body::BodyDecoder, hasher::Hasher, rules::ParsedSignature};
use crate::{Keyring, Outcome::SignatureMismatch, Refusal, Secret, secret::SecretList};
use bytes::Bytes;
use sha2::{Digest, Sha256};
use std::{borrow::Cow, mem::take, sync::Arc};

/// One request's verification. Give [`update`](Self::update) the whole body, in any chunks, then
/// call [`conclude`](Self::conclude). Repeat both for as long as that gives `None`.
pub(crate) struct Verification<'a> {
    rules: &'a Rules,
    signature: &'a ParsedSignature,
    /// Where `secrets` came from, until it has been checked for a replacement.
    keyring: Option<&'a Keyring>,
    secrets: SecretList,
    /// How many of `secrets`, from the first, have had their trials started.
    started: usize,
    /// The trials that share the current pass over the body.
    trials: Vec<Trial>,
    decoder: Option<BodyDecoder>,
}

/// One way in which a secret may have signed the request. Most secrets have only one.
struct Trial {
    /// The secret's place in `secrets`.
    position: usize,
    /// Which of the envelope's spellings is being hashed.
    spelling: usize,
    hasher: Hasher,
}

/// The secrets that a request is checked against.
pub(crate) enum Secrets<'a> {
    /// They may be replaced while the body arrives.
    Keyring(&'a Keyring),
    Tenant(SecretList),
}

/// A signature that matched. It is not yet a proof: see [`Verification::prove`].
pub(crate) struct Match {
    index: usize,
    secret: Secret,
    spelling: usize,
}

/// Proof that a request is an authentic delivery. Only [`Verification::prove`] can make one, and the
/// layer cannot call the inner service without it.
pub(crate) struct Proof {
    delivery: Delivery,
    secret: Secret,
}

impl Proof {
    pub(crate) fn delivery(&self) -> &Delivery {
        &self.delivery
    }

    /// The secret that matched.
    #[cfg_attr(not(feature = "payload"), allow(dead_code, reason = "for handshakes"))]
    pub(crate) fn secret(&self) -> &Secret {
        &self.secret
    }
}

impl<'a> Verification<'a> {
    pub(crate) fn new(
        rules: &'a Rules,
        signature: &'a ParsedSignature,
        secrets: Secrets<'a>,
    ) -> Self {
        let (keyring, secrets) = match secrets {
            Secrets::Keyring(keyring) => (Some(keyring), keyring.secrets()),
            Secrets::Tenant(secrets) => (None, secrets),
        };
        let mut verification = Self {
            rules,
            signature,
            keyring,
            secrets,
            started: 0,
            trials: Vec::with_capacity(1),
            decoder: None,
        };
        verification.start_first_pass();
        verification
    }

    /// Checks every secret in the first pass, for a body that may not be kept for a second one.
    /// Call it before [`update`](Self::update).
    pub(crate) fn hash_under_every_secret(&mut self) {
        while self.started < self.secrets.len() {
            self.start_next_secret();
        }
    }

    /// How many times the current pass hashes each byte, at most. At least 1.
    pub(crate) fn hashes_per_byte(&self) -> usize {
        self.trials.len().max(1)
    }

    pub(crate) fn update(&mut self, chunk: &[u8]) {
        match &mut self.decoder {
            None => hash(&mut self.trials, chunk),
            Some(decoder) => decoder.update(chunk, |signed| hash(&mut self.trials, signed)),
        }
    }

    /// `None` if nothing has matched yet, and another secret needs the whole body again.
    pub(crate) fn conclude(&mut self) -> Result<Option<Match>, Refusal> {
        // The trials are taken out, so that none can match later if this call fails.
        let mut trials = take(&mut self.trials);
        if let Some(decoder) = self.decoder.take() {
            decoder.finish(|signed| hash(&mut trials, signed))?;
        }

        // The keyring may have been replaced while the body was arriving, and a removed secret must
        // not match. Look only once: the whole body is here now, and starting again after every
        // replacement could delay the request for ever.
        let current = self.keyring.take().map(Keyring::secrets);
        let current = current.unwrap_or_else(|| Arc::clone(&self.secrets));

        for Trial {
            position,
            spelling,
            hasher,
        } in &mut trials
        {
            hasher.update(&self.signature.envelope.spellings[*spelling].after);
            if !hasher.matches(&self.signature.signatures) {
                continue;
            }
            let used = self.secrets[*position].1.material.bytes();
            if let Some((index, secret)) =
                current.iter().find(|(_, it)| it.material.bytes() == used)
            {
                let (index, secret, spelling) = (*index, secret.clone(), *spelling);
                return Ok(Some(Match {
                    index,
                    secret,
                    spelling,
                }));
            }
        }

        if !Arc::ptr_eq(&current, &self.secrets) {
            self.secrets = current;
            self.start_first_pass();
            return Ok(None);
        }
        self.start_pass();
        if self.trials.is_empty() {
            return Err(SignatureMismatch.because(self.cause_of_mismatch(&trials)));
        }
        Ok(None)
    }

    /// Makes the last checks, which need the whole body in one piece, and then the proof.
    /// `share_body` is called only in a scheme whose deliveries read their event or id from the body.
    pub(crate) fn prove(
        self,
        Match {
            index,
            secret,
            spelling,
        }: Match,
        labels: &mut Labels,
        tenant: Option<Arc<str>>,
        body: &[u8],
        share_body: impl FnOnce() -> Bytes,
    ) -> Result<Proof, Refusal> {
        let scheme = &self.rules.scheme;
        if !scheme.0.refused_bodies.0.is_empty() {
            scheme.0.refused_bodies.check(body)?;
        }
        if scheme.0.timestamp.is_some() {
            self.rules.check_time_in_body(body)?;
        }

        let body = scheme.0.has_labels_in_body().then(share_body);
        let signed = (&self.signature.envelope, spelling);
        let delivery = Delivery::new(scheme, take(labels), (index, &secret), tenant, signed, body);
        Ok(Proof { delivery, secret })
    }

    fn start_first_pass(&mut self) {
        self.started = 0;
        self.start_pass();
        if self.trials.is_empty() {
            // An unknown tenant's request is hashed too, so that timing does not reveal which
            // tenants exist.
            self.trials.push(Trial {
                position: 0,
                spelling: 0,
                hasher: Hasher::Decoy(Sha256::new()),
            });
        }
    }

    /// Starts on the next secret that has anything to check, if there is one.
    fn start_pass(&mut self) {
        self.decoder = self.signature.envelope.decoder.clone();
        while self.trials.is_empty() && self.started < self.secrets.len() {
            self.start_next_secret();
        }
    }

    fn start_next_secret(&mut self) {
        let position = self.started;
        self.started += 1;
        let (_, secret) = &self.secrets[position];
        for key in secret
            .keys(self.rules.scheme.0.key_format())
            .unwrap_or_default()
        {
            for (spelling, around_body) in self.signature.envelope.spellings.iter().enumerate() {
                Hasher::for_key(key, &self.signature.signatures, |mut hasher| {
                    hasher.update(&around_body.before);
                    self.trials.push(Trial {
                        position,
                        spelling,
                        hasher,
                    });
                });
            }
        }
    }

    fn cause_of_mismatch(&self, failed: &[Trial]) -> Cow<'static, str> {
        const NO_MATCH: &str = "the signature does not match any configured secret";
        if self.secrets.is_empty() {
            "the tenant is unknown, or has no usable secret".into()
        } else if matches!(
            failed,
            [Trial {
                hasher: Hasher::Decoy(_),
                ..
            }]
        ) {
            "the request has no signature of the kind that the keys check: a shared secret checks \
             an HMAC, and a `whpk_` key checks Ed25519"
                .into()
        } else if let Some(url) = &self.signature.envelope.url_for_log {
            format!("{NO_MATCH}; check that the sender calls {url}").into()
        } else if let Some(advice) = self.rules.scheme.0.mismatch_advice {
            format!("{NO_MATCH}; {advice}").into()
        } else {
            NO_MATCH.into()
        }
    }
}

fn hash(trials: &mut [Trial], signed: &[u8]) {
    for trial in trials {
        trial.hasher.update(signed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Scheme, Signer, engine::Target};

    /// The hashes of the body in each pass, when the header lists a signature by each of `signers`.
    fn passes(scheme: Scheme, signers: &[&str], secrets: &[&str]) -> Vec<usize> {
        let mut request = http::Request::new("body");
        let signer = Signer::new(scheme.clone(), Keyring::try_new(signers).unwrap());
        signer.sign_request(&mut request).unwrap();
        // Nine times as many Ed25519 signatures.
        for value in request.headers_mut().values_mut() {
            if value.as_bytes().starts_with(b"v1a,") {
                *value = [value.to_str().unwrap(); 9].join(" ").parse().unwrap();
            }
        }
        let rules = Rules::new(scheme);
        let signature = rules
            .read_signature(request.headers(), Target::Unknown)
            .unwrap();
        let keyring = Keyring::try_new(secrets).unwrap();
        let mut verification = Verification::new(&rules, &signature, Secrets::Keyring(&keyring));
        let mut passes = Vec::new();
        loop {
            passes.push(verification.hashes_per_byte());
            verification.update(b"body");
            if !matches!(verification.conclude(), Ok(None)) {
                return passes;
            }
        }
    }

    #[test]
    fn a_body_is_hashed_once_for_each_secret_tried_however_many_signatures_there_are() {
        let stripe = |signers| passes(Scheme::stripe(), signers, &["a", "b", "c"]);
        assert_eq!(stripe(&["a"]), [1]);
        assert_eq!(stripe(&["b"]), [1, 1]);
        assert_eq!(stripe(&["w", "x", "y", "z", "a"]), [1]);
        assert_eq!(stripe(&["w", "x", "y", "z"]), [1, 1, 1]);
    }

    #[cfg(feature = "ed25519")]
    #[test]
    fn a_public_key_checks_at_most_four_signatures_and_a_shared_secret_none_of_them() {
        let [ours, theirs] = ["B", "C"].map(|digit| format!("whsk_{}", digit.repeat(43)));
        let secrets = ["whsec_c2VjcmV0", &ours];
        assert_eq!(
            passes(Scheme::standard_webhooks(), &[&theirs], &secrets),
            [4]
        );
    }
}
