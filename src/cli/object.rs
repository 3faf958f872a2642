//! Deserializes an object without losing the order of its keys, or a key that is repeated.

use serde_core::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use std::{fmt, marker::PhantomData};

/// Each key or value takes many times its length in memory. No real request comes near these.
const MAX_KEYS: usize = 10_000;
const MAX_VALUES: usize = 100;

/// More than servers take, for the headers or for a query.
pub(super) const MAX_HEADER_SIZE: usize = 1024 * 1024;

/// An object's keys and values, in order.
pub(super) struct Entries<V>(pub(super) Vec<(String, V)>);

/// What an object has for a header or a query parameter: a string, a number, a list of strings, or
/// null. It cannot nest, so a deep document cannot overflow the stack.
pub(super) struct Strings(Vec<String>);

impl Entries<Strings> {
    /// Each name with each of its values. `None` if they are over [`MAX_HEADER_SIZE`].
    pub(super) fn pairs(&self) -> Option<impl Iterator<Item = (&str, &str)>> {
        let pairs = (self.0.iter()).flat_map(|(name, Strings(values))| {
            values.iter().map(move |value| (&**name, &**value))
        });
        let mut size = 0;
        let fits = pairs.clone().all(|(name, value)| {
            size += name.len() + value.len();
            size <= MAX_HEADER_SIZE
        });
        fits.then_some(pairs)
    }
}

impl<'de, V: Deserialize<'de>> Deserialize<'de> for Entries<V> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(EntriesVisitor(PhantomData))
    }
}

struct EntriesVisitor<V>(PhantomData<V>);

impl<'de, V: Deserialize<'de>> Visitor<'de> for EntriesVisitor<V> {
    type Value = Entries<V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Entries<V>, A::Error> {
        let entries = std::iter::from_fn(|| map.next_entry().transpose());
        at_most(MAX_KEYS, entries).map(Entries)
    }
}

impl<'de> Deserialize<'de> for Strings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(StringsVisitor).map(Self)
    }
}

struct StringsVisitor;

impl<'de> Visitor<'de> for StringsVisitor {
    type Value = Vec<String>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string or a list of strings")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Vec<String>, E> {
        Ok(vec![text.into()])
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<Vec<String>, E> {
        Ok(vec![number.to_string()])
    }

    fn visit_unit<E: Error>(self) -> Result<Vec<String>, E> {
        Ok(Vec::new())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Vec<String>, A::Error> {
        at_most(
            MAX_VALUES,
            std::iter::from_fn(|| list.next_element().transpose()),
        )
    }
}

fn at_most<T, E: Error>(
    most: usize,
    items: impl Iterator<Item = Result<T, E>>,
) -> Result<Vec<T>, E> {
    let items = items.take(most + 1).collect::<Result<Vec<_>, _>>()?;
    if items.len() > most {
        return Err(E::custom(format_args!("more than {most} items")));
    }
    Ok(items)
}
