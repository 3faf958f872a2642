//! A client of GitHub's API for each installation.

use octocrab::Octocrab;
use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

pub struct Clients {
    app: Octocrab,
    /// Each keeps its token and renews it. A clone of an `Octocrab` would not share a new token.
    installations: Mutex<HashMap<u64, Arc<Octocrab>>>,
}

impl Clients {
    pub fn new(api_url: &str, app_id: u64, private_key: &[u8]) -> octocrab::Result<Self> {
        let app = Octocrab::builder()
            .base_uri(api_url)?
            .app_from_rsa_pem(app_id.into(), private_key)?
            .set_connect_timeout(Some(Duration::from_secs(10)))
            .set_read_timeout(Some(Duration::from_secs(30)))
            .build()?;
        let installations = Mutex::default();
        Ok(Self { app, installations })
    }

    pub fn installation(&self, id: u64) -> octocrab::Result<Arc<Octocrab>> {
        let client = Arc::new(self.app.installation(id.into())?);
        let mut known = self.installations.lock().unwrap();
        Ok(Arc::clone(known.entry(id).or_insert(client)))
    }
}
