//! The temporary file and its folder. Everything here blocks.

use super::BLOCK;
use sha2::{Digest, Sha256};
use std::{
    env,
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

/// The SHA-256 of a block. The signature is checked as the bytes arrive, so this is what shows that
/// the handler gets those same bytes, whatever happens to the file in between.
pub(super) type Checksum = [u8; 32];

pub(super) struct SpillFile {
    /// The folder that the user chose.
    folder: Option<PathBuf>,
    file: Option<File>,
}

impl SpillFile {
    pub(super) fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, file: None }
    }

    pub(super) fn write(&mut self, slot: usize, block: &[u8]) -> io::Result<Checksum> {
        check_size_limit((slot as u64 + 1) * BLOCK as u64)?;
        if self.file.is_none() {
            self.file = Some(self.create()?);
        }
        self.seek_to(slot)?.write_all(block)?;
        Ok(Sha256::digest(block).into())
    }

    /// Appends a block to `bytes`, and checks it.
    pub(super) fn read(
        &mut self,
        slot: usize,
        checksum: &Checksum,
        bytes: &mut Vec<u8>,
    ) -> io::Result<()> {
        let start = bytes.len();
        bytes.resize(start + BLOCK, 0);
        self.seek_to(slot)?.read_exact(&mut bytes[start..])?;
        if Sha256::digest(&bytes[start..]) != *checksum {
            return Err(io::Error::other("the temporary file was changed"));
        }
        Ok(())
    }

    /// The file has no name, so closing it frees its space.
    pub(super) fn close(&mut self) {
        self.file = None;
    }

    fn seek_to(&mut self, slot: usize) -> io::Result<&mut File> {
        let file = self.file.as_mut().ok_or(io::ErrorKind::NotFound)?;
        file.seek(SeekFrom::Start(slot as u64 * BLOCK as u64))?;
        Ok(file)
    }

    fn create(&self) -> io::Result<File> {
        let folder = match &self.folder {
            Some(folder) => folder.clone(),
            None => default_folder()?,
        };
        let file = tempfile::tempfile_in(&folder).map_err(|error| {
            io::Error::other(format!(
                "no file can be made in `{}` ({error}); repair that, or choose another folder with `spill_dir`",
                folder.display()
            ))
        })?;
        // On Linux the file starts with the usual permissions, though it has no name to open it by.
        // Some file systems have no permissions to set.
        #[cfg(unix)]
        let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600));
        Ok(file)
    }
}

/// A write past the process's limit on file sizes would kill it with SIGXFSZ. The limit is read each
/// time, because it can be changed while the process runs.
fn check_size_limit(_size: u64) -> io::Result<()> {
    #[cfg(unix)]
    if let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::Fsize).current
        && _size > limit
    {
        return Err(io::Error::other(format!(
            "the process may not write a file of over {limit} bytes; raise `ulimit -f`, or lower \
             `disk_budget` to that size"
        )));
    }
    Ok(())
}

/// The system's temporary folder. Where that is in memory and `TMPDIR` did not choose it, `/var/tmp`.
fn default_folder() -> io::Result<PathBuf> {
    let usual = env::temp_dir();
    let fallback = env::var_os("TMPDIR")
        .is_none()
        .then(|| PathBuf::from("/var/tmp"));
    let mut folders = std::iter::once(usual.clone()).chain(fallback);
    folders.find(|folder| !is_in_memory(folder)).ok_or_else(|| {
        io::Error::other(format!(
            "`{}` is kept in memory, not on a disk; choose a folder with `spill_dir`",
            usual.display()
        ))
    })
}

#[cfg(target_os = "linux")]
fn is_in_memory(folder: &Path) -> bool {
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58f6;
    rustix::fs::statfs(folder).is_ok_and(|system| [TMPFS, RAMFS].contains(&(system.f_type as u32)))
}

#[cfg(not(target_os = "linux"))]
fn is_in_memory(_folder: &Path) -> bool {
    false
}
