use super::*;

impl Scheme {
    /// `okta`: the secret itself in `Authorization`. **The body is not signed**: whoever sees one
    /// request can send any other. For another header, use
    /// `Scheme::token_unsigned(header).to_builder().handshake(Handshake::Okta).build()`.
    pub fn okta_unsigned() -> Self {
        Self::builder("authorization", Hex)
            .name("okta")
            .algorithm(Algorithm::UnsignedToken)
            .handshake(Handshake::Okta)
            .success_status(StatusCode::OK)
            .empty_body_for([StatusCode::OK])
            .build_preset()
    }
}
