use super::*;

impl Scheme {
    /// `workos`: `WorkOS-Signature: t=<ms>, v1=<hex>` over `ms.body`. The window is 180 s.
    pub fn workos() -> Self {
        timed_list(
            "workos-signature",
            Hex,
            TimeFormat::Milliseconds,
            ["t=", "v1="],
        )
        .name("workos")
        .list(", ")
        .window(Some(Duration::from_secs(180)))
        .event([Source::field("event")])
        .replay_identity(ReplayIdentity::field("id"))
        .success_status(StatusCode::OK)
        .build_preset()
    }
}
