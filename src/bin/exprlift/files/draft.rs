//! A file that is written apart, and takes the place of another once it is complete.

use std::fs::{self, File, Metadata};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

/// Dropped without [`Draft::publish`], it leaves an earlier file as it was.
pub struct Draft {
    file: File,
    /// Where the system allows it, a draft has no name, so that a kill leaves nothing behind.
    name: Option<TempPath>,
    target: PathBuf,
    ending: Ending,
}

/// How the draft becomes the target.
#[derive(PartialEq)]
enum Ending {
    Create,
    Replace,
    /// The earlier file is written over, since a new one could not have its owner or its other names.
    Refill,
}

impl Draft {
    /// For a `target` that does not exist.
    pub fn new(target: PathBuf) -> io::Result<Self> {
        let folder = folder_of(&target);
        let create =
            |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let (file, name) = match unnamed::create(folder) {
            Ok(file) => (file, None),
            Err(_) => {
                let (file, name) = Builder::new().make_in(folder, create)?.into_parts();
                (file, Some(name))
            }
        };
        Ok(Self { file, name, target, ending: Ending::Create })
    }

    /// For a `target` that is a regular file.
    pub fn replacing(target: PathBuf, earlier: &Metadata) -> io::Result<Self> {
        let draft = match Self::new(target.clone()) {
            // A file may be writable in a folder that is not.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                let file = tempfile::tempfile()?;
                return Ok(Self { file, name: None, target, ending: Ending::Refill });
            }
            draft => draft?,
        };
        let ending =
            if takes_over(&draft.file, earlier) { Ending::Replace } else { Ending::Refill };
        draft.file.set_permissions(earlier.permissions())?;
        Ok(Self { ending, ..draft })
    }

    pub fn publish(self) -> io::Result<()> {
        let Self { mut file, name, target, ending } = self;
        if ending == Ending::Refill {
            return refill(&target, &mut file);
        }
        // A power cut must not cost both the earlier file and the new one.
        if ending == Ending::Replace {
            file.sync_data()?;
        }
        let link = |path: &Path| unnamed::link(&file, path);
        let mut name = match name {
            Some(name) => name,
            None => Builder::new().make_in(folder_of(&target), link)?.into_temp_path(),
        };
        // Windows may refuse to move a file that is open.
        drop(file);
        match fs::rename(&name, &target) {
            Ok(()) => name.disable_cleanup(true),
            // It may be mounted by itself, as in a container, or on Windows be open in another program.
            Err(_) if ending == Ending::Replace => refill(&target, &mut File::open(&name)?)?,
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

fn refill(target: &Path, content: &mut File) -> io::Result<()> {
    content.rewind()?;
    io::copy(content, &mut File::create(target)?).map(drop)
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Gives `file` the owner of `earlier`, and tells whether it can then stand in for it.
#[cfg(unix)]
fn takes_over(file: &File, earlier: &Metadata) -> bool {
    use std::os::unix::fs::{MetadataExt, fchown};

    let owner = (earlier.uid(), earlier.gid());
    let has_owner = file.metadata().is_ok_and(|new| (new.uid(), new.gid()) == owner);
    earlier.nlink() == 1 && (has_owner || fchown(file, Some(owner.0), Some(owner.1)).is_ok())
}

#[cfg(not(unix))]
fn takes_over(_file: &File, _earlier: &Metadata) -> bool {
    true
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
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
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
