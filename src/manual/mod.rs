//! The manual. Start with [your first delivery](first_delivery).

// The pages link to each other by reference, so that they work both as files and here. `links.md`
// and `presets.md` come first, and their definitions win over those at the end of a page.
macro_rules! pages {
    ($($(#[$attribute:meta])* $module:ident: $file:literal,)*) => {$(
        #[doc = include_str!("links.md")]
        #[doc = include_str!("presets.md")]
        #[doc = include_str!(concat!("../../docs/", $file))]
        $(#[$attribute])*
        pub mod $module {}
    )*};
}

pages! {
    architecture: "architecture.md",
    command: "command.md",
    first_delivery: "first-delivery.md",
    github_app: "github-app.md",
    guide: "guide.md",
    handshakes: "handshakes.md",
    inbox: "inbox.md",
    own_schemes: "own-schemes.md",
    #[doc = include_str!("../../docs/speed.svg")]
    performance: "performance.md",
    presets: "presets.md",
    recovery: "recovery.md",
    replacing: "replacing.md",
    #[cfg(any(not(doctest), feature = "replay"))]
    replay: "replay.md",
    replay_records: "replay-records.md",
    schemes: "schemes.md",
    #[cfg(any(not(doctest), feature = "serde"))]
    secrets: "secrets.md",
    security: "security.md",
    stacks: "stacks.md",
    testing: "testing.md",
    troubleshooting: "troubleshooting.md",
}
