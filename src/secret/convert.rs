//! The types that can be given as a secret. The conversions only call `try_new`.

use super::{Keyring, Secret};

/// One secret: a [`Secret`], or any `AsRef<[u8]>`, such as `&str`, `String` or `Vec<u8>`.
///
/// For an `Arc<str>`, a `Box<str>` or a `Cow<str>`, pass `&*secret`. This trait is sealed: it cannot
/// be implemented outside this crate.
///
/// Text and bytes are copied, and only the copy is wiped. To wipe the original too, pass it as a
/// `zeroize::Zeroizing`, or let [`Secret::from_env`] or [`Secret::from_file`] read it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a webhook secret",
    label = "expected `&str`, `String`, bytes or a `Secret`",
    note = "for an `Arc<str>`, a `Box<str>` or a `Cow<str>`, pass `&*secret`",
    note = "if this is a `Result` or an `Option`, unwrap it first, as in `Secret::from_env(\"WEBHOOK_SECRET\")?`",
    note = "where a list of secrets is expected, write one as `[secret]`"
)]
pub trait IntoSecret: as_secret::Sealed {}

// Coherence forbids an impl for `Arc<str>` beside this one, since std may yet make it `AsRef<[u8]>`.
#[diagnostic::do_not_recommend]
impl<T: AsRef<[u8]>> IntoSecret for T {}
impl IntoSecret for Secret {}
impl IntoSecret for &Secret {}

/// One secret (any [`IntoSecret`]), or several in a [`Keyring`].
///
/// This trait is sealed: it cannot be implemented outside this crate.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a webhook secret",
    label = "expected `&str`, `String`, bytes, a `Secret` or a `Keyring`",
    note = "for an `Arc<str>`, a `Box<str>` or a `Cow<str>`, pass `&*secret`",
    note = "if this is a `Result` or an `Option`, unwrap it first, as in `Secret::from_env(\"WEBHOOK_SECRET\")?`",
    note = "for several secrets, pass `Keyring::try_new([new, old])?`"
)]
pub trait IntoKeyring: as_keyring::Sealed {}

#[diagnostic::do_not_recommend]
impl<T: IntoSecret> IntoKeyring for T {}
impl IntoKeyring for Keyring {}
impl IntoKeyring for &Keyring {}

#[allow(unreachable_pub, reason = "this is what seals the trait")]
mod as_secret {
    use crate::{ConfigError, Secret};

    pub trait Sealed {
        fn into_secret(self) -> Result<Secret, ConfigError>;
    }

    #[diagnostic::do_not_recommend]
    impl<T: AsRef<[u8]>> Sealed for T {
        fn into_secret(self) -> Result<Secret, ConfigError> {
            Secret::try_new(self)
        }
    }

    impl Sealed for Secret {
        fn into_secret(self) -> Result<Secret, ConfigError> {
            Ok(self)
        }
    }

    impl Sealed for &Secret {
        fn into_secret(self) -> Result<Secret, ConfigError> {
            Ok(self.clone())
        }
    }
}

#[allow(unreachable_pub, reason = "this is what seals the trait")]
mod as_keyring {
    use crate::{ConfigError, IntoSecret, Keyring};

    pub trait Sealed {
        fn into_keyring(self) -> Result<Keyring, ConfigError>;
    }

    #[diagnostic::do_not_recommend]
    impl<T: IntoSecret> Sealed for T {
        fn into_keyring(self) -> Result<Keyring, ConfigError> {
            Keyring::try_new([self])
        }
    }

    impl Sealed for Keyring {
        fn into_keyring(self) -> Result<Keyring, ConfigError> {
            Ok(self)
        }
    }

    impl Sealed for &Keyring {
        fn into_keyring(self) -> Result<Keyring, ConfigError> {
            Ok(self.clone())
        }
    }
}
