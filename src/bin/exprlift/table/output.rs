//! Where a table goes. A file appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Stdout, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

/// A destination. Dropped without [`Output::commit`], it leaves an earlier file as it was.
pub enum Output {
    Stdout(Stdout),
    /// A device or a named pipe, which must be written and not replaced.
    Stream(File),
    File(Draft),
}

impl Output {
    pub fn create(path: &Path) -> io::Result<Self> {
        let Ok(earlier) = fs::metadata(path) else {
            return Draft::beside(std::path::absolute(path)?).map(Self::File);
        };
        // This also refuses a file that is protected against writing.
        let opened = File::options().write(true).open(path)?;
        if !earlier.is_file() {
            return Ok(Self::Stream(opened));
        }
        // A link keeps pointing at the file, and the file is what is replaced.
        let draft = Draft::beside(path.canonicalize()?)?;
        draft.file.set_permissions(earlier.permissions())?;
        Ok(Self::File(draft))
    }

    pub fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        match self {
            Self::File(draft) => draft.publish(),
            Self::Stdout(_) | Self::Stream(_) => Ok(()),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Stdout(stdout) => stdout,
            Self::Stream(file) | Self::File(Draft { file, .. }) => file,
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}

/// A file in the folder of `target`, which takes its place once it is complete.
pub struct Draft {
    file: File,
    /// Where the system allows it, a draft has no name, so that a kill leaves nothing behind.
    name: Option<TempPath>,
    target: PathBuf,
}

impl Draft {
    fn beside(target: PathBuf) -> io::Result<Self> {
        if let Ok(file) = unnamed::create(folder_of(&target)) {
            return Ok(Self { file, name: None, target });
        }
        let named = Builder::new().make_in(folder_of(&target), |path| File::create_new(path))?;
        let (file, name) = named.into_parts();
        Ok(Self { file, name: Some(name), target })
    }

    fn publish(self) -> io::Result<()> {
        self.file.sync_data()?;
        let link = |path: &Path| unnamed::link(&self.file, path);
        let name = match self.name {
            Some(name) => name,
            None => Builder::new().make_in(folder_of(&self.target), link)?.into_temp_path(),
        };
        Ok(name.persist(&self.target)?)
    }
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(file)
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, fs, io};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from(0o666))?);
        fs::metadata(handle(&file)).and(Ok(file))
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::{File, Path, io};

    pub fn create(_folder: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn link(_file: &File, _name: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
