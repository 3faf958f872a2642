//! The senders that the crate knows, in alphabetical order.

use super::{Algorithm, Encoding, Part, Scheme, SchemeBuilder, Source, TimeFormat};
use http::HeaderName;
use std::sync::{Arc, LazyLock};

/// Makes each function a method of `Scheme`, and lists them in the file's `PRESETS`.
macro_rules! presets {
    ($($(#[$doc:meta])* pub fn $name:ident() -> Self $description:block)*) => {
        impl Scheme {
            $($(#[$doc])* pub fn $name() -> Self $description)*
        }

        pub(super) const PRESETS: &[fn() -> Scheme] = &[$(Scheme::$name),*];
    };
}

mod a_to_c;
mod d_to_g;
mod h_to_m;
mod n_to_r;
mod s;
mod t_to_z;

/// Every preset. Where several fit a request, the command suggests the first, so the two that other
/// senders imitate come first.
pub(crate) static PRESETS: LazyLock<Vec<fn() -> Scheme>> = LazyLock::new(|| {
    let mut all = [
        a_to_c::PRESETS,
        d_to_g::PRESETS,
        h_to_m::PRESETS,
        n_to_r::PRESETS,
        s::PRESETS,
        t_to_z::PRESETS,
    ]
    .concat();
    all.sort_by_cached_key(|preset| !matches!(preset().name(), "github" | "standard-webhooks"));
    all
});

/// Recognizes the secrets of senders that resemble Standard Webhooks, but need their own preset. The
/// advice completes a sentence that starts with "the webhook secret".
pub(crate) fn advice_for_foreign_secret(secret: &[u8]) -> Option<&'static str> {
    if secret.starts_with(b"polar_whs_") {
        Some("starts with `polar_whs_`, as Polar's do; use the scheme `polar`")
    } else if secret.starts_with(b"v1,") {
        Some("starts with `v1,`, as Supabase's do; use the scheme `supabase`")
    } else {
        None
    }
}

/// For `refuse_bodies`, which never refuses a body that starts with `{`.
const ALL_BUT_JSON_OBJECTS: [&str; 1] = ["*"];

/// A header like Stripe's `t=<ts>,v1=<signature>`, with these two prefixes, over `ts.body`.
fn timed_list(
    header: &str,
    encoding: Encoding,
    format: TimeFormat,
    [time, signature]: [&str; 2],
) -> SchemeBuilder {
    Scheme::builder(header, encoding)
        .list(",")
        .prefix(signature)
        .timestamp(format, [Source::item(time)])
        .signs([Part::Time, Part::text("."), Part::Body])
}

impl Scheme {
    /// The secret itself in a header of your choice, which also becomes the scheme's name. **The
    /// body is not signed**: whoever sees one request can send any other.
    pub fn token_unsigned(header: HeaderName) -> Self {
        Self::builder(header.as_str(), Encoding::Hex)
            .algorithm(Algorithm::UnsignedToken)
            .build_preset()
    }

    /// The advice is about choosing this preset, so a scheme that is built from it has none.
    fn with_mismatch_advice(mut self, advice: &'static str) -> Self {
        Arc::make_mut(&mut self.0).mismatch_advice = Some(advice);
        self
    }
}
