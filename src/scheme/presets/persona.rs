use super::*;

impl Scheme {
    /// `persona`: `Persona-Signature: t=<ts>,v1=<hex>` over `ts.body`. During a change of secret
    /// there are two such pairs. The timestamp's age is not checked.
    pub fn persona() -> Self {
        timed_list("persona-signature", Hex, TimeFormat::Seconds, ["t=", "v1="])
            .name("persona")
            .repeated(" ")
            .window(None)
            .event([Source::field("data.attributes.name")])
            .replay_identity(ReplayIdentity::field("data.id"))
            .success_status(StatusCode::OK)
            .build_preset()
    }
}
