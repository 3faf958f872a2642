//! Shares the thread while a large body is hashed or copied.

/// The bytes of work between two yields: about 0.1 ms with SHA instructions.
const TURN: usize = 256 * 1024;

/// The least that a piece counts for, so that a stream of tiny or empty frames yields too.
const PIECE: usize = 256;

#[derive(Default)]
pub(crate) struct Pace {
    spent: usize,
}

impl Pace {
    /// Gives `bytes` to `work`, in order, and yields to the executor after each turn's worth.
    pub(crate) async fn work(&mut self, mut bytes: &[u8], mut work: impl FnMut(&[u8])) {
        loop {
            if self.spent >= TURN {
                self.spent = 0;
                // Unlike a bare wake, this lets Tokio poll its sockets. It works on any executor.
                tokio::task::yield_now().await;
            }
            let (piece, rest) = bytes.split_at(bytes.len().min(TURN - self.spent));
            work(piece);
            self.spent += piece.len().max(PIECE);
            if rest.is_empty() {
                return;
            }
            bytes = rest;
        }
    }
}
