//! `run` and the file system: compression, links and open files.

use std::fs;

use crate::process::{Folder, exprlift, piped};

#[test]
fn compressed_tables_are_written_and_read() {
    let folder = Folder::new();
    let gzip = &[0x1F, 0x8B][..];
    for (name, signature) in [("t.csv.gz", gzip), ("t.tsv.zst", b"\x28\xB5"), ("t.arrows.gz", gzip)]
    {
        let path = folder.path(name);
        piped("x\n1\n", &["run", "x + 1", "--as", "y", "-o", &path]).prints("");
        let bytes = fs::read(&path).unwrap();
        assert!(bytes.starts_with(signature));
        exprlift(&["run", "y", "--select", "result", &path]).prints("result\n2.0\n");
        piped(&bytes[..bytes.len() - 9], &["run", "y"]).fails(1, &["error"]);
    }
}

#[test]
fn compressed_streams_may_be_joined() {
    for codec in ["gzip", "zstd"] {
        let packed = |header: &str| {
            let flags = ["run", "x", "--as", header, "--select", header, "--compress", codec];
            piped("x\n2\n", &flags).bytes().to_vec()
        };
        piped([packed("y"), packed("30")].concat(), &["run", "y", "--reduce", "sum"])
            .prints("result_sum\n34.0\n");
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_permissions_and_its_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new();
    let (path, link) = (folder.file("private.csv", ""), folder.path("link.csv"));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
    symlink(&path, &link).unwrap();
    piped("x\n1\n", &["run", "x", "-o", &link]).prints("");
    assert_eq!(fs::read_to_string(&path).unwrap(), "x,result\n1,1.0\n");
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o600);
}

#[cfg(unix)]
#[test]
fn a_dangling_link_and_a_second_name_still_lead_to_the_output() {
    let folder = Folder::new();
    let [link, path, twin] = ["link.csv", "new.csv", "twin.csv"].map(|name| folder.path(name));
    std::os::unix::fs::symlink("new.csv", &link).unwrap();
    piped("x\n1\n", &["run", "x", "-o", &link]).prints("");
    fs::hard_link(&path, &twin).unwrap();
    exprlift(&["run", "1 / (x - 1)", "--as", "y", &path, "-o", &path]).fails(1, &["division"]);
    exprlift(&["run", "x + 1", "--as", "y", "--select", "y", &path, "-o", &path]).prints("");
    assert_eq!(fs::read_to_string(&twin).unwrap(), "y\n2.0\n");
    assert!(fs::symlink_metadata(&link).unwrap().is_symlink());
}

#[cfg(unix)]
#[test]
fn a_file_that_the_shell_has_opened_is_not_emptied() {
    let folder = Folder::new();
    let (table, log) = (folder.file("t.csv", "x\n1\n"), folder.file("log", "earlier\n"));
    for output in ["/dev/fd/1", "/dev/stdout"] {
        let appended = fs::File::options().append(true).open(&log).unwrap();
        let mut command = crate::process::command(&["run", "x", &table, "-o", output]);
        assert!(command.stdout(appended).status().unwrap().success());
    }
    assert_eq!(fs::read_to_string(&log).unwrap(), "earlier\nx,result\n1,1.0\nx,result\n1,1.0\n");
}
