//! The inbox as its users meet it: over sockets, in several processes, on SQLite and on a real
//! PostgreSQL server. They need Linux, and the programs that `.ci/inbox` installs.
#![allow(unreachable_pub)]

mod command;
mod crashes;
mod damage;
mod manual;
mod opening;
mod operating;
mod order;
mod outages;
mod random;
mod receiving;
mod stored;
mod support;
mod working;
