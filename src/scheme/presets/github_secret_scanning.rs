use super::{Algorithm, Base64, ReplayIdentity, Scheme};

impl Scheme {
    /// `github-secret-scanning`: `Github-Public-Key-Signature: <base64>`, an ECDSA signature of the
    /// body, for a service whose tokens GitHub finds in public code. The secrets are GitHub's public
    /// keys. Needs the `p256` feature.
    pub fn github_secret_scanning() -> Self {
        Self::builder("github-public-key-signature", Base64)
            .name("github-secret-scanning")
            .algorithm(Algorithm::EcdsaP256)
            // A report has no id and no time, so a token that leaks again may give the same bytes.
            .replay_identity(ReplayIdentity::None)
            .build_preset()
    }
}
