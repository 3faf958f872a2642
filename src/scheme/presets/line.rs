use super::*;

impl Scheme {
    /// `line`: `x-line-signature: <base64>` over the body. The channel secret looks like hex, but
    /// is used as text. It also signs the ID tokens of LINE Login, so only a JSON object passes.
    pub fn line() -> Self {
        Self::builder("x-line-signature", Base64)
            .name("line")
            .refuse_bodies(ALL_BUT_JSON_OBJECTS)
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
